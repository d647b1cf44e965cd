"""The protocol, the order of the players and the code with the highest rate, for one state."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..engine import routes
from ..engine.methods import table
from ..engine.schemes import Case, Scheme
from ..engine.search import Trials, reach, search
from ..engine.sources import UNKNOWN, Weights
from ..support.types import Floats

MAX_N = 10_000
_TWO_LEVEL_N = 8
_TWO_LEVEL_PHASE_N = 32
_TWO_LEVEL_ROWS = 2**14


class Choice(NamedTuple):
    protocol: str
    players: tuple[int, ...]  # who plays which part
    phase_n: int
    trials: Trials

    @property
    def score(self) -> tuple[float, float]:
        """The rate, or failing that the margin."""
        return float(self.trials.log_rate.max()), float(self.trials.terms.margin.max())


def protocols(state: Floats) -> list[str]:
    """`joint` is the best, whatever the order of the players. Where it stops short, `cl-pooled` is."""
    longest = reach(Weights.one(state), Case(Scheme("joint", MAX_N), len(state), state.ndim))
    if longest == MAX_N:
        return ["joint"]
    return ["cl-pooled", "joint"] if longest else ["cl-pooled"]


def trials_of(state: Floats, scheme: Scheme, **settings: Any) -> Trials:
    """A search up to the scheme's n, or as far as the methods reach."""
    source = Weights.one(state)
    case = Case(scheme, source.q, source.m)
    return search(source, case.with_scheme(n=max(reach(source, case), 1)), **settings).of_state(0)


def best_code(state: Floats, two_level: bool, seed: int, beat: float, advance: Callable[[], None]) -> Choice:
    """Codes that cannot `beat` a logarithm of a rate are left out."""
    choices: list[Choice] = []

    def to_beat() -> float:
        return max([beat, *(choice.score[0] for choice in choices)])

    def attempt(scheme: Scheme, players: tuple[int, ...]) -> Choice:
        trials = trials_of(reordered(state, players), scheme, seed=seed, beat=to_beat(), advance=advance)
        choices.append(Choice(scheme.protocol, players, scheme.phase_n, trials))
        return choices[-1]

    for protocol in protocols(state):
        attempt(
            Scheme(protocol, MAX_N), tuple(range(state.ndim)) if protocol == "joint" else best_order(state)
        )
    first = choices[0]
    scores = []
    for phase_n in range(2, _TWO_LEVEL_PHASE_N + 1) if two_level else ():
        longest = _longest_first_level(
            Case(Scheme(first.protocol, _TWO_LEVEL_N, phase_n), len(state), state.ndim)
        )
        if not longest or -np.log(phase_n) <= to_beat():
            break
        scores.append(attempt(Scheme(first.protocol, longest, phase_n), first.players).score)
        if len(scores) > 2 and max(scores[-2:]) < max(scores):  # neither an odd nor an even length has helped
            break
    best = max(choices, key=lambda choice: round(choice.score[0], 10))
    return best if best.score[0] > -np.inf else first


def _longest_first_level(case: Case) -> int:
    """Of those whose two-level tables are small."""
    lengths = range(1, routes.longest(case, UNKNOWN) + 1)
    return sum(table.rows(case.with_scheme(n=n)) <= _TWO_LEVEL_ROWS for n in lengths)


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
