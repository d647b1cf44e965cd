"""Slopes from small steps. They are good to a percent, which is ample for an error bar.

Autodiff would be exact, but a program with slopes takes seconds to compile, and would run only once.
"""

from collections.abc import Callable

import numpy as np

from ..kernels.terms import Terms
from ..support.types import Floats

LEAST_WEIGHT = 1e-10  # a step from a smaller one would be lost in rounding
_CLEAR_CHANGE = 1e-10  # of a weight, which rounding cannot blur
_USUAL_SHARE = 1e-6  # of itself, by which a weight moves. So little seldom crosses a jump.
_MOST_SHARE = 1e-2


def along(evaluate: Callable[[Floats], Terms], states: Floats, directions: Floats) -> Terms:
    """Terms [state, code] with their slopes, at states[state, weight] along directions[direction, ...]."""
    sizes = np.maximum(abs(directions), 1e-300)
    reach = (states / sizes).min(axis=2, keepdims=True)  # the step that would use a weight up
    clear = _CLEAR_CHANGE / sizes.max(axis=2, keepdims=True)
    steps = np.clip(clear, _USUAL_SHARE * reach, _MOST_SHARE * reach)
    points = np.concatenate([states[None], states - steps * directions, states + steps * directions])
    found = evaluate(points.reshape(-1, states.shape[1]))
    found = found.each(lambda field: field.reshape(*points.shape[:2], -1))

    def slopes(field: Floats) -> Floats:
        """A sampled value jumps here and there, so the gentler side is taken."""
        behind, ahead = np.split(field[1:], 2)
        before = field[:1] - behind
        after = ahead - field[:1]
        return np.where(abs(before) < abs(after), before, after) / steps

    return found.each(lambda field: field[0])._replace(slopes=found.each(slopes))
