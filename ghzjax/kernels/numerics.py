"""Logarithms that stay accurate, and whose derivatives stay finite, and a loop that suits each back end."""

import functools
import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..support.types import Numbers
from .arrays import library_of

Carry = TypeVar("Carry")
TINY = 1e-60  # stands in for a zero probability; second derivatives there are still finite
LARGEST_EXPONENT = 600.0  # a scale past this multiplies an entropy that has underflowed


def pin(x: Numbers, where: Numbers, value: ArrayLike) -> Numbers:
    """x, moved to `value` at some places, with its derivatives left as they were."""
    return jnp.where(where, value + (x - lax.stop_gradient(x)), x)


def floor(x: Numbers, least: float = TINY) -> Numbers:
    return np.maximum(x, least) if library_of(x) is np else pin(x, x < least, least)


def kept(x: Array, chance: Array) -> Array:
    """x itself. The CPU compiler forms a sum again wherever it is used, but keeps a quotient.

    So x is divided by a 1 that the compiler cannot foresee, made from any `chance` that broadcasts to it.
    """
    one = lax.stop_gradient(jnp.maximum(chance - 1, 1.0))
    return x / jnp.broadcast_to(one, x.shape)


def capped_exp(x: Array) -> Array:
    return jnp.exp(jnp.minimum(x, LARGEST_EXPONENT))


def log_complement(value: Numbers, complement: Numbers) -> Numbers:
    """ln(value), where complement = 1 - value and both are known to full relative precision."""
    if library_of(value) is np and library_of(complement) is np:
        return _log_complement.fun(value, complement)
    return _log_complement(jnp.asarray(value), jnp.asarray(complement))


@jax.custom_jvp
def _log_complement(value: Numbers, complement: Numbers) -> Numbers:
    """Near 1, the first-order term restores what rounding took. XLA's log1p loses two digits around -0.4."""
    xp = library_of(complement)
    near_one = xp.abs(complement) < 0.25
    rounded = xp.where(near_one, 1 - complement, value)
    return log(rounded) + xp.where(near_one, ((1 - rounded) - complement) * (1 + complement), 0.0)


@_log_complement.defjvp
def _log_complement_slope(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    value, complement = primals
    change = jnp.where(jnp.abs(complement) < 0.25, -tangents[1], tangents[0])
    return _log_complement(value, complement), change / value


def polynomial(x: Numbers, coefficients: list[float] | list[Array]) -> Numbers:
    """Horner's rule, lowest order first."""
    total = library_of(x).zeros_like(x) + coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def information(bias: Numbers, one_plus: Numbers) -> Numbers:
    """((1 + ε) ln(1 + ε) - ε) / ε², given ε and 1 + ε. It is 1/2 at ε = 0."""
    xp = library_of(bias)
    is_small = xp.abs(bias) < 0.1
    series = polynomial(-xp.where(is_small, bias, 0.0), [1 / (k * (k - 1)) for k in range(2, 18)])
    bias = xp.where(is_small, 1.0, bias)
    one_plus = floor(xp.where(is_small, 2.0, one_plus))
    return xp.where(is_small, series, (one_plus * log_complement(one_plus, -bias) / bias - 1) / bias)


def entropy(gaps: Array, repeats: ArrayLike, axis: int) -> Array:
    """Total weight times entropy, for one outcome of weight 1 and `repeats` more of weight e^-gap."""
    weights = repeats * jnp.exp(-gaps)
    y = weights.sum(axis)
    return (1 + y) * log1p(y) + (gaps * weights).sum(axis)


def repeat(count: Array, most: int | None, body: Callable[[Array, Carry], Carry], start: Carry) -> Carry:
    """`count` passes of a loop.

    With a bound `most` its length is known, so a GPU never waits for the host.
    """
    if most is None:
        return lax.fori_loop(0, count, body, start)

    def guarded(index: Array, carry: Carry) -> Carry:
        new = body(jnp.minimum(index, jnp.maximum(count - 1, 0)), carry)
        return jax.tree.map(functools.partial(jnp.where, index < count), new, carry)

    return lax.fori_loop(0, most, guarded, start, unroll=most == 1)


def log(x: Numbers) -> Numbers:
    """ln x for finite, normal x > 0."""
    return np.log(x) if library_of(x) is np else _log(x)


def log1p(y: Numbers) -> Numbers:
    """ln(1 + y) for finite y >= 0."""
    return np.log1p(y) if library_of(y) is np else _log1p(y)


@jax.custom_jvp
@jax.jit
def _log(x: Array) -> Array:
    return lax.platform_dependent(x, cpu=lambda x: _vector_log(x, 0.0), default=jnp.log)


@jax.custom_jvp
@jax.jit
def _log1p(y: Array) -> Array:
    return lax.platform_dependent(y, cpu=lambda y: _vector_log(y, 1.0), default=jnp.log1p)


_log.defjvps(lambda tangent, _, x: tangent / x)
_log1p.defjvps(lambda tangent, _, y: tangent / (1 + y))


def _vector_log(y: Array, offset: float) -> Array:
    """ln(offset + y), in operations that the CPU compiler vectorises.

    With offset + y = 2^k (1 + f) and 1 + f within a factor √2 of 1, ln(1 + f) is close to a rational
    function. Its division comes last, because the compiler spends a pass over memory on a quotient that is
    used twice.
    """
    bits = lax.bitcast_convert_type((offset + y) * math.sqrt(2), jnp.int64)
    inverse = lax.bitcast_convert_type((2046 << 52) - (bits & (2047 << 52)), jnp.float64)  # 2^-k
    k = lax.bitcast_convert_type((bits >> 52) | (1075 << 52), jnp.float64)
    f = y * inverse + (offset * inverse - 1)
    curve = f * f * polynomial(f, _NUMERATOR) / polynomial(f, _DENOMINATOR)
    return (k - (2.0**52 + 1023)) * math.log(2) + (f - curve)


# (f - ln(1 + f)) / f², interpolated at 12 Chebyshev points in ln(1 + f). The logarithm is off by 3e-17.
_NUMERATOR = [
    0.49999999999999994,
    1.2821187780424266,
    1.1917555147206247,
    0.484334390350922,
    0.08096098742701485,
    0.00394520530389631,
]
_DENOMINATOR = [
    1.0,
    3.23090422275152,
    4.037447177942221,
    2.4448481212875115,
    0.7321254891792744,
    0.09727509205864318,
    0.004026331386059445,
]
