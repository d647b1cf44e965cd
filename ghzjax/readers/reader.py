"""States from files, objects, counts and expectations."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..support import checks
from . import columns, entries, formats, labels, paulis
from .data import Data, Reading
from .matrices import ORDERS, is_qiskit


def from_counts(counts: Mapping[str, Mapping[str, float]], order: str) -> Data:
    if paulis.is_tally(counts) and not any(map(labels.is_pauli, counts)):
        raise ValueError(columns.ONE_BASIS)
    return paulis.from_counts(_items("counts", counts), _reading(2, order))


def from_expectations(values: Mapping[str, float | tuple[float, float]], order: str) -> Data:
    return paulis.from_expectations(_items("values", values), _reading(2, order))


def read(source: object, q: int, order: str | None, key: str | int | None) -> Data:
    """Without an `order`, it is Qiskit's for Qiskit's objects, and otherwise "big"."""
    parts = list(source.values()) if isinstance(source, Mapping) else []
    reading = _reading(q, ORDERS[any(map(is_qiskit, [source, *parts]))] if order is None else order)
    if not isinstance(source, str | os.PathLike):
        if (
            not isinstance(source, Mapping | list | tuple)
            and not hasattr(source, "shape")
            and not is_qiskit(source)
        ):
            raise TypeError(
                "source must be a path, an array, a QuTiP or Qiskit state, or a mapping of counts or "
                f"expectations; got {checks.show(source)}"
            )
        return entries.pick(source, reading, key)
    try:
        return entries.pick(formats.read(Path(source)), reading, key)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _reading(q: int, order: str) -> Reading:
    return Reading(q=checks.dimension(q), order=checks.choice("order", order, ORDERS))


def _items(name: str, mapping: object) -> list[tuple[object, object]]:
    if not isinstance(mapping, Mapping):
        raise TypeError(
            f"{name} must be a mapping from Pauli strings such as 'XXX'; got {checks.show(mapping)}"
        )
    if not mapping:
        raise ValueError(f"{name} must hold at least one Pauli string")
    return list(mapping.items())
