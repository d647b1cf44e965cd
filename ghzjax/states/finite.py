"""How many copies it takes."""

import bisect
import math

import numpy as np

from ..engine.evaluation import evaluate, routes_of
from ..engine.options import AUTO
from ..engine.schemes import FAILURE, MAX_COPIES, Scheme, Schemes
from ..engine.sources import Weights
from ..support import checks
from ..support.types import Floats, Lengths, Reals
from .arguments import checked_schemes, checked_state

_GROWTH = 8  # of the blocks, until there are enough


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

    def suffice(blocks: int) -> bool:
        copies = blocks * scheme.block
        found = evaluate(source, Schemes.of([scheme._replace(copies=copies)], shape=()), fields=("rate",))
        return bool(found.rate * copies >= outputs)

    enough = 1
    while not suffice(enough):
        if enough == MAX_COPIES // scheme.block:
            return math.inf
        enough = min(enough * _GROWTH, MAX_COPIES // scheme.block)
    return scheme.block * bisect.bisect_left(range(enough), True, max(enough // _GROWTH, 1), key=suffice)
