"""From Pauli measurements to a matrix, to weights, or to evidence for a bound.

The weights are the Walsh-Hadamard transform of the 2^m stabiliser expectations. With all 4^m expectations the
whole matrix is known.
"""

import itertools
import math

import numpy as np

from ..support.kraus import PAULIS
from ..support.types import Floats
from . import matrices
from .data import Data, Reading
from .evidence import MAX_STATE, Evidence, as_data, per_qubit, z_type
from .paulis import Counts, Paulis
from .statistics import Number, Redraw

MAX_TOMOGRAPHY = 7  # qubits; beyond that only the stabilisers are used
_FLAT = PAULIS.reshape(4, 4)
_IMPLAUSIBLE = -0.3  # a weight
_LISTED = 16


def read(measured: Paulis, reading: Reading) -> Data:
    if reading.q != 2:
        raise ValueError(f"Pauli data describe qubits, so q must be 2; got {reading.q}")
    m = measured.m
    if m <= MAX_TOMOGRAPHY and len(measured.labels) >= 3**m and measured.has(_every_operator(m)).all():
        return _tomography(measured)._replace(order=reading.order)
    missing = f"For the state itself, measure all {2 ** (m - 1) + 1:,} bases that ghzjax bases lists"
    if m <= MAX_STATE:
        names, signs = _stabilisers(m)
        absent = list(itertools.compress(names, ~measured.has(names)))
        if not absent:
            return _weights(measured, names, signs)._replace(order=reading.order, paulis=measured)
        missing = (
            f"For the state itself, the {measured.what} still needed are {_listed(absent, measured, reading)}"
        )
    evidence = evidence_in(measured)
    if not evidence.has_bound:
        missing += "; the all-Z and all-X bases alone would give a lower bound"
    return as_data(evidence, missing)._replace(order=reading.order, paulis=measured)


def evidence_in(measured: Paulis) -> Evidence:
    return flips_in(measured)._replace(phase=_best_phase(measured))


def flips_in(measured: Paulis) -> Evidence:
    m = measured.m
    if isinstance(measured, Counts) and "Z" * m in measured.table:
        return Evidence.of_histogram(measured.table["Z" * m])
    if m <= MAX_STATE and measured.has(names := _stabilisers(m)[0][1 : 2 ** (m - 1)]).all():
        return Evidence(m, parities={z_type(name): measured.number(name) for name in names})
    pairs = {
        pair
        for label in measured.labels
        if isinstance(measured, Counts) or label.count("I") == m - 2
        for pair in itertools.combinations(z_type(label), 2)
    }
    spelled = {pair: "".join("Z" if i in pair else "I" for i in range(m)) for pair in sorted(pairs)}
    return Evidence(m, parities={pair: measured.number(name) for pair, name in spelled.items()})


def strength(found: Number) -> float:
    """Less two errors, so that the luckiest of many noisy values does not win."""
    return abs(found.value) - (0 if math.isnan(found.error) else 2 * found.error)


def _best_phase(measured: Paulis) -> Number | None:
    """The expectation of one stabiliser of X and Y. All-X is taken unless another is surely better."""
    best = None
    score = -math.inf
    for name in sorted(measured.labels):
        if set(name) <= {"X", "Y"} and name.count("Y") % 2 == 0:
            found = measured.number(name)
            if strength(found) > score:
                best = Number((-1) ** (name.count("Y") // 2) * found.value, found.error)
                score = abs(found.value) + 1e-12
    return best


def _every_operator(m: int) -> list[str]:
    return [*map("".join, itertools.product("IXYZ", repeat=m))]


def _stabilisers(m: int) -> tuple[list[str], Floats]:
    """X^k Π (Z_0 Z_i)^(u_i), in the order of (k, u): the letters, and the sign (-1)^(number of Y / 2)."""
    rows = [(sum(u) % 2, *u) for u in itertools.product((0, 1), repeat=m - 1)]
    names = ["".join(letters[bit] for bit in row) for letters in ("IZ", "XY") for row in rows]
    return names, np.array([(-1.0) ** (name.count("Y") // 2) for name in names])


def _weights(measured: Paulis, names: list[str], signs: Floats) -> Data:
    def raw(redraw: Redraw | None, _: object = None) -> Floats:
        return per_qubit(measured.values(names, redraw) * signs, np.array([[1, 1], [1, -1]]) / 2, measured.m)

    state = np.reshape(matrices.nearest_distribution(_plausible(raw(None)[0])), (2,) * measured.m)
    return Data(state, resample=raw if measured.statistical else None)


def _tomography(measured: Paulis) -> Data:
    """By linear inversion, which has no bias."""
    m = measured.m
    every = _every_operator(m)
    paired = per_qubit(measured.values(every, None), _FLAT.T / 2, m).reshape((2,) * 2 * m)
    matrix = paired.transpose([*range(0, 2 * m, 2), *range(1, 2 * m, 2)]).reshape(2**m, 2**m)

    def resample(redraw: Redraw, basis: np.ndarray | None) -> Floats:
        assert basis is not None
        projectors = (basis.conj()[:, :, None] * basis[:, None, :]).reshape(-1, *(2,) * 2 * m)
        pairs = projectors.transpose(0, *(1 + i + side * m for i in range(m) for side in (0, 1)))
        return measured.values(every, redraw) @ per_qubit(pairs.reshape(2**m, -1), _FLAT / 2, m).real.T

    _plausible(np.ravel(matrices.raw_weights(matrix, 2)))
    state = np.asarray(matrices.weights_of(matrix, 2))
    return Data(state, matrix=matrix, resample=resample if measured.statistical else None)


def _plausible(weights: Floats) -> Floats:
    if weights.min() < _IMPLAUSIBLE:
        raise ValueError(
            f"these data are far from any state: a weight comes out as {weights.min():.2f}. "
            "Check the signs: a GHZ state has <XX> = 1 and <YY> = -1, and outcome 0 is the eigenvalue +1"
        )
    return weights


def _listed(operators: list[str], measured: Paulis, reading: Reading) -> str:
    if isinstance(measured, Counts):
        operators = list(dict.fromkeys(name.replace("I", "Z") for name in operators))
    shown = ", ".join(name[::-1] if reading.order == "little" else name for name in operators[:_LISTED])
    return shown + (f" and {len(operators) - _LISTED} more" if len(operators) > _LISTED else "")
