"""Runs a loss kernel over a list of jobs, each a block of fidelities that belongs to one cell."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from ..tiles import Tiles
from . import yields


class Kernel(NamedTuple):
    """The static half of a launch."""

    log_loss: Callable[..., tuple[Array, Array]]
    tiles: Tiles


class Pack(NamedTuple):
    """The data of several cells, in arrays of fixed shape."""

    codes: Array  # [slot, field of yields.Code]
    own: Any  # what else each cell has, with a leading slot axis
    shared: Any  # what they have in common


def _job(kernel: Kernel, order: int, pack: Pack, fidelity: Array, slot: Array) -> Array:
    """[derivative, row of yields.outcome, point]. Forward mode keeps no tile for later."""
    code = yields.Code(*pack.codes[slot])
    own = jax.tree.map(lambda array: array[slot], pack.own)
    tiles = kernel.tiles.fitted(len(fidelity), order)

    def jet(order: int, fidelity: Array) -> list[Array]:
        if order == 0:
            state = yields.noise(fidelity, code)
            loss = kernel.log_loss(state, code, own, pack.shared, tiles)
            return [yields.outcome(fidelity, state, code, *loss)]
        lower, slopes = jax.jvp(functools.partial(jet, order - 1), (fidelity,), (jnp.ones_like(fidelity),))
        return [*lower, slopes[-1]]

    return jnp.stack(jet(order, fidelity))


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch(kernel: Kernel, order: int, pack: Pack, fidelities: Array, slots: Array) -> Array:
    """[job, derivative, row, point] for fidelities[job, point]. Jobs with slot -1 come last, and are free."""
    job = functools.partial(_job, kernel, order, pack)
    together = kernel.tiles.together

    def run(step: Array, results: Array) -> Array:
        if together == 1:
            return results.at[step].set(job(fidelities[step], slots[step]))
        blocks, owners = (lax.dynamic_slice_in_dim(x, step * together, together) for x in (fidelities, slots))
        batch = jax.vmap(job)(blocks, jnp.maximum(owners, 0))
        return lax.dynamic_update_slice_in_dim(results, batch, step * together, axis=0)

    results = jnp.zeros((len(slots), order + 1, yields.ERROR + 1, fidelities.shape[1]))
    return lax.fori_loop(0, ((slots >= 0).sum() + together - 1) // together, run, results)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def launch_on(mesh: Mesh, kernel: Kernel, order: int, pack: Pack, fidelities: Array, slots: Array) -> Array:
    """`launch`, with an equal share of the jobs on each device of a mesh."""
    jobs = PartitionSpec(*mesh.axis_names)
    local = functools.partial(launch, kernel, order)
    spread = jax.shard_map(
        local, mesh=mesh, in_specs=(PartitionSpec(), jobs, jobs), out_specs=jobs, check_vma=False
    )
    return spread(pack, fidelities, slots)


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch_point(kernel: Kernel, row: int, pack: Pack, fidelity: Array) -> Array:
    """One number for the first cell of a pack, with the least overhead."""
    return _job(kernel, 0, pack, jnp.full(1, fidelity, jnp.float64), jnp.array(0))[0, row, 0]
