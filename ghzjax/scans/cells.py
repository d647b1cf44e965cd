"""The work in one chunk of a Werner scan."""

import bisect
import contextlib
import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..engine import roots, routes
from ..engine.evaluation import evaluate
from ..engine.methods import chebyshev
from ..engine.options import Options
from ..engine.schemes import Case, Schemes
from ..engine.sources import WERNER, Werner
from ..exact import certificates, signs
from ..protocols import Cell
from ..results import signs as clear_signs
from ..support.types import Floats
from .request import Results

CERTIFIED_DIGITS = 12
SAMPLED_SIGMAS = 5  # among many points, a sampled margin has a sign only beyond this many standard errors


class Grid(NamedTuple):
    """What every chunk of a scan knows, so that all choose the same method for a cell."""

    options: Options
    span: tuple[float, float]  # of the fidelities that need panels

    def methods(self, cases: list[Case]) -> np.ndarray:
        return np.array([routes.route(case, WERNER, self.options)[-1].name for case in cases])


def thresholds(cells: list[Cell], grid: Grid, certify: bool) -> Results:
    """For cells that differ only in n."""
    cases = [Case.of(cell) for cell in cells]
    methods = grid.methods(cases)
    on_panels = methods == "chebyshev"
    found = np.empty((len(roots.Roots._fields), len(cases)))
    if on_panels.any():  # the panels of the grid already hold the thresholds that lie within their reach
        span = chebyshev.covered(cases[0], grid.span)
        options = grid.options._replace(span=span)
        on_panels[on_panels] = _cross_zero(_chosen(cases, on_panels), options, span)
        if on_panels.any():
            found[:, on_panels] = roots.thresholds(_chosen(cases, on_panels), options, span)
    if not on_panels.all():
        direct = grid.options._replace(points=None, interpolate=False)
        found[:, ~on_panels] = roots.thresholds(_chosen(cases, ~on_panels), direct)
    solved = roots.Roots(*found)
    results = {
        "method": methods,
        "threshold": solved.value,
        "threshold_error": solved.error,
        "threshold_method": routes.names_of(solved.method),
    }
    if certify:
        ends = map(_proved_ends, cells, solved.value, solved.error, results["threshold_method"])
        results["threshold_lower"], results["threshold_upper"] = np.transpose(list(ends))
    return results


def rates(cells: list[Cell], grid: Grid, fidelities: Floats) -> Results:
    """[cell, point], for cells that differ only in n."""
    cases = [Case.of(cell) for cell in cells]
    source = Werner(fidelities[None], cells[0].m, cells[0].q)
    schemes = Schemes.of([case.scheme for case in cases], shape=(-1, 1))
    found = evaluate(source, schemes, grid.options, ("rate", "margin", "margin_error")).each(np.asarray)
    is_sampled = grid.methods(cases) == "sampled"
    sign = clear_signs(found.margin, found.margin_error, is_sampled[:, None], SAMPLED_SIGMAS)
    for cell, row in zip(cells, sign, strict=True):
        if not row.all() and signs.is_provable(cell):
            _settle(cell, fidelities, row)
    return {"rate": found.rate, "margin": found.margin, "margin_error": found.margin_error, "sign": sign}


def _chosen(cases: list[Case], is_chosen: np.ndarray) -> list[Case]:
    return list(itertools.compress(cases, is_chosen))


def _cross_zero(cases: list[Case], options: Options, span: tuple[float, float]) -> np.ndarray:
    """Whether each margin changes sign within a span."""
    margins = roots.margins(cases, options)
    at_lowest, at_highest = (margins(np.full(len(cases), end)).margin for end in span)
    return (at_lowest < 0) & (at_highest > 0)


def _proved_ends(cell: Cell, value: float, error: float, method: str) -> tuple[str, str]:
    """Empty where there is no proof."""
    if signs.is_provable(cell) and method != "sampled":
        with contextlib.suppress(signs.UndecidedError):
            proof = certificates.prove(cell, value, error, CERTIFIED_DIGITS)
            return certificates.widened(proof, CERTIFIED_DIGITS).decimals
    return "", ""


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
