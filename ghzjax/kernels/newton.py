"""Newton's method inside a bracket, elementwise. The same steps run on NumPy arrays and on JAX tracers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

MAX_STEPS = 200
_EPSILON = 2.0**-52


class Search(NamedTuple):
    x: Any
    negative: Any  # the end of the bracket where the function is negative
    positive: Any
    move: Any  # the size of the last move, and of
    earlier: Any  # the one before
    was_newton: Any
    error: Any  # how far x may be from the root
    steps: Any
    done: Any


def solve(
    function: Callable[[Any, Any], tuple[Any, Any]], start: Any, negative: Any, positive: Any
) -> Search:
    """Find a root between two ends. function(x, wanted) gives values and slopes, at least where wanted."""
    xp: Any = np if isinstance(start, np.ndarray) else jnp
    width = xp.abs(positive - negative)
    no = xp.zeros(start.shape, bool)
    search = Search(start, negative, positive, 2 * width, 2 * width, no, width, xp.zeros(no.shape, int), no)

    def unfinished(search: Search) -> Any:
        return (~search.done & (search.steps < MAX_STEPS)).any()

    def advance(search: Search) -> Search:
        with np.errstate(all="ignore"):
            new = _step(xp, search, *function(search.x, ~search.done), _EPSILON * width)
        return Search(*(xp.where(search.done, old, value) for old, value in zip(search, new, strict=True)))

    if xp is jnp:
        return lax.while_loop(unfinished, advance, search)
    while unfinished(search):
        search = advance(search)
    return search


def _step(xp: Any, search: Search, value: Any, slope: Any, least_scale: Any) -> Search:
    x, exact = search.x, value == 0
    negative, positive = xp.where(value < 0, x, search.negative), xp.where(value > 0, x, search.positive)
    target = xp.where(exact, x, x - value / slope)
    move, scale = xp.abs(target - x), xp.maximum(xp.abs(x), least_scale)
    inside = (target >= xp.minimum(negative, positive)) & (target <= xp.maximum(negative, positive))
    newton = exact | (inside & xp.isfinite(slope) & (2 * move <= search.earlier))
    target = xp.where(newton, target, (negative + positive) / 2)
    move = xp.abs(target - x)

    # Two Newton moves in a row measure the curvature, and so predict the next move.
    predictable = newton & search.was_newton & (move < 1e-7 * scale)
    error = xp.where(predictable, move * xp.minimum(move / search.move, 1) ** 2, move)
    done = ((error <= _EPSILON * scale) | (newton & (move <= 1e-14 * scale))) & ~xp.isnan(value)
    return Search(target, negative, positive, move, search.move, newton, error, search.steps + 1, done)
