"""Gain and loss straight from their definitions, as balls at flint's current precision.

With F rational, every probability of n copies is an integer over one denominator. Those integers and all
multiplicities are exact; only their logarithms are balls.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

from flint import arb, fmpz

from ..protocols import TABLE, Cell
from ..tables.splits import splits


def gain_and_loss(fidelity: Fraction, cell: Cell) -> tuple[arb, arb]:
    """Both in nats."""
    q, n, (weights, scale) = cell.q, cell.n, integer_weights(fidelity, cell)

    # Only an error without flips, or with the same flip on every copy, says anything about the phase.
    known = weights[n] + (cell.patterns - 1) * weights[0] * int(TABLE[cell.protocol].blind)
    contrast = fmpz(fidelity.numerator * q**cell.m - fidelity.denominator) ** n
    gain = (_xlogx(known + (q - 1) * contrast) + (q - 1) * _xlogx(known - contrast)) / q - _xlogx(known)

    if cell.needs_placements:
        return gain / scale, _printed_loss(cell, weights) / scale
    terms = (coset_entropy(cell, K, weights) * c.numerator / c.denominator for K, c in cell.loss_terms)
    return gain / scale, sum(terms, arb(0)) / scale


def integer_weights(fidelity: Fraction, cell: Cell) -> tuple[list[fmpz], arb]:
    """The numerators of a^c b^(n - c) for each c, and their denominator."""
    q, n, errors = cell.q, cell.n, cell.q**cell.m - 1
    perfect, x = fmpz(fidelity.numerator * errors), fmpz(fidelity.denominator - fidelity.numerator)
    a, b = perfect + (q - 1) * x, q * x
    return [a**count * b ** (n - count) for count in range(n + 1)], arb(
        fmpz(fidelity.denominator * errors) ** n
    )


def _xlogx(x: fmpz) -> arb:
    return arb(0) if x == 0 else arb(x).log() * x


def coset_entropy(cell: Cell, K: int, weights: list[fmpz]) -> arb:
    """Φ(K). weights[c] is the probability of a syndrome and a flip that leave c copies unflipped."""
    n, outside = cell.n, cell.patterns - K
    own = [_xlogx(weight) for weight in weights]
    factorial = [fmpz(math.factorial(k)) for k in range(n + 1)]

    def classes(left: int, below: int, free: int, ways: fmpz, total: fmpz, logs: arb) -> Iterator[arb]:
        """Hand out `left` copies to `free` patterns, fewer than `below` to each."""
        if left == 0 or outside:  # the copies that are left fall outside the coset
            entropy = _xlogx(total + free * weights[0]) - logs - free * own[0]
            yield entropy * (ways * outside**left)
        least = 1 if outside or not free else max(1, -(-left // free))
        for size in range(least, min(left, below - 1) + 1):
            fewest = 1 if outside else max(1, left - (size - 1) * free)
            for repeats in range(fewest, min(left // size, free) + 1):
                rest = left - size * repeats
                orders = factorial[left] // (factorial[rest] * factorial[size] ** repeats)
                more = ways * orders * math.comb(free, repeats)
                yield from classes(
                    rest,
                    size,
                    free - repeats,
                    more,
                    total + repeats * weights[size],
                    logs + repeats * own[size],
                )

    return sum(classes(n, n + 1, K, fmpz(1), fmpz(0), arb(0)), arb(0)) / K


def _printed_loss(cell: Cell, weights: list[fmpz]) -> arb:
    """The mean over syndromes of the largest receiver's entropy."""
    table = splits(cell, None)
    own = [_xlogx(weight) for weight in weights]
    contents = [
        list(zip(*row, strict=True)) for row in zip(table.sizes.tolist(), table.repeats.tolist(), strict=True)
    ]

    def entropy(block: list[tuple[int, int]]) -> arb:
        total = sum((repeats * weights[size] for size, repeats in block), fmpz(0))
        return _xlogx(total) - sum((repeats * own[size] for size, repeats in block), arb(0))

    @functools.cache
    def vacant(size: int) -> arb:
        return entropy([(0, size)])

    @functools.cache
    def syndromes(kind: int) -> int:
        return math.factorial(cell.n) // math.prod(
            math.factorial(c) ** repeats for c, repeats in contents[kind]
        )

    blocks = [entropy(block) for block in contents]
    layout = zip(table.blocks.tolist(), table.block_size.tolist(), table.vacant.tolist(), strict=True)
    left = [sum((blocks[i] for i in occupied), empty * vacant(size)) for occupied, size, empty in layout]
    loss = arb(0)
    for before, after, count in zip(
        table.before.tolist(), table.after.tolist(), table.merged.tolist(), strict=True
    ):
        told = (left[i] - left[j] for i, j in zip(before, after, strict=True))
        loss += functools.reduce(arb.max, told) * (count * syndromes(before[0]))
    return loss / cell.patterns
