"""Runs groups over grid[entry, point], where entry i belongs to the cell owners[i]."""

import functools
from collections.abc import Callable, Iterator, Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax

from ...kernels.werner.launch import Pack, Results, Wanted, launch, launch_into, launch_rows
from ...kernels.werner.yields import DOUBT
from ...support.precision import eagerly, is_traced
from ...support.types import Array
from .. import threads
from ..shapes import accelerated, on_device, padded, snug
from .groups import Group

_WORTH_LANES = 1024  # points


def run(groups: Sequence[Group], grid: Array, owners: np.ndarray, wanted: Wanted) -> list[Array]:
    """The wanted rows, then their slopes and so on, each like `grid`. An accelerator keeps its results."""
    asked = len(wanted.rows)
    if DOUBT not in wanted.rows and any(group.retry is not None for group in groups):
        results = run(groups, grid, owners, wanted._replace(rows=(*wanted.rows, DOUBT)))
        return [result for i, result in enumerate(results) if i % (asked + 1) < asked]
    if is_traced(grid):
        return _on_device(groups, grid, owners, wanted)
    if not accelerated():
        return list(_on_threads(groups, np.asarray(grid), owners, wanted))
    points = grid.shape[1]
    with eagerly():
        wider = on_device(np.pad(grid, ((0, 0), (0, snug(points) - points)), mode="edge"))[0]
        return [result[:, :points] for result in _on_device(groups, wider, owners, wanted)]


def _entries(group: Group, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries that a group serves, and their slots in its pack."""
    slots = np.full(max(owners.max(), *group.members) + 1, -1)
    slots[group.members] = np.arange(len(group.members))
    entries = np.flatnonzero(slots[owners] >= 0)
    return entries, slots[owners[entries]]


def _on_threads(groups: Sequence[Group], grid: np.ndarray, owners: np.ndarray, wanted: Wanted) -> np.ndarray:
    points = grid.shape[1]
    width = points + -points % max(group.kernel.points for group in groups)
    wide = np.empty((len(grid), width))
    wide[:, :points], wide[:, points:] = grid, grid[:, -1:]
    results = np.empty((len(wanted.rows) * (wanted.order + 1), *wide.shape))

    def start(group: Group, pack: Pack, jobs: np.ndarray, slots: np.ndarray) -> None:
        size = group.kernel.points
        blocks, slots = padded(wide.reshape(-1, size)[jobs], group.jobs), padded(slots, group.jobs, fill=-1)
        for result, values in zip(results, launch(group.kernel, wanted, pack, blocks, slots), strict=True):
            result.reshape(-1, size)[jobs] = np.asarray(values)[: len(jobs)]

    def launches(stage: Sequence[Group]) -> Iterator[Callable[[], None]]:
        for group in stage:
            (entries, slots), size = _entries(group, owners), group.kernel.points
            jobs = entries[:, None] * (width // size) + np.arange(-(-points // size))
            slots = np.broadcast_to(slots[:, None], jobs.shape)
            needed = np.ones(jobs.shape, bool)
            if group.retry is not None:  # such a group has one point in a job
                needed = results[wanted.rows.index(DOUBT), entries, :points] > group.retry[slots]
            jobs, slots = jobs[needed], slots[needed]
            pack = group.pack() if len(jobs) else None
            for first in range(0, len(jobs), group.jobs):
                part = slice(first, first + group.jobs)
                yield functools.partial(start, group, pack, jobs[part], slots[part])  # type: ignore[arg-type]

    for retries in (False, True):
        if stage := [group for group in groups if (group.retry is not None) == retries]:
            for _ in threads.in_order(launches(stage), threads.lanes()):
                pass
    return results[:, :, :points]


def _on_device(groups: Sequence[Group], grid: Array, owners: np.ndarray, wanted: Wanted) -> list[Array]:
    """One launch for each group. None waits for the one before, unless it is a retry."""
    results: list[Array] = [jnp.zeros_like(grid)] * (len(wanted.rows) * (wanted.order + 1))
    for group in groups:
        entries, slots = _entries(group, owners)
        if len(entries) == len(grid):
            results = list(_launch_group(group, grid, slots, results, wanted))
        elif len(entries) and group.retry is None:
            lanes = _lanes(group, len(entries) * grid.shape[1])
            results = list(
                launch_into(group.kernel, wanted, lanes, group.pack(), grid, slots, entries, results)
            )
        elif len(entries):
            found = _launch_group(
                group, grid[entries], slots, [result[entries] for result in results], wanted
            )
            results = [jnp.asarray(old).at[entries].set(new) for old, new in zip(results, found, strict=True)]
    return results


def _launch_group(
    group: Group, grid: Array, slots: np.ndarray, before: list[Array], wanted: Wanted
) -> Results:
    start = functools.partial(
        launch_rows, group.kernel, wanted, _lanes(group, grid.size), group.pack(), grid, slots
    )
    if group.retry is None:
        return start(None)
    needed, kept = (
        before[wanted.rows.index(DOUBT)] > group.retry[slots, None],
        tuple(map(jnp.asarray, before)),
    )

    def again() -> Results:
        return tuple(jnp.where(needed, new, old) for new, old in zip(start(needed), before, strict=True))

    if is_traced(needed):
        return lax.cond(needed.any(), again, lambda: kept)
    return again() if needed.any() else kept


def _lanes(group: Group, points: int) -> int:
    return min(threads.lanes(), 4) if group.kernel.tiles.cpu and points >= _WORTH_LANES else 1
