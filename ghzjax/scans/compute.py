"""One chunk of a scan, on all the devices of this process."""

import bisect
import functools
from fractions import Fraction

import jax
import numpy as np
from jax.sharding import Mesh

from ..engine import batch, jobs, methods
from ..exact import certificates, signs
from ..kernels.werner import yields
from ..protocols import Cell
from ..werner.thresholds import solve_cells
from . import panels
from .request import Chunk

CERTIFIED_DIGITS = 12
SAMPLED_SIGMAS = 5  # a sampled margin has a sign beyond this many standard errors
_ROWS = [yields.RATE, yields.MARGIN, yields.ERROR]


def compute(chunk: Chunk) -> dict[str, np.ndarray]:
    """The chunk's part of each variable, with n as the first axis."""
    devices = jax.local_devices()
    mesh = Mesh(np.array(devices), ("jobs",)) if len(devices) > 1 else None
    return _thresholds(chunk, mesh) if chunk.fidelities is None else _grid(chunk, chunk.fidelities, mesh)


def grid_method(cell: Cell, options: methods.Options, points: int) -> str:
    """How a cell's grid is evaluated, in chunks of `points` fidelities."""
    smooth = options.method == "auto" and not cell.needs_placements
    if smooth and methods.panels_pay(cell, points, 6 * panels.EVALUATIONS):
        return "chebyshev"
    return methods.choose(cell, options.method, points)


def _thresholds(chunk: Chunk, mesh: Mesh | None) -> dict[str, np.ndarray]:
    found = solve_cells(chunk.cells, chunk.options, mesh)
    results = {"threshold": found.value, "threshold_error": found.error, "threshold_method": found.method}
    results["method"] = np.array(
        [grid_method(cell, chunk.options, chunk.grid_points) for cell in chunk.cells]
    )
    if chunk.certify:
        ends = np.full((2, len(chunk.cells)), "", object)
        for i, cell in enumerate(chunk.cells):
            if signs.has_table(cell) and found.method[i] != "sampled":
                proof = certificates.prove(cell, found.value[i], found.error[i], CERTIFIED_DIGITS)
                ends[:, i] = certificates.decimals(proof)
        results["threshold_lower"], results["threshold_upper"] = ends
    return results


def _grid(chunk: Chunk, fidelities: np.ndarray, mesh: Mesh | None) -> dict[str, np.ndarray]:
    names = np.array([grid_method(cell, chunk.options, chunk.grid_points) for cell in chunk.cells])
    values = np.empty((len(_ROWS), len(names), len(fidelities)))
    for name in np.unique(names).tolist():
        chosen = np.flatnonzero(names == name)
        if name == "chebyshev":
            for i in chosen:
                values[:, i] = _interpolated(chunk.cells[i], fidelities, mesh)
        else:
            options = chunk.options._replace(method=name)
            values[:, chosen] = _direct([chunk.cells[i] for i in chosen], options, _ROWS, mesh, fidelities)
    rate, margin, error = values
    doubt = error * np.where(names == "sampled", SAMPLED_SIGMAS, 1)[:, None]
    sign = (margin > doubt).astype(np.int8) - (margin < -doubt)
    for cell, row in zip(chunk.cells, sign, strict=True):
        if not row.all() and signs.has_table(cell):
            _settle(cell, fidelities, row)
    return {"rate": rate, "margin": margin, "margin_error": error, "sign": sign}


def _direct(
    cells: list[Cell], options: methods.Options, rows: list[int], mesh: Mesh | None, fidelities: np.ndarray
) -> np.ndarray:
    """[row, cell, point]."""
    groups, _ = batch.plan(cells, len(fidelities), options)
    owners = np.repeat(np.arange(len(cells)), len(fidelities))
    results = jobs.run(groups, np.tile(fidelities, len(cells)), owners, rows, mesh=mesh)
    return results.reshape(len(rows), len(cells), -1)


def _interpolated(cell: Cell, fidelities: np.ndarray, mesh: Mesh | None) -> np.ndarray:
    # One method for every round of the fit, chosen for about as many evaluations as a fit takes.
    options = methods.Options(methods.choose(cell, "auto", 6 * panels.EVALUATIONS))
    direct = functools.partial(_direct, [cell], options)
    fitted = panels.fit(cell, fidelities, functools.partial(direct, [yields.LOG_LOSS, yields.ERROR], mesh))
    if not fitted.panels:
        return direct(_ROWS, mesh, fidelities)[:, 0]
    values, uncovered = (
        panels.evaluate(cell, fitted, fidelities, _ROWS, mesh),
        np.flatnonzero(fitted.owners < 0),
    )
    if len(uncovered):
        values[:, uncovered] = direct(_ROWS, mesh, fidelities[uncovered])[:, 0]
    return values


def _settle(cell: Cell, fidelities: np.ndarray, sign: np.ndarray) -> None:
    """Fill in the zeros of `sign` with the exact checker."""

    def exact(point: int) -> int:
        return 1 if signs.balance(Fraction(float(fidelities[point])), cell) > 0 else -1

    points = np.flatnonzero(sign == 0)
    points = points[np.argsort(fidelities[points])]
    try:
        if cell.needs_placements:
            for point in points.tolist():
                sign[point] = exact(point)
        else:  # the margin is proved to rise with F, so a bisection settles any number of points
            first_positive = bisect.bisect_left(points.tolist(), 0, key=exact)
            sign[points] = np.where(np.arange(len(points)) < first_positive, -1, 1)
    except signs.UndecidedError:
        return  # 0 says that a sign is not settled
