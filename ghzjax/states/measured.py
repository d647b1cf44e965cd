"""States from files, counts and expectations."""

from collections.abc import Mapping
from pathlib import Path

from ..readers import reader
from ..readers.data import Data
from ..support.precision import differentiable
from ..support.types import Array, FilePath


@differentiable
def load(
    path: FilePath,
    *,
    q: int = 2,
    order: str | None = None,
    key: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    kind: str | None = None,
) -> Array:
    """The weights of the state in a file, in the frame that it has there.

    Args:
        path: A file of weights, counts by Pauli basis, expectations, a matrix or a ket, as CSV, JSON, text,
            .npy, .npz or .mat.
        q: The dimension of each player's qudit; 2 by default.
        order: "big" if player 0 is the leftmost digit, or "little" if it is the rightmost. By default it is
            Qiskit's for the results that it saved, and otherwise "big".
        key: The entry to read, from a file that holds several. By default the choice must be obvious.
        columns: The name of the column or key that plays a role, as in {"count": "C12"}. By default the
            usual names are known.
        kind: What an array is: "weights", "ket" or "matrix". By default just one reading must fit.

    Returns:
        Weights of shape (q,) * m.
    """
    return _state(reader.read(Path(path), q, order, key, columns, kind))


@differentiable
def from_counts(counts: Mapping[str, Mapping[str, float]], *, order: str | None = None) -> Array:
    """The weights of a qubit state, from counts in Pauli bases.

    Args:
        counts: For each basis, the count of each outcome. The state needs the all-Z basis, and each string
            of X and Y with an even number of Y. With all-Z and all-X alone, this warns and gives the state
            whose rates are lower bounds.
        order: "big", the default, if player 0 is the leftmost digit, or "little" if it is the rightmost.
            Qiskit's objects get a warning unless it is given.

    Returns:
        Weights of shape (2,) * m.

    >>> from_counts({"ZZ": {"00": 50, "11": 50}, "XX": {"00": 90, "01": 10}, "YY": {"01": 90, "11": 10}})
    array([[0.9, 0. ],
           [0.1, 0. ]])
    """
    return _state(reader.from_counts(counts, order))


@differentiable
def from_expectations(values: Mapping[str, float | tuple[float, float]], *, order: str = "big") -> Array:
    """The weights of a qubit state, from the expectations of its stabilisers.

    Args:
        values: For each Pauli string, its expectation, or a pair of that and its standard error.
        order: "big", the default, if player 0 is the leftmost letter, or "little" if it is the rightmost.

    Returns:
        Weights of shape (2,) * m.

    >>> from_expectations({"XX": 0.90, "YY": -0.90, "ZZ": 0.92})
    array([[0.93, 0.02],
           [0.03, 0.02]])
    """
    return _state(reader.from_expectations(values, order))


def _state(data: Data) -> Array:
    data.warn_if_partial()
    return data.state
