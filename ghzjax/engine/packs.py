"""Lays the tables of cells out in arrays of a few fixed shapes, so that compilations are shared."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

from ..kernels import tiles
from ..kernels.werner import bracket, classes, contour, placements
from ..kernels.werner.launch import Kernel, Pack
from ..protocols import TABLE, Cell
from ..support.precision import eagerly
from ..tables import classes as class_tables
from ..tables.cache import cached
from ..tables.partitions import log_factorials
from ..tables.sampling import Sampling
from ..tables.splits import splits


class Group(NamedTuple):
    """Cells that share a pack, which is built only when it is needed."""

    members: list[int]  # their places in the batch
    kernel: Kernel
    points: int  # in a job
    jobs: int  # in a launch
    pack: Callable[[], Pack]


class _Shelf(NamedTuple):
    rows: int
    width: int
    slots: int


_SHELVES = (
    _Shelf(2**13, 32, 64),
    _Shelf(2**16, 32, 64),
    _Shelf(2**18, 64, 64),
    _Shelf(2**18, 256, 8),
    _Shelf(2**21, 64, 8),
)
_FEW_ROWS, _SMALL_TILE = 256, 64
_CONTOUR_SLOTS = 256


def backend_tiles() -> tiles.Tiles:
    return tiles.for_backend(jax.default_backend())


def code(cell: Cell) -> np.ndarray:
    """The fields of `werner.Code`."""
    uniform = Fraction(1, cell.q**cell.m)
    rest = uniform - Fraction(float(uniform))
    protocol = TABLE[cell.protocol]
    cancellation = cell.m - 1 if protocol.loss in ("marginal", "chain") else 1
    return np.array([cell.n, cell.q, cell.patterns, uniform, rest, protocol.blind, cancellation], float)


def padded(array: Any, *shape: int, fill: float = 0) -> np.ndarray:
    """An array, extended along its leading axes."""
    array = np.asarray(array)
    result = np.full(shape + array.shape[len(shape) :], fill, array.dtype)
    result[tuple(map(slice, array.shape))] = array
    return result


def bucket(size: int, least: int, ratio: int) -> int:
    while least < size:
        least *= ratio
    return least


def on_device(cells: Sequence[Cell], slots: int, own: Any, shared: Any) -> Pack:
    codes: Any = padded([code(cell) for cell in cells], slots)
    with eagerly():
        return jax.device_put(Pack(codes, own, shared))


def class_groups(cells: dict[int, Cell], points: int) -> Iterator[Group]:
    """Groups for cells that each have about `points` fidelities."""
    sizes = backend_tiles()
    width = 1 if points <= 4 else 32 if points <= 96 else sizes.points
    rows = {member: int(class_tables.count_classes(cell)) for member, cell in cells.items()}
    # A small tile is worth a compilation of its own unless it would save only microseconds.
    small_tiles = width > 1 or max(rows.values()) <= _FEW_ROWS
    shelved: dict[_Shelf, list[int]] = {}
    for member, cell in cells.items():
        shelves = _SHELVES[0 if small_tiles and rows[member] <= _FEW_ROWS else 1 :]
        shelf = next(s for s in shelves if rows[member] + sizes.rows <= s.rows and cell.n < s.width)
        shelved.setdefault(shelf, []).append(member)
    for shelf, members in shelved.items():
        tile = sizes._replace(tricks=sizes.tricks and width > 1)  # for one point they only cost compile time
        tile = tile._replace(rows=_SMALL_TILE) if shelf is _SHELVES[0] else tile
        for run in _runs(members, rows, shelf.rows - tile.rows, shelf.slots):
            pack = functools.partial(_class_pack, tuple(cells[member] for member in run), shelf)
            yield Group(run, Kernel(classes.log_loss, tile), width, 32, pack)


def contour_groups(cells: dict[int, Cell]) -> Iterator[Group]:
    kernel = Kernel(contour.log_loss, backend_tiles())
    for run in _runs(list(cells), dict.fromkeys(cells, 0), 0, _CONTOUR_SLOTS):
        yield Group(run, kernel, 1, 16, functools.partial(_contour_pack, tuple(cells[i] for i in run)))


def placement_groups(cells: dict[int, Cell], points: int, sampling: Sampling | None) -> Iterator[Group]:
    kernel = Kernel(placements.log_loss, backend_tiles()._replace(together=1))
    for member, cell in cells.items():
        pack = functools.partial(_placement_pack, cell, sampling)
        yield Group([member], kernel, 1 if points <= 4 else 8, 16, pack)


def _runs(members: list[int], sizes: dict[int, int], room: int, slots: int) -> Iterator[list[int]]:
    run: list[int] = []
    used = 0
    for member in members:
        if len(run) == slots or used + sizes[member] > room:
            yield run
            run, used = [], 0
        run.append(member)
        used += sizes[member]
    yield run


@cached
def _class_pack(cells: tuple[Cell, ...], shelf: _Shelf) -> Pack:
    rows, width, slots = shelf
    gaps, largest = np.zeros((rows, width), np.uint8), np.zeros(rows, np.int32)
    empty, weight = np.zeros((2, rows))
    bounds = np.zeros(slots + 1, np.int64)
    log_group, linear = np.zeros((slots, width)), np.zeros((slots, width, width))
    for slot, cell in enumerate(cells):
        table = class_tables.classes(cell)
        bounds[slot + 1 :] = bounds[slot] + len(table.weight)
        span = slice(bounds[slot], bounds[slot + 1])
        gaps[span, : cell.n + 1], largest[span], empty[span], weight[span] = table[:4]
        log_group[slot], linear[slot] = (
            padded(table.log_group, width, fill=-1e30),
            padded(table.linear, width, width),
        )
    spans: Any = (bounds[:-1], bounds[1:], log_group, linear)
    pool: Any = (gaps, largest, empty, weight)
    return on_device(cells, slots, classes.Span(*spans), classes.Pool(*pool))


@cached
def _contour_pack(cells: tuple[Cell, ...]) -> Pack:
    terms = padded([padded(np.array(cell.loss_terms, float), 2) for cell in cells], _CONTOUR_SLOTS)
    own: Any = (terms[..., 0], terms[..., 1], np.count_nonzero(terms[..., 0], axis=1))
    return on_device(cells, _CONTOUR_SLOTS, bracket.Terms(*own), None)


@cached
def _placement_pack(cell: Cell, sampling: Sampling | None) -> Pack:
    table = splits(cell, sampling)
    kind = table.before[:, 0]
    drawn = np.bincount(kind, table.merged)
    sizes, repeats = table.sizes[: len(drawn)], table.repeats[: len(drawn)]
    factorial = log_factorials(cell.n)
    orders = np.exp(factorial[-1] - (repeats * factorial[sizes]).sum(axis=1))
    arrangements = [
        math.factorial(cell.patterns) // math.prod(map(math.factorial, row)) for row in repeats[1:]
    ]
    syndromes = orders * np.array([0, *arrangements], float) / cell.patterns

    # A compilation costs more than a small table's padding, and about as much as a large one's.
    needed = max(len(table.merged), len(table.blocks), len(table.sizes))
    rows = bucket(needed, 2**10, 8) if needed <= 2**16 else bucket(needed, 2**18, 4)
    blocks = bucket(len(table.sizes), min(rows, 2**15), 8)
    used = table.blocks.shape[1], cell.m - 1
    depth, slots, receivers = (
        8,
        *((24, 10) if rows <= 2**16 else (bucket(used[0], 4, 4), bucket(used[1], 5, 2))),
    )
    others = table.repeats.astype(float)
    others[:, 0] -= 1
    arrays: Any = (
        *map(np.int64, used),
        padded(table.sizes[:, 0].astype(float), blocks),
        padded((table.sizes[:, :1] - table.sizes).T.astype(float), depth, blocks),
        padded(others.T, depth, blocks),
        padded(table.blocks.T, slots, rows),
        padded(table.vacant * table.block_size * np.log(table.block_size), rows),
        padded(table.before.T, receivers, rows),
        padded(table.after.T, receivers, rows),
        padded(table.merged / drawn[kind], rows),
        padded(syndromes, blocks),
        padded((sampling is not None) / np.maximum(drawn - 1, 1), blocks),
    )
    return on_device([cell], 1, None, placements.Table(*arrays))
