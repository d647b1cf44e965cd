"""How many copies it takes."""

import bisect
import functools
import math
from collections.abc import Callable

import numpy as np

from ..engine.evaluation import evaluate, routes_of
from ..engine.options import AUTO
from ..engine.schemes import FAILURE, MAX_COPIES, Scheme, Schemes
from ..engine.sources import Weights
from ..support import checks
from ..support.types import Floats, Lengths, Reals
from .arguments import checked_schemes, checked_state

_GROWTH = 256  # of the blocks, until there are enough
_INTERPOLATIONS = 12  # at most; about five are needed


def copies_needed(
    state: Reals,
    n: Lengths = 1,
    *,
    outputs: int = 1,
    failure: float = FAILURE,
    protocol: str = "joint",
    keep: str = "all",
) -> int | float | Floats:
    """The least number of copies whose proved yield, as `state_rate` gives it, is some perfect states.

    Args:
        state: Concrete qubit weights, of shape (2,) * m.
        n: The length of the repetition code against flips, or a `Code`, or a list of those; 1 by default.
        outputs: The GHZ states that are wanted; 1 by default.
        failure: The chance that they are not all perfect; 1e-6 by default.
        protocol: "joint", the default, or "cl-pooled".
        keep: "all", the default, or "passed" to discard each block whose syndrome is not trivial.

    Returns:
        An integer, or infinity if 10^18 copies are too few. For a list of n, an array of floats.

    >>> from ghzjax import states
    >>> copies_needed(states.werner(0.9, 3)), copies_needed(states.werner(0.7, 3))
    (255, inf)
    """
    source = Weights.one(checked_state(checks.reals("state", state)))
    outputs = checks.integer("outputs", outputs, 1)
    schemes = checked_schemes(n, protocol=protocol, phase_n=1, keep=keep, copies=1, failure=failure)
    list(routes_of(source, schemes, AUTO))  # so that a request past a limit raises before any work
    found = [least_copies(source, scheme, outputs) for scheme in schemes.distinct]
    return found[0] if schemes.shape == () else np.array(found, float)[schemes.places]


def least_copies(source: Weights, scheme: Scheme, outputs: int) -> int | float:
    """The outputs are convex in the number of blocks, so once there are enough, more are enough too."""

    @functools.cache
    def surplus(blocks: int) -> float:
        copies = blocks * scheme.block
        found = evaluate(source, Schemes.of([scheme._replace(copies=copies)], shape=()), fields=("rate",))
        return float(found.rate * copies - outputs)

    most = MAX_COPIES // scheme.block
    too_few, enough = 0, 1
    while surplus(enough) < 0:
        if enough == most:
            return math.inf
        too_few, enough = enough, min(enough * _GROWTH, most)

    too_few, enough = _narrowed(surplus, too_few, enough)
    # Bisection finishes what is left, where rounding or a bend has slowed the interpolation.
    return scheme.block * bisect.bisect_left(range(enough), 0.0, too_few + 1, key=surplus)


def _narrowed(surplus: Callable[[int], float], too_few: int, enough: int) -> tuple[int, int]:
    """Closer numbers of blocks on both sides of zero surplus, from lines through the latest two.

    B blocks give about a B - b √B outputs, so the surplus over √B is nearly a straight line in √B.
    """
    latest = [too_few, enough]
    for _ in range(_INTERPOLATIONS):
        if enough - too_few == 1:
            break
        roots = np.sqrt(latest)
        heights = [surplus(blocks) for blocks in latest] / roots
        rise = heights[1] - heights[0]
        if rise == 0:
            break
        crossing = roots[1] - heights[1] * (roots[1] - roots[0]) / rise
        guess = min(max(math.ceil(crossing**2), too_few + 1), enough - 1)
        if surplus(guess) < 0:
            too_few = guess
        else:
            enough = guess
        latest = [latest[1], guess]
    return too_few, enough
