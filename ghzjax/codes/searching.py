"""The best code of a size, for one state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine.schemes import KEEPS
from ..kernels import codes
from ..protocols import TABLE
from ..states.arguments import checked_state
from ..states.yields import state_rate
from ..support import checks
from ..support.types import Floats, Reals
from ..tables import syndromes
from ..tables.binary import sums_of, walsh_hadamard
from ..tables.codes import Code, checks_of, logicals
from . import listing
from .purifying import purify

MAX_N = 12
_MAX_BITS = 20  # of the largest table among the codes of a size
_AREA = 2**21  # entries in a batch of tables
_WORK = 2**28  # entries in all the tables of a search
_WALKERS = 128
_MOST_STEPS = 600
_TIE = 1e-12


@dataclass(frozen=True)
class BestCode:
    """The outcome of `codes.search`."""

    code: Code
    value: float  # its fidelity, or its rate with `joint`
    exhaustive: bool  # whether every code of the size was considered


class _Goal(NamedTuple):
    expectations: Floats  # of each stabiliser of one copy
    m: int
    n: int
    k: int
    is_rate: bool
    discards: bool


def search(
    state: Reals, n: int, *, k: int = 1, goal: str = "fidelity", keep: str = "passed", seed: int = 0
) -> BestCode:
    """The best code on n copies: among all stabiliser codes for Bell pairs, and otherwise among CSS codes.

    Small sizes are searched exhaustively, and larger ones by many seeded random walks at once.

    Args:
        state: Concrete qubit weights, of shape (2,) * m.
        n: The copies in a block, up to 12.
        k: The survivors; 1 by default.
        goal: "fidelity", the default, as `purify` gives it, or "rate", with `joint` hashing.
        keep: "passed", the default, to discard a block whose syndrome is not trivial, or "all".
        seed: The seed of the walks; 0 by default.

    Returns:
        A `BestCode`: the `code`, its `value`, and whether the search was `exhaustive`.

    >>> import ghzjax as gj
    >>> found = search(gj.states.werner(0.8, 3), 4)
    >>> round(found.value, 6), found.exhaustive
    (0.978892, True)
    """
    weights = np.asarray(checked_state(checks.reals("state", state)))
    if len(weights) != 2:
        raise ValueError(f"a Code needs qubits; got q={len(weights)}")
    m = weights.ndim
    n = checks.integer("n", n, 1, MAX_N)
    k = checks.integer("k", k, 1, n)
    keep = checks.choice("keep", keep, KEEPS)
    is_rate = checks.choice("goal", goal, ("fidelity", "rate")) == "rate"
    chance = np.random.default_rng(checks.integer("seed", seed, 0))
    if (m - 1) * n + k > _MAX_BITS:
        raise ValueError(f"a search at m={m} and k={k} reaches n={max(_MAX_BITS - k, 0) // (m - 1)}; got {n}")
    wanted = _Goal(walsh_hadamard(weights.ravel()), m, n, k, is_rate, keep == "passed")

    exhaustive = n <= (listing.MAX_ANY if m == 2 else listing.MAX_CSS) or n == k
    if exhaustive and n > k:
        listed = listing.every_code(n, k) if m == 2 else listing.every_css(n, k)
        values = _values([_tableau(code) for code in listed], wanted)
        best = listed[int(np.argmax(values >= values.max() - _TIE))]
    else:
        best = listing.code_of(_walk(wanted, chance)[: n - k] if n > k else [], n)
    value = (
        state_rate(weights, best, protocol="joint", keep=keep)
        if is_rate
        else purify(weights, best, keep=keep).fidelity
    )
    return BestCode(best, float(value), exhaustive)


def _tableau(code: Code) -> list[int]:
    """The checks, then the survivors' X operators, and then their Z operators."""
    xs, zs = logicals(code)
    return [*checks_of(code), *xs, *zs]


def _values(tableaus: Sequence[Sequence[int]], goal: _Goal) -> Floats:
    """By the Walsh-Hadamard transform, which takes many codes at once, to an absolute 1e-16."""
    checked = goal.n - goal.k
    masks = [
        syndromes.parities(rows[:checked], rows[checked : goal.n], rows[goal.n :], goal.n, goal.m)
        for rows in tableaus
    ]
    sizes = np.array([len(own) for own in masks])
    values = np.empty(len(masks))
    for bits in np.unique(sizes).tolist():
        alike = np.flatnonzero(sizes == bits)
        for part in np.array_split(alike, min(-(-len(alike) * 2**bits // _AREA), len(alike))):
            values[part] = _of_one_shape(np.stack([masks[i] for i in part], axis=-1), goal)
    return values


def _of_one_shape(masks: np.ndarray, goal: _Goal) -> Floats:
    """From masks[bit, copy, code]."""
    transform = np.ones((2 ** len(masks), masks.shape[2]))
    for copy in range(goal.n):
        transform *= goal.expectations.take(sums_of(masks[:, copy], np.uint8 if goal.m <= 8 else np.int32))
    logical = 2 ** (goal.k * goal.m)
    if goal.discards:
        table = walsh_hadamard(transform.reshape(logical, -1, masks.shape[2]).mean(axis=1)) / logical
    else:
        table = walsh_hadamard(transform) / len(transform)
    table = table.reshape(logical, -1, masks.shape[2])
    if not goal.is_rate:
        kept = table.sum(axis=(0, 1))
        return np.where(kept > 1e-9, table.max(axis=0).sum(axis=0) / np.maximum(kept, 1e-9), 0.0)
    by_phase = table.reshape(2**goal.k, -1, *table.shape[1:])
    log_gain, log_loss = codes.log_terms(TABLE["joint"], by_phase, syndromes.cosets("joint", goal.m, goal.k))
    return np.exp(log_gain) - np.exp(log_loss)


def _walk(goal: _Goal, chance: np.random.Generator) -> list[int]:
    """Annealing over encoding circuits. For CSS codes, each walker keeps its numbers of X and Z checks."""
    n = goal.n
    checked = n - goal.k
    z_checks = np.arange(_WALKERS)[:, None] % (checked + 1)
    is_z = np.arange(checked) < z_checks
    survivors = np.tile(2 ** np.arange(checked, n), (_WALKERS, 1))
    rows = np.hstack([2 ** np.arange(checked) << n * is_z, survivors, survivors << n])
    for _ in range(3 * n * n):
        rows = _moved(rows, goal, chance)
    values = _values(rows.tolist(), goal)
    best = rows[values.argmax()]
    highest = values.max()
    entries = (2.0 ** (goal.k * goal.m + checked + (goal.m - 2) * z_checks)).sum()
    steps = int(np.clip(_WORK / entries, 8, _MOST_STEPS))
    for step in range(steps):
        proposed = _moved(rows, goal, chance)
        proposed = np.where(chance.random((_WALKERS, 1)) < 0.5, _moved(proposed, goal, chance), proposed)
        found = _values(proposed.tolist(), goal)
        warmth = (highest - np.median(values) + _TIE) * (1 - step / steps) / 2
        is_taken = found - values >= warmth * np.log(chance.random(_WALKERS))
        rows[is_taken] = proposed[is_taken]
        values[is_taken] = found[is_taken]
        if found.max() > highest + _TIE:
            best = proposed[found.argmax()]
            highest = found.max()
    return best.tolist()


def _moved(rows: np.ndarray, goal: _Goal, chance: np.random.Generator) -> np.ndarray:
    """After a random gate on two copies: a CNOT, which keeps a code CSS, or for Bell pairs any rotation."""
    n = goal.n
    first = chance.integers(n, size=(len(rows), 1))
    second = (first + chance.integers(1, n, size=first.shape)) % n
    if goal.m > 2:
        return rows ^ (rows >> first & 1) << second ^ (rows >> (n + second) & 1) << (n + first)
    x1, z1, x2, z2 = chance.integers(2, size=(4, *first.shape))
    x = x1 << first | x2 << second
    z = z1 << first | z2 << second
    anticommutes = np.bitwise_count(rows & (x << n | z)) % 2
    return rows ^ anticommutes * (z << n | x)
