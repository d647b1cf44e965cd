"""Runs the groups of Werner methods over grid[entry, point], where entry i belongs to the case owners[i]."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..kernels.terms import Terms
from ..kernels.werner.launch import Jet, Kernel, Pack, Wanted, launch, launch_into, launch_point, launch_rows
from ..support.compiling import MODERATE, briefly_compiled
from ..support.precision import eagerly, is_traced
from ..support.types import Array, Floats, Indices
from . import threads
from .layout import Layout
from .methods.base import Group
from .padding import on_device, padded, snug

Task = Callable[[], None]
_WORTH_LANES = 1024  # points
_MOST_LANES = 4
_launch_briefly = briefly_compiled(launch.__wrapped__, (0, 1), MODERATE)  # type: ignore[attr-defined]


class Work(NamedTuple):
    groups: Sequence[Group]
    wanted: Wanted
    layout: Layout

    @property
    def with_doubt(self) -> "Work":
        """A retry looks at the doubt that the groups before it have left."""
        has_retries = any(group.retry is not None for group in self.groups)
        if not has_retries or "doubt" in self.wanted.fields:
            return self
        return self._replace(wanted=self.wanted._replace(fields=(*self.wanted.fields, "doubt")))


def run(work: Work, grid: Array, owners: Indices) -> Jet:
    """Results like `grid`. An accelerator keeps them."""
    if is_traced(grid):
        jet = _on_device(work.with_doubt, grid, owners)
    elif work.layout.accelerated:
        points = grid.shape[1]
        with eagerly():
            (wider,) = on_device(np.pad(grid, ((0, 0), (0, snug(points) - points)), mode="edge"))
            jet = jax.tree.map(lambda result: result[:, :points], _on_device(work.with_doubt, wider, owners))
    else:
        jet = _on_threads(work.with_doubt, np.asarray(grid), owners)
    return tuple(terms.only(work.wanted.fields) for terms in jet)


def run_point(work: Work, point: float) -> Terms:
    """The one case of some work at one point, with the least overhead."""
    first, *retries = work.groups
    found = launch_point(first.kernel, work.wanted, first.pack(), point)
    for group in retries:
        if group.retry is not None and np.asarray(found.doubt) > group.retry[0]:
            found = launch_point(group.kernel, work.wanted, group.pack(), point)
    return found


def _entries(group: Group, owners: Indices) -> tuple[Indices, Indices]:
    """The entries that a group serves, and their slots in its pack."""
    slots = np.full(max(owners.max(), *group.members) + 1, -1)
    slots[group.members] = np.arange(len(group.members))
    entries = np.flatnonzero(slots[owners] >= 0)
    return entries, slots[owners[entries]]


def _on_threads(work: Work, grid: Floats, owners: Indices) -> Jet:
    points = grid.shape[1]
    width = points + -points % max(group.kernel.points for group in work.groups)
    wide = np.empty((len(grid), width))
    wide[:, :points] = grid
    wide[:, points:] = grid[:, -1:]
    results = work.wanted.filled(lambda: np.empty_like(wide))
    arrays = jax.tree.leaves(results)

    # A lone NaN needs no launch. That is how a root finder leaves out the cases that it has finished.
    is_live = ~np.isnan(grid[:, 0]) | (points > 1)
    for array in arrays:
        array[~is_live] = np.nan

    def start(group: Group, pack: Pack, jobs: Indices, slots: Indices) -> None:
        size = group.kernel.points
        blocks = padded(wide.reshape(-1, size)[jobs], group.jobs)
        run_jobs = _launch_briefly if group.is_brief else launch
        found = run_jobs(group.kernel, work.wanted, pack, blocks, padded(slots, group.jobs, fill=-1))
        for array, values in zip(arrays, jax.tree.leaves(found), strict=True):
            array.reshape(-1, size)[jobs] = np.asarray(values)[: len(jobs)]

    def launches(group: Group) -> Iterator[Task]:
        entries, slots = _entries(group, owners)
        size = group.kernel.points
        jobs = entries[:, None] * (width // size) + np.arange(-(-points // size))
        is_needed = np.broadcast_to(is_live[entries, None], jobs.shape)
        if group.retry is not None:  # such a group has one point in a job
            is_needed = results[0].doubt[entries, :points] > group.retry[slots, None]
        slots = np.broadcast_to(slots[:, None], jobs.shape)[is_needed]
        jobs = jobs[is_needed]
        if len(jobs):
            pack = group.pack()
            for first in range(0, len(jobs), group.jobs):
                part = slice(first, first + group.jobs)
                yield functools.partial(start, group, pack, jobs[part], slots[part])

    for is_retry in (False, True):
        stage = [group for group in work.groups if (group.retry is not None) == is_retry]
        by_kernel: dict[Kernel, list[Iterator[Task]]] = {}
        for group in stage:
            by_kernel.setdefault(group.kernel, []).append(launches(group))
        queues = [itertools.chain(*own) for own in by_kernel.values()]
        # The first launch of each kernel goes ahead of the rest, so that they are compiled side by side.
        firsts = [itertools.islice(queue, 1) for queue in queues]
        for _ in threads.in_order(itertools.chain(*firsts, *queues), work.layout.threads):
            pass
    return jax.tree.map(lambda array: array[:, :points], results)


def _on_device(work: Work, grid: Array, owners: Indices) -> Jet:
    """One launch for each group. None waits for the one before, unless it is a retry."""
    blank = jnp.zeros_like(grid)
    results = work.wanted.filled(lambda: blank)
    for group in work.groups:
        entries, slots = _entries(group, owners)
        if len(entries) == len(grid):
            results = _launch_group(work, group, grid, slots, results)
        elif len(entries):
            results = _launch_part(work, group, grid, slots, entries, results)
    return results


def _launch_part(work: Work, group: Group, grid: Array, slots: Indices, entries: Indices, before: Jet) -> Jet:
    if group.retry is None:
        lanes = _lanes(work.layout, len(entries) * grid.shape[1])
        return launch_into(group.kernel, work.wanted, lanes, group.pack(), grid, slots, entries, before)
    own = jax.tree.map(lambda result: result[entries], before)
    found = _launch_group(work, group, grid[entries], slots, own)
    return jax.tree.map(lambda old, new: old.at[entries].set(new), before, found)


def _launch_group(work: Work, group: Group, grid: Array, slots: Indices, before: Jet) -> Jet:
    lanes = _lanes(work.layout, grid.size)
    start = functools.partial(launch_rows, group.kernel, work.wanted, lanes, group.pack(), grid, slots)
    if group.retry is None:
        return start(None)
    is_needed = before[0].doubt > group.retry[slots, None]

    def again() -> Jet:
        return jax.tree.map(functools.partial(jnp.where, is_needed), start(is_needed), before)

    if is_traced(is_needed):
        return lax.cond(is_needed.any(), again, lambda: before)
    return again() if is_needed.any() else before


def _lanes(layout: Layout, points: int) -> int:
    if layout.accelerated or points < _WORTH_LANES:
        return 1
    return min(layout.threads, _MOST_LANES)
