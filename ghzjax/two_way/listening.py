"""The searches over all moves. Each starts from the best basic schedule, and so is never worse."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..protocols import Cell
from ..support.types import Floats
from ..tables.binary import walsh_hadamard
from . import endings, tree
from .results import Schedule
from .rounds import Faults
from .tree import Level

_BETTER = 1 + 1e-10  # a gain below this factor is rounding


def highest_yield(start: Floats, most: int, cell: Cell, basic: Schedule) -> Schedule:
    """Branch and bound. Where a level is still too wide, the schedules with the highest ceilings go on."""
    best = basic
    exhaustive = cell.m <= endings.MAX_ICEBERG_PLAYERS
    level = Level(start.reshape(1, 2, -1), np.ones(1), [""])
    for rounds in range(most + 1):
        ceilings = level.ceilings()
        # Below this, `beyond_rounding` would reject any yield.
        hopeful = np.flatnonzero((ceilings > best.rate * _BETTER) & (ceilings * level.copies > 1e-15))
        if len(hopeful) > tree.width(cell):
            exhaustive = False
            hopeful = np.sort(hopeful[np.argsort(-ceilings[hopeful], kind="stable")[: tree.width(cell)]])
        if len(hopeful) == 0:
            break
        level = level.take(hopeful)
        for found in _ended(level, rounds, cell, best.rate):
            best = found if found.rate > best.rate * _BETTER else best
        if rounds < most:
            level = level.children(Faults(np.zeros(()), np.zeros(()))).distinct(cell)
    return dataclasses.replace(best, exhaustive=exhaustive)


def fewest_copies(
    start: Floats, most: int, cell: Cell, faults: Faults, target: float, basic: Schedule
) -> Schedule:
    """Where a level is too wide, the schedules with the highest fidelities go on."""
    best = basic
    exhaustive = True
    level = Level(start.reshape(1, 2, -1), np.ones(1), [""])
    for rounds in range(1, most + 1):
        level = level.children(faults).distinct(cell)
        wrong = level.states.reshape(len(level.states), -1)[:, 1:].sum(axis=1)
        is_enough = wrong <= (1 - target) * (1 + 1e-12)
        place = int(np.where(is_enough, level.copies, np.inf).argmin() if is_enough.any() else wrong.argmin())
        is_cheaper = best.schedule is None or level.copies[place] * _BETTER < best.copies
        is_closer = best.schedule is None and wrong[place] * _BETTER < 1 - best.fidelity
        if (is_enough.any() and is_cheaper) or is_closer:
            one = level.take(np.array([place]))
            best = _outcome(one, np.full(1, np.nan))
            if faults.absent:
                best = max(_ended(one, rounds, cell, 0.0), key=lambda found: found.rate)
            if not is_enough.any():
                best = dataclasses.replace(best, schedule=None, closest=best.schedule)
        limit = np.inf if best.schedule is None else best.copies
        hopeful = np.flatnonzero(2 * level.copies < limit)
        exhaustive &= len(hopeful) <= tree.width(cell) or rounds == most
        if len(hopeful) == 0:
            break
        level = level.take(np.sort(hopeful[np.argsort(wrong[hopeful], kind="stable")[: tree.width(cell)]]))
    return dataclasses.replace(best, exhaustive=exhaustive)


def _ended(level: Level, rounds: int, cell: Cell, to_beat: float) -> Iterator[Schedule]:
    """The best schedule of a level, for each ending."""
    yield _outcome(level, endings.hashed(level.states, rounds, cell))
    for basis, rates in endings.by_parity(level.states, rounds, cell).items():
        yield dataclasses.replace(_outcome(level, rates), ending="parity", parity_basis=basis)
    # The code keeps at most half of the copies, and only if the flips of all four add up to none.
    flips = level.states.sum(axis=1)
    passing = (walsh_hadamard(flips.T) ** 4).mean(axis=0)
    hopeful = np.flatnonzero(passing / (2 * level.copies) > to_beat)
    if len(hopeful) and cell.m <= endings.MAX_ICEBERG_PLAYERS:
        level = level.take(hopeful)
        yield dataclasses.replace(
            _outcome(level, endings.by_iceberg(level.states, rounds, cell)), ending="iceberg"
        )


def _outcome(level: Level, rates: Floats) -> Schedule:
    yields = rates / level.copies
    place = int(np.argmax(yields * _BETTER >= yields.max()))
    return Schedule(
        level.names[place], float(yields[place]), float(level.states[place, 0, 0]), float(level.copies[place])
    )
