"""Counts of n copies, drawn from a mixture of tilted distributions, and the sums that are taken over them."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from ..numerics import repeat

COPIES = 16  # in a tile


class Effort(NamedTuple):
    """The static sizes of a run."""

    samples: int
    block: int  # samples at a time, in each half
    tiles: int | None = None  # a bound on n / COPIES, which gives the loop over copies a known length


class Draws(NamedTuple):
    choice: Array  # [sample]: which distribution
    counts: Array  # [pattern, sample]
    log_weight: Array  # [sample]: minus ln of the chance of these copies, and -inf past the last sample


def frozen(logs: Array, n: Array) -> Array:
    """Logarithms of weights, rounded to a grid. Draws are made there and reweighted.

    So an estimate is smooth in the state, but for steps below its error where a weight passes to the next
    grid point. The grid is fine enough that reweighting adds about 1% to the variance.
    """
    spacing = 0.4 / jnp.sqrt(n)
    return jnp.round(lax.stop_gradient(logs) / spacing) * spacing


def means(
    terms: Callable[[Draws], list[Array]], log_tilts: Array, n: Array, key: Array, effort: Effort
) -> tuple[Array, Array]:
    """A scale, and [half, term, ...] the means over each half of the samples, of terms [..., sample].

    log_tilts[choice, pattern] is not normalised: a choice is made in proportion to its total to the n.
    """
    totals = logsumexp(log_tilts, axis=1)
    scale = logsumexp(n * totals)
    choices, cells = _thresholds(n * totals - scale), _thresholds(log_tilts - totals[:, None])

    @jax.checkpoint
    def block(first: Array) -> Array:
        sample = first + 2 * np.arange(effort.block)
        stream = _mix(key + sample.astype(jnp.uint64))
        choice = ((stream >> np.uint64(33)).astype(jnp.int32)[None] > choices[:-1, None]).sum(axis=0)
        counts = _counts(cells.at[choice].get(mode="promise_in_bounds"), stream, n, effort)
        log_chance = (counts * log_tilts.at[choice].get(mode="promise_in_bounds")).sum(axis=1)
        log_weight = jnp.where(sample < 2 * (effort.samples // 2), -log_chance, -jnp.inf)
        values = terms(Draws(choice=choice, counts=counts.T, log_weight=log_weight))
        return jnp.stack([value.sum(axis=-1) for value in values])

    firsts = np.arange(0, effort.samples - 1, 2 * effort.block)  # the halves are the even and the odd samples
    sums = jnp.stack([lax.map(block, firsts + half).sum(axis=0) for half in range(2)])
    return scale, sums / (effort.samples // 2)


def _thresholds(logs: Array) -> Array:
    """Cumulative probabilities along the last axis, as 31-bit integers."""
    ends = jnp.minimum(jnp.cumsum(jnp.exp(logs), axis=-1) * 2.0**31 - 1, 2.0**31 - 1)
    return ends.astype(jnp.int32).at[..., -1].set(2**31 - 1)


def _counts(ends: Array, stream: Array, n: Array, effort: Effort) -> Array:
    """[sample, pattern]: how many of n uniform numbers fall between each threshold and the one before."""

    def uniforms(tile: Array) -> Array:
        copy = tile * COPIES + np.arange(COPIES)[:, None]
        bits = _mix(stream[None] + copy.astype(jnp.uint64)) >> np.uint64(33)
        return jnp.where(copy < n, bits.astype(jnp.int32), -1)

    def add(tile: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        above, numbers = carry  # carried, or the compiler would make them again for every pattern
        return sum((number[:, None] > ends for number in numbers), above), uniforms(tile + 1)

    start = (jnp.zeros_like(ends), uniforms(jnp.array(0)))
    above = repeat(jnp.ceil(n / COPIES).astype(int), effort.tiles, add, start)[0].astype(float)
    return jnp.concatenate([n - above[:, :1], above[:, :-1] - above[:, 1:]], axis=1)


def _mix(counter: Array) -> Array:
    """SplitMix64. It gives the same stream under every JAX version and setting."""
    bits = counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
