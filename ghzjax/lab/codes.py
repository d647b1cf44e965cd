"""The protocol, the order of the players and the code with the highest rate, for one state."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..engine.states import levels, methods
from ..engine.states.search import Trials, reach, search
from ..protocols import Cell
from ..support.types import Floats

_TWO_LEVEL_N, _TWO_LEVEL_PHASE_N, _TWO_LEVEL_ROWS = 8, 32, 2**14


class Choice(NamedTuple):
    protocol: str
    players: tuple[int, ...]  # who plays which part
    phase_n: int
    trials: Trials

    @property
    def score(self) -> tuple[float, float]:
        """The rate, or failing that the margin."""
        return float(self.trials.log_rate.max()), float(self.trials.terms.margin.max())


def protocols(q: int, m: int) -> list[str]:
    """`joint` is the best protocol, whatever the order of the players.

    Where it does not reach, `cl-pooled` is.
    """
    cell = Cell("joint", q, m, 1)
    if not methods.reach(cell, 1):
        return ["cl-pooled"]
    return ["joint"] if methods.is_tableless(cell, 1) else ["cl-pooled", "joint"]


def best_code(state: Floats, two_level: bool, seed: int, beat: float, advance: Callable[[], None]) -> Choice:
    """Codes that cannot `beat` a logarithm of a rate are left out."""
    choices: list[Choice] = []

    def attempt(protocol: str, players: tuple[int, ...], phase_n: int, max_n: int | None) -> Choice:
        least = max([beat, *(choice.score[0] for choice in choices)])
        trials = search(
            reordered(state, players), protocol, phase_n, max_n, seed=seed, beat=least, advance=advance
        )
        choices.append(Choice(protocol, players, phase_n, trials))
        return choices[-1]

    for protocol in protocols(len(state), state.ndim):
        attempt(protocol, tuple(range(state.ndim)) if protocol == "joint" else best_order(state), 1, None)
    first, scores = choices[0], []
    for phase_n in range(2, _TWO_LEVEL_PHASE_N + 1) if two_level else ():
        cell = Cell(first.protocol, len(state), state.ndim, 1)
        lengths = range(1, reach(state, first.protocol, phase_n, _TWO_LEVEL_N) + 1)
        most = sum(levels.rows(cell._replace(n=n), phase_n) <= _TWO_LEVEL_ROWS for n in lengths)
        if not most or -np.log(phase_n) <= max(beat, *(choice.score[0] for choice in choices)):
            break
        scores.append(attempt(first.protocol, first.players, phase_n, most).score)
        if len(scores) > 2 and max(scores[-2:]) < max(scores):  # neither an odd nor an even length has helped
            break
    best = max(choices, key=lambda choice: round(choice.score[0], 10))
    return best if best.score[0] > -np.inf else first


def reordered(state: Floats, players: tuple[int, ...]) -> Floats:
    """The weights when players[0] takes the part of player 0, and so on. Leading axes are a batch."""
    m, q = len(players), state.shape[-1]
    labels = np.indices((q,) * m)
    flips = np.concatenate([0 * labels[:1], labels[1:]])[np.argsort(players)]
    return state[(..., labels[0], *((flips[1:] - flips[0]) % q))]


def best_order(state: Floats) -> tuple[int, ...]:
    """The order whose chain has the lowest largest entropy, for one copy.

    Knowing more never raises an entropy, so after any start it is best to take the most predictable player
    next.
    """
    m, chains = state.ndim, []
    for first in range(m):
        players = (first, *(i for i in range(m) if i != first))
        flips, told, entropies = reordered(state, players).sum(axis=0), list[int](), [0.0]
        while len(told) < m - 1:
            entropy, chosen = min((_entropy(flips, [*told, i]), i) for i in range(m - 1) if i not in told)
            told.append(chosen)
            entropies.append(entropy)
        worst = max(after - before for before, after in itertools.pairwise(entropies))
        chains.append((round(worst, 11), (first, *(players[i + 1] for i in told))))
    return min(chains)[1]


def _entropy(flips: Floats, axes: list[int]) -> float:
    marginal = flips.sum(axis=tuple(set(range(flips.ndim)) - set(axes)))
    return round(float(-(marginal * np.log(np.maximum(marginal, 1e-300))).sum()), 13)
