"""Gain and loss by tilted sampling, which draws the rare syndromes that carry them."""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.nn import logsumexp

from ...protocols import Protocol
from ...support.types import Numbers
from ..numerics import floor, pin
from ..terms import Estimate
from .draws import Draws, Effort, Stream, frozen, means
from .entropies import Cosets, Survivor, against_one, gains, losses, posterior, survivor_of
from .pairs import PairLoss, Rivals


def log_loss(
    protocol: Protocol,
    symmetric: bool,
    effort: Effort,
    state: Numbers,
    n: Numbers,
    stream: Stream,
    sums: Numbers,
    rivals: Rivals,
    subgroups: tuple[Cosets, ...],
    control: PairLoss | None,
) -> Estimate:
    """E f(π) = Z mean of f(π) / Σ_t Σ_γ π(γ)^(1-z) π(γ + t)^z, for an entropy f of the posterior π.

    A rival t is drawn with the chance M_t(z)^n / Z, and then the copies from w(α)^(1-z) w(α + t)^z. z is
    where M_t is least, which is 1/2 if the state is `symmetric`: for qubits and for Werner states. Then the
    entropy against the drawn rival alone is a control variate, whose mean `control` knows.
    """
    log_w = jnp.log(floor(state).sum(axis=0))
    fixed = frozen(log_w, n)
    z = jnp.full(len(rivals.shifts), 0.5) if symmetric else _chernoff(fixed, fixed[rivals.shifts])
    log_repeats = jnp.log(rivals.repeats)
    log_tilts = (1 - z)[:, None] * fixed[None] + z[:, None] * fixed[rivals.shifts] + log_repeats[:, None] / n

    def terms(draws: Draws) -> list[Array]:
        logs = log_w[sums] @ draws.counts
        is_rival = jnp.arange(len(logs))[:, None] == rivals.shifts[draws.choice, 0][None]
        ratio = jnp.where(is_rival, logs, 0.0).sum(axis=0) - logs[0]
        weight = jnp.exp(logs[0] + z[draws.choice] * ratio + log_repeats[draws.choice] + draws.log_weight)
        scale, candidates = losses(logs, protocol, subgroups)
        if symmetric and protocol.loss != "cut":  # the sum is (Σ √π)² - 1
            split = posterior(logs)
            root, half = split.roots.sum(axis=0), jnp.exp(-split.lead / 2)
            share = half / (2 * root + half * (root**2 - (split.roots**2).sum(axis=0)))
        else:
            overlaps = (1 - z)[:, None, None] * logs[None] + z[:, None, None] * logs[rivals.shifts]
            share = jnp.exp(scale - logsumexp(overlaps + log_repeats[:, None, None], axis=(0, 1)))
        f = candidates * (weight * share)[None]
        if control is None:
            return [f, f * f]
        pair = weight * against_one(ratio) / rivals.repeats[draws.choice]
        c = rivals.shares[:, draws.choice] * pair[None]
        return [f, f * f, c, c * c, f * c]

    scale, moments = means(terms, log_tilts, n, stream, effort)
    mean, variance = moments[:, 0], moments[:, 1] - moments[:, 0] ** 2
    unseen = jnp.zeros(())
    # Each half takes its slope and its largest candidate from the other, so that neither choice adds a bias.
    if control is not None:
        c, square, product = moments[:, 2], moments[:, 3], moments[:, 4]
        spread, covariance = square - c * c, product - mean * c
        slope = (covariance / (spread + 1e-14 * square + 1e-30) * (control.rounding < 1e-7))[::-1]
        mean = mean - slope * (c - (rivals.shares @ jnp.exp(control.log_phi - scale))[None])
        variance = variance - 2 * slope * covariance + slope**2 * spread
        # What the control leaves are three-way ties, which may be too rare to have been drawn.
        unseen = jnp.minimum(control.gap, 0.5 / stream.samples) + jnp.minimum(control.rounding, 1e-7)
    chosen = (jnp.arange(2), mean.argmax(axis=1)[::-1])
    return _estimate(scale, mean[chosen], variance[chosen], stream, unseen)


@functools.partial(jax.jit, static_argnums=(0, 1))
def log_gain(blind: bool, effort: Effort, state: Array, n: Array, stream: Stream, sums: Array) -> Estimate:
    """With l_k the Fourier transform of Pr(phase | α), k is drawn with the chance (Σ_α w |l_k|²)^n / Z, and
    then the copies from w |l_k|². The gain of each draw is divided by Σ_γ π(γ) Σ_k |Π l_k|².
    """
    one = survivor_of(floor(state))
    unit = pin(one.bias, jnp.abs(one.bias) < 0.5, 1.0)
    log_bias = one.log_size + jnp.log(jnp.abs(unit))
    log_tilts = frozen(one.log_weight[None] + 2 * log_bias, n)

    def terms(draws: Draws) -> list[Array]:
        logs, sizes = one.log_weight[sums] @ draws.counts, log_bias[:, sums] @ draws.counts
        if len(state) == 2:
            odd = jnp.where(unit < 0, 0.5, 0.0)[:, sums] @ draws.counts
            phases = 1 - 4 * (odd - jnp.floor(odd))
        else:
            phases = jnp.exp(1j * (jnp.angle(unit)[:, sums] @ draws.counts))
        fixed = lax.stop_gradient(sizes)
        scales, values = gains(Survivor(logs, phases * jnp.exp(sizes - fixed), fixed), blind)
        tilted = logs[None] + 2 * sizes
        drawn = jnp.take_along_axis(tilted[:, 0], draws.choice[None], axis=0)[0]
        log_share = drawn + draws.log_weight - logsumexp(tilted, axis=(0, 1))
        f = (jnp.exp(scales + log_share[None]) * values).sum(axis=0)
        return [f, f * f]

    scale, moments = means(terms, log_tilts, n, stream, effort)
    # A near tie between flips lowers a blind gain, and may be too rare to have been drawn.
    unseen = 0.5 / stream.samples
    return _estimate(scale, moments[:, 0], moments[:, 1] - moments[:, 0] ** 2, stream, unseen)


def _estimate(scale: Array, halves: Array, variances: Array, stream: Stream, unseen: Array) -> Estimate:
    mean = floor(halves.mean())
    error = jnp.sqrt(jnp.maximum(variances.mean(), 0) / stream.samples / mean**2 + unseen**2)
    return Estimate(scale + jnp.log(mean), lax.stop_gradient(error))


def _chernoff(log_true: Array, log_rival: Array) -> Array:
    """[rival]: the z at which Σ_α w(α)^(1-z) w(α + t)^z is least, by bisection.

    Only there are ties typical.
    """
    ratios = log_rival - log_true[None]

    def halve(step: Array, z: Array) -> Array:
        slope = (jnp.exp(log_true[None] + z[:, None] * ratios) * ratios).sum(axis=1)
        return z - jnp.sign(slope) * 0.25 * 0.5**step

    return lax.fori_loop(0, 16, halve, 0.5 + 0 * ratios[:, 0])
