"""From a file to arrays, nested mappings or a table, by its content. Nothing here unpickles."""

import ast
import contextlib
import io
import json
import math
import re
import zipfile
from pathlib import Path

import numpy as np

from ..support.files import without_repeats
from . import columns, printed, spreadsheet
from .matrices import MAX_SIZE
from .renaming import Renaming

MAX_BYTES = 2**28
MAX_PARSED_BYTES = 2**25  # JSON, and matrices as text
MAX_DEPTH = 64
_KNOWN = "ghzjax reads CSV, JSON, matrices as text, .npy, .npz and .mat"
_PICKLE = "a pickle, and pickles are never read, since they can run code"
_UNREAD = {
    b"\x80\x02": _PICKLE,
    b"\x80\x03": _PICKLE,
    b"\x80\x04": _PICKLE,
    b"\x80\x05": _PICKLE,
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it with -v7",
    b"\xd0\xcf\x11\xe0": "an Excel or Office file; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF file",
    b"\x89PNG": "a picture",
}


def read(path: Path, renaming: Renaming) -> object:
    with path.open("rb") as file:
        data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    _check_bytes(max(len(data), path.stat().st_size), MAX_BYTES, "a state file")
    suffix = path.suffix.lower()
    for start, name in _UNREAD.items():
        if data.startswith(start):
            raise ValueError(f"this is {name}. {_KNOWN}")
    if data.startswith(b"PK\x03\x04"):
        return _npz(data)
    if data.startswith(np.lib.format.MAGIC_PREFIX) or suffix == ".npy":
        return npy(data)
    if suffix in (".pkl", ".pickle", ".qu"):
        raise ValueError(f"this is {_PICKLE}. {_KNOWN}")
    if data.startswith(b"MATLAB 5") or (suffix == ".mat" and 0 in data[:4]):
        return _mat(data)
    return text(spreadsheet.decode(data), suffix, renaming)


def _check_bytes(size: float, most: int, what: str) -> None:
    if size > most:
        raise ValueError(f"{what} may hold {most // 2**20} MiB; got {size / 2**20:,.0f} MiB")


def npy(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    try:
        first = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (
            np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        )(file)
        if math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError(f"it is too short for the shape {shape}")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise ValueError(
            f"this could not be read as a .npy file of numbers, and pickles are never read ({cause})"
        ) from None


def _npz(data: bytes) -> object:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            size = sum(member.file_size for member in members)
            parts = {m.filename.removesuffix(".npy"): archive.read(m) for m in members if size <= MAX_BYTES}
    except Exception as error:
        raise ValueError(f"this zip archive could not be read ({error})") from None
    _check_bytes(size, MAX_BYTES, "an unpacked .npz file")
    if not parts:
        raise ValueError(f"this is a zip archive without arrays, such as .xlsx; save it as CSV. {_KNOWN}")
    arrays = {name: npy(part) for name, part in parts.items() if b"'|O'" not in part[:128]} or npy(
        parts.popitem()[1]
    )
    if isinstance(arrays, dict) and {"format", "shape", "data"} <= arrays.keys():
        import scipy.sparse

        if arrays["shape"].max() > MAX_SIZE:
            raise ValueError(
                f"a density matrix may have {MAX_SIZE:,} rows; got shape {arrays['shape'].tolist()}"
            )
        return _checked(scipy.sparse.load_npz(io.BytesIO(data)))
    return arrays


def _mat(data: bytes) -> object:
    import scipy.io

    try:
        size = sum(8.0 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(data)))
        fits = size <= MAX_BYTES
        content = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True, spmatrix=False) if fits else {}
    except Exception as error:
        raise ValueError(f"this .mat file could not be read ({error})") from None
    _check_bytes(size, MAX_BYTES, "an unpacked .mat file")
    return {name: _checked(value) for name, value in content.items() if not name.startswith("__")}


def _checked(value: object) -> object:
    """SciPy trusts the indices of a sparse matrix unless it is told to check them."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def text(content: str, suffix: str, renaming: Renaming) -> object:
    start = content[:4096].lstrip()
    if not content.strip():
        raise ValueError("the file is empty")
    problem = None
    if start.startswith(("{", "[")) or suffix == ".json":
        _check_bytes(len(content), MAX_PARSED_BYTES, "a JSON file or a matrix as text")
        try:
            return _nested(content)
        except ValueError as error:
            problem = error
        if suffix == ".json" or '":' in start or "':" in start or "nested" in str(problem):
            raise problem
    if sheet := spreadsheet.read(content, renaming.heads) or spreadsheet.read(content, columns.is_header):
        return sheet
    _check_bytes(len(content), MAX_PARSED_BYTES, "a matrix as text")
    unknown = None if problem else _unknown_table(content)
    try:
        array = None if "\0" in start else printed.read(content)
    except ValueError:
        if unknown is None:
            raise
        return unknown
    if (
        isinstance(array, np.ndarray)
        and unknown
        and max(array.shape) not in (min(array.shape), 2 * min(array.shape))
    ):
        return (
            unknown if len(unknown.header) == array.shape[1] > 2 or len(array) & (len(array) - 1) else array
        )
    if array is None and unknown is None:
        raise problem or ValueError(f"unknown format: {_KNOWN}")
    return unknown if array is None else array


def _nested(content: str) -> object:
    """JSON, or a dictionary as Python prints it."""
    try:
        return json.loads(content, object_pairs_hook=without_repeats)
    except RecursionError:
        raise ValueError(f"the data may be nested {MAX_DEPTH} levels deep, and these are deeper") from None
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(content.rstrip()) or error.msg.startswith("Unterminated")
        problem = (
            f"the JSON ends before it is complete: {error}" if is_cut else f"this is not valid JSON: {error}"
        )
    if "':" in content[:4096]:
        with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            tree = ast.parse(content.strip(), mode="eval")
            dictionaries = [node for node in ast.walk(tree) if isinstance(node, ast.Dict)]
            if all(
                len({ast.dump(key) for key in node.keys if key}) == len(node.keys) for node in dictionaries
            ):
                return ast.literal_eval(tree)
    raise ValueError(problem)


def _unknown_table(content: str) -> spreadsheet.Sheet | None:
    """A table under a line of words, whose columns have no known meaning."""

    def is_words(fields: list[str]) -> bool:
        words = [field for field in fields if field]
        return len(words) > 1 and all(re.match(r"(?!nan$|inf$)[^\W\d]", word.lower()) for word in words)

    with contextlib.suppress(ValueError):
        sheet = spreadsheet.read(content, is_words)
        if sheet and len(sheet.rows) > 1 and all(fields[-1] for _, fields in sheet.rows):
            return sheet if any(map(spreadsheet.is_number, sheet.rows[0][1])) else None
    return None
