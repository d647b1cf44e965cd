"""One runner for scans and landscapes."""

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import jax

from ..engine import threads
from ..support import checks
from ..support.files import writing_to
from ..support.interrupts import on_ctrl_c
from ..support.progress import progress_bar
from ..support.types import FilePath
from . import cluster, datasets
from .request import Chunk, Request, Results

if TYPE_CHECKING:
    import distributed
    import xarray

    from .store import Store

MAX_POINTS_IN_MEMORY = 10**8


def run(
    wanted: Request,
    store: FilePath | None,
    client: "distributed.Client | None",
    overwrite: bool,
    progress: bool,
) -> "xarray.Dataset":
    if client is not None and not hasattr(client, "nthreads"):
        raise TypeError(f"client must be a distributed.Client; got {checks.show(client)}")
    if store is None:
        if wanted.points > MAX_POINTS_IN_MEMORY:
            raise ValueError(
                f"a scan in memory may have {MAX_POINTS_IN_MEMORY:,} points; got {wanted.points:,}. "
                f"Give a store"
            )
        memory = datasets.Memory(wanted)
        _fill(memory, client, progress)
        return memory.dataset()
    from .folders import opened  # and with it Zarr

    remark = f"{store} keeps the finished chunks, and the same scan resumes it"
    with opened(Path(store), wanted, overwrite) as target, on_ctrl_c(lambda: remark):
        try:
            _fill(target, client, progress, name=str(store))
            with writing_to(str(store)):
                target.finish()
        except (OSError, KeyboardInterrupt) as error:
            error.add_note(remark)
            raise
    return datasets.open_store(store)


def compute(chunk: Chunk) -> Results:
    return chunk.work()


def _fill(
    target: "datasets.Memory | Store", client: "distributed.Client | None", progress: bool, name: str = ""
) -> None:
    done = {chunk.name: target.has(chunk) for chunk in target.request.chunks()}
    missing = (chunk for chunk in target.request.chunks() if not done[chunk.name])
    bar = progress_bar("scanning", len(done), sum(done.values()), show=progress)
    with datasets.loading_xarray(), bar as advance:
        for chunk, values in _here(missing) if client is None else cluster.results(client, missing):
            with writing_to(name):
                target.write(chunk, values)
            advance()


def _here(chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Results]]:
    """Chunks take turns on the local devices, and are computed while the caller writes earlier ones."""
    devices = jax.local_devices() if jax.default_device.value is None else []
    tasks = (functools.partial(lambda chunk: (chunk, compute(chunk)), chunk) for chunk in chunks)
    return threads.in_order(tasks, max(len(devices), 2) + 1, devices if len(devices) > 1 else ())
