"""Newton's method inside a bracket, elementwise. The same steps run on NumPy arrays and on JAX tracers."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ..support.types import Array

MAX_STEPS = 200
_EPSILON = 2.0**-52


class Search(NamedTuple):
    x: Array
    negative: Array  # the end of the bracket where the function is negative
    positive: Array
    move: Array  # the size of the last move, and of
    earlier: Array  # the one before
    was_newton: Array
    error: Array  # how far x may be from the root
    steps: Array
    done: Array


class Sample(NamedTuple):
    value: Array
    slope: Array
    noise: "Array | float" = 0.0  # a change of the value that is not worth another step


def solve(
    function: Callable[..., tuple],
    start: Array,
    negative: Array,
    positive: Array,
    bend: Array | float = np.inf,
) -> Search:
    """Find a root between two ends. function(x, wanted) gives a `Sample`, at least where wanted.

    `bend` is a bound on |f'' / 2f'| at the root. With one, a good start needs a single step.
    """
    xp: ModuleType = np if isinstance(start, np.ndarray) else jnp
    width, no = xp.abs(positive - negative), xp.zeros_like(start, bool)
    search = Search(
        x=start,
        negative=negative,
        positive=positive,
        move=2 * width,
        earlier=2 * width,
        was_newton=no,
        error=width,
        steps=xp.zeros_like(start, int),
        done=no,
    )

    def unfinished(search: Search) -> Array | np.bool_:
        return (~search.done & (search.steps < MAX_STEPS)).any()

    def advance(search: Search) -> Search:
        with np.errstate(all="ignore"):
            new = _step(xp, search, Sample(*function(search.x, ~search.done)), _EPSILON * width, bend)
        return Search(*(xp.where(search.done, old, value) for old, value in zip(search, new, strict=True)))

    if xp is jnp:
        return lax.while_loop(unfinished, advance, search)
    while unfinished(search):
        search = advance(search)
    return search


def _step(xp: ModuleType, search: Search, sample: Sample, least_scale: Array, bend: Array | float) -> Search:
    (value, slope, noise), x, exact = sample, search.x, sample.value == 0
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
    error = xp.where(newton & (bend * move**2 < error), bend * move**2, error)
    settled = (
        (error <= _EPSILON * scale) | (newton & (move <= 1e-14 * scale)) | (move * xp.abs(slope) < noise)
    )
    return Search(
        x=target,
        negative=negative,
        positive=positive,
        move=move,
        earlier=search.move,
        was_newton=newton,
        error=error,
        steps=search.steps + 1,
        done=settled & ~xp.isnan(value),
    )
