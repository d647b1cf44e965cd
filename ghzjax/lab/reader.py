"""State files: a table of weights, or a NumPy array."""

import os
import re
import tokenize
import warnings
from pathlib import Path

import numpy as np

from ..states.builders import from_density_matrix
from ..support import checks
from ..support.precision import Array, differentiable
from ..support.weights import NOISE, check_size, check_sum, weights
from . import spreadsheet

MAX_BYTES = 2**28
_WEIGHTS = {"probability": "probability", "probabilities": "probability", "count": "count", "counts": "count"}
_INDEX = re.compile(r"|index|unnamed\d+")  # what pandas calls its own column


@differentiable
def load(path: str | os.PathLike[str], *, q: int = 2) -> Array:
    """Read a state from CSV with the header phase,flip1,...,probability (or count), or from .npy.

    Absent rows are zero. A .npy file holds weights of shape (q,) * m, or a density matrix.
    """
    path, q = Path(path), checks.dimension(q)
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"a state file may hold {MAX_BYTES // 2**20} MiB")
        if data.startswith(b"PK\x03\x04"):
            raise ValueError("this is a zip archive, such as .xlsx or .npz; save it as CSV or .npy")
        if data.startswith(np.lib.format.MAGIC_PREFIX) or path.suffix.lower() == ".npy":
            return _from_array(path, q)
        return _from_table(spreadsheet.read(data, _is_header), q)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _from_array(path: Path, q: int) -> np.ndarray:
    try:
        array = np.array(np.lib.format.open_memmap(path, mode="r"))  # which never unpickles
    except (ValueError, SyntaxError, OverflowError, tokenize.TokenError) as error:
        raise ValueError(
            f"this is not a whole .npy file of numbers, and pickles are never read ({error})"
        ) from None
    if array.ndim >= 2 and set(array.shape) == {q}:
        return weights(array.real if np.iscomplexobj(array) and not array.imag.any() else array, note=True)
    if array.ndim != 2:
        raise ValueError(f"the array must have shape (q,) * m or (q^m, q^m) with q={q}; got {array.shape}")
    return from_density_matrix(array, q=q)


def _name(heading: str) -> str:
    name = re.sub(r"[\W_]", "", heading.lower())
    return _WEIGHTS.get(name, name)


def _is_header(fields: list[str]) -> bool:
    names = set(map(_name, fields))
    return "phase" in names and bool(names & {"flip1", *_WEIGHTS})


def _columns(sheet: spreadsheet.Sheet) -> tuple[dict[str, int], str]:
    """Where each digit and then the weight stand, and the weight's name."""
    names, line = [_name(heading) for heading in sheet.header], f"line {sheet.header_line}"
    flips = [name for name in names if name.startswith("flip")]
    kinds = sorted(set(names) & set(_WEIGHTS))
    if len(kinds) != 1:
        raise ValueError(
            f"{line}: the header needs one column named probability or count; got {sheet.header}"
        )
    wanted = ["phase", *(f"flip{i + 1}" for i in range(max(len(flips), 1))), *kinds]
    for name in wanted:
        if names.count(name) != 1:
            raise ValueError(f"{line}: the header needs one column named {name}; got {sheet.header}")
    others = [
        h
        for h, name in zip(sheet.header, names, strict=True)
        if name not in wanted and not _INDEX.fullmatch(name)
    ]
    if others:
        warnings.warn(
            f"these columns are not part of a state, and are ignored: {', '.join(others)}", stacklevel=5
        )
    return {name: names.index(name) for name in wanted}, kinds[0]


def _from_table(sheet: spreadsheet.Sheet | None, q: int) -> np.ndarray:
    if sheet is None:
        raise ValueError("no line is a header such as phase,flip1,flip2,probability")
    columns, kind = _columns(sheet)
    weight_column = columns.pop(kind)
    check_size(q, len(columns))
    state = np.zeros((q,) * len(columns))
    seen: dict[tuple[int, ...], int] = {}
    for line, fields in sheet.rows:
        try:
            place = tuple(_digit(name, fields[column], q) for name, column in columns.items())
            weight = spreadsheet.number(
                kind, fields[weight_column], sheet.delimiter, may_be_large=kind == "count"
            )
            if "%" in sheet.header[weight_column] and "%" not in fields[weight_column]:
                weight /= 100
            if weight < -NOISE:
                raise ValueError(f"{kind} must not be negative; got {fields[weight_column]}")
            if place in seen:
                raise ValueError(f"the row for {place} is a duplicate of line {seen[place]}")
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        state[place], seen[place] = max(weight, 0), line
    if not 0 < state.sum() < np.inf:
        raise ValueError(f"the {kind} column must have a positive, finite sum; got {state.sum()}")
    if kind == "probability":
        check_sum(state.sum(), "the sum of the probability column (name it count for raw weights)", note=True)
    return state / state.sum()


def _digit(name: str, text: str, q: int) -> int:
    value = spreadsheet.number(name, text)
    if not (value.is_integer() and 0 <= value < q) or "%" in text:
        raise ValueError(f"{name} must be a whole number from 0 to {q - 1}, since q={q}; got {text}")
    return int(value)
