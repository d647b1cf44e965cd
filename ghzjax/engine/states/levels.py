"""The exact tables of a state's code, and whether they fit."""

import bisect
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.states.table import FlipLevel, PhaseLevel, Table
from ...protocols import Cell
from ...tables.cache import cached
from ...tables.multisets import multisets
from ...tables.placements import (
    count_placements,
    log_multinomials,
    occupied,
    placements,
    placements_fit,
    sums,
)
from ...tables.subgroups import count_subspaces
from ..shapes import bucket, on_device, padded, snug
from .rivals import cosets

MAX_PHASE_N = 1000
CODES = 8  # in one table
_MAX_ROWS = 2**18
_MAX_OUTCOMES = 2**22  # rows times phases times flips
_MAX_WORK = 2**25
_SHARED_WORK = 2**17  # codes with less than this together share a table


def longest(cell: Cell, phase_n: int) -> int:
    """The largest n up to the cell's own whose tables fit, or 0."""
    return bisect.bisect_left(range(1, cell.n + 1), True, key=lambda n: not fits(cell._replace(n=n), phase_n))


def rows(cell: Cell, phase_n: int) -> int:
    classes = count_placements(cell.q, cell.m, cell.n)
    if phase_n == 1 or classes > _MAX_ROWS:
        return classes
    return math.comb(classes * cell.q + phase_n - 1, phase_n)


def row_work(cell: Cell, phase_n: int = 1) -> int:
    """About how many numbers one row takes."""
    entropies = count_subspaces(cell.q, cell.m - 1) if cell.protocol == "joint" else cell.m
    return cell.patterns * max(entropies, cell.q * cell.patterns * phase_n if phase_n > 1 else 0)


def fits(cell: Cell, phase_n: int) -> bool:
    q, patterns = cell.q, cell.patterns
    if not placements_fit(q, cell.m, cell.n) or q * patterns**2 > 2 * _MAX_OUTCOMES:
        return False
    count = rows(cell, phase_n)
    return count <= min(_MAX_ROWS, _MAX_OUTCOMES // (patterns * q), _MAX_WORK // row_work(cell, phase_n))


def runs(cells: Sequence[Cell], phase_n: int) -> Iterator[tuple[Cell, ...]]:
    """The cells in order, in groups that share a table."""
    run: list[Cell] = []
    for cell in cells:
        work = sum(rows(other, 1) for other in (*run, cell)) * row_work(cell)
        if run and (phase_n > 1 or len(run) == CODES or work > _SHARED_WORK):
            yield tuple(run)
            run = []
        run.append(cell)
    if run:
        yield tuple(run)


@cached
def table(cells: tuple[Cell, ...], phase_n: int, tight: bool) -> Table:
    """For one state at a time, tables are padded to share compilations. For a batch they are `tight`."""
    _, q, m, n = cell = max(cells)
    parts = [placements(q, m, each.n) for each in cells]
    owners = np.repeat(np.arange(len(cells)), [len(part.orbit) for part in parts])
    size = _size(len(owners), row_work(cell) * (4 if phase_n > 1 else 1), tight)
    most = bucket(n, 8, 4)
    copies = padded(np.concatenate([part.counts for part in parts]), size)
    patterns, counts = occupied(copies, n if tight else most)
    log_count = [log_multinomials(part.counts) + np.log(part.orbit / cell.patterns) for part in parts]
    first = FlipLevel._make(
        on_device(
            copies.T.astype(float),
            patterns.T.astype(np.int32),
            counts.T.astype(np.int32),
            padded(np.concatenate(log_count), size, fill=-1e9),  # the extra rows have no weight
            np.arange((n if tight else most) + 1),
        )
    )
    second = None
    if phase_n > 1:
        kinds, log_orders = multisets(len(owners) * q, phase_n)
        size, owners = _size(len(kinds), cell.patterns * 2, tight), np.zeros(len(kinds), int)
        kinds = padded(padded(kinds, size).T, phase_n if tight else bucket(phase_n, 8, 2), fill=-1)
        second = PhaseLevel(*on_device(kinds, padded(log_orders - np.log(q), size, fill=-1e9)))
    codes = np.arange(len(cells) if tight else CODES)[:, None] == padded(owners, size)[None]
    shifts, members = on_device(sums(q, m - 1), codes)
    return Table(sums=shifts, first=first, second=second, subgroups=cosets(cell._replace(n=1)), codes=members)


def _size(count: int, work: int, tight: bool) -> int:
    if tight:
        return snug(count)
    if count <= 2048:
        return bucket(count, min(bucket(2**12 // work, 1, 4), 256), 4)
    return bucket(count, 4096, 2)
