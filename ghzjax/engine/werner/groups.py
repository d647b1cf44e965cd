"""Which cells share a kernel and a pack, and the sizes of their tiles, jobs and launches.

A CPU gets many small launches, whose few shapes share compilations. An accelerator gets one launch for each
group, with tight shapes and loops of known length.
"""

import functools
import math
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ...kernels.tiles import Tiles
from ...kernels.werner import classes, contour, pairs, placements, tilted
from ...kernels.werner.launch import Kernel, Pack, most_passes
from ...protocols import TABLE, Cell
from ...support.precision import eagerly
from ...tables.classes import count_classes
from ...tables.sampling import Sampling
from ..options import METHODS, Options
from ..shapes import accelerated, area, bucket, snug
from ..states import rivals
from . import packs
from .packs import Shelf

_FEW_POINTS, _MANY_POINTS = 4, 2**14  # many repay a compilation of their own
_FEW_ROWS = 256
_SLOTS = 64
_WIDEST_FUSED = 64  # terms; the GPU compiler splits a longer sum
_CONTOUR_FOOTPRINT = 2**15  # numbers for one point
_PROBES = np.linspace(0, 0.999, 256)  # loops of fixed length are made for these fidelities


class Demand(NamedTuple):
    points: int  # for each entry of a batch
    order: int = 0  # of the highest derivative
    traced: bool = False  # the caller compiles anyway, so shapes may be tight


class Group(NamedTuple):
    """Cells that share a pack, which is built only when it is needed."""

    members: list[int]  # their places in the batch
    kernel: Kernel
    jobs: int  # in a launch on a CPU
    pack: Callable[[], Pack]
    retry: np.ndarray | None = None  # [member]: only points whose DOUBT so far exceeds this are evaluated


def kernel(name: str, log_loss: Callable, points: int, rows: int = 0, footprint: int = 1) -> Kernel:
    """`footprint` is about how many numbers a point keeps in an accelerator's memory."""
    together = max(4 * area() // (points * footprint), 1) if accelerated() else 1
    return Kernel(log_loss, METHODS.index(name), Tiles(cpu=not accelerated(), rows=rows), points, together)


def job_points(points: int, most: int) -> int:
    """A power of two."""
    if accelerated():
        return min(bucket(points, 1, 2), 1024)
    return 1 if points <= _FEW_POINTS else min(32 if points <= 96 else most, most)


def class_groups(cells: dict[int, Cell], demand: Demand) -> Iterator[Group]:
    rows = {member: int(count_classes(cell)) for member, cell in cells.items()}
    alone = len(cells) == 1 and demand.points >= 32 * _MANY_POINTS  # its own shape, without padding
    shelved: dict[tuple[Shelf, Kernel], list[int]] = {}
    for member, cell in cells.items():
        shelved.setdefault(_class_shape(cell, rows[member], demand, alone), []).append(member)
    for (shelf, chosen), members in shelved.items():
        tight, tile = demand.traced or accelerated(), chosen.tiles.rows
        for run in [members] if tight else _runs(members, rows, shelf.rows - tile, shelf.slots):
            own = tuple(cells[member] for member in run)
            if tight:
                width = max(cell.n for cell in own) + 1
                depth = max(min(cell.patterns, (math.isqrt(8 * cell.n + 1) - 1) // 2) for cell in own)
                shelf = Shelf(
                    snug(sum(rows[member] for member in run) + tile), snug(width), snug(len(run)), depth
                )
            fitted = chosen
            if not chosen.tiles.cpu:
                passes = snug(-(-max(rows[member] for member in run) // tile))
                fused = chosen.points > 1 and demand.order < 2 and shelf.width <= _WIDEST_FUSED
                numbers = shelf.width * (tile + 8 * chosen.points) + 32 * tile * chosen.points * (not fused)
                tiles = chosen.tiles._replace(passes=(passes,))
                fitted = chosen._replace(tiles=tiles, together=max(8 * area() // numbers, 1))
            yield Group(run, fitted, 32, functools.partial(packs.class_pack, own, shelf, chosen.points > 1))


def _class_shape(cell: Cell, rows: int, demand: Demand, alone: bool) -> tuple[Shelf, Kernel]:
    points, width = job_points(demand.points, 256), 64 if cell.n < 64 else 256
    if accelerated():  # cells that share a launch differ by less than a factor 2, which bounds the padding
        chosen, size = kernel("classes", classes.log_loss, points), bucket(rows, 8, 2)
        return Shelf(size, 0, 0), chosen._replace(tiles=chosen.tiles._replace(rows=min(size, 1024)))
    tile = min(512, area() // (points << demand.order))
    if demand.traced and min(rows, demand.points) >= 2048:  # the cores share each tile, and meet after it
        points, tile = 512, 512 >> demand.order
    pool = bucket(rows + tile, 2**18, 8)
    if points == 1:
        shelf, tile = Shelf(2**16 if rows + tile <= 2**16 else pool, 256, _SLOTS), 256
    elif points == 32 or cell.n >= 32:
        shelf = Shelf(pool, width, _SLOTS if width == 64 else 8)
    elif cell.n < 8 and rows <= 16 and demand.points >= _MANY_POINTS:
        shelf, tile, points = Shelf(2**10, 8, _SLOTS, 3), 8, 2048
        if alone:
            shelf, tile = shelf._replace(width=cell.n + 1), rows
    elif rows <= _FEW_ROWS:
        shelf, tile = Shelf(2**13, 32, _SLOTS, 7), 64
    else:
        shelf = Shelf(2**16, 32, _SLOTS, 7)
    return shelf, kernel("classes", classes.log_loss, points, max(tile, 1))


def integral_groups(
    name: str, cells: dict[int, Cell], demand: Demand, retry: dict[int, float] | None = None
) -> Iterator[Group]:
    """For the contour or for pairs."""
    method: ModuleType = contour if name == "contour" else pairs
    if name == "contour":
        free = kernel(name, contour.log_loss, 1, 128 if accelerated() else 64, _CONTOUR_FOOTPRINT)
    else:
        free = kernel(name, pairs.log_loss, job_points(demand.points, 32), 128, footprint=512)
    room = len(cells) if demand.traced or accelerated() else 4 * _SLOTS
    for run in _runs(list(cells), dict.fromkeys(cells, 0), 0, room):
        pack = functools.partial(packs.integral_pack, tuple(cells[member] for member in run), snug(room))
        limits = None if retry is None else np.array([retry[member] for member in run])
        if accelerated() and len(run) * demand.points > free.together * free.points:
            with eagerly():
                passes = np.asarray(most_passes(method.passes, free.tiles, pack(), _PROBES))[: len(run)]
            tiles = free.tiles._replace(passes=tuple(snug(int(count)) for count in passes.max(axis=0)))
            yield Group(run, free._replace(tiles=tiles), 0, pack, limits)
            limits = np.full(len(run), 1e300)  # what those loops could not finish
        yield Group(run, free, 4 if name == "contour" else 64, pack, limits)


def placement_groups(cells: dict[int, Cell], demand: Demand, sampling: Sampling | None) -> Iterator[Group]:
    name = "placements" if sampling is None else "sampled"
    for member, cell in cells.items():
        tight = demand.traced or accelerated() or demand.points >= _MANY_POINTS
        pack = functools.partial(packs.placement_pack, cell, sampling, tight)
        chosen = kernel(name, placements.log_loss, job_points(demand.points, 8))
        if tight:
            table = placements.Table._make(pack().shared or ())
            size = table.gaps.size + 3 * len(table.share)
            most = min(max(bucket((4 if accelerated() else 1) * area() // size, 1, 2) // 2, 8), 1024)
            chosen = kernel(
                name, placements.log_loss, min(job_points(demand.points, most), most), footprint=size
            )
            chosen = chosen._replace(
                tiles=chosen.tiles._replace(passes=(len(table.blocks), len(table.before)))
            )
        yield Group([member], chosen, 32, pack)


def tilted_groups(cells: dict[int, Cell], options: Options) -> Iterator[Group]:
    for member, cell in cells.items():
        effort = rivals.effort(cell, options.tilted_samples, True)
        sampler = tilted.Sampler(TABLE[cell.protocol], effort)
        chosen = kernel("sampled", sampler, 1, footprint=16 * cell.patterns * effort.block)  # for both halves
        yield Group([member], chosen, 1, functools.partial(packs.tilted_pack, cell, options.sampling))


def _runs(members: list[int], sizes: dict[int, int], room: int, slots: int) -> Iterator[list[int]]:
    run: list[int] = []
    used = 0
    for member in members:
        if len(run) == slots or used + sizes[member] > room:
            yield run
            run, used = [], 0
        run.append(member)
        used += sizes[member]
    if run:
        yield run
