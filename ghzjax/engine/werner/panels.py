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

from ...kernels.werner import chebyshev, yields
from ...kernels.werner.launch import Pack, Wanted
from ...protocols import Cell
from ..options import Options
from ..shapes import bucket, on_device, padded
from . import groups, jobs, methods, packs

DEGREE = 24
TOLERANCE = 2e-12  # in ln loss beyond its rounding, for the trailing coefficients and at the check points
_FITTED = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_CHECKED = -np.cos(np.pi * np.array([0.5, 3.5, 7.5, 11.5, 16.5, 20.5, 23.5]) / DEGREE)
_NODES = np.concatenate([_FITTED, _CHECKED])
_BASIS = polynomials.chebvander(_NODES, DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(_BASIS[: DEGREE + 1])
_ODDS = (
    -4.0,
    -0.25,
    1.25,
    4.0,
    6.5,
    11.0,
    20.0,
    38.0,
)  # ln(a / (1 - a)) where stretches meet; no float F is beyond 38
_NARROWEST = 1e-4
_SLOTS = 16


class Panel(NamedTuple):
    start: float
    width: float
    coefficients: np.ndarray
    error: float


Stretch = tuple[Cell, float, float]
Direct = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_KEPT: cachetools.LRUCache[Stretch, list[Panel]] = cachetools.LRUCache(2**15)
_KEEPING = threading.Lock()
_FITTING = [threading.Lock() for _ in range(61)]  # two chunks of a scan often want the same fit


def panel_groups(cells: Sequence[Cell], span: tuple[float, float]) -> Iterator[groups.Group]:
    """Groups that serve the fidelities within a span."""
    stretches = [_stretches(cell, span) for cell in cells]
    with _FITTING[hash(cells[0]) % len(_FITTING)]:
        with _KEEPING:
            known = {stretch: _KEPT.get(stretch) for own in stretches for stretch in own}
        if missing := [stretch for stretch, panels in known.items() if panels is None]:
            fitted = dict(zip(missing, fit([ends[1:] for ends in missing], _direct(missing)), strict=True))
            known |= fitted
            with _KEEPING:
                _KEPT.update(fitted)
    kernel = groups.kernel("chebyshev", chebyshev.log_loss, 2048, footprint=8)
    slots = _SLOTS if kernel.tiles.cpu else len(cells)
    for first in range(0, len(cells), slots):
        members = list(range(first, min(first + slots, len(cells))))
        panels = [[panel for stretch in stretches[i] for panel in known[stretch] or ()] for i in members]
        yield groups.Group(
            members, kernel, 32, functools.partial(_pack, cells[first : first + slots], panels, slots)
        )


def fit(stretches: Sequence[tuple[float, float]], direct: Direct) -> list[list[Panel]]:
    """Halve panels until each agrees with direct(stretch[row], u[row, node]), which gives
    values and errors.
    """
    found: list[list[Panel]] = [[] for _ in stretches]
    owners, (start, stop) = np.arange(len(stretches)), np.array(stretches).T
    width = stop - start
    while len(owners):
        values, errors = direct(owners, start[:, None] + width[:, None] * (_NODES + 1) / 2)
        mean, noise = values.mean(axis=1, keepdims=True), errors.max(axis=1)
        coefficients = np.einsum("kj,pj->pk", _TO_COEFFICIENTS, (values - mean)[:, : DEGREE + 1])
        residuals = np.einsum("jk,pk->pj", _BASIS, coefficients) - (values - mean)
        miss = np.abs(np.hstack([residuals, coefficients[:, -3:]])).max(axis=1)
        coefficients[:, :1] += mean
        again = (miss > TOLERANCE + noise) & (width > _NARROWEST)
        for i in np.flatnonzero(~again):
            found[owners[i]].append(Panel(start[i], width[i], coefficients[i], 4 * (miss[i] + noise[i])))
        owners, width = np.tile(owners[again], 2), np.tile(width[again] / 2, 2)
        start = np.concatenate([start[again], start[again] + width[: again.sum()]])
    return [sorted(panels, key=lambda panel: panel.start) for panels in found]


def _stretches(cell: Cell, span: tuple[float, float]) -> list[Stretch]:
    def log_r(fidelity: float) -> float:
        return math.log((fidelity / (1 - fidelity) * float(cell.q**cell.m - 1) + cell.q - 1) / cell.q)

    low, high = (log_r(min(fidelity, 1 - 2.0**-53)) for fidelity in span)
    inner = [odds + math.log(cell.patterns - 1) for odds in _ODDS]
    edges = [log_r(0.0), *(edge for edge in inner if edge > log_r(0.0) + 0.25)]
    ends = itertools.pairwise(edges)
    return [(cell, start, stop) for start, stop in ends if start <= high and stop >= low]


def _direct(stretches: list[Stretch]) -> Direct:
    cells = list(dict.fromkeys(stretch[0] for stretch in stretches))
    places = {cell: place for place, cell in enumerate(cells)}
    owners, codes = (
        np.array([places[stretch[0]] for stretch in stretches]),
        np.array([*map(packs.code, cells)]),
    )
    plan = methods.plan(cells, groups.Demand(len(_NODES)), Options(), methods.FIT_POINTS)

    def direct(rows: np.ndarray, log_r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wanted = Wanted((yields.LOG_LOSS, yields.DOUBT), by_log_r=True)
        loss, doubt = map(np.asarray, jobs.run(plan, log_r, owners[rows], wanted))
        code = yields.Code(*codes[owners[rows]].T[..., None])
        return loss, doubt + np.asarray(yields.loss_rounding(code, loss))  # type: ignore[arg-type]

    return direct


def _pack(cells: Sequence[Cell], panels: list[list[Panel]], slots: int) -> Pack:
    most = bucket(max(map(len, panels)), 16, 4)

    def column(field: Callable[[Panel], object], fill: float = 0) -> np.ndarray:
        return padded([padded(np.array([*map(field, own)]), most, fill=fill) for own in panels], slots)

    start, inverse_width, coefficients, error = on_device(
        column(lambda panel: panel.start, fill=np.inf),
        column(lambda panel: 1 / panel.width),
        column(lambda panel: panel.coefficients).transpose(0, 2, 1),
        column(lambda panel: panel.error),
    )
    own = chebyshev.Panels(start=start, inverse_width=inverse_width, coefficients=coefficients, error=error)
    return packs.pack(cells, slots, own, None)
