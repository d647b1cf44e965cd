"""Thresholds, by Newton steps on the margin within the bracket from q^-m to 1."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels import newton
from ...kernels.werner import yields
from ...kernels.werner.launch import Wanted
from ...protocols import Cell
from ...results import Threshold
from .. import threads
from ..options import METHODS, Options
from ..shapes import accelerated
from . import batch, jobs, methods
from .groups import Demand

BEND = 2.0  # times m, this bounds |margin'' / 2 margin'| at every smooth threshold
_NEIGHBOURS = 8  # solved lengths that predict a threshold
_WANTED = Wanted((yields.MARGIN, yields.ERROR, yields.METHOD), order=1)


def limit(q: int, m: np.ndarray) -> np.ndarray:
    """The root of (F - x)² / a = 2 sqrt(ab) + (Q - 2) b, to which thresholds tend as n grows."""
    patterns = float(q) ** (m - 1)
    low, high = np.full(np.shape(patterns), 0.25), np.ones(np.shape(patterns))
    for _ in range(54):  # bisection: the left side rises with F, and the right side falls
        middle = (low + high) / 2
        b = (1 - middle) / (patterns - 1 / q)
        a = 1 - (patterns - 1) * b
        distils = (a - b) ** 2 / a > 2 * np.sqrt(a * b) + (patterns - 2) * b
        low, high = np.where(distils, low, middle), np.where(distils, middle, high)
    return high


def solve(cells: Sequence[Cell], options: Options) -> Threshold:
    """All cells in one batch, but for those with placement tables, which are too large to keep at once."""
    for cell in cells:
        methods.choose(cell, options.method)
    players, lengths = np.array([(cell.m, cell.n) for cell in cells]).T
    start = np.empty(len(cells))
    for q in {cell.q for cell in cells}:
        chosen = np.array([cell.q == q for cell in cells])
        start[chosen] = limit(q, players[chosen])
    parts = [[i] for i, cell in enumerate(cells) if cell.needs_placements]
    parts = [
        part for part in ([i for i, cell in enumerate(cells) if not cell.needs_placements], *parts) if part
    ]
    tasks = (functools.partial(_newton, [cells[i] for i in part], options, start[part]) for part in parts)
    solved = np.hstack(list(threads.in_order(tasks, threads.lanes())))
    value, error, method, steps = solved[:, np.argsort(np.concatenate(parts))]
    names = np.array(METHODS)[method.astype(int)]
    return Threshold(m=players, n=lengths, value=value, error=error, method=names, steps=steps.astype(int))


def _newton(cells: list[Cell], options: Options, start: np.ndarray) -> np.ndarray:
    """[value, error, method or steps, cell]."""
    groups, found = batch.plan(cells, Demand(1, order=1), options), np.zeros((4, len(cells)))
    uniform, smooth = np.array([1 / cell.q**cell.m for cell in cells]), not cells[0].needs_placements
    rough = (
        not smooth and methods.choose(cells[0], options.method) == "sampled" and methods.is_tilted(cells[0])
    )
    found[0], bend = start, np.array([BEND * cell.m if smooth else np.inf for cell in cells])
    for stage in _stages(cells, found[0]) if not accelerated() else [np.arange(len(cells))]:
        last = np.zeros((4, len(stage)))  # margin, error, method and slope

        def margins(
            fidelity: np.ndarray, wanted: np.ndarray, stage: np.ndarray = stage, last: np.ndarray = last
        ) -> tuple:
            wanted = wanted | accelerated()  # there, a new shape costs more than a finished cell
            results = jobs.run(groups, fidelity[wanted, None], stage[wanted], _WANTED)
            last[:, wanted] = np.array(results[:4])[..., 0]
            return last[0], last[3], rough * last[1] / 10

        root = newton.solve(margins, found[0, stage], uniform[stage], np.ones(len(stage)), bend[stage])
        if not root.done.all():
            raise ArithmeticError(f"the threshold of {cells[stage[root.done.argmin()]]} did not converge")
        found[:, stage] = (
            root.x,
            root.error + last[1] / np.abs(last[3]) + np.spacing(root.x),
            last[2],
            root.steps,
        )
    return found


def _stages(cells: list[Cell], roots: np.ndarray) -> Iterator[np.ndarray]:
    """Cells from coarse to fine. Between stages, the next cells' `roots` are predicted from the solved ones.

    Among odd lengths, and among even ones, a threshold is a smooth function of ln n.
    """
    families: dict[tuple, list[int]] = {}
    for i in sorted(range(len(cells)), key=lambda i: cells[i].n):
        families.setdefault((*cells[i][:3], cells[i].n % 2), []).append(i)
    log_n, level = np.log([cell.n for cell in cells]), np.zeros(len(cells), int)
    long = [np.array(members) for members in families.values() if len(members) >= 3 * _NEIGHBOURS]
    for members in long:
        place = np.arange(len(members))
        stride = 2 ** np.floor(np.log2(np.maximum(place / 3, 1)))  # about even steps in ln n
        level[members[:-1]] = np.where(
            place % stride == 0, 0, np.where(place % np.maximum(stride / 4, 2) == 0, 1, 2)
        )[:-1]
    for stage in np.unique(level):
        for members in long if stage else ():
            known, new = members[level[members] < stage], members[level[members] == stage]
            first = np.searchsorted(log_n[known], log_n[new]) - _NEIGHBOURS // 2
            near = known[np.clip(first, 0, len(known) - _NEIGHBOURS)[:, None] + np.arange(_NEIGHBOURS)]
            guess = _interpolated(log_n[near], roots[near], log_n[new])
            roots[new] = np.clip(guess, roots[near].min(axis=1) - 1e-3, roots[near].max(axis=1) + 1e-3)
        yield np.flatnonzero(level == stage)


def _interpolated(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Neville's scheme, for each row of x and y."""
    x = x - at[:, None]
    for span in range(1, x.shape[1]):
        y = (x[:, span:] * y[:, :-1] - x[:, :-span] * y[:, 1:]) / (x[:, span:] - x[:, :-span])
    return y[:, 0]
