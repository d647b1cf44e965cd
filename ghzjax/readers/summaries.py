"""The few numbers that a paper quotes: a population and a coherence, a fidelity, or error rates."""

import math
from collections.abc import Mapping

import numpy as np

from . import values
from .data import Data
from .evidence import Evidence, as_data
from .labels import MAX_QUBITS
from .statistics import Number
from .synonyms import role

NAMES = ("population", "coherence", "fidelity", "phaseerror", "qber")
_MISSING = "Give a population and a coherence, a fidelity, or a phase_error and a qber for each receiver"


def fields_in(mapping: Mapping) -> dict[str, object]:
    """The entries that are such numbers, by their roles."""

    def is_numeric(value: object) -> bool:
        return not isinstance(value, Mapping) or "value" in map(role, value)

    named = ((role(key), value) for key, value in mapping.items() if isinstance(key, str))
    return {name: value for name, value in named if name in NAMES and is_numeric(value)}


def read(fields: dict[str, object]) -> Data:
    known = {name: _chance(name, value) for name, value in fields.items() if name != "qber"}
    rates = [_chance(f"qber[{i}]", value) for i, value in enumerate(_receivers(fields.get("qber", ())))]
    values.check_errors_alike([*known.values(), *rates], "of these numbers")
    for name in ("coherence", "fidelity"):
        _check_below_population(name, known)
    phase_error = known.pop("phaseerror", None)
    evidence = Evidence(
        m=len(rates) + 1 if rates else None,
        parities={(0, receiver): _as_sign(rate) for receiver, rate in enumerate(rates, start=1)},
        phase=phase_error and _as_sign(phase_error),
        **known,  # type: ignore[arg-type]
    )
    return as_data(
        evidence, "The state itself needs counts in its stabiliser bases" if evidence.has_bound else _MISSING
    )


def _receivers(rates: object) -> list[object]:
    """A list has one entry for each receiver, so a rate with its error is a pair within that list."""
    listed = list(rates) if isinstance(rates, list | tuple) or np.ndim(rates) else [rates]  # type: ignore[call-overload,arg-type]
    if len(listed) >= MAX_QUBITS:
        raise ValueError(f"qber may name {MAX_QUBITS - 1} receivers; got {len(listed)}")
    return listed


def _chance(name: str, entry: object) -> Number:
    found = values.number(name, entry)
    if not 0 <= found.value <= 1:
        raise ValueError(f"{name} must lie in [0, 1]; got {found.value}")
    return found


def _as_sign(chance: Number) -> Number:
    return Number(1 - 2 * chance.value, 2 * chance.error)


def _check_below_population(name: str, known: dict[str, Number]) -> None:
    if name in known and "population" in known:
        allowed = np.nan_to_num(3 * math.hypot(known[name].error, known["population"].error))
        if known[name].value > known["population"].value + allowed + 1e-12:
            raise ValueError(
                f"no state has a {name} above its population; "
                f"got {known[name].value} and {known['population'].value}"
            )
