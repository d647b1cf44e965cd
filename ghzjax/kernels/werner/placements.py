"""The printed `ms` and `cl` losses: a maximum over receivers for each placement, exact or sampled."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..numerics import capped_exp, entropy, log
from ..tiles import Tiles
from .yields import Code, Noise


class Table(NamedTuple):
    """`tables.splits.Splits` with weights, padded with zeros. Slots and receivers come first."""

    slots: Array  # in use
    receivers: Array  # in use
    largest: Array  # [block]
    gaps: Array  # [d, block]
    repeats: Array  # [d, block], without the fullest pattern
    blocks: Array  # [slot, split]
    vacancy: Array  # [split]: the entropy of its vacant blocks, K ln K each
    before: Array  # [receiver, row]
    after: Array  # [receiver, row]
    share: Array  # [row]: of the placements of its class
    syndromes: Array  # [block]: in the class that the block is, or 0
    freedom: Array | None  # [block]: 1 / (samples of that class - 1); 0 or None in an exact table


def log_loss(state: Noise, code: Code, _: None, table: Table, tiles: Tiles) -> tuple[Array, Array]:
    """Σ_placements max_receivers [S(before) - S(after)], where S sums P H over the blocks of a split."""
    shift = lax.stop_gradient(code.n * state.log_decay)
    log_unit = code.n * log(state.b) - shift
    gaps = table.gaps[:, :, None] * state.log_r[None, None, :]
    blocks = entropy(gaps, table.repeats[:, :, None], axis=0)
    blocks *= capped_exp(jnp.outer(table.largest, state.log_r) + log_unit[None, :])

    def loop(which: int, count: Array, body: Callable[[Array, Array], Array], start: Array) -> Array:
        return lax.fori_loop(0, tiles.most(which) or count, body, start, unroll=tiles.passes is not None)

    vacant = jnp.outer(table.vacancy, jnp.exp(log_unit))
    splits = loop(0, table.slots, lambda i, total: total + _rows(blocks, table.blocks[i]), vacant)

    def tell(receiver: Array, largest: Array) -> Array:
        return jnp.maximum(
            largest, _rows(splits, table.before[receiver]) - _rows(splits, table.after[receiver])
        )

    kind = table.before[0]  # the first split of a row is its class
    losses = loop(1, table.receivers, tell, jnp.zeros_like(splits)) * _rows(table.syndromes, kind)[:, None]
    total = table.share @ losses

    if table.freedom is None:
        return shift + log(total), jnp.zeros_like(total)
    losses = lax.stop_gradient(losses / total[None, :])
    means = jax.ops.segment_sum(table.share[:, None] * losses, kind, len(table.syndromes))
    variance = (table.share * _rows(table.freedom, kind)) @ (losses - _rows(means, kind)) ** 2
    return shift + log(total), jnp.sqrt(variance)


def _rows(array: Array, index: Array) -> Array:
    return array.at[index].get(mode="promise_in_bounds")
