"""The outcomes of one setting, from counts or from single shots, for any number of qubits."""

import collections
import itertools
import math
from collections.abc import Mapping
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..support import checks
from ..support.types import Floats
from ..support.weights import check_sum
from . import labels
from .statistics import Number, shots_in
from .synonyms import role

_LOOKED_AT = 64  # keys, to tell whether a mapping holds counts
_PROBABILITIES = 1.5  # fractions with a lower sum are probabilities, and not rates


class Histogram(NamedTuple):
    bits: np.ndarray  # [outcome, player]
    counts: Floats
    shots: float  # NaN where the counts carry no statistics

    def merged(self) -> "Histogram":
        """With each outcome once."""
        packed = np.ascontiguousarray(np.packbits(self.bits, axis=1))
        rows = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, kinds = np.unique(rows, return_index=True, return_inverse=True)
        return Histogram(self.bits[first], np.bincount(kinds, self.counts).astype(float), self.shots)

    def joined(self, other: "Histogram") -> "Histogram":
        bits = np.concatenate([self.bits, other.bits])
        return Histogram(bits, np.concatenate([self.counts, other.counts]), self.shots + other.shots)

    def dense(self) -> "Histogram":
        """With every outcome in order, for few players."""
        m = self.bits.shape[1]
        counts = np.bincount(self.bits @ 2 ** np.arange(m)[::-1], self.counts, minlength=2**m).astype(float)
        return Histogram(np.indices((2,) * m, np.uint8).reshape(m, -1).T, counts, self.shots)

    def parity(self) -> Number:
        """The mean product of all the outcomes ±1."""
        signs = 1.0 - 2 * (self.bits.sum(axis=1) % 2)
        return Number.of_signs(float(signs @ self.counts / self.counts.sum()), self.shots)


def is_tally(value: object) -> bool:
    if isinstance(value, Mapping):
        inner = _inner(value)
        if inner is not value:
            return is_tally(inner)
        return bool(value) and all(map(labels.is_outcome, itertools.islice(value, _LOOKED_AT)))
    if not isinstance(value, list | tuple | np.ndarray) or not np.iterable(value) or not len(value):
        return False
    if isinstance(value[0], str):
        return labels.is_outcome(value[0])
    return len(value) >= 4 and not isinstance(value[0], Mapping)


def width(tally: object) -> int:
    """The number of qubits, where no basis says it; or 0."""
    tally = _inner(tally)
    if isinstance(tally, np.ndarray | list | tuple) and len(tally) and np.ndim(tally[0]) == 1:
        return len(tally[0])
    outcomes = itertools.islice(tally, 10_000) if isinstance(tally, Mapping | list | tuple) else ()
    return max((labels.width(label) for label in outcomes if isinstance(label, str)), default=0)


def has_decimals(tally: object) -> bool:
    tally = _inner(tally)
    texts = tally if isinstance(tally, Mapping | list | tuple) else ()
    return any(isinstance(text, str) and text.strip("01") and labels.is_decimal(text) for text in texts)


def histogram(setting: object, tally: object, m: int, order: str, decimal: bool = False) -> Histogram:
    """With `decimal`, an outcome such as "10" is ten."""
    fields = {role(key): value for key, value in tally.items()} if _inner(tally) is not tally else {}  # type: ignore[attr-defined]
    by_outcome = _by_outcome(setting, _inner(tally), m)
    counts = _checked_counts(setting, by_outcome)
    bits = labels.bits(list(by_outcome), m, order, decimal)
    shots = shots_in(counts)
    are_probabilities = math.isnan(shots) and counts.sum() < _PROBABILITIES
    if are_probabilities:
        check_sum(float(counts.sum()), f"the sum of the probabilities of {setting}", note=True)
    if "shots" in fields:
        stated = float(checks.integer(f"the shots of {setting}", fields["shots"], 0))
        if counts.sum() >= _PROBABILITIES and abs(counts.sum() - stated) > 1e-3 * stated:
            raise ValueError(
                f"the counts of {setting} sum to {counts.sum():.9g}, but it has {stated:.0f} shots"
            )
        shots = stated
    return Histogram(bits, counts, shots)


def _inner(tally: object) -> object:
    """The counts within a record that holds other things too."""
    if isinstance(tally, Mapping):
        for key in itertools.islice(tally, _LOOKED_AT):
            if role(key) in ("count", "probability", "memory", "samples"):
                return tally[key]
    return tally


def _by_outcome(setting: object, tally: object, m: int) -> Mapping:
    if isinstance(tally, Mapping):
        return tally
    if isinstance(tally, list | tuple | np.ndarray) and np.iterable(tally) and len(tally):
        if isinstance(tally[0], str):
            return collections.Counter(tally)
        if np.ndim(tally[0]) == 1:
            return collections.Counter(_spelled_shots(setting, tally, m))
        if len(tally) == 2**m:
            return dict(enumerate(tally))
        if len(tally) > 2**m and all(isinstance(shot, Integral) and 0 <= int(shot) < 2**m for shot in tally):
            return collections.Counter(tally)
    raise ValueError(
        f"the counts of {setting} must map outcomes to numbers, list all {2**m} counts, "
        f"or list single shots; got {checks.show(tally)}"
    )


def _spelled_shots(setting: object, rows: object, m: int) -> list[str]:
    shots = (
        np.asarray(rows)
        if getattr(rows, "dtype", None) == np.bool_
        else checks.reals(f"the shots of {setting}", rows)
    )
    are_signs = bool((abs(shots.astype(float)) == 1).all() and (shots < 0).any())
    if shots.shape[1:] != (m,) or not (are_signs or np.isin(shots, (0, 1)).all()):
        raise ValueError(f"each shot of {setting} must be {m} bits, or {m} signs ±1; got {checks.show(rows)}")
    digits = np.ascontiguousarray((shots < 0 if are_signs else shots).astype(np.uint8) + ord("0"))
    return digits.view(f"S{m}").ravel().astype(str).tolist()


def _checked_counts(setting: object, by_outcome: Mapping) -> Floats:
    def checked(label: object, count: object) -> float:
        if type(count) in (int, float) and 0 <= count < math.inf:  # type: ignore[operator]
            return count  # type: ignore[return-value]
        count = int(count) if isinstance(count, str) and count.isdecimal() else count
        number = checks.reals(f"the count of {label} in {setting}", count)
        if number.shape != () or not 0 <= number < np.inf:
            raise ValueError(
                f"the count of {label} in {setting} must be a number of 0 or more; got {checks.show(count)}"
            )
        return float(number)

    return np.array([checked(label, count) for label, count in by_outcome.items()], float)
