"""Lays the tables of cells out in arrays for the kernels."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...kernels.werner import bracket, classes, placements, tilted
from ...kernels.werner.launch import Pack
from ...protocols import TABLE, Cell
from ...tables import classes as class_tables
from ...tables.cache import cached
from ...tables.partitions import log_factorials
from ...tables.placements import sums
from ...tables.sampling import Sampling
from ...tables.splits import Splits, splits
from ..options import Options
from ..shapes import bucket, on_device, padded, snug, zeros
from ..states import rivals


class Shelf(NamedTuple):
    """The shape of a pack of classes."""

    rows: int
    width: int  # above the largest n
    slots: int
    depth: int = class_tables.DEPTH


def code(cell: Cell) -> np.ndarray:
    """The fields of `yields.Code`."""
    uniform = Fraction(1, cell.q**cell.m)
    rest = uniform - Fraction(float(uniform))
    protocol = TABLE[cell.protocol]
    cancellation = cell.m - 1 if protocol.loss in ("marginal", "chain") else 1
    return np.array([cell.n, cell.q, cell.patterns, uniform, rest, protocol.blind, cancellation], float)


def pack(cells: Sequence[Cell], slots: int, own: tuple | None, shared: tuple | None) -> Pack:
    return Pack(codes=on_device(padded([code(cell) for cell in cells], slots))[0], own=own, shared=shared)


@cached
def class_pack(cells: tuple[Cell, ...], shelf: Shelf, linear: bool) -> Pack:
    rows, width, slots, depth = shelf
    (gaps, repeats), largest = zeros(2, depth, rows, dtype=np.uint8), zeros(rows, dtype=np.uint8)
    (empty, weight), bounds = zeros(2, rows), np.zeros(slots + 1, np.int64)
    log_group, parts = np.zeros((slots, width)), zeros(slots, width, width if linear else 0)
    for slot, cell in enumerate(cells):
        table = class_tables.classes(cell)
        bounds[slot + 1 :] = bounds[slot] + len(table.weight)
        span = slice(bounds[slot], bounds[slot + 1])
        gaps[:, span], repeats[:, span] = table.gaps[:depth], table.repeats[:depth]
        largest[span], empty[span], weight[span] = table.largest, table.empty, table.weight
        log_group[slot] = padded(table.log_group, width, fill=-1e30)
        if linear:
            parts[slot, : cell.n + 1, : cell.n + 1] = class_tables.linear_part(table)
    start, stop, groups, sums_by_group = on_device(bounds[:-1], bounds[1:], log_group, parts)
    spans = classes.Span(start=start, stop=stop, log_group=groups, linear=sums_by_group if linear else None)
    return pack(cells, slots, spans, classes.Pool._make(on_device(gaps, repeats, largest, empty, weight)))


@cached
def integral_pack(cells: tuple[Cell, ...], slots: int) -> Pack:
    """For the contour and for pairs."""
    terms = padded([padded(np.array(cell.loss_terms, float), 2) for cell in cells], slots)
    K, coefficient, used = on_device(terms[..., 0], terms[..., 1], np.count_nonzero(terms[..., 0], axis=1))
    return pack(cells, slots, bracket.Terms(K=K, coefficient=coefficient, used=used), None)


@cached
def tilted_pack(cell: Cell, sampling: Sampling) -> Pack:
    key, shifts = on_device(Options(sampling=sampling).keys[0], sums(cell.q, cell.m - 1))
    shape = cell._replace(n=1)
    tables = tilted.Tables(key=key, sums=shifts, rivals=rivals.rivals(shape), subgroups=rivals.cosets(shape))
    return pack([cell], 1, None, tables)


@cached
def placement_pack(cell: Cell, sampling: Sampling | None, tight: bool) -> Pack:
    table = splits(cell, sampling)
    kind = table.before[:, 0]
    drawn = np.bincount(kind, table.merged)
    rows, blocks, depth, slots, receivers = _placement_shape(table, tight)
    others = table.repeats.astype(float)
    others[:, 0] -= 1
    arrays = {
        "slots": table.blocks.shape[1],
        "receivers": cell.m - 1,
        "largest": padded(table.sizes[:, 0].astype(float), blocks),
        "gaps": padded((table.sizes[:, :1] - table.sizes).T.astype(float), depth, blocks),
        "repeats": padded(others.T, depth, blocks),
        "blocks": padded(table.blocks.T, slots, rows),
        "vacancy": padded(table.vacant * table.block_size * np.log(table.block_size), rows),
        "before": padded(table.before.T, receivers, rows),
        "after": padded(table.after.T, receivers, rows),
        "share": padded(table.merged / drawn[kind], rows),
        "syndromes": padded(_syndromes(table, cell, len(drawn)), blocks),
        "freedom": padded((sampling is not None) / np.maximum(drawn - 1, 1), blocks),
    }
    laid_out = placements.Table(**dict(zip(arrays, on_device(*arrays.values()), strict=True)))
    return pack([cell], 1, None, laid_out._replace(freedom=None) if tight and sampling is None else laid_out)


def _placement_shape(table: Splits, tight: bool) -> tuple[int, int, int, int, int]:
    """Rows, blocks, distinct counts, slots and receivers."""
    rows, (blocks, depth) = max(len(table.merged), len(table.blocks)), table.sizes.shape
    slots, receivers = table.blocks.shape[1], table.before.shape[1]
    if tight:
        return snug(rows), snug(blocks), depth, slots, receivers
    # A compilation costs more than a small table's padding, and about as much as a large one's.
    if max(rows, blocks) <= 2**16:
        rows, slots, receivers = bucket(max(rows, blocks), 2**10, 8), 24, 10
    else:
        rows, slots, receivers = (
            bucket(max(rows, blocks), 2**18, 4),
            bucket(slots, 4, 4),
            bucket(receivers, 5, 2),
        )
    return rows, bucket(blocks, min(rows, 2**15), 8), 8, slots, receivers


def _syndromes(table: Splits, cell: Cell, classes: int) -> np.ndarray:
    """How many each partition class holds."""
    sizes, repeats = table.sizes[:classes], table.repeats[:classes]
    factorial = log_factorials(cell.n)
    orders = np.exp(factorial[-1] - (repeats * factorial[sizes]).sum(axis=1))
    arrangements = [
        math.factorial(cell.patterns) // math.prod(map(math.factorial, row)) for row in repeats[1:]
    ]
    return orders * np.array([0, *arrangements], float) / cell.patterns
