"""The contour method's integrand, D^(Q-2) A' B' [1 - (1 - B)^(K-1)] / B, at z and at -z.

Here D = e^(b (z - ρ)) and B = B̃ / D, with |D| <= 1 and |B̃| <= 1.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import pin, polynomial, repeat
from ..tiles import Tiles
from .yields import Code

_ORDER = 8  # terms of the binomial series; they are all there is up to K = 9
_SMALL = 0.04  # below this K |B̃|, what they leave out is under 1e-16


class Terms(NamedTuple):
    """The loss is the sum of coefficient * Φ(K) over the first `used` entries."""

    K: Array
    coefficient: Array
    used: Array


class Circle(NamedTuple):
    """What depends on the angle alone, as [z or -z, 1, angle]."""

    inverse: Array  # 1 / D
    log_size: Array  # ln |D^(Q-2)| and
    phase: Array  # its phase, or 0 and 1 where `rest` carries the factor
    rest: Array  # D^(Q-2) - 1 where that is small, else 0
    parity: Array  # (-1)^n

    @classmethod
    def through(cls, angles: Array, beta: Array, code: Code) -> "Circle":
        # The integrand is a polynomial in D, so raising a tiny |D| to e^-60 changes nothing.
        drop = jnp.stack([jnp.sin(angles / 2), jnp.cos(angles / 2)]) ** 2
        twist = jnp.stack([jnp.sin(angles), -jnp.sin(angles)])
        log_d = lax.complex(jnp.maximum(-2 * beta * drop, -60.0), beta * twist)[:, None, :]
        power = (code.patterns - 2) * log_d
        # Near F = 1 and for odd n, z and -z almost cancel. What survives is in D^(Q-2) - 1.
        slight = (code.patterns - 2) * beta < 1
        inner = jnp.where(slight, 0.0, power)
        rest = jnp.expm1(jnp.where(slight, power, 0.0))
        return cls(jnp.exp(-log_d), inner.real, jnp.exp(1j * inner.imag), rest, 1 - 2 * (code.n % 2))


def integrand(series: Array, log_scale: Array, circle: Circle, terms: Terms, tiles: Tiles) -> Array:
    """[angle]: f(z) + (-1)^n f(-z), summed over a tile of nodes. B̃ is B' e^log_scale."""
    (a_even, b_even), (a_odd, b_odd) = series
    # Where the cap acts, B' has underflowed and so has the integrand.
    scaled = jnp.stack([b_even + b_odd, b_even - b_odd]) * jnp.exp(jnp.minimum(log_scale, 300))[None, :, None]
    largest = lax.stop_gradient(jnp.abs(scaled.real) + jnp.abs(scaled.imag)).max()
    B = scaled * circle.inverse

    def add_term(index: Array, total: Array) -> Array:
        k = terms.K[index] - 1
        if tiles.cpu:
            bracket = lax.cond((k <= _ORDER) | (k * largest < _SMALL), _binomial, _exact, B, k, circle)
        else:
            bracket = _exact(B, k, circle)
        return total + terms.coefficient[index] * bracket

    brackets = repeat(terms.used, tiles.most(3), add_term, jnp.zeros_like(B)) * circle.phase
    rests = brackets * circle.rest

    def combined(sign: Array) -> Array:
        return (brackets[0] + sign * brackets[1]) + (rests[0] + sign * rests[1])

    even, odd = a_even * b_even + a_odd * b_odd, a_even * b_odd + a_odd * b_even
    return (even * combined(circle.parity) + odd * combined(-circle.parity)).sum(axis=0)


def _binomial(B: Array, k: Array, circle: Circle) -> Array:
    coefficients = [k]
    for j in range(1, _ORDER):
        coefficients.append(coefficients[-1] * (k - j) / (k * (j + 1)))
    return polynomial(-k * B, coefficients) * jnp.exp(circle.log_size)


def _exact(B: Array, k: Array, circle: Circle) -> Array:
    """Through u = k ln(1 - B). e^u may overflow, but not once it is multiplied by |D^(Q-2)|."""
    slight = k * (jnp.abs(B.real) + jnp.abs(B.imag)) < 1e-5
    x = jnp.where(slight, 0.5, B)
    x = pin(x, x == 1, 1 - 2.0**-53)
    u = k * jnp.log1p(-x)
    size, grown = jnp.exp(circle.log_size), jnp.exp(jnp.minimum(circle.log_size + u.real, 300))
    growth = jnp.where(u.real > 1, grown - size, size * jnp.expm1(jnp.minimum(u.real, 1)))
    sine, cosine = jnp.sin(u.imag / 2), jnp.cos(u.imag / 2)
    exact = lax.complex(2 * grown * sine**2 - growth, -2 * grown * sine * cosine) / x
    small = jnp.where(slight, B, 0.0)
    series = k * (1 - (k - 1) / 2 * small * (1 - (k - 2) / 3 * small))
    return jnp.where(slight, size * series, exact)
