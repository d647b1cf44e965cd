"""The loss as a sum over partition classes: one logarithm for each class and point."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..numerics import capped_exp, vector_log1p
from ..tiles import Tiles
from .yields import Code, Noise


class Span(NamedTuple):
    """One cell's rows in the pool, and its tables by group."""

    start: Array
    stop: Array
    log_group: Array
    linear: Array


class Pool(NamedTuple):
    """The rows of `tables.classes.Classes` for several cells, end to end, with a spare tile after them."""

    gaps: Array
    largest: Array
    empty: Array
    weight: Array


def log_loss(state: Noise, code: Code, span: Span, pool: Pool, tiles: Tiles) -> tuple[Array, Array]:
    # Two patterns can trade names, which keeps r >= 1 and the terms of the entropy positive.
    swap = (code.patterns == 2) & (state.log_r < 0)
    log_r = jnp.where(swap, -state.log_r, state.log_r)
    log_a = jnp.where(swap, state.log_flip, state.log_a)
    log_flip = jnp.where(swap, state.log_a, state.log_flip)

    width = pool.gaps.shape[1]
    index = jnp.arange(width, dtype=jnp.float64)
    shift = lax.stop_gradient(code.n * state.log_decay)
    powers = jnp.exp(-jnp.outer(index, log_r))
    log_scales = jnp.outer(index, log_a) + jnp.outer(code.n - index, log_flip) - shift[None, :]
    scales = capped_exp(log_scales + span.log_group[:, None])

    # No gap exceeds a row's largest part and rows are sorted by it, so most tiles need few columns.
    widths = [w for w in (16, 24, 32, 64) if w < width and tiles.tricks] + [width]

    def add_tile(tile: Array, total: Array) -> Array:
        start = span.start + tile * tiles.rows
        rows = Pool(*(lax.dynamic_slice_in_dim(column, start, tiles.rows) for column in pool))
        live = start + jnp.arange(tiles.rows) < span.stop
        narrowest = (jnp.where(live, rows.largest, 0).max() >= jnp.array(widths)).sum()
        y = lax.switch(narrowest, [functools.partial(_rivals, w) for w in widths], rows, powers)
        entropies = _spread(y, tiles.tricks) * scales.at[rows.largest].get(mode="promise_in_bounds")
        return total + jnp.where(live, rows.weight, 0.0) @ entropies

    linear = log_r * (jnp.ones(width) @ (scales * (span.linear @ powers)))
    total = lax.fori_loop(0, (span.stop - span.start + tiles.rows - 1) // tiles.rows, add_tile, linear)
    return shift + jnp.log(total), jnp.zeros_like(total)


def _rivals(width: int, rows: Pool, powers: Array) -> Array:
    """y[class, point]: the weight of all other patterns, relative to the fullest."""
    is_empty = jnp.arange(width)[None, :] == rows.largest[:, None]
    return (rows.gaps[:, :width] + jnp.where(is_empty, rows.empty[:, None], 0.0)) @ powers[:width]


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _spread(y: Array, tricks: bool) -> Array:
    return (1 + y) * (vector_log1p if tricks else jnp.log1p)(y)


@_spread.defjvp
def _spread_slope(tricks: bool, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (y,), (tangent,) = primals, tangents
    logarithm = (vector_log1p if tricks else jnp.log1p)(y)
    return (1 + y) * logarithm, (1 + logarithm) * tangent  # spares a division
