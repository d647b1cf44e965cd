"""Dense grids in F. ln loss is analytic in u = ln r, so a few Chebyshev panels in u stand in for a table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax.sharding import Mesh
from numpy.polynomial import chebyshev as polynomials

from ..engine import jobs, packs
from ..kernels.werner import chebyshev
from ..kernels.werner.launch import Kernel
from ..protocols import Cell

DEGREE = 24
TOLERANCE = 1e-11  # in ln loss, for the trailing coefficients and at the check points
_FITTED = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_CHECKED = -np.cos(np.pi * np.array([0.5, 3.5, 7.5, 11.5, 16.5, 20.5, 23.5]) / DEGREE)
_NODES = np.concatenate([_FITTED, _CHECKED])
EVALUATIONS = len(_NODES)  # for one panel
_NEAREST = 1e-9  # closer to F = 1 than this, floats are too sparse to hit the nodes
_NARROWEST = 1e-5  # in u, for the same reason
_SLOTS = 64

Direct = Callable[[np.ndarray], np.ndarray]  # from fidelities to ln loss and its error


class Fit(NamedTuple):
    panels: list[Any]
    owners: np.ndarray  # each fidelity's panel, or -1 where it must be evaluated directly


def fit(cell: Cell, fidelities: np.ndarray, direct: Direct) -> Fit:
    """Halve panels until each agrees with direct evaluations, or holds too few points to be worth it."""
    order = np.argsort(fidelities, kind="stable")
    ascending = fidelities[order]
    panels: list[Any] = []
    owners = np.full(len(fidelities), -1)
    spans = [(0, int(np.searchsorted(ascending, 1 - _NEAREST)))]
    while spans := [(start, stop) for start, stop in spans if stop - start > 2 * EVALUATIONS]:
        low, high = _log_r(cell, ascending[np.array(spans) - [0, 1]]).T
        low = np.minimum(low, high - _NARROWEST)
        middles, halves = (low + high) / 2, (high - low) / 2
        nodes = _fidelity(cell, middles[:, None] + halves[:, None] * _NODES)
        values, errors = direct(nodes.ravel()).reshape(2, *nodes.shape)
        # Rounding F moves a node a little, so interpolate where the nodes really are.
        places = (_log_r(cell, nodes) - middles[:, None]) / halves[:, None]
        unfinished = []
        for i, (start, stop) in enumerate(spans):
            coefficients, miss = _interpolate(places[i], values[i])
            if miss <= TOLERANCE:
                owners[order[start:stop]] = len(panels)
                panels.append((middles[i], halves[i], coefficients, 4 * (miss + errors[i].max())))
            elif halves[i] > _NARROWEST:
                cut = int(np.searchsorted(ascending, _fidelity(cell, middles[i])))
                unfinished += [(start, cut), (cut, stop)] if start < cut < stop else []
        spans = unfinished
    return Fit(panels, owners)


def evaluate(
    cell: Cell, fitted: Fit, fidelities: np.ndarray, rows: list[int], mesh: Mesh | None
) -> np.ndarray:
    """[row of werner.outcome, point]. A point without a panel is left for the caller to fill."""
    kernel = Kernel(chebyshev.log_loss, packs.backend_tiles())

    def group(start: int) -> packs.Group:
        panels = fitted.panels[start : start + _SLOTS]
        own: Any = [packs.padded(column, _SLOTS) for column in zip(*panels, strict=True)]
        pack = packs.on_device([cell] * len(panels), _SLOTS, chebyshev.Panel(*own), None)
        return packs.Group(list(range(start, start + len(panels))), kernel, 2048, 16, lambda: pack)

    groups = [group(start) for start in range(0, len(fitted.panels), _SLOTS)]
    owners = np.where(fitted.owners < 0, len(fitted.panels), fitted.owners)  # which no group has as a member
    return jobs.run(groups, fidelities, owners, rows, mesh=mesh)[0]


def _interpolate(places: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    basis, mean = polynomials.chebvander(places, DEGREE), values.mean()
    coefficients = np.linalg.solve(basis[: DEGREE + 1], values[: DEGREE + 1] - mean)
    miss = max(np.abs(basis @ coefficients - (values - mean)).max(), np.abs(coefficients[-3:]).max())
    coefficients[0] += mean
    return coefficients, miss


def _log_r(cell: Cell, fidelity: np.ndarray) -> np.ndarray:
    x = (1 - fidelity) / float(cell.q**cell.m - 1)
    return np.log((fidelity + (cell.q - 1) * x) / (cell.q * x))


def _fidelity(cell: Cell, log_r: np.ndarray) -> np.ndarray:
    perfect = np.maximum(cell.q * np.exp(log_r) - (cell.q - 1), 0)  # F / x
    return perfect / (perfect + float(cell.q**cell.m - 1))
