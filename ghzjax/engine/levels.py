"""The tables that a state's code needs, and whether they fit."""

import bisect
import math
from decimal import Decimal
from typing import Any

import numpy as np

from ..kernels.states.table import FlipLevel, PhaseLevel
from ..protocols import TABLE, Cell
from ..tables.cache import cached
from ..tables.multisets import multisets
from ..tables.placements import count_placements, log_multinomials, occupied, placements, placements_fit, sums
from ..tables.subgroups import count_subspaces, subgroups
from .packs import bucket, padded

MAX_PHASE_N = 1000
_MAX_ROWS = 2**18
_MAX_OUTCOMES = 2**22  # rows times phases times flips
_MAX_WORK = 2**25
_MAX_SUBSPACES = 3000


def longest(cell: Cell, phase_n: int) -> int:
    """The largest n up to the cell's own whose tables fit, or 0."""
    return bisect.bisect_left(
        range(1, cell.n + 1), True, key=lambda n: not _fits(cell._replace(n=n), phase_n)
    )


def require_fit(cell: Cell, phase_n: int) -> None:
    q, width = cell.q, cell.m - 1
    if cell.protocol == "joint" and width > 1:
        if any(q % d == 0 for d in range(2, math.isqrt(q) + 1)):
            raise ValueError(f"joint needs a prime q for a general state; got q={q}. cl-pooled takes any q")
        if (count := count_subspaces(q, width)) > _MAX_SUBSPACES:
            raise ValueError(
                f"joint at q={q}, m={cell.m} has {count:,} subspaces, and the limit is {_MAX_SUBSPACES:,}; "
                "cl-pooled and cut bound it from both sides"
            )
    if not _fits(cell, phase_n):
        rows, most = _rows(cell, phase_n), longest(cell, phase_n)
        size = f"{rows:,}" if rows < 10**15 else f"{Decimal(rows):.1e}"
        advice = f"the largest n that fits is {most}" if most else "no n fits"
        raise ValueError(
            f"{cell}, phase_n={phase_n} needs a table of {size} rows, which is too large; {advice}"
        )


def _rows(cell: Cell, phase_n: int) -> int:
    classes = count_placements(cell.q, cell.m, cell.n)
    if phase_n == 1 or classes > _MAX_ROWS:
        return classes
    return math.comb(classes * cell.q + phase_n - 1, phase_n)


def _fits(cell: Cell, phase_n: int) -> bool:
    q, patterns = cell.q, cell.patterns
    if not placements_fit(q, cell.m, cell.n) or q * patterns**2 > 2 * _MAX_OUTCOMES:
        return False
    rows = _rows(cell, phase_n)
    entropies = count_subspaces(q, cell.m - 1) if cell.protocol == "joint" else cell.m
    convolution = q * patterns * phase_n if phase_n > 1 else 0
    work = rows * patterns * max(entropies, convolution)
    return rows <= _MAX_ROWS and rows * patterns * q <= _MAX_OUTCOMES and work <= _MAX_WORK


@cached
def arrays(cell: Cell, phase_n: int) -> tuple[Any, ...]:
    """The table arguments of `kernels.states.log_terms`, padded so that lengths share compilations."""
    table, length = placements(cell.q, cell.m, cell.n), bucket(cell.n, 16, 8)
    log_count = log_multinomials(table.counts) + np.log(table.orbit / cell.patterns)
    first: Any = (*_padded(log_count, *occupied(table, length)), np.arange(length + 1))
    second = None
    if phase_n > 1:
        kinds, log_orders = multisets(len(table.orbit) * cell.q, phase_n)
        second = PhaseLevel(*_padded(log_orders - np.log(cell.q), kinds))
    cosets = subgroups(TABLE[cell.protocol].loss, cell.q, cell.m - 1)
    return sums(cell.q, cell.m - 1), FlipLevel(*first), second, cosets


def _padded(log_count: np.ndarray, *columns: np.ndarray) -> tuple[Any, ...]:
    """The extra rows have no weight."""
    rows = len(log_count)
    size = bucket(rows, 32, 4) if rows <= 2048 else bucket(rows, 4096, 2)
    return *(padded(column.astype(np.int32), size) for column in columns), padded(log_count, size, fill=-1e9)
