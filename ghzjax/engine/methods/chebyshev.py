"""Dense grids in F. ln loss is analytic in u = ln r, so a few Chebyshev panels in u stand in for a table.

The range of u is cut into fixed stretches. Each is fitted when a fidelity first falls in it, and then kept,
so a value does not depend on what else was asked for.
"""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cachetools
import numpy as np
from numpy.polynomial import chebyshev as polynomials

from ...kernels.werner import chebyshev
from ...kernels.werner.launch import Pack
from ...kernels.werner.yields import Variable
from .. import packs
from ..options import Demand, Options
from ..padding import bucket, on_device, padded
from ..schemes import Case, Schemes
from ..sources import Werner
from .base import Group, WernerMethod
from .classes import Classes
from .contour import Contour

DEGREE = 24
TOLERANCE = 2e-12  # in ln loss beyond its rounding, for the trailing coefficients and at the check points
_FITTED = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_CHECKED = -np.cos(np.pi * np.array([0.5, 3.5, 7.5, 11.5, 16.5, 20.5, 23.5]) / DEGREE)
_NODES = np.concatenate([_FITTED, _CHECKED])
_BASIS = polynomials.chebvander(_NODES, DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(_BASIS[: DEGREE + 1])
# ln(a / (1 - a)) where stretches meet. No float F is beyond the last.
_ODDS = (-4.0, -0.25, 1.25, 4.0, 6.5, 11.0, 20.0, 38.0)
_NARROWEST = 1e-4
_CAUTION = 4  # a panel owns up to this many times the error that was seen at its nodes
_SLOTS = 16
_FIT_POINTS = 192  # direct evaluations for the panels of a typical case


class Panel(NamedTuple):
    start: float
    width: float
    coefficients: np.ndarray
    error: float


class Stretch(NamedTuple):
    case: Case
    start: float
    stop: float


Direct = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_KEPT: cachetools.LRUCache[Stretch, list[Panel]] = cachetools.LRUCache(2**15)
_KEEPING = threading.Lock()
_FITTING = [threading.Lock() for _ in range(61)]  # two chunks of a scan often want the same fit


class Chebyshev(WernerMethod):
    name = "chebyshev"

    def suits(self, case: Case) -> bool:
        return case.scheme.is_plain and not case.cell.needs_placements

    def cost(self, case: Case, points: int) -> float:
        """That of the fit. A point on a panel is all but free."""
        direct = [method for method in (Classes(), Contour()) if method.suits(case) and method.fits(case)]
        return min(method.cost(case, _FIT_POINTS) for method in direct)

    def is_automatic(self, case: Case, options: Options) -> bool:
        return options.interpolate and (options.points or 0) > 4 * _FIT_POINTS

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        panels = _panels(list(cases.values()), demand.span)
        is_lone = demand.points == 1 and not demand.layout.accelerated
        kernel = packs.kernel(chebyshev.log_loss, demand.layout, points=1 if is_lone else 2048, footprint=8)
        slots = len(cases) if demand.layout.accelerated else _SLOTS
        # Brief programs run a quarter slower here, which a scan would feel only beyond 10^8 points.
        is_brief = is_lone or demand.options.interpolate
        for run in packs.runs(dict.fromkeys(cases, 0), packs.Room(slots=slots)):
            own = {cases[member]: panels[cases[member]] for member in run}
            pack = functools.cache(functools.partial(_pack, own, slots))  # for each of Newton's steps
            yield Group(run, kernel, jobs=32, pack=pack, is_brief=is_brief)


def fit(stretches: Sequence[tuple[float, float]], direct: Direct) -> list[list[Panel]]:
    """Halve panels until each agrees with the values and errors of direct(stretch[row], u[row, node])."""
    found: list[list[Panel]] = [[] for _ in stretches]
    owners = np.arange(len(stretches))
    start, stop = np.array(stretches).T
    width = stop - start
    while len(owners):
        values, errors = direct(owners, start[:, None] + width[:, None] * (_NODES + 1) / 2)
        coefficients, miss = _interpolated(values)
        noise = errors.max(axis=1)
        error = _CAUTION * (miss + noise)
        is_rough = (miss > TOLERANCE + noise) & (width > _NARROWEST)
        for i in np.flatnonzero(~is_rough):
            panel = Panel(start[i], width[i], coefficients[i], error[i])
            found[owners[i]].append(panel)
        half = width[is_rough] / 2
        owners = np.tile(owners[is_rough], 2)
        start = np.concatenate([start[is_rough], start[is_rough] + half])
        width = np.tile(half, 2)
    return [sorted(panels, key=lambda panel: panel.start) for panels in found]


def _interpolated(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each panel's coefficients, and the largest of its misses and of its last three coefficients."""
    mean = values.mean(axis=1, keepdims=True)
    centred = values - mean
    coefficients = np.einsum("kj,pj->pk", _TO_COEFFICIENTS, centred[:, : DEGREE + 1])
    residuals = np.einsum("jk,pk->pj", _BASIS, coefficients) - centred
    miss = np.abs(np.hstack([residuals, coefficients[:, -3:]])).max(axis=1)
    coefficients[:, :1] += mean
    return coefficients, miss


def _panels(cases: list[Case], span: tuple[float, float]) -> dict[Case, list[Panel]]:
    """Those that serve the fidelities within a span."""
    stretches = [stretch for case in cases for stretch in _stretches(case, span)]
    with _FITTING[hash(cases[0]) % len(_FITTING)]:
        with _KEEPING:
            known = {stretch: _KEPT[stretch] for stretch in stretches if stretch in _KEPT}
        missing = (stretch for stretch in stretches if stretch not in known)
        for _, alike in itertools.groupby(missing, key=lambda stretch: (stretch.case.q, stretch.case.m)):
            known |= _fitted(list(alike))
        with _KEEPING:
            _KEPT.update(known)
    panels: dict[Case, list[Panel]] = {case: [] for case in cases}
    for stretch in stretches:
        panels[stretch.case] += known[stretch]
    return panels


def covered(case: Case, span: tuple[float, float]) -> tuple[float, float]:
    """The fidelities that the panels for a span serve, but for a sliver at each end."""

    def fidelity(log_ratio: float) -> float:
        odds = (case.q * math.exp(log_ratio) - case.q + 1) / float(case.q**case.m - 1)
        return odds / (1 + odds)

    stretches = _stretches(case, span)
    lowest = fidelity(stretches[0].start + _NARROWEST)
    highest = fidelity(stretches[-1].stop - _NARROWEST)
    return min(lowest, span[0]), max(highest, span[1])


def _stretches(case: Case, span: tuple[float, float]) -> list[Stretch]:
    def log_ratio(fidelity: float) -> float:
        odds = fidelity / (1 - fidelity)
        return math.log((odds * float(case.q**case.m - 1) + case.q - 1) / case.q)

    low, high = (log_ratio(min(fidelity, 1 - 2.0**-53)) for fidelity in span)
    inner = [odds + math.log(case.patterns - 1) for odds in _ODDS]
    edges = [log_ratio(0.0), *(edge for edge in inner if edge > log_ratio(0.0) + 0.25)]
    stretches = [Stretch(case, start, stop) for start, stop in itertools.pairwise(edges)]
    return [stretch for stretch in stretches if stretch.start <= high and stretch.stop >= low]


def _fitted(stretches: list[Stretch]) -> dict[Stretch, list[Panel]]:
    """For cases of one q and m."""
    from ..evaluation import evaluate  # here, since `evaluate` imports every method

    first = stretches[0].case
    schemes = Schemes.of([stretch.case.scheme for stretch in stretches])

    def direct(rows: np.ndarray, log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        source = Werner(log_ratios, first.m, first.q, variable=Variable.LOG_RATIO)
        own = schemes._replace(places=schemes.places[rows, None])
        found = evaluate(source, own, Options(points=_FIT_POINTS), fields=("log_loss", "loss_error"))
        return np.asarray(found.log_loss), np.asarray(found.loss_error)

    panels = fit([(stretch.start, stretch.stop) for stretch in stretches], direct)
    return dict(zip(stretches, panels, strict=True))


def _pack(panels: dict[Case, list[Panel]], slots: int) -> Pack:
    most = bucket(max(map(len, panels.values())), 16, 4)

    def column(field: Callable[[Panel], object], fill: float = 0) -> np.ndarray:
        by_case = [padded(np.array([*map(field, own)]), most, fill=fill) for own in panels.values()]
        return padded(by_case, slots)

    arrays = on_device(
        column(lambda panel: panel.start, fill=np.inf),
        column(lambda panel: 1 / panel.width),
        column(lambda panel: panel.coefficients).transpose(0, 2, 1),
        column(lambda panel: panel.error),
    )
    return packs.pack(list(panels), slots, own=chebyshev.Panels._make(arrays))
