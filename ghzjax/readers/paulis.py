"""States from Pauli measurements: counts by basis, or expectation values.

The weights are the Walsh-Hadamard transform of the 2^m stabiliser expectations. With all 4^m expectations the
whole matrix is known.
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..support import checks
from ..support.types import Floats
from . import labels, matrices
from .data import Data, Reading, are_shots, redrawn

MAX_TOMOGRAPHY = 7  # qubits; beyond that only the stabilisers are used
_MATRICES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])  # I, X, Y and Z, flat
_VALUES, _ERRORS = ("value", "mean", "expectation"), ("error", "err", "std", "stderr", "sigma", "uncertainty")


class _Measured(NamedTuple):
    m: int
    has: Callable[[str], bool]
    # From operators, and a generator and a count or else None, to expectations [draw, operator].
    values: Callable[[list[str], tuple[np.random.Generator, int] | None], Floats]
    statistical: bool


def from_counts(counts: Iterable[tuple[object, object]], reading: Reading) -> Data:
    """From pairs of a basis and its counts by outcome. A basis may come more than once."""
    names, tallies = zip(*counts, strict=True)
    table: dict[str, Floats] = {}
    for name, (basis, sign), tally in zip(names, labels.paulis(names, reading.order), tallies, strict=True):
        if sign < 0:
            raise ValueError(f"a basis has no sign; got {name}")
        table[basis] = table.get(basis, 0) + _tally(name, tally, len(basis), reading.order)
    table = {basis: row for basis, row in table.items() if row.any()}
    if not table:
        raise ValueError("every count is zero")
    m = len(next(iter(table)))
    bits = np.indices((2,) * m).reshape(m, -1).T

    def parts(basis: str) -> list[str]:
        return [*map("".join, itertools.product(*({"I", letter} for letter in basis)))]

    @functools.cache
    def everything() -> set[str]:
        return {operator for basis in table for operator in parts(basis)}

    def values(operators: list[str], redraw: tuple[np.random.Generator, int] | None) -> Floats:
        """Every basis that holds an operator counts towards it, by its shots."""
        places, shots = {operator: i for i, operator in enumerate(operators)}, np.zeros(len(operators))
        totals = np.zeros((redraw[1] if redraw else 1, len(operators)))
        for basis, row in sorted(table.items()):
            if own := sorted(set(parts(basis)) & places.keys() - {"I" * m}):
                touched = np.array([[letter != "I" for letter in operator] for operator in own])
                signs, kinds = np.unique(1 - 2 * (bits @ touched.T % 2), axis=0, return_inverse=True)
                merged = np.bincount(kinds.ravel(), row).astype(float)
                columns = [places[operator] for operator in own]
                totals[:, columns] += (redrawn(merged, *redraw) if redraw else merged[None]) @ signs
                shots[columns] += row.sum()
        return np.where(shots > 0, totals / np.where(shots > 0, shots, 1), 1.0)

    statistical = all(map(are_shots, table.values()))
    return _state(
        _Measured(m, lambda operator: operator in everything(), values, statistical), reading, "bases"
    )


def from_expectations(found: Iterable[tuple[object, object]], reading: Reading) -> Data:
    """From pairs of an operator and its value, or its value and standard error."""
    names, entries = zip(*found, strict=True)
    table: dict[str, tuple[float, float]] = {}
    for name, (operator, sign), entry in zip(
        names, labels.paulis(names, reading.order), entries, strict=True
    ):
        value, error = _value_and_error(name, entry)
        if operator in table:
            raise ValueError(f"the operator {name} appears twice")
        table[operator] = sign * value, error
    m = len(next(iter(table)))
    table["I" * m] = 1.0, 0.0
    stated = [not np.isnan(error) for operator, (_, error) in table.items() if operator != "I" * m]
    if any(stated) and not all(stated):
        raise ValueError("some expectations have an error and some have none; give one for each, or for none")

    def values(operators: list[str], redraw: tuple[np.random.Generator, int] | None) -> Floats:
        means, errors = np.array([table[operator] for operator in operators]).T
        return redraw[0].normal(means, errors, (redraw[1], len(means))) if redraw else means[None]

    return _state(_Measured(m, table.__contains__, values, any(stated)), reading, "expectations")


def is_tally(value: object) -> bool:
    if isinstance(value, Mapping):
        return (
            is_tally(value["counts"])
            if "counts" in value
            else bool(value) and all(map(labels.is_outcome, value))
        )
    return hasattr(value, "get_counts") or (
        isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1 and len(value) >= 4
    )


def _tally(basis: object, tally: object, m: int, order: str) -> Floats:
    if hasattr(tally, "get_counts"):
        tally = tally.get_counts()
    if isinstance(tally, Mapping) and "counts" in tally:
        tally = tally["counts"]
    if isinstance(tally, list | tuple | np.ndarray) and len(tally) == 2**m:
        tally = dict(enumerate(tally))
    if not isinstance(tally, Mapping):
        raise ValueError(
            f"the counts of {basis} must map outcomes to numbers, or list all {2**m}; "
            f"got {checks.show(tally)}"
        )
    row = np.zeros(2**m)
    for label, count in tally.items():
        count = int(count) if isinstance(count, str) and count.isdecimal() else count
        number = checks.reals(f"the count of {label} in {basis}", count)
        if number.shape != () or not 0 <= number < np.inf:
            raise ValueError(
                f"the count of {label} in {basis} must be a number of 0 or more; got {checks.show(count)}"
            )
        row[labels.outcome(label, m, order)] += number
    return row


def _value_and_error(name: object, entry: object) -> tuple[float, float]:
    if isinstance(entry, Mapping):
        fields = {str(key).lower(): value for key, value in entry.items()}
        entry = (
            [fields[key] for keys in (_VALUES, _ERRORS) for key in keys if key in fields]
            if fields.keys() & set(_VALUES)
            else None
        )
    numbers = checks.reals(f"the expectation of {name}", entry).ravel()
    value, error = numbers[0], numbers[1] if len(numbers) > 1 else np.nan
    if len(numbers) > 2 or error < 0 or error == np.inf:
        raise ValueError(
            f"the expectation of {name} must be a value, or a value and its error; got {checks.show(entry)}"
        )
    if not abs(value) <= 1.1:  # corrections for readout can overshoot a little
        raise ValueError(f"the expectation of {name} must lie in [-1, 1]; got {value}")
    return value, error


def _stabilisers(m: int) -> tuple[list[str], Floats]:
    """X^k Π (Z_0 Z_i)^(u_i), in the order of (k, u): the letters, and the sign (-1)^(number of Y / 2)."""
    rows = [(sum(u) % 2, *u) for u in itertools.product((0, 1), repeat=m - 1)]
    names = ["".join(letters[bit] for bit in row) for letters in ("IZ", "XY") for row in rows]
    return names, np.array([(-1.0) ** (name.count("Y") // 2) for name in names])


def _state(measured: _Measured, reading: Reading, what: str) -> Data:
    if reading.q != 2:
        raise ValueError(f"Pauli data describe qubits, so q must be 2; got {reading.q}")
    m, (names, signs) = measured.m, _stabilisers(measured.m)
    every = map("".join, itertools.product("IXYZ", repeat=m))
    if m <= MAX_TOMOGRAPHY and all(map(measured.has, every)):
        return _tomography(measured, reading)
    half, missing = len(names) // 2, [name for name in names if not measured.has(name)]
    needed = _listed(missing, what, reading.order)
    if lacking := [name for name in missing if name in names[: half + 1]]:
        raise ValueError(
            f"these data fix no rate. The {what} still needed are {needed}; "
            f"{_listed(lacking, what, reading.order)} alone would give a lower bound"
        )
    if missing:
        warnings.warn(
            "from all-Z and all-X data, every rate with phase_n=1 is a lower bound: "
            "it is that of the worst state "
            f"that fits. For the state itself, the {what} still needed are {needed}",
            stacklevel=2,
        )

    def weights(redraw: tuple[np.random.Generator, int] | None) -> Floats:
        if not missing:
            return _per_qubit(measured.values(names, redraw) * signs, np.array([[1, 1], [1, -1]]) / 2, m)
        e = measured.values(names[: half + 1], redraw)
        flips = matrices.nearest_distribution(_per_qubit(e[:, :half], np.array([[1, 1], [1, -1]]) / 2, m - 1))
        bias = np.clip(e[:, half:], -1, 1)
        return np.hstack([flips * (1 + bias), flips * (1 - bias)]) / 2

    return Data(
        state=np.reshape(matrices.nearest_distribution(_plausible(weights(None)[0])), (2,) * m),
        resample=(lambda source, draws, _: weights((source, draws))) if measured.statistical else None,
        lower_bound=bool(missing),
        order=reading.order,
    )


def _tomography(measured: _Measured, reading: Reading) -> Data:
    """By linear inversion, which has no bias."""
    m = measured.m
    every = [*map("".join, itertools.product("IXYZ", repeat=m))]
    paired = _per_qubit(measured.values(every, None), _MATRICES.T / 2, m).reshape((2,) * 2 * m)
    matrix = paired.transpose([*range(0, 2 * m, 2), *range(1, 2 * m, 2)]).reshape(2**m, 2**m)

    def resample(source: np.random.Generator, draws: int, basis: np.ndarray | None) -> Floats:
        assert basis is not None
        projectors = (basis.conj()[:, :, None] * basis[:, None, :]).reshape(-1, *(2,) * 2 * m)
        pairs = projectors.transpose(0, *(1 + i + side * m for i in range(m) for side in (0, 1)))
        return (
            measured.values(every, (source, draws))
            @ _per_qubit(pairs.reshape(2**m, -1), _MATRICES / 2, m).real.T
        )

    _plausible(np.ravel(matrices.raw_weights(matrix, 2)))
    state = np.asarray(matrices.weights_of(matrix, 2))
    return Data(
        state=state, matrix=matrix, resample=resample if measured.statistical else None, order=reading.order
    )


def _plausible(weights: Floats) -> Floats:
    if weights.min() < -0.3:
        raise ValueError(
            f"these data are far from any state: a weight comes out as {weights.min():.2f}. "
            "Check the signs: a GHZ state has <XX> = 1 and <YY> = -1, and outcome 0 is the eigenvalue +1"
        )
    return weights


def _per_qubit(rows: np.ndarray, matrix: np.ndarray, m: int) -> np.ndarray:
    """Each row times the m-fold Kronecker power of a matrix."""
    for _ in range(m):
        rows = np.einsum("ij,bjr->bri", matrix, rows.reshape(len(rows), len(matrix), -1))
    return rows.reshape(len(rows), -1)


def _listed(operators: list[str], what: str, order: str) -> str:
    names = list(dict.fromkeys(name.replace("I", "Z") if what == "bases" else name for name in operators))
    shown = ", ".join(name[::-1] if order == "little" else name for name in names[:16])
    return shown + (f" and {len(names) - 16} more" if len(names) > 16 else "")
