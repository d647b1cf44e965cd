"""States from files, objects, counts and expectations."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..states.matrices import ORDERS, is_qiskit
from ..support import checks
from ..support.precision import differentiable
from ..support.types import Array, FilePath
from . import columns, entries, formats, labels, paulis
from .data import Data, Reading


@differentiable
def load(path: FilePath, *, q: int = 2, order: str = "big", key: str | int | None = None) -> Array:
    """The weights of the state in a file, in the frame that it has there.

    The file holds weights, counts by Pauli basis, expectations, a matrix or a ket, as CSV, JSON, text, .npy,
    .npz or .mat. `key` picks one entry of several. With order="little", player 0 is the rightmost digit.
    """
    return read(Path(path), q, order, key).state


@differentiable
def from_counts(counts: Mapping[str, Mapping[str, float]], *, order: str = "big") -> Array:
    """Weights from counts in the all-Z basis, and in each string of X and Y with an even number of Y.

    With all-Z and all-X alone, it warns and gives the state whose rates are lower bounds.

    >>> from_counts({"ZZ": {"00": 50, "11": 50}, "XX": {"00": 90, "01": 10}, "YY": {"01": 90, "11": 10}})
    array([[0.9, 0. ],
           [0.1, 0. ]])
    """
    if paulis.is_tally(counts) and not any(map(labels.is_pauli, counts)):
        raise ValueError(columns.ONE_BASIS)
    return paulis.from_counts(_items("counts", counts), _reading(2, order)).state


@differentiable
def from_expectations(values: Mapping[str, float | tuple[float, float]], *, order: str = "big") -> Array:
    """Weights from the expectations of the stabilisers' Pauli strings. A value may come with its error.

    >>> from_expectations({"XX": 0.90, "YY": -0.90, "ZZ": 0.92})
    array([[0.93, 0.02],
           [0.03, 0.02]])
    """
    return paulis.from_expectations(_items("values", values), _reading(2, order)).state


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
