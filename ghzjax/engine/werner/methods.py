"""Which method evaluates a cell, and which requests are refused."""

import bisect
from collections.abc import Callable, Sequence

import numpy as np

from ...protocols import TABLE, Cell
from ...tables.classes import classes_fit, count_classes
from ...tables.placements import placements_fit
from ...tables.sampling import MAX_PATTERNS, sampling_fits
from ..options import MAX_SAMPLED_LENGTH, Options
from . import groups
from .groups import Demand, Group

# Nanoseconds, as measured by the `costs` section of the benchmark.
_ROW_BUILD, _ROW_ALONE, _ROW_IN_TILE = 800.0, 30.0, 2.0
_CONTOUR_POINT, _PAIRS_POINT = 2e6, 2e4
FIT_POINTS = 192  # direct evaluations for the panels of a typical cell
_REUSES = 8  # partitions are kept for every m, and Newton's method alone comes back about four times
_LONG = 128  # from here on, the bound of the pairs method may be below rounding

_FITS: dict[str, Callable[[Cell], bool]] = {
    "classes": classes_fit,
    "placements": lambda cell: placements_fit(cell.q, cell.m, cell.n),
    "sampled": lambda cell: cell.patterns <= MAX_PATTERNS and cell.n <= MAX_SAMPLED_LENGTH,
} | dict.fromkeys(("contour", "pairs", "chebyshev"), lambda cell: True)


def choose(cell: Cell, method: str, points: int = 1) -> str:
    """The method for `points` fidelities of a cell. Raises before anything is built if none will do.

    Where auto gives "contour", `plan` tries pairs first.
    """
    allowed = _allowed(cell)
    if method != "auto":
        named = allowed if cell.needs_placements else (*allowed, "pairs", "chebyshev")
        if method not in named and not (method in ("placements", "sampled") and _is_printed(cell)):
            raise ValueError(
                f"method must be auto, {', '.join(named[:-1])} or {named[-1]} for {cell}; got {method!r}"
            )
        # One copy has no saddle point to speak of, and its class table has two rows.
        allowed = ("classes" if (method, cell.n) == ("contour", 1) else method,)
    fitting = [name for name in allowed if _FITS[name](cell)]
    if not fitting:
        raise ValueError(_refusal(cell, allowed))
    if fitting == ["classes", "contour"]:
        return min(fitting, key=lambda name: _cost(cell, name, points))
    return fitting[0]


def plan(cells: Sequence[Cell], demand: Demand, options: Options, points: int | None = None) -> list[Group]:
    """The groups that evaluate cells directly. Methods are chosen for `points`, by default the demand's."""
    by_method: dict[str, dict[int, Cell]] = {}
    for member, cell in enumerate(cells):
        name = choose(cell, options.method, points or demand.points)
        if name == "contour" and options.method == "auto" and (cell.n >= _LONG or _one_rival(cell)):
            name = "long"
        by_method.setdefault("tilted" if name == "sampled" and is_tilted(cell) else name, {})[member] = cell
    found: list[Group] = []
    for name, chosen in by_method.items():
        if name == "classes":
            found += groups.class_groups(chosen, demand)
        elif name == "long":  # a quarter of the rounding that every method is allowed
            limits = {member: 2.0**-52 * (32 + 2 * cell.n) for member, cell in chosen.items()}
            found += groups.integral_groups("pairs", chosen, demand)
            found += groups.integral_groups("contour", chosen, demand, limits)
        elif name in ("contour", "pairs"):
            found += groups.integral_groups(name, chosen, demand)
        elif name == "tilted":
            found += groups.tilted_groups(chosen, options)
        else:
            found += groups.placement_groups(chosen, demand, options.sampling if name == "sampled" else None)
    return found


def is_tilted(cell: Cell) -> bool:
    """Which sampler a cell gets. Within its reach, sampling class by class is the more precise."""
    return not sampling_fits(cell.patterns, cell.n)


def panels_pay(cell: Cell, points: int) -> bool:
    """Whether fitting panels is cheaper than evaluating all `points`. A point on a panel is all but free."""
    fitting, direct = (_cost(cell, choose(cell, "auto", count), count) for count in (FIT_POINTS, points))
    return points > 4 * FIT_POINTS and fitting < direct


def longest(cell: Cell, methods: tuple[str, ...] | None = None) -> int:
    """The largest n up to the cell's own that some method reaches, or 0."""

    def too_long(n: int) -> bool:
        shorter = cell._replace(n=n)
        return not any(_FITS[name](shorter) for name in methods or _allowed(shorter))

    return bisect.bisect_left(range(1, cell.n + 1), True, key=too_long)


def _is_printed(cell: Cell) -> bool:
    return TABLE[cell.protocol].pooled is not None and cell.m > 2


def _one_rival(cell: Cell) -> bool:
    return cell.loss_terms[0][0] == 2


def _allowed(cell: Cell) -> tuple[str, ...]:
    return ("placements", "sampled") if cell.needs_placements else ("classes", "contour")


def _cost(cell: Cell, method: str, points: int) -> float:
    if method == "contour":
        return points * (_PAIRS_POINT if _one_rival(cell) and cell.n >= _LONG else _CONTOUR_POINT)
    per_point = _ROW_ALONE if points < 16 else _ROW_IN_TILE * np.maximum(1, cell.n / 48)
    return count_classes(cell) * (_ROW_BUILD / _REUSES + points * per_point)


def _refusal(cell: Cell, tried: tuple[str, ...]) -> str:
    most = longest(cell, tried if len(tried) == 1 else None)
    names = {"classes": "class tables", "placements": "placement tables", "sampled": "samples"}
    tables, reach = " and ".join(names[method] for method in tried), f"n={most}" if most else "no n"
    other = 'method="contour"' if tried == ("classes",) else f"protocol {TABLE[cell.protocol].pooled}"
    return f"{cell} is too large: {tables} reach {reach} there; {other} has no such limit"
