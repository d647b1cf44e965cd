"""Which methods reach a state's code, and which requests are refused."""

import math
from decimal import Decimal

from ...protocols import Cell
from ...tables.subgroups import count_subspaces
from ..options import MAX_SAMPLED_LENGTH
from . import levels

_MAX_SUBSPACES = 30_000
_MAX_SAMPLED_SUBSPACES = 3000
_MAX_PATTERNS, _MAX_QUDIT_PATTERNS = 512, 128  # without a table
_WERNER_ONLY = ("classes", "contour", "chebyshev")


def reach(cell: Cell, phase_n: int) -> int:
    """The largest n up to the cell's own that some method reaches, or 0."""
    if _no_joint(cell):
        return 0
    without_table = 0 if _needs_table(cell, phase_n) else min(cell.n, MAX_SAMPLED_LENGTH)
    return without_table or levels.longest(cell, phase_n)


def is_tableless(cell: Cell, phase_n: int) -> bool:
    """Whether pairs and sampling apply."""
    return _needs_table(cell, phase_n) is None


def require(cell: Cell, phase_n: int, method: str) -> None:
    """Raise, before anything is built, if the method cannot evaluate this code for a general state."""
    if method in _WERNER_ONLY:
        raise ValueError(
            f"method {method!r} needs a concrete Werner state and phase_n=1; "
            "any state takes auto, placements, pairs or sampled"
        )
    if reason := _no_joint(cell):
        raise ValueError(reason)
    if method in ("auto", "placements") and levels.fits(cell, phase_n):
        return
    reason = _needs_table(cell, phase_n)
    if method in ("pairs", "sampled") and reason:
        raise ValueError(f"method {method!r} does not reach {cell}: {reason}. Use method auto")
    if method == "placements" or reason:
        rows, most = levels.rows(cell, phase_n), levels.longest(cell, phase_n)
        size = f"{rows:,}" if rows < 10**15 else f"{Decimal(rows):.1e}"
        advice = f"the largest n that fits is {most}" if most else "no n fits"
        raise ValueError(
            f"{cell}, phase_n={phase_n} needs a table of {size} rows, which is too large; "
            f"{advice}, and {reason or 'method auto needs no table'}"
        )
    if cell.n > MAX_SAMPLED_LENGTH:
        raise ValueError(f"n must be at most {MAX_SAMPLED_LENGTH:,} for a general state; got {cell.n}")
    if method == "pairs" and (cell.q > 2 or cell.needs_placements):
        raise ValueError(f"method 'pairs' needs qubits and a pooled loss; got {cell}. Use method sampled")


def _no_joint(cell: Cell) -> str | None:
    q, width = cell.q, cell.m - 1
    if cell.protocol != "joint" or width == 1:
        return None
    if any(q % d == 0 for d in range(2, math.isqrt(q) + 1)):
        return f"joint needs a prime q for a general state; got q={q}. cl-pooled takes any q"
    if (count := count_subspaces(q, width)) > _MAX_SUBSPACES:
        return (
            f"joint at q={q}, m={cell.m} has {count:,} subspaces, and the limit is {_MAX_SUBSPACES:,}; "
            "cl-pooled and cut bound it from both sides"
        )
    return None


def _needs_table(cell: Cell, phase_n: int) -> str | None:
    if phase_n > 1:
        return "two-level codes need a table"
    if cell.patterns > (most := _MAX_PATTERNS if cell.q == 2 else _MAX_QUDIT_PATTERNS):
        return f"sampling needs q^(m-1) <= {most}"
    if cell.protocol == "joint" and count_subspaces(cell.q, cell.m - 1) > _MAX_SAMPLED_SUBSPACES:
        return "joint has too many subspaces to sample; cl-pooled and cut bound it from both sides"
    return None
