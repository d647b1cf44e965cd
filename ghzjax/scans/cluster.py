"""Chunks on a Dask cluster. Workers only compute, so they need no access to the store."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..support.extras import require
from ..support.version import __version__
from .compute import compute
from .request import Chunk


def results(client: Any, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, dict[str, np.ndarray]]]:
    """Finished chunks in any order. Few are in flight at once, which keeps memory flat."""
    finished = require("distributed", "cluster").as_completed(loop=client.loop)
    waiting, running = iter(chunks), dict[Any, Chunk]()
    try:
        while True:
            room = 2 * sum(client.nthreads().values()) + 2 - len(running)
            for chunk in itertools.islice(waiting, max(room, 0)):
                future = client.submit(_Task(chunk), pure=False)
                running[future] = chunk
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()
            future.release()
    finally:
        client.cancel(list(running))


class _Task:
    """Keeps a chunk in one piece, where Dask would search its tuples for tasks."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk, self.version = chunk, __version__

    def __call__(self) -> dict[str, np.ndarray]:
        if self.version != __version__:
            raise ValueError(f"a worker has ghzjax {__version__}, and the client has {self.version}")
        return compute(self.chunk)
