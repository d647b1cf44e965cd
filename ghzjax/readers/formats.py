"""From a file to arrays, nested mappings or a table, by its content. Nothing here unpickles."""

import io
import json
import math
import zipfile
from pathlib import Path

import numpy as np

from ..support.files import without_repeats
from . import columns, printed, spreadsheet
from .matrices import MAX_SIZE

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


def read(path: Path) -> object:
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
        return _npy(data)
    if suffix in (".pkl", ".pickle", ".qu"):
        raise ValueError(f"this is {_PICKLE}. {_KNOWN}")
    if data.startswith(b"MATLAB 5") or (suffix == ".mat" and 0 in data[:4]):
        return _mat(data)
    return _text(spreadsheet.decode(data), suffix)


def _check_bytes(size: float, most: int, what: str) -> None:
    if size > most:
        raise ValueError(f"{what} may hold {most // 2**20} MiB; got {size / 2**20:,.0f} MiB")


def _npy(data: bytes) -> np.ndarray:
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
            f"this is not a whole .npy file of numbers, and pickles are never read ({cause})"
        ) from None


def _npz(data: bytes) -> object:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            size = sum(member.file_size for member in members)
            parts = {m.filename.removesuffix(".npy"): archive.read(m) for m in members if size <= MAX_BYTES}
    except Exception as error:
        raise ValueError(f"this zip archive is truncated or damaged ({error})") from None
    _check_bytes(size, MAX_BYTES, "an unpacked .npz file")
    if not parts:
        raise ValueError(f"this is a zip archive without arrays, such as .xlsx; save it as CSV. {_KNOWN}")
    arrays = {name: _npy(part) for name, part in parts.items() if b"'|O'" not in part[:128]} or _npy(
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
        raise ValueError(f"this .mat file is truncated or damaged ({error})") from None
    _check_bytes(size, MAX_BYTES, "an unpacked .mat file")
    return {name: _checked(value) for name, value in content.items() if not name.startswith("__")}


def _checked(value: object) -> object:
    """SciPy trusts the indices of a sparse matrix unless it is told to check them."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _text(text: str, suffix: str) -> object:
    start = text[:4096].lstrip()
    if not text.strip():
        raise ValueError("the file is empty")
    problem = None
    if start.startswith(("{", "[")) or suffix == ".json":
        _check_bytes(len(text), MAX_PARSED_BYTES, "a JSON file or a matrix as text")
        try:
            return json.loads(text, object_pairs_hook=without_repeats)
        except RecursionError:
            raise ValueError(
                f"the data may be nested {MAX_DEPTH} levels deep, and these are deeper"
            ) from None
        except ValueError as error:
            problem = ValueError(f"this is truncated, or is not valid JSON: {error}")
        if suffix == ".json" or '":' in start or "':" in start:
            raise problem
    if sheet := spreadsheet.read(text, columns.is_header):
        return sheet
    _check_bytes(len(text), MAX_PARSED_BYTES, "a matrix as text")
    if "\0" not in start and (array := printed.matrix(text)) is not None:
        return array
    hint = (
        " A table needs a header such as basis,outcome,count or phase,flip1,probability; no line is a header."
    )
    raise problem or ValueError(f"unknown format: {_KNOWN}." + hint * (suffix in (".csv", ".tsv")))
