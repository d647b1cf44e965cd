"""Finds the states in arrays and nested data, and picks one."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..support import checks
from ..support.weights import weights
from . import columns, labels, matrices, paulis
from .data import Data, Reading, from_matrix
from .formats import MAX_DEPTH
from .spreadsheet import Sheet

_MAX_ENTRIES = 10_000
_LISTED = 12
_REAL = re.compile(r"(?i)real|(?<![a-z])re(?![a-z])")
_IMAGINARY = {"real": "imag", "Real": "Imag", "REAL": "IMAG", "re": "im", "Re": "Im", "RE": "IM"}

Entry = tuple[str, str, Callable[[], Data]]  # its key, what it is, and how to read it


def pick(content: object, reading: Reading, key: str | int | None) -> Data:
    found: list[Entry] = []
    for entry in _walk(content, (), reading):
        found.append(entry)
        if len(found) > _MAX_ENTRIES:
            raise ValueError(
                f"a file may hold {_MAX_ENTRIES:,} states; save the one that is wanted by itself"
            )
    found = [entry for entry in found if entry[1] != "unlabelled counts"] or found[:1]
    if not found:
        if isinstance(content, np.ndarray | list):
            return _array(content, reading)  # which says what is wrong with its shape
        held = f"; it holds {checks.show(list(content))}" if isinstance(content, Mapping) else ""
        raise ValueError(
            f"found no counts by Pauli basis, expectations, matrix, ket or weights with q={reading.q}{held}"
        )
    chosen = found
    if key is not None:
        chosen = [entry for entry in found if entry[0] == str(key)]
        chosen = chosen or [entry for entry in found if f"/{key}/" in f"/{entry[0]}/"]
    if len(chosen) == 1:
        return chosen[0][2]()
    if len(found) == 1 and not found[0][0]:
        raise ValueError(f"there is only one state, so no key is needed; got {checks.show(key)}")
    shown = chosen or found
    listed = ", ".join(f"{name} ({what})" for name, what, _ in shown[:_LISTED])
    problem = "there are several entries" if chosen else f"no entry is called {checks.show(key)}"
    more = f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    raise ValueError(f"{problem}; choose with --key (key=) among {listed}{more}")


def _walk(value: object, path: tuple[str, ...], reading: Reading) -> Iterator[Entry]:
    if len(path) > MAX_DEPTH:
        raise ValueError(f"the data may be nested {MAX_DEPTH} levels deep, and these are deeper")
    name = "/".join(path)
    if isinstance(value, Sheet):
        yield name, "a table", functools.partial(columns.read, value, reading)
    elif isinstance(value, Mapping):
        yield from _in_mapping(value, path, reading)
    elif hasattr(value, "dims") or hasattr(value, "toarray"):
        yield name, "a matrix", functools.partial(from_matrix, value, reading)
    elif (array := _numeric(value)) is not None:
        yield from _in_array(array, path, reading)
    elif isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
        if records := _records(list(value), reading):
            yield name, "Pauli data", records
        else:
            for i, item in enumerate(value):
                yield from _walk(item, (*path, str(i)), reading)


def _in_mapping(mapping: Mapping, path: tuple[str, ...], reading: Reading) -> Iterator[Entry]:
    name, rest = "/".join(path), dict(mapping)
    if own := [(key, rest.pop(key)) for key in mapping if labels.is_pauli(key)]:
        if any(paulis.is_tally(value) for _, value in own):
            yield name, "counts", functools.partial(paulis.from_counts, own, reading)
        else:
            yield name, "expectations", functools.partial(paulis.from_expectations, own, reading)
    elif "counts" not in mapping and paulis.is_tally(mapping) and all(map(np.isscalar, mapping.values())):
        yield name, "unlabelled counts", _refuse_one_basis
    roles = {columns.role(str(key)): key for key, value in rest.items() if isinstance(value, Mapping)}
    if {"value", "error"} <= roles.keys() and any(map(labels.is_pauli, rest[roles["value"]])):
        values, errors = rest[roles["value"]], rest.pop(roles["error"])
        rest[roles["value"]] = {key: [value, errors.get(key, np.nan)] for key, value in values.items()}
    for key in [key for key in rest if isinstance(key, str)]:  # a real part and an imaginary part
        other = _REAL.sub(lambda found: _IMAGINARY.get(found[0], "imag"), key)
        real, imaginary = (_numeric(rest.get(k)) if other != key else None for k in (key, other))
        if real is not None and imaginary is not None and real.shape == imaginary.shape:
            del rest[key], rest[other]
            stem = _REAL.sub("", key).strip("_ ")
            yield from _in_array(real + 1j * imaginary, (*path, stem) if stem else path, reading)
    for key, value in rest.items():
        yield from _walk(value, (*path, str(key)), reading)


def _records(items: list[object], reading: Reading) -> Callable[[], Data] | None:
    """A list such as [{"basis": "ZZZ", "counts": {...}}, ...], or the rows of a table."""
    rows = [{columns.role(str(k)): v for k, v in item.items()} for item in items if isinstance(item, Mapping)]
    if not rows or len(rows) < len(items) or not all(labels.is_pauli(row.get("basis")) for row in rows):
        return None
    counts: list[tuple[object, object]]
    if all("outcome" in row and "count" in row for row in rows):
        counts = [(row["basis"], {str(row["outcome"]): row["count"]}) for row in rows]
    elif all("value" in row for row in rows):
        return functools.partial(paulis.from_expectations, [(row["basis"], row) for row in rows], reading)
    else:
        counts = [
            (row["basis"], row.get("count") or next(filter(paulis.is_tally, row.values()), None))
            for row in rows
        ]
    return functools.partial(paulis.from_counts, counts, reading)


def _refuse_one_basis() -> Data:
    raise ValueError(columns.ONE_BASIS)


def _numeric(value: object) -> np.ndarray | None:
    try:
        array = np.asarray(value if isinstance(value, list | tuple) or hasattr(value, "shape") else None)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "iufc" and array.ndim else None


def _in_array(array: np.ndarray, path: tuple[str, ...], reading: Reading) -> Iterator[Entry]:
    shape, q = array.shape, reading.q

    def is_square(sides: tuple[int, ...]) -> bool:
        return len(sides) == 2 and sides[0] == sides[1] and bool(matrices.players(sides[0], q))

    def is_weights(sides: tuple[int, ...]) -> bool:
        return len(sides) > 1 and set(sides) == {q}

    is_ket = array.ndim <= 2 and array.size in shape and matrices.players(array.size, q)
    if is_weights(shape) or is_square(shape) or (is_ket and abs(np.vdot(array, array) - 1) < 0.05):
        what = (
            "weights"
            if is_weights(shape)
            else "a ket"
            if is_ket
            else f"a matrix of trace {array.trace().real:.3g}"
        )
        yield "/".join(path), what, functools.partial(_array, array, reading)
    elif is_square(shape[-2:]) or is_square(shape[:2]) or is_weights(shape[1:]):
        first = is_square(shape[-2:]) or not is_square(shape[:2])  # MATLAB stacks along the last axis
        for i, part in enumerate(array if first else np.moveaxis(array, -1, 0)):
            yield from _in_array(part, (*path, str(i)), reading)


def _array(value: object, reading: Reading) -> Data:
    array, q = checks.complexes("the array", value), reading.q
    if array.ndim >= 2 and set(array.shape) == {q}:
        return Data(np.asarray(weights(array if array.imag.any() else array.real, note=True)))
    if array.ndim != 2 and not (array.ndim == 1 and abs(np.vdot(array, array) - 1) < 0.05):
        raise ValueError(
            f"the array must have shape (q,) * m or (q^m, q^m) with q={q}, or be a ket of norm 1; "
            f"got {array.shape}"
        )
    return from_matrix(array, reading)
