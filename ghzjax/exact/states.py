"""The certain sign of the rate of any qubit state, summed over its placements in ball arithmetic."""

import bisect
import functools
import math
from fractions import Fraction

import numpy as np
from flint import arb

from ..protocols import TABLE, Cell
from ..support import checks
from ..tables.codes import Code
from ..tables.placements import count_placements, occupied, placements, placements_fit, sums
from ..tables.subgroups import count_subspaces, subgroups
from . import codes
from .bounds import ball, information, xlogx
from .signs import MAX_BITS, SPARE_BITS, checked_cell, decide, rational, require_provable

_MAX_WORK = 2**25  # rows times patterns times entropies
_BLOCK = 2**16  # balls at a time
_xlogx = np.frompyfunc(xlogx, 1, 1)
_known = np.frompyfunc(
    lambda bias, weight: weight * information(bias / weight, 2) if weight > 0 else weight, 2, 1
)
_largest = np.frompyfunc(arb.max, 2, 1).reduce


def state_sign(state: object, n: int | Code, *, protocol: str = "ss", max_bits: int = MAX_BITS) -> int:
    """The sign of `state_rate` for qubits, proved.

    Args:
        state: Weights of shape (2,) * m: Fractions, decimal strings, whole counts, or floats, which stand for
            their exact binary values. They are divided by their exact sum.
        n: The length of the repetition code, or a `Code`.
        protocol: One of `PROTOCOLS`; "ss" by default.
        max_bits: The highest precision to try; 65,536 by default.

    Returns:
        -1 or +1. Raises UndecidedError if `max_bits` do not settle it.

    >>> state_sign([[81, 6], [7, 6]], 5), state_sign([["0.8", "0.07"], ["0.07", "0.06"]], 5)
    (1, -1)
    """
    weights = _weights(state)
    cell = checked_cell(weights.ndim, n, 2, protocol)
    max_bits = checks.integer("max_bits", max_bits, 2, 2**24)
    if isinstance(cell, codes.CodeCell):
        require_provable(cell)
        exact = functools.partial(codes.balance, weights.ravel().tolist(), cell)
        return 1 if decide(exact, SPARE_BITS, max_bits, f"{cell} for this state") > 0 else -1
    if not _fits(cell):
        most = bisect.bisect_left(range(1, cell.n), True, key=lambda n: not _fits(cell._replace(n=n)))
        raise ValueError(f"{cell} has no exact table for a general state: they reach n={most} there")
    balance = functools.partial(_balance, weights.reshape(2, -1), cell)
    return 1 if decide(balance, SPARE_BITS + cell.n, max_bits, f"{cell} for this state") > 0 else -1


def _weights(state: object) -> np.ndarray:
    checks.warn_if_coarse("state", state)
    entries = np.array(state, object)
    if entries.ndim < 2 or set(entries.shape) != {2}:
        raise ValueError(
            f"state must have shape (2,) * m with m at least 2, since proofs need qubits; got {entries.shape}"
        )
    weights = [rational("each weight", entry, most=math.inf) for entry in entries.flat]
    total, counts = sum(weights), all(weight.denominator == 1 for weight in weights)
    if total == 0 or not (counts or abs(total - 1) <= Fraction(1, 1000)):
        raise ValueError(
            f"state must hold whole counts, or weights that sum to 1 within 0.001; "
            f"the sum is {float(total):.9g}"
        )
    return np.reshape([weight / total for weight in weights], entries.shape)


def _entropies(cell: Cell) -> int:
    return count_subspaces(2, cell.m - 1) if cell.protocol == "joint" else cell.m


def _fits(cell: Cell) -> bool:
    if not placements_fit(2, cell.m, cell.n):
        return False
    return count_placements(2, cell.m, cell.n) * cell.patterns * _entropies(cell) <= _MAX_WORK


def _balance(state: np.ndarray, cell: Cell) -> arb:
    """gain - loss.

    With c_t copies in pattern t, Pr(γ, s) = Π_t w(t + γ)^(c_t), and the phase's bias likewise.
    """
    protocol, table, shifts = TABLE[cell.protocol], placements(2, cell.m, cell.n), sums(2, cell.m - 1)
    powers = [
        np.array([[ball(value) ** count for count in range(cell.n + 1)] for value in values], object)
        for values in (state[0] + state[1], state[0] - state[1])
    ]
    stacks, gain, losses = subgroups(protocol.loss, 2, cell.m - 1), arb(0), np.zeros(1, object)
    step = max(_BLOCK // (cell.patterns * _entropies(cell)), 1)
    for start in range(0, len(table.orbit), step):
        patterns, counts = occupied(table.counts[start : start + step], cell.n)
        orbits = table.orbit[start : start + step].tolist()
        syndromes = np.array(
            [_orders(row) * k for row, k in zip(counts.tolist(), orbits, strict=True)], object
        )
        weight, bias = (power[shifts[:, patterns], counts[None]].prod(axis=2) for power in powers)  # [γ, row]
        known = (
            _known(bias.sum(axis=0), weight.sum(axis=0))
            if protocol.blind
            else _known(bias, weight).sum(axis=0)
        )
        own = _xlogx(weight).sum(axis=0)
        left = protocol.candidates(
            [_xlogx(weight[stack].sum(axis=2)).sum(axis=1) - own for stack in stacks], np
        )
        gain += (known * syndromes).sum()
        losses = losses + ((_largest(left, keepdims=True) if protocol.pooled else left) * syndromes).sum(
            axis=1
        )
    return (gain - _largest(losses)) / cell.patterns


def _orders(counts: list[int]) -> arb:
    return functools.reduce(
        lambda ways, count: ways / arb(count + 1).gamma(), counts, arb(sum(counts) + 1).gamma()
    )
