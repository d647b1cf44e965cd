"""What a code makes of the copies' errors: the table Pr(δ, γ, s), whose bits are parities of the labels.

A copy's label is its place among the weights: the phase is the highest of m bits, and the last receiver's
flip the lowest. An entry's number has the survivors' phases δ highest, then their flips γ receiver by
receiver, and the syndrome s lowest.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .binary import Span, sums_of
from .cache import cached
from .codes import Code, checks_of, logicals
from .subgroups import subgroups

MAX_BITS = 24


class Step(NamedTuple):
    """Takes one more copy into the table: regroup it as [shift, rest], and multiply by weights[labels]."""

    high: np.ndarray  # the regrouped entries are high ^ low, which spares an index as large as the table
    low: np.ndarray
    labels: np.ndarray  # [new entry, shift, label]: those that take one to the other, whose weights add up


class Plan(NamedTuple):
    steps: tuple[Step, ...]
    high: np.ndarray  # the last regrouping, into the order of (δ, γ, s)
    low: np.ndarray


def bits(code: Code, m: int) -> int:
    """The table has 2^bits entries."""
    z_checks = sum(row % 2**code.n == 0 for row in checks_of(code))
    return code.k * m + len(checks_of(code)) + (m - 2) * z_checks


def parities(checks: Sequence[int], xs: Sequence[int], zs: Sequence[int], n: int, m: int) -> np.ndarray:
    """[bit of an entry, copy]: which bits of that copy's label it adds up.

    An operator of Z alone gives one bit for each receiver. Any other gives one bit.
    """

    def masks(operator: int, receiver: int) -> list[int]:
        return [(operator >> j & 1) << (m - 1) | (operator >> (n + j) & 1) << receiver for j in range(n)]

    rows = [masks(row, receiver) for row in checks for receiver in range(m - 1 if row % 2**n == 0 else 1)]
    rows += [masks(row, receiver) for receiver in range(m - 1) for row in zs]
    return np.array([*rows, *(masks(row, 0) for row in xs)])


def parities_of(code: Code, m: int) -> np.ndarray:
    return parities(checks_of(code), *logicals(code), code.n, m)


def shifts(code: Code, m: int) -> np.ndarray:
    """[copy, bit of its label]: how that error changes the number of an entry."""
    masks = parities_of(code, m)
    flags = masks[:, :, None] >> np.arange(m) & 1
    return np.einsum("d,djb->jb", 2 ** np.arange(len(masks)), flags)


@cached
def plan(code: Code, m: int) -> Plan:
    """An XOR convolution over the copies, in sums of positive terms.

    The table holds only the entries that the copies so far can reach, in coordinates that suit the last one.
    """
    held = Span()
    steps = []
    for columns in _slowest_growth(shifts(code, m).tolist()):
        grown = Span(held.basis)
        fresh = [column for column in columns if grown.add(column)]
        # A label's bit moves an entry within the old coordinates, which are the low bits, and along new ones.
        moves = [_combined(grown, column) for column in columns]
        old = len(held.basis)
        shifting = Span(move % 2**old for move in moves)
        whole = Span(shifting.basis)
        order = [*(1 << bit for bit in range(old) if whole.add(1 << bit)), *shifting.basis]
        steps.append(Step(*_halves(order), _labels(moves, old, shifting)))
        held = Span([*(_vector(held, place) for place in order), *fresh])
    final = [_combined(held, 1 << bit) for bit in range(len(held.basis))]
    return Plan(tuple(steps), *_halves(final))


@functools.lru_cache(maxsize=64)
def cosets(loss: str, m: int, k: int) -> tuple[np.ndarray, ...]:
    """Stacks [subgroup, member, coset] of the flips γ, where a subgroup acts on all k survivors at once."""
    spread = sums_of([1 << k * receiver for receiver in range(m - 1)])  # a pattern of survivor 0, within γ

    def of_all_survivors(stack: np.ndarray) -> np.ndarray:
        one = spread[stack.transpose(0, 2, 1)]
        product = one
        for survivor in range(1, k):
            wider = product[:, :, None, :, None] | one[:, None, :, None, :] << survivor
            product = wider.reshape(len(one), product.shape[1] * one.shape[1], -1)
        return product.astype(np.int32)

    return tuple(map(of_all_survivors, subgroups(loss, 2, m - 1)))


def _slowest_growth(copies: list[list[int]]) -> list[list[int]]:
    """The copies' shifts, in an order that keeps the table small for long. All copies have one state.

    From each first copy, the next is always one that adds the fewest bits. The cheapest such order wins.
    """

    def greedy(first: int) -> tuple[int, list[list[int]]]:
        left = list(copies)
        order = [left.pop(first)]
        held = Span(order[0])
        entries_written = 0
        while left:
            widths = [len(Span([*held.basis, *columns]).basis) for columns in left]
            order.append(left.pop(widths.index(min(widths))))
            held = Span([*held.basis, *order[-1]])
            entries_written += 2 ** len(held.basis)
        return entries_written, order

    return min(map(greedy, range(len(copies))), key=lambda found: found[0])[1]


def _labels(moves: list[int], old: int, shifting: Span) -> np.ndarray:
    width = len(shifting.basis)
    effects = sums_of([(move >> old) << width | _combined(shifting, move % 2**old) for move in moves])
    alike = np.argsort(effects, kind="stable").reshape(effects.max() + 1, -1)
    return alike[np.arange(len(alike))[:, None] ^ np.arange(2**width)].astype(np.int32)


def _halves(basis: list[int]) -> tuple[np.ndarray, np.ndarray]:
    cut = len(basis) // 2
    return sums_of(basis[cut:], np.int32), sums_of(basis[:cut], np.int32)


def _combined(span: Span, vector: int) -> int:
    coordinates = span.coordinates(vector)
    assert coordinates is not None
    return coordinates


def _vector(span: Span, coordinates: int) -> int:
    return functools.reduce(
        int.__xor__, (row for bit, row in enumerate(span.basis) if coordinates >> bit & 1), 0
    )
