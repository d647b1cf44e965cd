"""Cuts the points of a batch into jobs of fixed shape, runs them, and puts the results back in order."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from ..kernels.werner.launch import Pack, launch, launch_on
from ..support.machine import cores
from ..support.precision import eagerly
from ..tables.partitions import expand
from .packs import Group, padded


class _Jobs(NamedTuple):
    group: Group
    points: np.ndarray  # [job, place]: indices of fidelities; a cell's last one fills its last job
    slots: np.ndarray  # [job]


def run(
    groups: Sequence[Group],
    fidelities: np.ndarray,
    owners: np.ndarray,
    rows: Sequence[int],
    order: int = 0,
    mesh: Mesh | None = None,
) -> np.ndarray:
    """[derivative, row, point] for concrete fidelities. owners[point] is the point's place in the batch."""
    results = np.empty((order + 1, len(rows), len(fidelities)))
    devices = 1 if mesh is None else mesh.size

    def run_launch(jobs: _Jobs, pack: Pack, start: int) -> None:
        size = jobs.group.jobs * devices
        points, slots = jobs.points[start : start + size], jobs.slots[start : start + size]
        # Deal the jobs round the devices, so that each gets its share of a launch that is not full.
        dealt = np.arange(size).reshape(-1, devices).T.ravel()
        blocks, slots = padded(fidelities[points], size, fill=0.5)[dealt], padded(slots, size, fill=-1)[dealt]
        start_kernel = launch if mesh is None else functools.partial(launch_on, mesh)
        with eagerly():
            values = np.asarray(start_kernel(jobs.group.kernel, order, pack, blocks, slots))
        returned = np.argsort(dealt)[: len(points)]
        for derivative, (place, row) in itertools.product(range(order + 1), enumerate(rows)):
            results[derivative, place][points.ravel()] = values[returned, derivative, row].ravel()

    def launches() -> Iterator[Callable[[], None]]:
        for jobs in _cut(groups, owners):
            pack = jobs.group.pack()
            if mesh is not None:
                with eagerly():
                    pack = jax.device_put(pack, jax.NamedSharding(mesh, jax.P()))
            for start in range(0, len(jobs.slots), jobs.group.jobs * devices):
                yield functools.partial(run_launch, jobs, pack, start)

    side_by_side(launches(), mesh)
    return results


def side_by_side(tasks: Iterator[Callable[[], None]], mesh: Mesh | None) -> None:
    """Run tasks on threads: one launch seldom fills a CPU, and it holds no lock while it runs.

    Tasks are drawn only as threads come free, so that few packs exist at once.
    """
    threads = min(cores(), 8) if jax.default_backend() == "cpu" and mesh is None else 1
    head = list(itertools.islice(tasks, 2))
    if len(head) < 2 or threads == 1:
        for task in itertools.chain(head, tasks):
            task()
        return
    with ThreadPoolExecutor(threads) as pool:
        running: set[Future] = set()
        for task in itertools.chain(head, tasks):
            if len(running) > threads:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    future.result()
            running.add(pool.submit(task))
        for future in running:
            future.result()


def trace(groups: Sequence[Group], fidelities: Any, owners: np.ndarray, row: int, order: int) -> jax.Array:
    """[derivative, point] for traced fidelities: one launch for each group."""
    values, places = [], np.empty(len(owners), np.int64)
    done = 0
    for group, points, slots in _cut(groups, owners):
        size = len(slots) + -len(slots) % group.kernel.tiles.together
        blocks = fidelities[padded(points, size)]
        results = launch(group.kernel, order, group.pack(), blocks, padded(slots, size, fill=-1))
        values.append(results[: len(slots), :, row].transpose(1, 0, 2).reshape(order + 1, -1))
        places[points] = done + np.arange(points.size).reshape(points.shape)
        done += points.size
    return jnp.concatenate(values, axis=1)[:, places]


def _cut(groups: Sequence[Group], owners: np.ndarray) -> Iterator[_Jobs]:
    counts = np.bincount(owners, minlength=1 + max(max(group.members) for group in groups))
    stops, by_owner = np.cumsum(counts), np.argsort(owners, kind="stable")
    for group in groups:
        count, stop = counts[group.members], stops[group.members]
        slots, block = expand(-(-count // group.points))
        if len(slots):
            first = (stop - count)[slots] + block * group.points
            ranks = np.minimum(first[:, None] + np.arange(group.points), stop[slots, None] - 1)
            yield _Jobs(group, by_owner[ranks], slots)
