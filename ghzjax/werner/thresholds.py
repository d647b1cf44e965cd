"""Threshold fidelities of Werner states."""

import functools

import numpy as np
from jax.sharding import Mesh

from ..engine import batch, jobs, methods
from ..kernels import newton
from ..kernels.werner import yields
from ..protocols import Cell
from ..results import Threshold
from .bounds import limit_threshold
from .rates import Integers


def threshold(
    m: Integers,
    n: Integers,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Threshold:
    """The fidelity above which `rate` is positive. m and n broadcast, and all cells are solved together.

    >>> threshold(3, [5, 139]).value.round(8)
    array([0.76749068, 0.73662044])
    """
    options = methods.options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    return Threshold(*(field[owners] for field in vars(solve_cells(cells, options)).values()))


def solve_cells(cells: list[Cell], options: methods.Options, mesh: Mesh | None = None) -> Threshold:
    """All cells in one batch, but for those with placement tables, which are too large to keep at once."""
    for cell in cells:
        methods.choose(cell, options.method)
    alone = [[i] for i, cell in enumerate(cells) if cell.needs_placements]
    together = [i for i, cell in enumerate(cells) if not cell.needs_placements]
    parts = [part for part in (together, *alone) if part]
    solved = {}

    def solve(index: int) -> None:
        solved[index] = vars(_newton([cells[i] for i in parts[index]], options, mesh)).values()

    jobs.side_by_side((functools.partial(solve, index) for index in range(len(parts))), mesh)
    fields = zip(*(solved[index] for index in range(len(parts))), strict=True)
    return Threshold(*(np.concatenate(field)[np.argsort(np.concatenate(parts))] for field in fields))


def _newton(cells: list[Cell], options: methods.Options, mesh: Mesh | None) -> Threshold:
    """Newton steps on the margin, from the limit of long codes, within the bracket from q^-m to 1."""
    groups, names = batch.plan(cells, 1, options)
    value, slope, error = np.zeros((3, len(cells)))

    def margins(fidelity: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        owners = np.flatnonzero(wanted)
        results = jobs.run(groups, fidelity[owners], owners, [yields.MARGIN, yields.ERROR], 1, mesh)
        (value[owners], error[owners]), (slope[owners], _) = results
        return value, slope

    players, lengths = np.array([(cell.m, cell.n) for cell in cells]).T
    start = np.empty(len(cells))
    for q in {cell.q for cell in cells}:
        chosen = np.array([cell.q == q for cell in cells])
        start[chosen] = limit_threshold(players[chosen], q=q)
    uniform = np.array([1 / cell.q**cell.m for cell in cells])
    root = newton.solve(margins, start, uniform, np.ones(len(cells)))
    if not root.done.all():
        raise ArithmeticError(f"the threshold of {cells[root.done.argmin()]} did not converge")
    errors = root.error + error / np.abs(slope) + np.spacing(root.x)
    return Threshold(players, lengths, root.x, errors, names, root.steps)
