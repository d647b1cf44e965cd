"""Lets `vmap` and its gradients reach a kernel that wants a block of states on its last axis."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..support.precision import promoting
from .sharding import shard_by_shard

_WORTH_LANES = 16  # blocks


class BlockKernel(NamedTuple):
    """One function of a state [phase, pattern], in three forms."""

    values: Callable[[Array], Array]  # [..., state], from states[phase, pattern, state]
    values_and_slopes: Callable[[Array], tuple[Array, Array]]  # slopes are [..., phase, pattern, state]
    smooth: Callable[[Array], Array]  # of one state; slower, but with every higher derivative
    block: int  # states at a time
    lanes: int  # loops over blocks that do not depend on each other, which a CPU runs on separate cores


def apply(kernel: BlockKernel, state: Array) -> Array:
    """The kernel's value for one state. However many `vmap`s surround it, their states share blocks."""

    @jax.custom_jvp
    def values(state: Array) -> Array:
        return _blockwise(kernel.values, kernel)(state)

    @jax.custom_jvp
    def jet(state: Array) -> tuple[Array, Array]:
        return _blockwise(kernel.values_and_slopes, kernel)(state)

    @values.defjvp
    def first_order(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        value, slopes = jet(*primals)
        return value, (slopes * jnp.broadcast_to(tangents[0], slopes.shape)).sum(axis=(-2, -1))

    @jet.defjvp
    def higher_orders(primals: tuple[Array], tangents: tuple[Array]) -> tuple:
        with promoting():  # this may be traced after the public function has returned
            return jax.jvp(
                lambda state: (kernel.smooth(state), jax.jacfwd(kernel.smooth)(state)), primals, tangents
            )

    return values(state)


def _blockwise(function: Callable, kernel: BlockKernel) -> Callable:
    """`function` for states[..., phase, pattern], to which `vmap` just adds a leading axis."""

    def local(states: Array) -> object:
        with promoting():
            return _in_blocks(function, kernel.block, kernel.lanes, states)

    @jax.custom_batching.custom_vmap
    def batched(states: Array) -> object:
        return shard_by_shard(local, states, whole_axes=(states.ndim - 2, states.ndim - 1))

    @batched.def_vmap
    def with_one_more_axis(size: int, is_batched: object, states: Array) -> tuple[object, object]:
        found = batched(states)
        return found, jax.tree.map(lambda _: True, found)

    return batched


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _in_blocks(function: Callable, block: int, lanes: int, states: Array) -> object:
    batch = states.shape[:-2]
    count = math.prod(batch)
    block = min(block, count)
    lanes = lanes if count >= _WORTH_LANES * block else 1
    flat = states.reshape(count, *states.shape[-2:])
    padded = jnp.pad(flat, ((0, -count % (lanes * block)), (0, 0), (0, 0)), constant_values=0.5)

    def one_block(states: Array) -> object:
        return jax.tree.map(lambda found: jnp.moveaxis(found, -1, 0), function(jnp.moveaxis(states, 0, -1)))

    def joined(*by_lane: Array) -> Array:
        trailing = by_lane[0].shape[2:]
        return jnp.concatenate(by_lane).reshape(-1, *trailing)[:count].reshape(*batch, *trailing)

    blocks = padded.reshape(lanes, -1, block, *states.shape[-2:])
    return jax.tree.map(joined, *(lax.map(one_block, lane) for lane in blocks))
