"""Pauli measurements, as counts by basis or as expectation values. Both answer the same questions."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..support.kraus import PAULIS
from ..support.types import Floats
from . import labels, tallies, values
from .statistics import Number, Redraw
from .synonyms import common_axis
from .tallies import Histogram

LETTERS = "IXYZ"
_OVERSHOOT = 1.1  # corrections for readout can take an expectation a little past 1


@dataclass(frozen=True)
class Counts:
    m: int
    table: dict[str, Histogram]
    what = "bases"

    @property
    def labels(self) -> list[str]:
        return list(self.table)

    @property
    def statistical(self) -> bool:
        return all(row.shots > 0 for row in self.table.values())

    def has(self, operators: Sequence[str]) -> np.ndarray:
        letters = _codes(operators)
        return np.any([_within(letters, basis) for basis in self.table], axis=0)

    def number(self, operator: str) -> Number:
        touched = _codes([operator])[0] != ord("I")
        rows = [row for basis, row in self.table.items() if _within(_codes([operator]), basis)[0]]
        bits = np.concatenate([row.bits[:, touched] for row in rows])
        counts = np.concatenate([row.counts for row in rows])
        return Histogram(bits, counts, sum(row.shots for row in rows)).parity()

    def values(self, operators: Sequence[str], redraw: Redraw | None) -> Floats:
        """[draw, operator], for few players. Every basis that holds an operator counts, by its shots."""
        letters = _codes(operators)
        touched = letters != ord("I")
        totals = np.zeros((redraw.draws if redraw else 1, len(operators)))
        weights = np.zeros(len(operators))
        for basis in sorted(self.table):
            columns = np.flatnonzero(_within(letters, basis) & touched.any(axis=1))
            if len(columns) == 0:
                continue
            row = self.table[basis].dense()
            parities = row.bits @ touched[columns].T.astype(np.uint8) % 2
            kinds = Histogram(parities, row.counts, row.shots).merged()
            shares = (
                redraw.shares(kinds.counts, row.shots) if redraw else kinds.counts[None] / row.counts.sum()
            )
            weight = row.shots if self.statistical else row.counts.sum()
            totals[:, columns] += weight * shares @ (1.0 - 2 * kinds.bits)
            weights[columns] += weight
        return np.where(weights > 0, totals / np.where(weights > 0, weights, 1), 1.0)

    def turned(self, gates: np.ndarray) -> "Counts":
        table = {}
        images = _images(gates)
        for basis, row in self.table.items():
            letters, signs = _turned(basis, images)
            table[letters] = row._replace(bits=row.bits ^ (signs < 0))
        return Counts(self.m, table)


@dataclass(frozen=True)
class Expectations:
    m: int
    table: dict[str, Number]
    # Where errors are correlated: for each operator, its response to each independent source of noise.
    responses: dict[str, Floats] | None = None
    what = "expectations"

    @property
    def labels(self) -> list[str]:
        return list(self.table)

    @property
    def statistical(self) -> bool:
        return not any(math.isnan(found.error) for found in self.table.values())

    def has(self, operators: Sequence[str]) -> np.ndarray:
        return np.array([operator in self.table or operator == "I" * self.m for operator in operators])

    def number(self, operator: str) -> Number:
        return Number(1.0, 0.0) if operator == "I" * self.m else self.table[operator]

    def values(self, operators: Sequence[str], redraw: Redraw | None) -> Floats:
        means, errors = np.array([self.number(operator) for operator in operators]).T
        if redraw is None:
            return means[None]
        if self.responses is None:
            return means + errors * redraw.noise(len(means))
        none = np.zeros_like(next(iter(self.responses.values())))
        return (
            means
            + redraw.noise(len(none)) @ np.array([self.responses.get(name, none) for name in operators]).T
        )

    def turned(self, gates: np.ndarray) -> "Expectations":
        table = {}
        responses = {}
        images = _images(gates)
        for operator, found in self.table.items():
            letters, signs = _turned(operator, images)
            table[letters] = Number(signs.prod() * found.value, found.error)
            if self.responses is not None:
                responses[letters] = signs.prod() * self.responses[operator]
        return Expectations(self.m, table, responses or None)


Paulis = Counts | Expectations


def counts(settings: Iterable[tuple[object, object]], order: str) -> Counts:
    """From pairs of a basis and its counts. A basis may come more than once."""
    names, held = zip(*settings, strict=True)
    decimal = any(map(tallies.has_decimals, held))
    table: dict[str, Histogram] = {}
    for name, (basis, sign), tally in zip(names, _bases(names, held, order), held, strict=True):
        if sign < 0:
            raise ValueError(f"a basis has no sign; got {name}")
        row = tallies.histogram(name, tally, len(basis), order, decimal)
        table[basis] = table[basis].joined(row) if basis in table else row
    filled = {basis: row for basis, row in table.items() if row.counts.any()}
    if not filled:
        raise ValueError("every count is zero")
    if len(filled) < len(table):
        warnings.warn(f"{len(table) - len(filled)} bases have no counts, and are left out", stacklevel=2)
    return Counts(len(next(iter(filled))), filled)


def expectations(found: Iterable[tuple[object, object]], order: str) -> Expectations:
    """From pairs of an operator and its value, with or without an error."""
    names, entries = zip(*found, strict=True)
    table: dict[str, Number] = {}
    for name, (operator, sign), entry in zip(names, labels.paulis(names, order), entries, strict=True):
        value, error = values.number(f"the expectation of {name}", entry)
        if not abs(value) <= _OVERSHOOT:
            raise ValueError(f"the expectation of {name} must lie in [-1, 1]; got {value}")
        if operator in table:
            raise ValueError(f"the operator {name} appears twice")
        table[operator] = Number(sign * value, error)
    m = len(next(iter(table)))
    table.pop("I" * m, None)
    values.check_errors_alike(list(table.values()), "expectations")
    return Expectations(m, table)


def _bases(names: Sequence[object], held: Sequence[object], order: str) -> list[tuple[str, int]]:
    """A basis in words gets its length from the other bases, or else from the outcomes."""
    axes = [common_axis(name) for name in names]
    if any(axes):
        spelled = [name for name, axis in zip(names, axes, strict=True) if axis is None]
        m = len(labels.paulis(spelled, order)[0][0]) if spelled else max(map(tallies.width, held))
        if m < 2:
            raise ValueError(
                "these outcomes do not show the number of qubits, so spell each basis out, as ZZZ"
            )
        names = [axis * m if axis else name for name, axis in zip(names, axes, strict=True)]
    return labels.paulis(names, order)


def _codes(operators: Sequence[str]) -> np.ndarray:
    return np.frombuffer("".join(operators).encode(), np.uint8).reshape(len(operators), -1)


def _within(letters: np.ndarray, basis: str) -> np.ndarray:
    """[operator]: whether a basis measures it."""
    return ((letters == ord("I")) | (letters == _codes([basis]))).all(axis=1)


def _images(gates: np.ndarray) -> np.ndarray:
    """[player, letter, new letter]: U σ U† in the Pauli basis, for Clifford gates."""
    return np.rint(np.einsum("pij,ajk,plk,bli->pab", gates, PAULIS, gates.conj(), PAULIS).real / 2)


def _turned(operator: str, images: np.ndarray) -> tuple[str, Floats]:
    """Its new letters, and each one's sign."""
    own = images[np.arange(len(operator)), [LETTERS.index(letter) for letter in operator]]
    return "".join(LETTERS[place] for place in abs(own).argmax(axis=1)), own.sum(axis=1)
