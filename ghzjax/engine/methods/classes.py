"""Werner states, summed exactly over partition classes."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.werner import classes
from ...kernels.werner.launch import Kernel, Pack
from ...tables import classes as tables
from ...tables.cache import cached
from .. import packs
from ..options import Demand
from ..padding import bucket, on_device, padded, snug, zeros
from ..schemes import Case
from .base import MANY_POINTS, Group, WernerMethod

# Nanoseconds for a class, as measured by the `costs` section of the benchmark.
_TO_BUILD = 800.0
_FOR_A_LONE_POINT = 30.0
_FOR_A_POINT_IN_A_TILE = 2.0
_REUSES = 8  # partitions are kept for every m, and Newton's method alone comes back about four times

_FEW_ROWS = 256
_WIDEST_FUSED = 64  # terms; the GPU compiler splits a longer sum
_LONG_JOB = 2048  # points, for a tiny table
_JOBS = 32  # in a launch


class Shelf(NamedTuple):
    """The shape of a pack of classes."""

    rows: int
    width: int  # above the largest n
    slots: int
    depth: int = tables.DEPTH  # distinct parts in a partition


class Classes(WernerMethod):
    name = "classes"

    def suits(self, case: Case) -> bool:
        return case.scheme.is_plain and not case.cell.needs_placements

    def fits(self, case: Case) -> bool:
        return tables.classes_fit(case.cell)

    def refusal(self, case: Case, longest: int) -> str:
        return (
            f'{case} is too large: class tables reach n={longest} there; method="contour" has no such limit'
        )

    def cost(self, case: Case, points: int) -> float:
        per_point = _FOR_A_LONE_POINT if points < 16 else _FOR_A_POINT_IN_A_TILE * max(1, case.n / 48)
        return tables.count_classes(case.cell) * (_TO_BUILD / _REUSES + points * per_point)

    def answers_to(self, name: str, case: Case) -> bool:
        # One copy has no saddle point to speak of, and its class table has two rows.
        return name == self.name or (name == "contour" and case.n == 1)

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        is_alone = len(cases) == 1 and demand.points >= 32 * MANY_POINTS
        alike: dict[tuple[Shelf, Kernel], dict[int, int]] = {}
        for member, case in cases.items():
            rows = int(tables.count_classes(case.cell))
            if demand.layout.accelerated:
                shape = _accelerator_shape(rows, demand)
            else:
                shape = _cpu_shape(case.n, rows, demand, is_alone)
            alike.setdefault(shape, {})[member] = rows
        for (shelf, kernel), counts in alike.items():
            if demand.is_tight:
                yield _tight_group(cases, counts, kernel, demand)
                continue
            for run in packs.runs(counts, packs.Room(slots=shelf.slots, rows=shelf.rows - kernel.tiles.rows)):
                yield _group(cases, run, shelf, kernel)


def _group(cases: dict[int, Case], members: list[int], shelf: Shelf, kernel: Kernel) -> Group:
    own = tuple(cases[member] for member in members)
    pack = functools.partial(_pack, own, shelf, kernel.points > 1)
    return Group(members, kernel, _JOBS, pack, is_brief=kernel.points < _LONG_JOB)


def _tight_group(cases: dict[int, Case], rows: dict[int, int], kernel: Kernel, demand: Demand) -> Group:
    """All the members that have `rows`, in one pack of their own shape."""
    own = [cases[member] for member in rows]
    tile = kernel.tiles.rows
    shelf = Shelf(
        rows=snug(sum(rows.values()) + tile),
        width=snug(max(case.n for case in own) + 1),
        slots=snug(len(own)),
        depth=max(min(case.patterns, _most_distinct_parts(case.n)) for case in own),
    )
    if demand.layout.accelerated:
        is_fused = kernel.points > 1 and demand.order < 2 and shelf.width <= _WIDEST_FUSED
        numbers = shelf.width * (tile + 8 * kernel.points)
        if not is_fused:
            numbers += 32 * tile * kernel.points
        passes = snug(math.ceil(max(rows.values()) / tile))
        together = max(8 * demand.layout.area // numbers, 1)
        kernel = kernel._replace(tiles=kernel.tiles._replace(passes=(passes,)), together=together)
    return _group(cases, list(rows), shelf, kernel)


def _most_distinct_parts(n: int) -> int:
    return (math.isqrt(8 * n + 1) - 1) // 2


def _accelerator_shape(rows: int, demand: Demand) -> tuple[Shelf, Kernel]:
    """Cases that share a launch differ by less than a factor 2, which bounds the padding."""
    size = bucket(rows, 8, 2)
    points = packs.job_points(demand, 256)
    kernel = packs.kernel(classes.log_loss, demand.layout, points=points, rows=min(size, 1024))
    return Shelf(rows=size, width=0, slots=0), kernel


def _cpu_shape(n: int, rows: int, demand: Demand, is_alone: bool) -> tuple[Shelf, Kernel]:
    """One of a few shapes, so that a compilation serves many m and n. A case `is_alone` in a huge batch."""
    points = packs.job_points(demand, 256)
    tile = min(512, demand.layout.area // (points << demand.order))
    if demand.traced and min(rows, demand.points) >= 2048:  # the cores share each tile, and meet after it
        points = 512
        tile = 512 >> demand.order
    pool = bucket(rows + tile, 2**18, 8)
    is_tiny = n < 8 and rows <= 16
    if points == 1:
        shelf = Shelf(rows=2**16 if rows + tile <= 2**16 else pool, width=256, slots=packs.SLOTS)
        tile = 256
    elif n >= 64:
        shelf = Shelf(rows=pool, width=256, slots=8)
    elif points == 32 or n >= 32:
        shelf = Shelf(rows=pool, width=64, slots=packs.SLOTS)
    elif is_tiny and demand.points >= MANY_POINTS:
        shelf = Shelf(rows=2**10, width=n + 1 if is_alone else 8, slots=packs.SLOTS, depth=3)
        tile = rows if is_alone else 8
        points = _LONG_JOB
    elif rows <= _FEW_ROWS:
        shelf = Shelf(rows=2**13, width=32, slots=packs.SLOTS, depth=7)
        tile = 64
    else:
        shelf = Shelf(rows=2**16, width=32, slots=packs.SLOTS, depth=7)
    return shelf, packs.kernel(classes.log_loss, demand.layout, points=points, rows=max(tile, 1))


@cached
def _pack(cases: tuple[Case, ...], shelf: Shelf, with_linear_part: bool) -> Pack:
    """The tables of several cases, end to end."""
    gaps, repeats = zeros(2, shelf.depth, shelf.rows, dtype=np.uint8)
    largest = zeros(shelf.rows, dtype=np.uint8)
    empty, weight = zeros(2, shelf.rows)
    bounds = np.zeros(shelf.slots + 1, np.int64)
    log_group = np.zeros((shelf.slots, shelf.width))
    linear = zeros(shelf.slots, shelf.width, shelf.width if with_linear_part else 0)
    for slot, case in enumerate(cases):
        table = tables.classes(case.cell)
        bounds[slot + 1 :] = bounds[slot] + len(table.weight)
        own = slice(bounds[slot], bounds[slot + 1])
        gaps[:, own] = table.gaps[: shelf.depth]
        repeats[:, own] = table.repeats[: shelf.depth]
        largest[own] = table.largest
        empty[own] = table.empty
        weight[own] = table.weight
        log_group[slot] = padded(table.log_group, shelf.width, fill=-1e30)
        if with_linear_part:
            linear[slot, : case.n + 1, : case.n + 1] = tables.linear_part(table)
    spans = classes.Span._make(on_device(bounds[:-1], bounds[1:], log_group, linear))
    pool = classes.Pool._make(on_device(gaps, repeats, largest, empty, weight))
    return packs.pack(cases, shelf.slots, spans if with_linear_part else spans._replace(linear=None), pool)
