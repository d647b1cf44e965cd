"""The threshold of a family of states."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, TypedDict, Unpack, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..engine.options import options
from ..engine.states.evaluation import Terms
from ..kernels import newton
from ..results import Threshold
from ..support import checks
from ..support.precision import differentiable, eagerly, is_traced, namespace, traced_float64
from ..support.types import Array, Integers, Reals
from ..support.weights import nan_unless
from .builders import state_of
from .yields import terms

Family = Callable[..., object]
Along = Callable[[Array, int], Terms]  # from t and n


class _Code(TypedDict, total=False):
    protocol: str
    phase_n: int
    method: str
    samples: int | None
    seed: int


@overload
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Integers,
    *,
    full_output: Literal[True],
    **code: Unpack[_Code],
) -> Threshold: ...
@overload
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Integers,
    *,
    full_output: Literal[False] = False,
    **code: Unpack[_Code],
) -> Array: ...
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Integers,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    full_output: bool = False,
) -> "Array | Threshold":
    """The t between `lower` and `upper` where the rate of the state family(t) changes sign.

    `family` may use NumPy or QuTiP. If JAX can trace it, the root is differentiated implicitly, through
    whatever it closes over. Ends whose rates have the same sign raise ValueError, or give NaN when traced.
    `full_output` gives a `Threshold`, with the error and the method; nothing may then be traced.

    >>> from ghzjax import states
    >>> print(state_threshold(lambda p: states.pauli_links([(p / 2, 0, p / 2)]), 0.1, 0.3, 5).round(10))
    0.2266785361
    """
    if not callable(family):
        raise TypeError(f"family must be a function from a number to a state; got {checks.show(family)}")
    settings, lengths = options(method, samples, seed), checks.lengths(n)

    def along(t: Array, n: int) -> Terms:
        return terms(state_of(family(t)), n, protocol, phase_n, settings)

    if not full_output:
        return _roots(along, lower, upper, lengths)
    with eagerly():
        ends = [_end(name, checks.reals(name, end)) for name, end in (("lower", lower), ("upper", upper))]
        found = [
            _with_error(functools.partial(along, n=length), *ends) for length in lengths.ravel().tolist()
        ]
        players = np.full(lengths.shape, state_of(family(ends[0])).ndim)[()]
    value, error, how, steps = (np.reshape(column, lengths.shape)[()] for column in zip(*found, strict=True))
    return Threshold(m=players, n=lengths[()], value=value, error=error, method=how, steps=steps)


def _solve_each(along: Along, lower: Reals, upper: Reals, lengths: np.ndarray) -> Array:
    ends = [_end("lower", lower), _end("upper", upper)]

    def root(n: int) -> Array:
        def margin(t: Array) -> Array:
            return along(t, n).margin

        with _tracing():
            margins = [margin(end) for end in ends]
        return _traced(margin, ends, margins) if is_traced([*ends, *margins]) else _concrete(margin, *ends)[0]

    roots = [root(n) for n in lengths.ravel().tolist()]
    return namespace(roots).array(roots).reshape(lengths.shape)


_roots = differentiable(_solve_each, "state_threshold")


def _concrete(margin: Callable[[Array], Array], lower: Array, upper: Array) -> tuple[Array, int]:
    """The root and the evaluations. Brent's method needs no slope, and so no traceable family."""
    from scipy.optimize import brentq

    @functools.cache
    def bounded(t: float) -> float:
        return float(np.arcsinh(margin(np.array(t)[()])))

    ends = float(lower), float(upper)
    if bounded(ends[0]) * bounded(ends[1]) > 0:
        sign = "positive" if bounded(ends[0]) > 0 else "negative"
        raise ValueError(
            f"lower and upper must bracket a threshold, but the rate is {sign} at both {lower} and {upper}"
        )
    root = brentq(bounded, *ends, xtol=2.0**-100 * abs(ends[1] - ends[0]) + 1e-300, maxiter=1000)
    return np.array(root), bounded.cache_info().misses


def _with_error(along: Callable[[Array], Terms], lower: Array, upper: Array) -> tuple[float, float, str, int]:
    """The margin's error over its slope, which is taken across a step that dwarfs that error."""
    root, steps = _concrete(lambda t: along(t).margin, lower, upper)
    there, (low, high) = along(root[()]), sorted([float(lower), float(upper)])
    for step in (high - low) * 4.0 ** np.arange(-12, 1):
        left, right = np.clip(root + np.array([-step, step]), low, high)
        if (change := abs(float(along(right).margin - along(left).margin))) > 20 * there.margin_error:
            break
    error = there.margin_error * (right - left) / max(change, 1e-300) + 4 * np.spacing(np.abs(root))
    return float(root), float(error), str(there.methods), steps


def _traced(margin: Callable[[Array], Array], ends: list[Array], margins: list[Array]) -> Array:
    (lower, upper), (at_lower, at_upper) = lax.stop_gradient((ends, margins))
    negative, positive = jnp.where(at_lower < at_upper, jnp.array([lower, upper]), jnp.array([upper, lower]))
    start = jnp.where(at_lower == 0, lower, jnp.where(at_upper == 0, upper, (lower + upper) / 2))

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        root = newton.solve(lambda t, _: jax.jvp(function, (t,), (jnp.ones(()),)), start, negative, positive)
        return jnp.where(root.done, root.x, np.nan)

    with _tracing():
        root = lax.custom_root(margin, start, solve, lambda linear, y: y / linear(jnp.ones_like(y)))
    return nan_unless(jnp.sign(at_lower) * jnp.sign(at_upper) <= 0, root)


@contextmanager
def _tracing() -> Iterator[None]:
    try:
        yield
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise TypeError(
            "under jit, vmap or grad, family must be traceable by JAX: "
            "build its state with jax.numpy or ghzjax"
        ) from error


def _end(name: str, value: Reals) -> Array:
    end = traced_float64(name, value) if is_traced(value) else checks.reals(name, value)
    if end.shape != () or not (is_traced(end) or np.isfinite(end)):
        raise ValueError(f"{name} must be one finite number; got {checks.show(value)}")
    return end[()]
