"""The work in one chunk of a Werner scan."""

import bisect
import contextlib
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..engine.options import Options
from ..engine.werner import batch, methods, roots
from ..exact import certificates, signs
from ..kernels.werner import yields
from ..kernels.werner.launch import Wanted
from ..protocols import Cell
from ..results import signs as clear_signs
from ..support.types import Floats
from .request import Results

CERTIFIED_DIGITS = 12
SAMPLED_SIGMAS = 5  # among many points, a sampled margin has a sign only beyond this many standard errors
_WANTED = Wanted((yields.RATE, yields.MARGIN, yields.ERROR))
_AROUND = 8  # points around a sign change, from which a threshold is guessed


class Grid(NamedTuple):
    """What every chunk of a scan knows, so that all choose the same method for a cell."""

    options: Options
    points: int  # fidelities in a full chunk
    span: tuple[float, float]

    def method(self, cell: Cell) -> str:
        smooth = self.options.method == "auto" and not cell.needs_placements
        if smooth and methods.panels_pay(cell, self.points):
            return "chebyshev"
        return methods.choose(cell, self.options.method, self.points)


def thresholds(cells: list[Cell], grid: Grid, certify: bool) -> Results:
    names = np.array([grid.method(cell) for cell in cells])
    found = roots.solve(cells, grid.options, _guesses(cells, names == "chebyshev", grid))
    results = {
        "method": names,
        "threshold": found.value,
        "threshold_error": found.error,
        "threshold_method": found.method,
    }
    if certify:
        ends = np.full((2, len(cells)), "", object)
        for i, cell in enumerate(cells):
            if signs.is_provable(cell) and found.method[i] != "sampled":
                with contextlib.suppress(signs.UndecidedError):
                    proof = certificates.prove(cell, found.value[i], found.error[i], CERTIFIED_DIGITS)
                    ends[:, i] = certificates.decimals(certificates.widened(proof, CERTIFIED_DIGITS))
        results["threshold_lower"], results["threshold_upper"] = ends
    return results


def rates(cells: list[Cell], grid: Grid, fidelities: Floats) -> Results:
    names = np.array([grid.method(cell) for cell in cells])
    rate, margin, error = _evaluate(cells, names, grid.options, fidelities)
    sign = clear_signs(margin, error, (names == "sampled")[:, None], SAMPLED_SIGMAS)
    for cell, row in zip(cells, sign, strict=True):
        if not row.all() and signs.is_provable(cell):
            _settle(cell, fidelities, row)
    return {"rate": rate, "margin": margin, "margin_error": error, "sign": sign}


def _evaluate(cells: list[Cell], names: np.ndarray, options: Options, fidelities: Floats) -> list[Floats]:
    """Rate, margin and error, each [cell, point]."""
    parts, places = [], []
    for name in np.unique(names).tolist():
        chosen = np.flatnonzero(names == name)
        # Where auto has chosen the contour, it tries pairs first.
        settings = options if name == "contour" else options._replace(method=name)
        owners = np.arange(len(chosen))[:, None]
        parts.append(batch.evaluate([cells[i] for i in chosen], owners, fidelities[None], settings, _WANTED))
        places += chosen.tolist()
    if len(parts) == 1:
        return [np.asarray(row) for row in parts[0]]
    return [np.concatenate(rows)[np.argsort(places)] for rows in zip(*parts, strict=True)]


def _guesses(cells: list[Cell], fitted: np.ndarray, grid: Grid) -> Floats | None:
    """A cell's panels already hold its threshold, so that one direct Newton step completes it."""
    if not fitted.any() or grid.span[1] - grid.span[0] < 1e-6:
        return None
    probes, guesses = np.linspace(*grid.span, 2048), np.full(len(cells), np.nan)
    chosen = np.flatnonzero(fitted)
    margins = _evaluate([cells[i] for i in chosen], np.full(len(chosen), "chebyshev"), grid.options, probes)[
        1
    ]
    first = (margins > 0).argmax(axis=1)
    near = np.clip(first - _AROUND // 2, 0, len(probes) - _AROUND)[:, None] + np.arange(_AROUND)
    with np.errstate(all="ignore"):
        found = roots.interpolated(
            np.take_along_axis(margins, near, axis=1), probes[near], np.zeros(len(chosen))
        )
    guesses[chosen] = np.where(
        (first > 0) & (found >= probes[first - 1]) & (found <= probes[first]), found, np.nan
    )
    return guesses


def _settle(cell: Cell, fidelities: Floats, sign: np.ndarray) -> None:
    """Fill in the zeros of `sign` with the exact checker. Those that it cannot decide stay."""

    def exact(point: int) -> int:
        try:
            return 1 if signs.balance(Fraction(float(fidelities[point])), cell) > 0 else -1
        except signs.UndecidedError:
            return 0

    points = np.flatnonzero(sign == 0)
    ascending = points[np.argsort(fidelities[points])].tolist()
    if cell.needs_placements:
        sign[ascending] = [exact(point) for point in ascending]
    else:  # the margin is proved to rise with F, so bisections settle any number of points
        negative = bisect.bisect_left(ascending, 0, key=exact)
        sign[ascending[:negative]] = -1
        sign[ascending[bisect.bisect_right(ascending, 0, negative, key=exact) :]] = 1
