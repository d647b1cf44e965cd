"""The loss as a sum over partition classes: one logarithm for each class and point."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import capped_exp, kept, log, log1p, repeat
from ..tiles import Tiles
from .yields import Code, Noise


class Span(NamedTuple):
    """One cell's rows in the pool, and its tables by group."""

    start: Array
    stop: Array
    log_group: Array
    linear: Array | None  # the second term, summed over classes; for a lone point each class forms its own


class Pool(NamedTuple):
    """The rows of `tables.classes.Classes` for several cells, end to end, with a spare tile after them."""

    gaps: Array
    repeats: Array
    largest: Array
    empty: Array
    weight: Array


def log_loss(state: Noise, code: Code, span: Span, pool: Pool, tiles: Tiles) -> tuple[Array, Array]:
    """Σ_classes weight a^c (1 - a)^(n - c) [(1 + y) ln(1 + y) + ln r Σ_t gap_t r^(-gap_t)].

    The fullest pattern has c copies, pattern t has gap_t fewer, and y = Σ_t r^(-gap_t) over the others.
    """
    # Two patterns can trade names, which keeps r >= 1 and the terms of the entropy positive.
    swap = (code.patterns == 2) & (state.log_r < 0)
    log_r = jnp.where(swap, -state.log_r, state.log_r)
    log_a = jnp.where(swap, state.log_flip, state.log_a)
    log_flip = jnp.where(swap, state.log_a, state.log_flip)

    width = len(span.log_group)
    index = jnp.arange(width, dtype=jnp.float64)
    shift = lax.stop_gradient(code.n * state.log_decay)
    log_a, log_flip, log_r, shift = (kept(x, state.b) for x in (log_a, log_flip, log_r, shift))
    powers = capped_exp(-jnp.outer(index, log_r))
    log_scales = jnp.outer(index, log_a) + jnp.outer(code.n - index, log_flip) - shift[None, :]
    scales = capped_exp(log_scales + span.log_group[:, None])

    def add_tile(tile: Array, total: Array) -> Array:
        start = span.start + tile * tiles.rows
        rows = Pool(*(lax.dynamic_slice_in_dim(column, start, tiles.rows, axis=-1) for column in pool))
        live = start + jnp.arange(tiles.rows) < span.stop
        rows = rows._replace(
            largest=jnp.where(live, rows.largest, 0), weight=jnp.where(live, rows.weight, 0.0)
        )
        if span.linear is not None and not tiles.cpu:
            return total + _fused(_histogram(rows, width).T, rows.weight, rows.largest, powers, scales)
        if span.linear is not None and tiles.rows <= 16:
            by_group = jnp.where(rows.largest[None] == np.arange(width)[:, None], rows.weight[None], 0.0)
            return total + jnp.ones(width) @ (scales * (by_group @ _spread(_by_product(rows, powers))))
        if span.linear is not None:
            return total + rows.weight @ (_spread(_by_product(rows, powers)) * _take(scales, rows.largest))
        entropies = _by_sum(rows._replace(gaps=jnp.where(live[None], rows.gaps, 0)), powers, log_r)
        return total + (rows.weight[:, None] * entropies * _take(scales, rows.largest)).sum(axis=0)

    total = jnp.zeros_like(log_r)
    if span.linear is not None:
        total = log_r * (jnp.ones(width) @ (scales * (span.linear @ powers)))
    total = repeat((span.stop - span.start + tiles.rows - 1) // tiles.rows, tiles.most(0), add_tile, total)
    return shift + log(total), jnp.zeros_like(total)


def _by_sum(rows: Pool, powers: Array, log_r: Array) -> Array:
    """[class, point]: the whole bracket."""
    y = linear = jnp.zeros(())
    for gap, repeats in ((rows.largest, rows.empty), *zip(rows.gaps, rows.repeats, strict=True)):
        term = repeats.astype(float)[:, None] * _take(powers, gap)
        y, linear = y + term, linear + gap.astype(float)[:, None] * term
    return _spread(y) + log_r[None] * linear


def _by_product(rows: Pool, powers: Array) -> Array:
    """y[class, point]. No gap exceeds a row's largest part, so most tiles need few columns."""

    def product(width: int) -> Array:
        return _histogram(rows, width) @ powers[:width]

    widths = [width for width in (16, 32, 64) if width < len(powers)]
    narrowest = (rows.largest.max() >= np.array(widths, np.uint8)).sum()
    return lax.switch(narrowest, [functools.partial(product, width) for width in (*widths, len(powers))])


def _histogram(rows: Pool, width: int) -> Array:
    """[class, gap]: how many other patterns have that gap."""
    columns = np.arange(min(width, 256), dtype=np.uint8)[None]

    def placed(gap: Array, patterns: Array) -> Array:
        """Each class's patterns, in the column of their gap."""
        return jnp.where(gap[:, None] == columns, patterns[:, None], 0)

    occupied = functools.reduce(jnp.add, map(placed, rows.gaps, rows.repeats))
    return occupied.astype(float) + placed(rows.largest, rows.empty)


@jax.custom_jvp
def _fused(histogram: Array, weight: Array, largest: Array, powers: Array, scales: Array) -> Array:
    """The first term as an unrolled sum that ends in a reduction, so that a GPU stores no [class, point]
    array.
    """
    histogram, powers = lax.optimization_barrier((histogram, powers))
    return (weight[:, None] * _spread(_unrolled(histogram, powers)) * _take(scales, largest)).sum(axis=0)


@_fused.defjvp
def _fused_slope(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    """The compiler fuses a reduction only if it shares nothing with another, so each forms y again."""
    (histogram, weight, largest, powers, scales), (*_, by_powers, by_scales) = primals, tangents
    own, own_powers, own_scales, own_slopes = lax.optimization_barrier((histogram, powers, scales, by_powers))
    change = (1 + log1p(_unrolled(own, own_powers))) * _unrolled(own, own_slopes) * _take(own_scales, largest)
    *apart, by_scales = lax.optimization_barrier((*primals[:-1], by_scales))
    return _fused(*primals), (weight[:, None] * change).sum(axis=0) + _fused(*apart, by_scales)


def _unrolled(histogram: Array, powers: Array) -> Array:
    return functools.reduce(jnp.add, histogram[:, :, None] * powers[:, None, :])


def _take(table: Array, index: Array) -> Array:
    return table.at[index.astype(jnp.int32)].get(mode="promise_in_bounds")


@jax.custom_jvp
def _spread(y: Array) -> Array:
    return (1 + y) * log1p(y)


@_spread.defjvp
def _spread_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (y,), (tangent,) = primals, tangents
    logarithm = log1p(y)
    return (1 + y) * logarithm, (1 + logarithm) * tangent  # spares a division
