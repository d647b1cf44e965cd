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
    found, how = np.full((2, len(cells)), np.nan), names.astype("<U10")
    if len(fitted := np.flatnonzero(names == "chebyshev")):  # their panels already hold the thresholds
        found[:, fitted] = _on_panels([cells[i] for i in fitted], grid)
    if len(rest := np.flatnonzero(np.isnan(found).any(axis=0))):
        solved = roots.solve([cells[i] for i in rest], grid.options)
        found[:, rest], how[rest] = (solved.value, solved.error), solved.method
    results = {"method": names, "threshold": found[0], "threshold_error": found[1], "threshold_method": how}
    if certify:
        ends = np.full((2, len(cells)), "", object)
        for i, cell in enumerate(cells):
            if signs.is_provable(cell) and how[i] != "sampled":
                with contextlib.suppress(signs.UndecidedError):
                    proof = certificates.prove(cell, found[0, i], found[1, i], CERTIFIED_DIGITS)
                    ends[:, i] = certificates.decimals(certificates.widened(proof, CERTIFIED_DIGITS))
        results["threshold_lower"], results["threshold_upper"] = ends
    return results


def rates(cells: list[Cell], grid: Grid, fidelities: Floats) -> Results:
    names = np.array([grid.method(cell) for cell in cells])
    kinds = {name: np.flatnonzero(names == name) for name in np.unique(names).tolist()}
    parts = [
        _evaluate([cells[i] for i in own], name, grid.options, fidelities[None])
        for name, own in kinds.items()
    ]
    back = np.argsort(np.concatenate([*kinds.values()]))
    rate, margin, error = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)[:, back]
    sign = clear_signs(margin, error, (names == "sampled")[:, None], SAMPLED_SIGMAS)
    for cell, row in zip(cells, sign, strict=True):
        if not row.all() and signs.is_provable(cell):
            _settle(cell, fidelities, row)
    return {"rate": rate, "margin": margin, "margin_error": error, "sign": sign}


def _evaluate(cells: list[Cell], method: str, options: Options, fidelities: Floats) -> list[Floats]:
    """Rate, margin and error, each [cell, point]. Where auto has chosen the contour, it tries pairs first."""
    settings = options if method == "contour" else options._replace(method=method)
    return [
        *map(np.asarray, batch.evaluate(cells, np.arange(len(cells))[:, None], fidelities, settings, _WANTED))
    ]


def _on_panels(cells: list[Cell], grid: Grid) -> Floats:
    """[threshold or error, cell], and NaN where the grid does not span it.

    Each round narrows the bracket 2,047-fold.
    """
    ends, rows = np.tile(grid.span, (len(cells), 1)), np.arange(len(cells))[:, None]
    found, slope = np.ones(len(cells), bool), np.ones(len(cells))
    for zoom in range(3):
        probes = np.linspace(ends[:, 0], ends[:, 1], 2048, axis=1)
        _, margins, errors = _evaluate(cells, "chebyshev", grid.options, probes)
        first = (margins > 0).argmax(axis=1)[:, None]
        around = np.hstack([np.maximum(first - 1, 0), first])
        found, ends, values = found & (first[:, 0] > 0), probes[rows, around], margins[rows, around]
        with np.errstate(all="ignore"):
            secant = np.diff(values)[:, 0] / np.diff(ends)[:, 0]
            slope = secant if zoom == 0 else np.where(np.diff(values)[:, 0] > 1e-8, secant, slope)
            root = ends[:, 0] - values[:, 0] / secant
    return np.where(
        found & np.isfinite(slope), [root, errors[rows, first][:, 0] / slope + np.spacing(root)], np.nan
    )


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
