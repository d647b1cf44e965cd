"""A round takes two copies, and keeps one if its check passes."""

import re
from typing import NamedTuple

import numpy as np

from ..support import checks
from ..support.precision import differentiable, is_traced, namespace
from ..support.types import Array, Reals
from ..support.weights import probability, warn_if_matrix, weights
from ..tables.placements import digits, sums

MAX_PLAYERS = 8
MAX_ROUNDS = 64
_ROUND = re.compile(r"F|P(?:\[(\d+(?:\+\d+)*)\])?")


class Recurrence(NamedTuple):
    """What a schedule leaves."""

    state: Array
    fidelity: Array
    success: Array  # each round's chance of passing
    copies: Array  # spent on average for one output


class Round(NamedTuple):
    kind: str  # "F" or "P"
    twist: tuple[int, ...] = ()  # the receivers who apply S first, which adds their flips to the phase

    def __str__(self) -> str:
        return self.kind + (f"[{'+'.join(map(str, self.twist))}]" if self.twist else "")


class Faults(NamedTuple):
    gate: Array
    readout: Array

    @classmethod
    def checked(cls, gate_error: Reals, readout_error: Reals) -> "Faults":
        return cls(probability("gate_error", gate_error), probability("readout_error", readout_error))

    @property
    def absent(self) -> bool:
        return not is_traced(self) and not (self.gate or self.readout)


@differentiable
def recurrence(state: Reals, schedule: str, *, gate_error: Reals = 0, readout_error: Reals = 0) -> Recurrence:
    """A qubit state after rounds of checking and discarding, each of which makes one copy from two.

    Args:
        state: Qubit weights, of shape (2,) * m with m at most 8. They may be traced, as may the faults.
        schedule: Rounds such as "FPF", read from the left. F checks the flips, and P the phase. In a
            twisted round such as P[1+2], those receivers first apply S, and player 0 as many inverses.
        gate_error: The chance that a CNOT is followed by one of the 15 two-qubit Pauli errors; 0 by default.
        readout_error: The chance that a result is misread; 0 by default.

    Returns:
        A `Recurrence`: the `state` that is left, its `fidelity`, each round's chance of `success`, and the
        `copies` spent for one output.

    >>> from ghzjax import states
    >>> result = recurrence(states.werner(0.8, 3), "PF")
    >>> print(result.fidelity.round(6), result.copies.round(4))
    0.972022 7.5129
    """
    start, faults = qubit_state(state), Faults.checked(gate_error, readout_error)
    current, chances = start.reshape(2, -1)[None], []
    for move in rounds_of(schedule, start.ndim):
        current, passing = advance(current, move, faults)
        chances.append(passing[0])
    xp = namespace(current)
    success = xp.array(chances, float)
    return Recurrence(
        state=current[0].reshape(start.shape),
        fidelity=current[0, 0, 0],
        success=success,
        copies=xp.prod(2 / success),
    )


def qubit_state(state: object) -> Array:
    array = weights(state)
    warn_if_matrix(array)
    if len(array) != 2 or array.ndim > MAX_PLAYERS:
        raise ValueError(
            f"two-way rounds need qubits and m <= {MAX_PLAYERS}; got q={len(array)} and m={array.ndim}"
        )
    return array


def rounds_of(schedule: object, m: int) -> list[Round]:
    if not isinstance(schedule, str):
        raise TypeError(f'schedule must be a string such as "FPF"; got {checks.show(schedule)}')
    text = "".join(schedule.upper().split())
    found = list(_ROUND.finditer(text))
    if _ROUND.sub("", text) or len(found) > MAX_ROUNDS:
        raise ValueError(
            f"schedule must be up to {MAX_ROUNDS} of the letters F and P, or twisted rounds such as P[1+2]; "
            f"got {checks.show(schedule)}"
        )
    rounds = [Round(one[0][0], tuple(map(int, one[1].split("+"))) if one[1] else ()) for one in found]
    for move in rounds:
        if len(set(move.twist) & set(range(1, m))) < len(move.twist):
            raise ValueError(f"a twist must name each receiver at most once, from 1 to {m - 1}; got {move}")
    return rounds


def advance(states: Array, move: Round, faults: Faults) -> tuple[Array, Array]:
    """The kept states [state, phase, flip pattern], and their chances of passing.

    F convolves p with itself over the phase, and P over the flips. Those are sums of positive terms, so a
    tiny weight keeps its digits.
    """
    xp, shifts = namespace([states, faults]), sums(2, states.shape[2].bit_length() - 1)
    if move.twist:
        flips = digits(2, len(shifts).bit_length() - 1)
        is_turned = flips[:, np.subtract(move.twist, 1)].sum(axis=1) % 2 == 1
        states = xp.where(is_turned[None, None], states[:, ::-1], states)
    if move.kind == "F":
        kept = states[:, :1] * states + states[:, 1:] * states[:, ::-1]
    else:
        kept = (states[:, :, None, :] * states[:, :, shifts]).sum(axis=3)
    if not faults.absent:
        kept = kept + _damage(states, move.kind, faults, shifts)
        kept = kept if is_traced(kept) else np.maximum(kept, 0)
    passing = xp.sum(kept, axis=(1, 2))
    return kept / passing[:, None, None], passing


def _damage(states: Array, kind: str, faults: Faults, shifts: np.ndarray) -> Array:
    """What faults add to the kept state, through the stabiliser expectations e[k, u] of X^k Z^u.

    The kept e(S) is the mean over the checks T of λ e(S + T) e(T'), with T' the spent copy's share of S and
    T. λ has a factor 1 - 16 p / 15 for each player that S or T touches, and 1 - 2 r for each that T reads.
    """
    xp, m = namespace([states, faults]), len(shifts).bit_length()
    flips = digits(2, m - 1)
    touched = np.hstack([flips.sum(axis=1, keepdims=True) % 2, flips])  # [u, player]
    phases, patterns = np.array([[1.0, 1], [1, -1]]), 1.0 - 2 * (flips @ flips.T % 2)
    gate, readout = (
        xp.array([x**k for k in range(m + 1)]) for x in (1 - 16 * faults.gate / 15, 1 - 2 * faults.readout)
    )

    def transform(array: Array) -> Array:
        return xp.einsum("kb,sbu->sku", phases, array @ patterns)

    e = transform(states)
    if kind == "F":
        either = np.stack([(touched[:, None] | touched[None]).sum(axis=2), np.full(shifts.shape, m)])
        change = gate[either] * readout[touched.sum(axis=1)][None, None] - 1  # [k, u, v]
        lost = (change[None] * e[:, :, shifts] * e[:, :, None, :]).mean(axis=3)
    else:
        unchecked = gate[np.stack([touched.sum(axis=1), np.full(len(shifts), m)])] - 1
        checked = gate[m] * readout[m] - 1
        without_parity = unchecked[None] * e * e[:, :1]
        with_parity = checked * e[:, ::-1] * e[:, 1:]
        lost = (without_parity + with_parity) / 2
    return transform(lost) / 2**m
