"""The repetition code, where a block is kept only if all its copies have the same flips.

The survivor then has the weights w(α)^n and the phase biases l(α)^n, so any n costs the same.
"""

import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp

from ...protocols import Protocol
from ...support.types import Numbers
from .. import newton
from ..numerics import floor, log, pin
from .entropies import Cosets, Survivor, gains, losses, survivor_of

_INNER_STEPS = 4  # from a start within 0.2, these reach rounding


def survivors(state: Numbers, lengths: Array) -> Survivor:
    """With one row for each length, from a qubit state [phase, pattern]."""
    one = survivor_of(floor(state))
    return Survivor(
        log_weight=jnp.outer(one.log_weight, lengths),
        bias=jnp.power(one.bias[:, :, None], lengths[None, None, :]),
        log_size=one.log_size[:, :, None] * lengths[None, None, :],
    )


def worst_survivors(state: Numbers, lengths: Array) -> Survivor:
    """With the biases that have the state's mean and the least gain.

    The gain is convex in them, and is least where (w l)^(n - 1) artanh(l^n) is one e^μ for all patterns.
    """
    even, odd = floor(state)
    weight = even + odd
    mean = (even - odd).sum()
    mean = jnp.where(mean < 0, -mean, mean)
    mean = pin(floor(mean), mean > 1 - 1e-15, 1 - 1e-15)
    n = lengths.astype(float)

    def miss(level: Numbers, weight: Array, mean: Array) -> newton.Sample:
        log_bias, slope = _log_powered_bias(level, weight, n)
        shares = weight[:, None] * jnp.exp(log_bias / n[None])
        return newton.Sample(
            shares.sum(axis=0) - mean, (shares * slope).sum(axis=0) / n + 1e-200, 4e-16 * mean
        )

    # The commonest pattern's bias is below the mean, and the rarest one's above it.
    frozen = lax.stop_gradient((weight, mean))
    log_power = n * jnp.log(frozen[1])
    power = jnp.exp(jnp.maximum(log_power, -40.0))
    at_the_mean = (2 - 1 / n) * log_power + jnp.log(jnp.arctanh(power) / power)
    low = at_the_mean + (n - 1) * jnp.log(frozen[0].min())
    high = at_the_mean + (n - 1) * jnp.log(frozen[0].max())
    level = newton.solve(lambda level, _: miss(level, *frozen), high, low - 1e-6, high + 1e-6).x
    left_over = miss(level, *frozen).value
    for _ in range(2):  # these steps move no value, and give the root its first three derivatives
        value, slope, _ = miss(level, weight, mean)
        change = value - left_over
        level = level - (change - lax.stop_gradient(change)) / slope
    log_bias, _ = _log_powered_bias(level, weight, n)
    log_size = lax.stop_gradient(log_bias)
    return Survivor(jnp.outer(jnp.log(weight), n), jnp.exp(log_bias - log_size)[None], log_size[None])


def _log_powered_bias(level: Numbers, weight: Array, n: Array) -> tuple[Array, Array]:
    """[pattern, code]: ln l^n and its slope in μ, by Newton's method in t = ln artanh(l^n)."""
    target = level[None] - jnp.outer(jnp.log(weight), n - 1)
    share = (1 - 1 / n)[None]

    def log_tanh(t: Array) -> tuple[Array, Array]:
        size = jnp.exp(jnp.clip(t, -20.0, 3.0))  # outside these, tanh u is u, or 1
        rest = jnp.expm1(2 * size)
        return jnp.minimum(t + 20, 0) + log(rest / (rest + 2)), 4 * size * (rest + 1) / (rest * (rest + 2))

    t = jnp.maximum(target, target / (1 + share))
    for _ in range(_INNER_STEPS):
        value, slope = log_tanh(t)
        t = t - (share * value + t - target) / (1 + share * slope)
    value, slope = log_tanh(t)
    return value, slope / (1 + share * slope)


def log_terms(
    protocol: Protocol, state: Numbers, lengths: Array, subgroups: tuple[Cosets, ...]
) -> tuple[Array, Array]:
    """ln gain and ln loss, each [code]."""
    survivor = (worst_survivors if protocol.worst_phase else survivors)(state, lengths)
    scales, known = gains(survivor, protocol.blind)
    scale, candidates = losses(survivor.log_weight, protocol, subgroups)
    return logsumexp(scales + jnp.log(floor(known)), axis=0), scale + jnp.log(floor(candidates.max(axis=0)))
