"""A scan or a landscape on disk: a Zarr store that survives being stopped at any moment.

Each chunk is written and then entered in a journal with its checksum. A later run trusts only the chunks that
still match their entries, so neither a torn write nor a lost disk cache can leave a wrong number. The mark of
a finished store is set after everything is synced, and the journal goes only after the mark is synced too.
"""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..engine.padding import padded
from ..support import checks
from ..support.files import sync, write_ahead, write_atomically
from .request import LATER_SETTINGS, VERSIONS, Attribute, Chunk, Request, Results

JOURNAL = ".journal"
FOREIGN = "exists, and is not a ghzjax scan"

# All of it is spelled out, since Zarr's defaults can be configured, and chunks are written as plain bytes.
_LAYOUT: dict[str, Any] = {"compressors": None, "filters": None, "order": "C"}


class Store:
    """An open store. Only the holder of its lock may have one."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path = path
        self.request = request._replace(steps=zarr.open_array(path / "rate", mode="r", zarr_format=2).chunks)
        self.complete = bool(attributes(path)["complete"])
        journal = path / JOURNAL
        self.entries = set(journal.read_text(errors="replace").splitlines()) if journal.exists() else set()
        self.entered = {entry.partition(" ")[0] for entry in self.entries}

    def has(self, chunk: Chunk) -> bool:
        if self.complete:
            return all(file.is_file() for file in self._files(chunk))
        try:
            sums = (zlib.crc32(file.read_bytes()) for file in self._files(chunk))
            return chunk.name in self.entered and _entry(chunk, sums) in self.entries
        except FileNotFoundError:
            return False

    def write(self, chunk: Chunk, results: Results) -> None:
        """An uncompressed Zarr chunk is the bytes of its array. Writing those spares several copies."""
        parts, sums = {name: part for name, _, part in self.request.parts(chunk, results)}, []
        for file in self._files(chunk):
            variable, part = self.request.variables[file.parent.name], parts[file.parent.name]
            if part.shape != (whole := self.request.steps[: variable.rank]):
                part = padded(part, *whole, fill=variable.blank)
            data = np.ascontiguousarray(part).view(np.uint8).data
            write_ahead(draft := file.with_name(f"{file.name}.partial"), data)
            draft.replace(file)
            sums.append(zlib.crc32(data))
        with (self.path / JOURNAL).open("a") as journal:
            journal.write(f"\n{_entry(chunk, sums)}")  # a torn entry before it stays on its own line

    def finish(self) -> None:
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink()
        if not self.complete or (self.path / JOURNAL).exists():
            sync(*self.path.rglob("*"), self.path)
            _write(self.path / ".zattrs", attributes(self.path) | {"complete": 1})
        repair(self.path)
        (self.path / JOURNAL).unlink(missing_ok=True)

    def _files(self, chunk: Chunk) -> list[Path]:
        key = [str(part.start // step) for part, step in zip(chunk.region, self.request.steps, strict=False)]
        variables = self.request.variables.items()
        return [self.path / name / ".".join(key[: v.rank]) for name, v in variables if v.rank in chunk.ranks]


def _entry(chunk: Chunk, sums: Iterable[int]) -> str:
    return " ".join([chunk.name, *(f"{checksum:08x}" for checksum in sums)])


def create(path: Path, request: Request) -> None:
    """An empty store, marked unfinished."""
    group = zarr.open_group(path, mode="w-", zarr_format=2, attributes={**request.attributes(complete=False)})
    for name, values in request.axes.items():
        group.create_array(
            name,
            data=values,
            chunks=(min(len(values), 2**20),),
            fill_value=None,
            attributes={"_ARRAY_DIMENSIONS": [name]},
            **_LAYOUT,
            config={"write_empty_chunks": True},
        )
    for name, variable in request.variables.items():
        group.create_array(
            name,
            shape=request.shape[: variable.rank],
            chunks=request.steps[: variable.rank],
            dtype=variable.dtype,
            fill_value=np.nan if variable.dtype == "<f8" else None,  # xarray would mask any other
            attributes={"_ARRAY_DIMENSIONS": list(request.dims(name)), "long_name": variable.long_name},
            **_LAYOUT,
        )
    repair(path)
    sync(*path.rglob("*"), path)


def attributes(path: Path) -> dict[str, Attribute]:
    """A store has two copies of them, and a power cut may have emptied one. Anything else has none."""
    return _read(path / ".zattrs") or _read(path / ".zmetadata").get("metadata", {}).get(".zattrs", {})


def repair(path: Path) -> None:
    """Make both copies of the attributes whole and equal."""
    kept = attributes(path)
    if not _read(path / ".zattrs"):
        _write(path / ".zattrs", kept)
    if _read(path / ".zmetadata").get("metadata", {}).get(".zattrs") != kept:
        files = sorted(
            file for name in (".zgroup", ".zattrs", "*/.zarray", "*/.zattrs") for file in path.glob(name)
        )
        metadata = {file.relative_to(path).as_posix(): _read(file) for file in files}
        _write(path / ".zmetadata", {"metadata": metadata, "zarr_consolidated_format": 1})


def transposed(path: Path) -> list[Path]:
    """The descriptions of arrays that claim Fortran's order, as Zarr's settings once could make them.

    Whether their bytes have that order depends on the release that wrote each chunk.
    """
    descriptions = {file: _read(file) for file in sorted(path.glob("*/.zarray"))}
    return [
        file for file, held in descriptions.items() if held.get("order") == "F" and len(held["shape"]) > 1
    ]


def reset_if_transposed(path: Path) -> None:
    """Such a store is computed again."""
    if files := transposed(path):
        _write(path / ".zattrs", attributes(path) | {"complete": 0})
        for stale in (JOURNAL, ".zmetadata"):
            (path / stale).unlink(missing_ok=True)
        for file in files:
            _write(file, _read(file) | {"order": "C"})


def unreadable(found: dict[str, Attribute]) -> str | None:
    """Why a store with these attributes cannot be read, if it cannot."""
    if (version := VERSIONS.get(str(found.get("format")))) is None:
        return FOREIGN
    if found.get("format_version") not in range(1, version + 1):
        readable = f"versions 1 to {version}" if version > 1 else "version 1"
        return f"has format version {found.get('format_version')}, and this ghzjax reads {readable}"
    return None


def mismatch(path: Path, request: Request) -> str | None:
    """Why an existing path cannot be resumed."""
    stored = attributes(path)
    if problem := unreadable(stored):
        return problem
    dims = _read(path / "rate" / ".zattrs").get("_ARRAY_DIMENSIONS", ["unreadable"])
    if (stored["format"], dims) != (request.format, list(request.axes)):
        return f"holds another scan: its axes are {', '.join(dims)}, and these are {', '.join(request.axes)}"
    try:
        axes = {name: np.asarray(zarr.open_array(path / name, mode="r", zarr_format=2)) for name in dims}
    except (OSError, ValueError, KeyError):
        return "is damaged: its axes cannot be read"
    moved = [_difference(name, axes[name], request.axes[name]) for name in dims]
    unset = [name for name in LATER_SETTINGS if name in stored and name not in request.settings]
    differences = [f"{name} is {stored[name]} there and not set here" for name in unset]
    for name, value in request.settings.items():
        if not isinstance(value, list):
            differences += [f"{name} is {stored.get(name)} there and {value} here"] * (
                stored.get(name) != value
            )
        elif not any(moved) and not np.allclose(stored.get(name, np.nan), value, rtol=0, atol=1e-13):
            differences.append("it was made from a different family of states")
    differences += filter(None, moved)
    return f"holds another scan: {'; '.join(differences)}" if differences else None


def _difference(name: str, there: np.ndarray, here: np.ndarray) -> str:
    if len(there) != len(here):
        there_text, here_text = (
            f"{len(x)} values from {x[0]} to {x[-1]}" if len(x) > 1 else x[0] for x in (there, here)
        )
        return f"{name} has {there_text} there and {here_text} here"
    if (there == here).all():
        return ""
    i = (there != here).argmax()
    return f"{name}[{i}] is {checks.show(there[i])} there and {checks.show(here[i])} here"


def _read(file: Path) -> dict:
    try:
        content = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _write(file: Path, content: dict) -> None:
    write_atomically(file, json.dumps(content, indent=1).encode())
    sync(file.parent)
