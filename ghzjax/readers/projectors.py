"""Coincidence rates behind polarisers, labelled H, V, D, A, R and L."""

import functools
import itertools
import re
import warnings
from collections.abc import Iterable

import numpy as np

from ..support.types import Floats
from . import stabilisers, values
from .data import Data, Reading
from .paulis import LETTERS, Counts, Expectations
from .statistics import Number, shots_in
from .tallies import Histogram

MAX_PHOTONS = 5  # where the projectors form no whole bases
_AXIS = str.maketrans("HVDARL", "ZZXXYY")
_BIT = str.maketrans("HVDARL", "010101")


def is_label(label: object) -> bool:
    return bool(re.fullmatch("[HVDARL]{2,}", _bare(label)))


def read(rates: Iterable[tuple[object, object]], reading: Reading) -> Data:
    """From pairs of a label and its rate, with or without an error."""
    table: dict[str, Number] = {}
    for label, entry in rates:
        if not is_label(label):
            raise ValueError(f"a projector must be letters among H, V, D, A, R and L; got {label!r}")
        name = _bare(label)[::-1] if reading.order == "little" else _bare(label)
        if name in table:
            raise ValueError(f"the projector {label} appears twice")
        table[name] = values.number(f"the rate of {label}", entry)
        if not 0 <= table[name].value < np.inf:
            raise ValueError(f"the rate of {label} must be a number of 0 or more; got {table[name].value}")
    if len(sizes := set(map(len, table))) > 1:
        raise ValueError(f"all projectors must have one length; got {sorted(sizes)}")
    values.check_errors_alike(list(table.values()), "rates")
    if set("".join(table)) & {"R", "L"}:
        warnings.warn(
            "R is taken as (H + iV) / √2, the +1 state of Y; the other handedness conjugates the state, "
            "which changes the gates but no rate",
            stacklevel=2,
        )
    (m,) = sizes
    means, errors = np.array(list(table.values())).T
    if shots_in(means) > 0 and np.isnan(errors).all():
        errors = np.sqrt(np.maximum(means, 1))  # Poisson's
    bases = [name.translate(_AXIS) for name in table]
    if len(table) == len(set(bases)) * 2**m:
        return stabilisers.read(_whole_bases(list(table), means, errors), reading)
    return stabilisers.read(_least_squares(list(table), means, errors), reading)


def _bare(label: object) -> str:
    label = "".join(map(str, label)) if isinstance(label, list | tuple) else label
    return re.sub(r"[\s_,|>⟩]", "", label.upper()) if isinstance(label, str) else ""


def _whole_bases(names: list[str], means: Floats, errors: Floats) -> Counts:
    """Each basis is normalised by itself, so the source may drift between them."""
    bases = np.array([name.translate(_AXIS) for name in names])
    bits = np.array([[*map(int, name.translate(_BIT))] for name in names], np.uint8)
    table = {}
    for basis in dict.fromkeys(bases.tolist()):
        own = bases == basis
        if not means[own].any():
            raise ValueError(f"every rate in the basis {basis} is zero")
        shots = means[own].sum() ** 2 / max((errors[own] ** 2).sum(), 1e-12)  # that would give these errors
        table[basis] = Histogram(bits[own], means[own], shots)
    return Counts(bits.shape[1], table)


def _least_squares(names: list[str], means: Floats, errors: Floats) -> Expectations:
    """The expectations that the projectors fix. All rates must then be for the same flux and time."""
    m = len(names[0])
    if m > MAX_PHOTONS:
        raise ValueError(f"beyond {MAX_PHOTONS} photons, projectors must form whole bases of {2**m} outcomes")

    def coefficients(letter: str) -> Floats:
        sign = 1 - 2 * int(letter.translate(_BIT))
        return np.eye(4)[0] + sign * np.eye(4)[LETTERS.index(letter.translate(_AXIS))]

    design = np.array([functools.reduce(np.kron, map(coefficients, name)) for name in names])  # type: ignore[arg-type]
    inverse = np.linalg.pinv(design)
    is_fixed = np.einsum("ok,ko->o", inverse, design) > 1 - 1e-9
    flux = inverse[0] @ means
    if not is_fixed[0] or flux <= 0:
        raise ValueError(f"these projectors do not fix the total rate; measure all {2**m} strings of H and V")
    expected = inverse @ means / flux
    responses = (inverse - np.outer(expected, inverse[0])) * errors / flux
    operators = [*map("".join, itertools.product(LETTERS, repeat=m))]
    places = np.flatnonzero(is_fixed)[1:]
    table = {operators[i]: Number(expected[i], float(np.linalg.norm(responses[i]))) for i in places}
    return Expectations(m, table, {operators[i]: responses[i] for i in places})
