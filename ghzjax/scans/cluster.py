"""Chunks on a Dask cluster. Workers only compute, so they need no access to the store."""

import contextlib
import itertools
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

import jax

from ..support.extras import require
from ..support.precision import eagerly
from ..support.version import __version__
from .request import Chunk, Results

if TYPE_CHECKING:
    import distributed

# Seconds without a running worker. Workers from a batch queue may take long to come, but paused ones stay so.
NOTE_AFTER, PAUSED_PATIENCE, ABSENT_PATIENCE = 5.0, 30.0, 900.0
_POLL = 1.0
_TURNS = itertools.count()


class ClusterError(ConnectionError):
    """The cluster cannot finish the work."""


def results(client: "distributed.Client", chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Results]]:
    """Finished chunks in any order. Few are in flight at once, which keeps memory flat."""
    dask, waiting, running = (
        require("distributed", "cluster"),
        iter(chunks),
        dict["distributed.Future", Chunk](),
    )
    address, watch = getattr(client.scheduler, "address", "the scheduler"), _Watch()
    try:
        while True:
            if client.status != "running":
                raise ConnectionError(f"the client is {client.status}")
            workers = client.sync(client.scheduler.identity, callback_timeout=60)["workers"]
            room = 2 * sum(worker["nthreads"] for worker in workers.values()) + 2 - len(running)
            for chunk in itertools.islice(waiting, max(room, 0)):
                running[client.submit(_task(chunk, sorted(workers)), pure=False)] = chunk
            if not running:
                return
            watch.check(list(workers.values()))
            with contextlib.suppress(TimeoutError):
                dask.wait(list(running), timeout=_POLL, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                if future.status == "error":
                    raise _Failed(future.exception())
                yield running.pop(future), future.result()
                future.release()
    except _Failed as failed:
        if isinstance(failed.args[0], dask.KilledWorker):
            raise ClusterError(
                "workers died again and again on one chunk, perhaps for lack of memory"
            ) from None
        raise failed.args[0] from None
    except ClusterError:
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise ClusterError(f"lost the Dask scheduler at {address}") from None
    finally:
        for future in running:
            future.release()


class _Failed(Exception):
    """Carries an error that came from a chunk, not from the connection."""


class _Watch:
    """Speaks up when no worker is running."""

    def __init__(self) -> None:
        self.since, self.noted = time.monotonic(), False

    def check(self, workers: list[dict]) -> None:
        if any(worker["status"] == "running" for worker in workers):
            self.since, self.noted = time.monotonic(), False
            return
        paused, idle = sum(worker["status"] == "paused" for worker in workers), time.monotonic() - self.since
        state, patience = "the cluster has no running worker", PAUSED_PATIENCE if paused else ABSENT_PATIENCE
        if paused:
            state += (
                f": Dask has paused {paused} at 80% of their memory limit. "
                f"Start workers with --memory-limit 0"
            )
        if idle > patience:
            raise ClusterError(state)
        if idle > NOTE_AFTER and not self.noted:
            warnings.warn(f"{state}; waiting up to {patience:.0f} s", stacklevel=6)
            self.noted = True


def _task(chunk: Chunk, workers: list[str]) -> Callable[[], Results]:
    """The scheduler opens every task, so this one holds only bytes, and names ghzjax only once it runs.

    JAX would round a family's arrays to float32, if they were unpickled outside its 64-bit mode.
    """
    work = require("cloudpickle", "cluster").dumps(chunk.work)
    version = __version__

    def ghzjax_chunk() -> Results:
        import importlib
        import os

        # JAX would reserve 75% of every GPU for the first worker of a machine.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        if (own := importlib.import_module("ghzjax").__version__) != version:
            raise ValueError(f"a worker has ghzjax {own}, and the client has {version}")
        return importlib.import_module("ghzjax.scans.cluster").compute(work, workers)

    ghzjax_chunk.__annotations__ = {}
    return ghzjax_chunk


def compute(work: bytes, workers: list[str]) -> Results:
    """On a worker."""
    own = share(jax.local_devices(), require("distributed", "cluster").get_worker().address, workers)
    with eagerly(), jax.default_device(own[next(_TURNS) % len(own)]):
        return pickle.loads(work)()


def share(devices: list[jax.Device], address: str, workers: list[str]) -> list[jax.Device]:
    """The devices of one worker: a machine's are dealt among the workers on it."""
    neighbours = sorted(
        {other for other in (*workers, address) if other.rpartition(":")[0] == address.rpartition(":")[0]}
    )
    return devices[neighbours.index(address) % len(devices) :: len(neighbours)]
