"""The tree of all rounds, twisted ones included, one level at a time. It is too wide to list."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..protocols import TABLE, Cell
from ..support.types import Floats, Indices
from ..tables.placements import digits, sums
from ..tables.subgroups import count_subspaces
from .rounds import Faults, Round, advance

_WIDEST = 2048  # schedules of one length that are followed
_LEVEL_WORK = 2**21  # numbers, for hashing the states of a level
_MOST_PERMUTED = 5  # players


class Level(NamedTuple):
    """Schedules of one length."""

    states: Floats  # [schedule, phase, pattern]
    copies: Floats
    names: list[str]

    def take(self, rows: Indices) -> "Level":
        return Level(self.states[rows], self.copies[rows], [self.names[row] for row in rows.tolist()])

    def children(self, faults: Faults) -> "Level":
        m = self.states.shape[2].bit_length()
        moves = [
            Round("F"),
            *(Round("P", tuple((np.flatnonzero(bits) + 1).tolist())) for bits in digits(2, m - 1)),
        ]
        states, passing = zip(*(advance(self.states, move, faults) for move in moves), strict=True)
        names = [f"{name} {move}".strip() for move in moves for name in self.names]
        return Level(np.concatenate(states), (2 * self.copies / np.array(passing)).ravel(), names)

    def distinct(self, cell: Cell) -> "Level":
        """One of those that differ only in the order of the receivers, where that order does not matter."""
        probe = np.random.default_rng(0).normal(size=(2,) * cell.m)
        probes = np.array([probe.transpose(0, *order).ravel() for order in _orders(cell)])
        logs = np.log(np.maximum(self.states.reshape(len(self.states), -1), 1e-300))
        marks = (logs @ probes.T).max(axis=1) + np.log(self.copies)
        return self.take(np.sort(np.unique(marks.round(9), return_index=True)[1]))

    def ceilings(self) -> Floats:
        """No protocol yields more, for each copy spent, from here on.

        Across a cut t, the players can tell the pairs of patterns {α, α + t} apart, and each pair is then a
        Bell-diagonal state. Its relative entropy of entanglement is 1 - h(p), where its largest weight p
        is above 1/2, and otherwise 0.
        """
        flips = self.states.sum(axis=1)
        largest = self.states.max(axis=1)
        least = np.ones(len(flips))
        for partner in sums(2, flips.shape[1].bit_length() - 1)[1:]:
            weight = flips + flips[:, partner]
            bias = np.clip(2 * largest / np.maximum(weight, 1e-300) - 1, 0, 1 - 1e-16)
            entangled = ((1 + bias) * np.log1p(bias) + (1 - bias) * np.log1p(-bias)) / (2 * np.log(2))
            least = np.minimum(least, (weight * entangled).sum(axis=1))
        return least / self.copies


def width(cell: Cell) -> int:
    """How many schedules of one length are followed."""
    entropies = count_subspaces(2, cell.m - 1) if cell.protocol == "joint" else cell.m
    return int(np.clip(_LEVEL_WORK // (cell.patterns * max(entropies, cell.patterns**2 // 8)), 4, _WIDEST))


def _orders(cell: Cell) -> Iterator[tuple[int, ...]]:
    orders = itertools.permutations(range(1, cell.m))
    is_symmetric = TABLE[cell.protocol].loss != "chain" and cell.m <= _MOST_PERMUTED
    return orders if is_symmetric else itertools.islice(orders, 1)
