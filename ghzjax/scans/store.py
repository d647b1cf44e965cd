"""A scan on disk: a Zarr store that survives being stopped at any moment.

A store appears, empty and marked unfinished, by one rename. Each chunk is written and then entered in a
journal with its checksum. A later run trusts only the chunks that still match their entries, so neither a
torn write nor a lost disk cache can leave a wrong number. The mark changes last, after everything is synced.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import zarr

from ..support import checks
from . import layout
from .request import AXES, Chunk, Request

_JOURNAL = ".journal"


class Store:
    """An open store. Only the holder of its lock may have one."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path = path
        self.group = zarr.open_group(path, mode="r+", zarr_format=2, use_consolidated=False)
        self.arrays: dict[str, Any] = {name: self.group[name] for name in layout.variables(request)}
        *_, lengths, fidelities = self.arrays["rate"].chunks
        self.request = request._replace(lengths_per_chunk=lengths, fidelities_per_chunk=fidelities)
        self.complete = bool(self.group.attrs["complete"])
        journal = path / _JOURNAL
        self.entries = set(journal.read_text(errors="replace").splitlines()) if journal.exists() else set()
        self.entered = {entry.partition(" ")[0] for entry in self.entries}

    def has(self, chunk: Chunk) -> bool:
        if self.complete:
            return all(file.is_file() for file in self._files(chunk))
        try:
            return chunk.name in self.entered and self._entry(chunk) in self.entries
        except FileNotFoundError:
            return False

    def write(self, chunk: Chunk, results: dict[str, np.ndarray]) -> None:
        for file in self._files(chunk):  # Zarr would read a damaged edge chunk in order to update it
            file.unlink(missing_ok=True)
        for name, part in layout.shaped(self.request, results).items():
            self.arrays[name].with_config({"write_empty_chunks": True})[chunk.region] = part
        with (self.path / _JOURNAL).open("a") as journal:
            journal.write(f"\n{self._entry(chunk)}")  # a torn entry before it stays on its own line

    def finish(self) -> None:
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink()
        if not self.complete:
            _sync(self.path)
            self.group.attrs["complete"] = 1
        (self.path / _JOURNAL).unlink(missing_ok=True)
        consolidated = json.loads((self.path / ".zmetadata").read_bytes())
        if not consolidated["metadata"][".zattrs"]["complete"]:
            zarr.consolidate_metadata(self.group.store, zarr_format=2)
            _sync(self.path)

    def _files(self, chunk: Chunk) -> list[Path]:
        steps = zip(chunk.region, self.request.chunk_shape, strict=False)
        key = ".".join(str(part.start // step) for part, step in steps)
        return [
            self.path / name / key for name, array in self.arrays.items() if array.ndim == len(chunk.region)
        ]

    def _entry(self, chunk: Chunk) -> str:
        return " ".join(
            [chunk.name, *(f"{zlib.crc32(file.read_bytes()):08x}" for file in self._files(chunk))]
        )


@contextmanager
def opened(path: Path, request: Request, overwrite: bool) -> Iterator[Store]:
    """Lock a store, and create it or check that it holds this very request."""
    if not path.resolve().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if Path.cwd().is_relative_to(path.resolve()):
        raise ValueError(f"cannot make {path} a store: the working folder is inside it")
    real = path.resolve()
    lock = filelock.FileLock(_beside(real, "lock"))
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(f"another scan is writing to {path}; wait for it, or choose another path") from None
    try:
        for leftover in ("new", "old"):
            _remove(_beside(real, leftover))
        if overwrite or not real.exists():
            _create(real, request)
        elif reason := _mismatch(real, request):
            raise ValueError(
                f"{path} {reason}. Choose another path, or replace it with --overwrite (overwrite=True)"
            )
        yield Store(real, request)
    finally:
        lock.release()


def _create(path: Path, request: Request) -> None:
    draft, old = _beside(path, "new"), _beside(path, "old")
    try:
        group = zarr.open_group(
            draft, mode="w-", zarr_format=2, attributes=layout.attributes(request, complete=False)
        )
        plain: dict[str, Any] = {"compressors": None, "config": {"write_empty_chunks": True}}
        for name, values in request.axes.items():
            attributes: dict[str, Any] = {"_ARRAY_DIMENSIONS": [name]}
            group.create_array(
                name,
                data=values,
                chunks=(min(len(values), 2**20),),
                fill_value=None,
                attributes=attributes,
                **plain,
            )
        for name, variable in layout.variables(request).items():
            group.create_array(
                name,
                shape=request.shape[: len(variable.dims)],
                chunks=request.chunk_shape[: len(variable.dims)],
                dtype=variable.dtype,
                fill_value=np.nan if variable.dtype == "<f8" else None,  # xarray would mask any other
                attributes={"_ARRAY_DIMENSIONS": list(variable.dims), "long_name": variable.long_name},
                **plain,
            )
        zarr.consolidate_metadata(group.store, zarr_format=2)
        _sync(draft)
        if path.exists():
            path.rename(old)
        draft.rename(path)
        _remove(old)
    finally:
        _remove(draft)


def _mismatch(path: Path, request: Request) -> str | None:
    """Why an existing path cannot be resumed."""
    try:
        group: Any = zarr.open_group(path, mode="r", zarr_format=2, use_consolidated=False)
        stored = dict(group.attrs)
        if problem := layout.unreadable(stored):
            return problem
        axes = {name: group[name][:] for name in AXES}
    except (OSError, ValueError, KeyError):
        return "exists, and is not a ghzjax scan"
    differences = [
        f"{name} is {stored.get(name)} there and {value} here"
        for name, value in request.settings.items()
        if stored.get(name) != value
    ]
    differences += [_difference(name, axes[name], request.axes[name]) for name in AXES]
    return f"holds another scan: {'; '.join(filter(None, differences))}" if any(differences) else None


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


def _beside(path: Path, role: str) -> Path:
    return path.with_name(f".{path.name}.ghzjax-{role}")


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def _sync(folder: Path) -> None:
    for path in (*folder.rglob("*"), folder):
        if path.is_file() or os.name == "posix":
            descriptor = os.open(path, os.O_RDWR if path.is_file() else os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
