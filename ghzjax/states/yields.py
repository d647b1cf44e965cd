"""Yields and thresholds of any GHZ-diagonal state."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from ..engine import levels
from ..engine.logs import log_rate
from ..kernels import newton
from ..kernels.states.table import log_terms
from ..protocols import TABLE, Cell
from ..results import BestLength
from ..support import checks
from ..support.precision import Array, differentiable, is_traced, traced_float64
from ..support.weights import nan_unless, weights

DEFAULT_MAX_N = 30


@differentiable
def state_rate(state: ArrayLike, n: int, *, protocol: str = "ss", phase_n: int = 1) -> Array:
    """GHZ states out per copy in, for a state p[phase, flip_1, ..., flip_(m-1)].

    The inner code repeats n copies against flips, then `phase_n` of its survivors against phase errors.

    >>> from ghzjax import states
    >>> print(state_rate(states.pauli_links([(0.02, 0.0, 0.01), (0.05, 0.0, 0.01)]), 2).round(6))
    0.299658
    """
    state = weights(state)
    log_gain, log_loss = terms(state, n, protocol, phase_n)
    return (jnp.exp(log_gain) - jnp.exp(log_loss)) / (int(n) * int(phase_n) * math.log(len(state)))


@differentiable
def state_margin(state: ArrayLike, n: int, *, protocol: str = "ss", phase_n: int = 1) -> Array:
    """ln gain - ln loss: the sign of `state_rate`, without its underflow. A zero weight counts as 1e-60."""
    log_gain, log_loss = terms(weights(state), n, protocol, phase_n)
    return log_gain - log_loss


@differentiable
def state_threshold(
    family: Callable[[Any], ArrayLike],
    lower: ArrayLike,
    upper: ArrayLike,
    n: int,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
) -> Array:
    """The t between `lower` and `upper` where the rate of the state family(t) changes sign.

    `family` must be traceable by JAX. The root is differentiated implicitly, through whatever `family` closes
    over. Ends whose rates have the same sign raise ValueError, or give NaN when traced.

    >>> from ghzjax import states
    >>> print(state_threshold(lambda p: states.pauli_links([(p / 2, 0, p / 2)]), 0.1, 0.3, 5).round(10))
    0.2266785361
    """
    if not callable(family):
        raise TypeError(f"family must be a function from a number to a state; got {checks.show(family)}")

    def margin(t: Any) -> Any:
        return state_margin(family(t), n, protocol=protocol, phase_n=phase_n)

    ends = [_end("lower", lower), _end("upper", upper)]
    margins = [margin(end) for end in ends]
    traced = is_traced([*ends, *margins])
    xp: Any = jnp if traced else np
    (lower, upper), (at_lower, at_upper) = lax.stop_gradient((ends, margins)) if traced else (ends, margins)
    bracketed = xp.sign(at_lower) * xp.sign(at_upper) <= 0
    if not traced and not bracketed:
        sign = "positive" if at_lower > 0 else "negative"
        raise ValueError(
            f"lower and upper must bracket a threshold, but the rate is {sign} at both {lower} and {upper}"
        )
    negative, positive = xp.where(at_lower < at_upper, xp.array([lower, upper]), xp.array([upper, lower]))
    start = xp.where(at_lower == 0, lower, xp.where(at_upper == 0, upper, (lower + upper) / 2))

    def solve(function: Callable[[Any], Any], start: Any) -> Any:
        def with_slope(t: Any, _: Any) -> Any:
            return xp.array(jax.jvp(function, (jnp.asarray(t),), (jnp.ones(()),)))

        root = newton.solve(with_slope, start, negative, positive)
        return xp.where(root.done, root.x, np.nan)

    try:
        if not traced:
            return solve(margin, start)
        root = lax.custom_root(margin, start, solve, lambda linear, y: y / linear(jnp.ones_like(y)))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise TypeError(
            "family must be traceable by JAX: build its state with jax.numpy or ghzjax.states"
        ) from error
    return nan_unless(bracketed, root)


def terms(state: Any, n: Any, protocol: Any, phase_n: Any) -> tuple[jax.Array, jax.Array]:
    """ln gain and ln loss of a checked state."""
    cell = checks.cell(state.ndim, n, len(state), protocol)
    phase_n = checks.integer("phase_n", phase_n, 1, levels.MAX_PHASE_N)
    levels.require_fit(cell, phase_n)
    return log_terms(TABLE[cell.protocol], state.reshape(cell.q, -1), *levels.arrays(cell, phase_n))


def best_state_length(state: np.ndarray, protocol: str, phase_n: int, max_n: int | None) -> BestLength:
    """`best_length` for a checked state, in 64-bit mode. By default n goes to 30, or as far as tables fit."""
    cell = Cell(protocol, len(state), state.ndim, max_n or 1)
    levels.require_fit(cell, phase_n)
    most = max_n or levels.longest(cell._replace(n=DEFAULT_MAX_N), phase_n)
    best, best_n = -np.inf, 0
    for n in range(1, most + 1):
        log_gain, log_loss = map(float, terms(state, n, protocol, phase_n))
        value = float(log_rate(log_gain - log_loss, log_gain, n * phase_n, cell.q))
        if value > best:
            best, best_n = value, n
        if -math.log((n + 1) * phase_n) <= best:  # no longer code yields that much even from perfect states
            break
    return BestLength(*(np.array(x)[()] for x in (best_n, np.exp(best), best, most, best_n == most)))


def _end(name: str, value: Any) -> Any:
    end = traced_float64(name, value) if is_traced(value) else checks.reals(name, value)
    if end.shape != () or not (is_traced(end) or np.isfinite(end)):
        raise ValueError(f"{name} must be one finite number; got {checks.show(value)}")
    return jnp.asarray(end) if is_traced(end) else end[()]
