"""Which method evaluates a cell, and which requests are refused."""

import bisect
from collections.abc import Callable
from typing import Any, NamedTuple

from ..protocols import TABLE, Cell
from ..support import checks
from ..tables import sampling
from ..tables.classes import classes_fit, count_classes
from ..tables.placements import placements_fit
from ..tables.sampling import Sampling, sampling_fits

METHODS = ("auto", "classes", "contour", "placements", "sampled")

# Nanoseconds, as measured by the `costs` section of experiments/benchmark.py.
_ROW_BUILD, _ROW_ALONE, _ROW_IN_TILE = 800.0, 40.0, 2.0
_CONTOUR_POINT, _PANEL_POINT = 2e6, 200.0
_REUSES = 4  # a table is kept, and Newton's method alone comes back to it about this often

_FITS: dict[str, Callable[[Cell], bool]] = {
    "classes": classes_fit,
    "contour": lambda cell: True,
    "placements": lambda cell: placements_fit(cell.q, cell.m, cell.n),
    "sampled": lambda cell: sampling_fits(cell.patterns, cell.n),
}


class Options(NamedTuple):
    method: str = "auto"
    sampling: Sampling = Sampling()


def options(method: Any, samples: Any, seed: Any) -> Options:
    count = 0 if samples is None else checks.integer("samples", samples, 1, sampling.MAX_SAMPLES)
    return Options(checks.choice("method", method, METHODS), Sampling(count, checks.integer("seed", seed, 0)))


def choose(cell: Cell, method: str, points: int = 1) -> str:
    """The method for `points` fidelities of a cell. Raises before anything is built if none will do."""
    allowed = _allowed(cell)
    if method != "auto":
        if method not in allowed and not (method in ("placements", "sampled") and _is_printed(cell)):
            raise ValueError(f"method must be auto, {' or '.join(allowed)} for {cell}; got {method!r}")
        # One copy has no saddle point to speak of, and its class table has two rows.
        allowed = ("classes" if (method, cell.n) == ("contour", 1) else method,)
    fitting = [name for name in allowed if _FITS[name](cell)]
    if not fitting:
        raise ValueError(_refusal(cell, allowed))
    if fitting == ["classes", "contour"]:
        return min(fitting, key=lambda name: _cost(cell, name, points))
    return fitting[0]


def panels_pay(cell: Cell, points: int, evaluations: int) -> bool:
    """Whether interpolating from `evaluations` direct points is cheaper than evaluating all `points`."""
    fitting, direct = (_cost(cell, choose(cell, "auto", count), count) for count in (evaluations, points))
    return points > 4 * evaluations and fitting + points * _PANEL_POINT < direct


def longest(cell: Cell, methods: tuple[str, ...] | None = None) -> int:
    """The largest n up to the cell's own that some method reaches, or 0."""

    def too_long(n: int) -> bool:
        shorter = cell._replace(n=n)
        return not any(_FITS[name](shorter) for name in methods or _allowed(shorter))

    return bisect.bisect_left(range(1, cell.n + 1), True, key=too_long)


def _is_printed(cell: Cell) -> bool:
    return TABLE[cell.protocol].pooled is not None and cell.m > 2


def _allowed(cell: Cell) -> tuple[str, ...]:
    return ("placements", "sampled") if cell.needs_placements else ("classes", "contour")


def _cost(cell: Cell, method: str, points: int) -> float:
    if method == "contour":
        return points * _CONTOUR_POINT
    per_point = _ROW_ALONE if points < 16 else _ROW_IN_TILE * max(1, cell.n / 48)
    return count_classes(cell) * (_ROW_BUILD / _REUSES + points * per_point)


def _refusal(cell: Cell, tried: tuple[str, ...]) -> str:
    most = longest(cell, tried if len(tried) == 1 else None)
    names = {"classes": "class", "placements": "placement", "sampled": "sampled"}
    tables, reach = " and ".join(names[method] for method in tried), f"n={most}" if most else "no n"
    other = 'method="contour"' if tried == ("classes",) else f"protocol {TABLE[cell.protocol].pooled}"
    return f"{cell} is too large: {tables} tables reach {reach} there; {other} has no such limit"
