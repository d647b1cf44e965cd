"""Counts of n copies, drawn from a mixture of tilted distributions, and the sums that are taken over them."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from ...support.types import Numbers
from ..arrays import taken
from ..numerics import repeat

COPIES = 16  # in a tile


class Effort(NamedTuple):
    """The static sizes of a run. A bound gives its loop a known length, as reverse mode and a GPU need."""

    block: int  # samples at a time, in each half
    blocks: int | None  # a bound on those of a half
    tiles: int | None = None  # a bound on n / COPIES


class Stream(NamedTuple):
    """Which samples to draw."""

    key: Numbers
    samples: Numbers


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
    terms: Callable[[Draws], list[Array]], log_tilts: Array, n: Array, stream: Stream, effort: Effort
) -> tuple[Array, Array]:
    """A scale, and [half, term, ...] the means over each half of the samples, of terms [..., sample].

    log_tilts[choice, pattern] is not normalised: a choice is made in proportion to its total to the n.
    """
    totals = logsumexp(log_tilts, axis=1)
    scale = logsumexp(n * totals)
    choices, cells = _thresholds(n * totals - scale), _thresholds(log_tilts - totals[:, None])

    in_a_half = stream.samples // 2

    @jax.checkpoint
    def block(first: Array) -> Array:
        sample = first + 2 * np.arange(effort.block)
        seeds = _mix(stream.key + sample.astype(jnp.uint64))
        choice = ((seeds >> np.uint64(33)).astype(jnp.int32)[None] > choices[:-1, None]).sum(axis=0)
        counts = _counts(taken(cells, choice), seeds, n, effort)
        log_chance = (counts * taken(log_tilts, choice)).sum(axis=1)
        log_weight = jnp.where(sample < 2 * in_a_half, -log_chance, -jnp.inf)
        values = terms(Draws(choice=choice, counts=counts.T, log_weight=log_weight))
        return jnp.stack([value.sum(axis=-1) for value in values])

    def sums(half: Numbers) -> Array:
        """The halves are the even and the odd samples."""

        def add(index: Array, total: Array) -> Array:
            return total + block(jnp.asarray(2 * effort.block * index + half, jnp.int64))

        shape = jax.eval_shape(block, jnp.zeros((), jnp.int64)).shape
        start = jnp.broadcast_to(0 * lax.stop_gradient(scale), shape)  # sharded as the state is
        return repeat(-(-in_a_half // effort.block), effort.blocks, add, start)

    if effort.blocks is None:  # one loop is compiled in half the time
        return scale, lax.map(sums, np.arange(2)) / in_a_half
    # A CPU runs two loops on separate cores.
    return scale, jnp.stack([sums(0), sums(1)]) / in_a_half


def _thresholds(logs: Array) -> Array:
    """Cumulative probabilities along the last axis, as 31-bit integers."""
    ends = jnp.minimum(jnp.cumsum(jnp.exp(logs), axis=-1) * 2.0**31 - 1, 2.0**31 - 1)
    return ends.astype(jnp.int32).at[..., -1].set(2**31 - 1)


def _counts(ends: Array, seeds: Array, n: Array, effort: Effort) -> Array:
    """[sample, pattern]: how many of n uniform numbers fall between each threshold and the one before."""

    def uniforms(tile: Array) -> Array:
        copy = tile * COPIES + np.arange(COPIES)[:, None]
        bits = _mix(seeds[None] + copy.astype(jnp.uint64)) >> np.uint64(33)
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
