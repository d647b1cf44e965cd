"""States from files, objects, counts and expectations."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from ..support import checks
from . import arrays, columns, entries, formats, labels, paulis, stabilisers, tallies
from .data import Data, Reading
from .matrices import ORDERS, is_qiskit
from .qiskit_results import Converter
from .renaming import Renaming


def from_counts(counts: Mapping[str, Mapping[str, float]], order: str | None) -> Data:
    if tallies.is_tally(counts) and not any(map(labels.is_pauli, counts)):
        raise ValueError(columns.ONE_BASIS)
    converter = Converter()
    settings = [(basis, converter.plain(tally)) for basis, tally in _items("counts", counts)]
    reading = _reading(2, released_order(order, converter.has_met))
    return stabilisers.read(paulis.counts(settings, reading.order), reading)


def from_expectations(values: Mapping[str, float | tuple[float, float]], order: str) -> Data:
    reading = _reading(2, order)
    return stabilisers.read(paulis.expectations(_items("values", values), reading.order), reading)


def released_order(order: str | None, is_qiskits: bool) -> str:
    """For the functions whose default has always been "big", whatever they are given."""
    if order is None and is_qiskits:
        warnings.warn(
            'these are Qiskit\'s, where qubit 0 is the rightmost, but they are read with order="big"; '
            'pass order="little" to make qubit 0 player 0',
            stacklevel=4,
        )
    return "big" if order is None else order


def read(
    source: object,
    q: int,
    order: str | None,
    key: str | int | None,
    columns: Mapping[str, str] | None = None,
    kind: str | None = None,
) -> Data:
    """Without an `order`, it is Qiskit's for Qiskit's objects and files, and otherwise "big"."""
    reading = _reading(q, "big" if order is None else order)
    if kind is not None:
        reading = reading._replace(kind=checks.choice("kind", kind, arrays.KINDS))
    renaming = Renaming(columns)

    def pick(content: object) -> Data:
        converter = Converter()
        content = renaming.applied(converter.plain(content))
        is_little = order is None and converter.has_met
        return entries.pick(content, reading._replace(order="little") if is_little else reading, key)

    if isinstance(source, str | os.PathLike):
        try:
            return pick(formats.read(Path(source), renaming))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{source}: {error}") from None
    if hasattr(source, "to_csv"):  # a table from pandas
        return pick(formats.text(source.to_csv(), ".csv", renaming))
    if not (isinstance(source, Mapping | list | tuple) or hasattr(source, "shape") or is_qiskit(source)):
        raise TypeError(
            "source must be a path, an array, a QuTiP or Qiskit state or result, or a mapping of counts or "
            f"expectations; got {checks.show(source)}"
        )
    return pick(source)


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
