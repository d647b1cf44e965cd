"""The entropy against one rival flip, as an integral along Re z = 1/2.

With M(τ) = Σ_α sqrt(w(α) w(α + t)) cos(τ ln(w(α) / w(α + t))),

    φ = E ln(1 + R) = ∫_0^∞ M(τ)^n dτ / (2 (1/4 + τ²) cosh πτ).
"""

import math

import jax.numpy as jnp
from jax import Array

from .numerics import floor, log_complement, polynomial

REACH = 12.5  # in τ; cosh πτ has reached 5e16 there
_SINE = [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)]


def step(deviation: Array) -> Array:
    """The trapezoid rule folds ln R with the period 2π / step, which must exceed its range."""
    return 2 * math.pi / (80 + 9 * deviation)


def haversine(angle: Array) -> Array:
    """sin²(angle / 2), in operations that the CPU compiler vectorises."""
    turns = angle * (0.5 / math.pi)
    rest = turns - jnp.floor(turns + 0.5)
    return (rest * polynomial(rest * rest, _SINE)) ** 2


def integrand(tau: Array, deficit: Array, n: Array) -> Array:
    """Over M(0)^n, where deficit = 1 - M(τ) / M(0)."""
    negative = deficit > 1
    size, rest = jnp.where(negative, deficit - 1, 1 - deficit), jnp.where(negative, 2 - deficit, deficit)
    power = jnp.exp(n * log_complement(floor(size), rest) - math.pi * tau)
    sign = jnp.where(negative, 1 - 2 * (n % 2), 1.0)
    return sign * power / ((0.25 + tau * tau) * (1 + jnp.exp(-2 * math.pi * tau)))


def rounding(n: Array, total: Array) -> Array:
    """The relative error of an integral `total` of `integrand`, whose terms of size up to π may cancel."""
    return 2.0**-52 * (16 + jnp.minimum(n, 1 / total)) / total
