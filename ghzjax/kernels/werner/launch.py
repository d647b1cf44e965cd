"""Runs a loss kernel over jobs, each a block of fidelities that belongs to one cell."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..tiles import Tiles
from . import yields

Results = tuple[Array, ...]  # the wanted rows, then their slopes, and so on


class Kernel(NamedTuple):
    """The static half of a launch."""

    log_loss: Callable[..., tuple[Array, Array]]
    method: int  # what the row METHOD holds
    tiles: Tiles
    points: int  # in a job
    together: int = 1  # jobs that run side by side


class Wanted(NamedTuple):
    """The compiler drops the work of every other row."""

    rows: tuple[int, ...]
    order: int = 0  # of the highest derivative
    by_log_r: bool = False  # the points are values of ln r, not of F; only LOG_LOSS and DOUBT then hold


class Pack(NamedTuple):
    """The data of several cells, in arrays of fixed shape."""

    codes: Array  # [slot, field of yields.Code]
    own: tuple | None  # what else each cell has, with a leading slot axis
    shared: tuple | None  # what they have in common


def _job(kernel: Kernel, wanted: Wanted, pack: Pack, points: Array, slot: Array) -> Results:
    """Forward mode keeps no tile for later."""
    code = yields.Code(*pack.codes[slot])
    own = jax.tree.map(lambda array: array[slot], pack.own)

    def jet(order: int, x: Array) -> Results:
        if order:
            lower, slopes = jax.jvp(functools.partial(jet, order - 1), (x,), (jnp.ones_like(x),))
            return (*lower, *slopes[-len(wanted.rows) :])
        state = (yields.noise_at if wanted.by_log_r else yields.noise)(x, code)
        loss, doubt = kernel.log_loss(state, code, own, pack.shared, kernel.tiles)
        rows = [loss] * 5 if wanted.by_log_r else yields.outcome(x, state, code, loss, doubt)
        rows += [doubt, jnp.full_like(x, kernel.method)]
        return tuple(rows[row] for row in wanted.rows)

    return jet(wanted.order, points)


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch(kernel: Kernel, wanted: Wanted, pack: Pack, blocks: Array, slots: Array) -> Results:
    """Each result is [job, point], like `blocks`. On a CPU a job with slot -1 is skipped."""
    job = functools.partial(_job, kernel, wanted, pack)
    if not kernel.tiles.cpu:
        passes = -(-len(slots) // max(kernel.together >> wanted.order, 1))
        spare = -len(slots) % passes
        stacks = (
            jnp.pad(blocks, ((0, spare), (0, 0)), mode="edge"),
            jnp.pad(jnp.maximum(slots, 0), (0, spare)),
        )
        results = lax.map(
            lambda stack: jax.vmap(job)(*stack), [x.reshape(passes, -1, *x.shape[1:]) for x in stacks]
        )
        return tuple(result.reshape(-1, blocks.shape[1])[: len(slots)] for result in results)

    def skip(points: Array, _: Array) -> Results:
        return (jnp.zeros_like(points),) * (len(wanted.rows) * (wanted.order + 1))

    return lax.map(lambda x: lax.cond(x[1] >= 0, job, skip, *x), (blocks, slots))


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def launch_rows(
    kernel: Kernel, wanted: Wanted, lanes: int, pack: Pack, grid: Array, slots: Array, needed: Array | None
) -> Results:
    """`launch` for grid[entry, point], where entry i has slots[i].

    Points that are not `needed` may be skipped.

    Lanes are loops that do not depend on each other, which a CPU runs on separate cores.
    """
    entries, points = grid.shape

    def cut(array: Array) -> Array:
        return jnp.pad(array, ((0, 0), (0, -points % kernel.points)), mode="edge").reshape(-1, kernel.points)

    blocks = cut(grid)
    owners = jnp.repeat(slots, len(blocks) // entries)
    if needed is not None:
        owners = jnp.where(cut(needed).any(axis=1), owners, -1)
    spare = -len(blocks) % lanes
    blocks, owners = jnp.pad(blocks, ((0, spare), (0, 0))), jnp.pad(owners, (0, spare), constant_values=-1)
    parts = [launch(kernel, wanted, pack, blocks[lane::lanes], owners[lane::lanes]) for lane in range(lanes)]
    joined = (jnp.stack(lane, axis=1).reshape(-1, kernel.points) for lane in zip(*parts, strict=True))
    return tuple(result[: len(blocks) - spare].reshape(entries, -1)[:, :points] for result in joined)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def launch_into(
    kernel: Kernel,
    wanted: Wanted,
    lanes: int,
    pack: Pack,
    grid: Array,
    slots: Array,
    entries: Array,
    results: Results,
) -> Results:
    """`results`, with some entries filled in."""
    found = launch_rows(kernel, wanted, lanes, pack, grid[entries], slots, None)
    return tuple(old.at[entries].set(new) for old, new in zip(results, found, strict=True))


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch_point(kernel: Kernel, wanted: Wanted, pack: Pack, fidelity: Array) -> Results:
    """Numbers for the first cell of a pack, with the least overhead."""
    results = _job(kernel, wanted, pack, jnp.full(1, fidelity, jnp.float64), jnp.array(0))
    return tuple(result[0] for result in results)


@functools.partial(jax.jit, static_argnums=(0, 1))
def most_passes(passes: Callable[..., Array], tiles: Tiles, pack: Pack, probes: Array) -> Array:
    """[slot, loop]: how long a kernel's loops get over some fidelities."""

    def count(codes: Array, own: tuple, fidelity: Array) -> Array:
        return passes(yields.noise(fidelity, yields.Code(*codes)), yields.Code(*codes), own, tiles)

    return jax.vmap(jax.vmap(count, (None, None, 0)), (0, 0, None))(pack.codes, pack.own, probes).max(axis=1)  # type: ignore[arg-type]
