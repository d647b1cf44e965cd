"""Runs a loss kernel over jobs, each a block of fidelities that belongs to one cell."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..terms import Terms
from ..tiles import Tiles
from . import yields

Jet = tuple[Terms, ...]  # the values, then their slopes, and so on


class Kernel(NamedTuple):
    """The static half of a launch."""

    log_loss: Callable[..., tuple[Array, Array] | yields.Both]
    tiles: Tiles
    points: int  # in a job
    together: int = 1  # jobs that run side by side
    method: int = -1  # the number that its results carry


class Wanted(NamedTuple):
    """The compiler drops the work of every other field."""

    fields: tuple[str, ...]  # of Terms
    order: int = 0  # of the highest derivative
    variable: yields.Variable = yields.Variable.FIDELITY

    def filled(self, array: Callable[[], object]) -> Jet:
        """Results with a new array in each field."""
        return tuple(Terms(**{name: array() for name in self.fields}) for _ in range(self.order + 1))  # type: ignore[arg-type]


class Pack(NamedTuple):
    """The data of several cells, in arrays of fixed shape."""

    codes: Array  # [slot, field of yields.Code]
    own: tuple | None  # what else each cell has, with a leading slot axis
    shared: tuple | None  # what they have in common


def _job(kernel: Kernel, wanted: Wanted, pack: Pack, points: Array, slot: Array) -> Jet:
    """Forward mode keeps no tile for later."""
    code = yields.Code(*pack.codes[slot])
    own = jax.tree.map(lambda array: array[slot], pack.own)

    def jet(order: int, point: Array) -> Jet:
        if order:
            lower, slopes = jax.jvp(functools.partial(jet, order - 1), (point,), (jnp.ones_like(point),))
            return (*lower, slopes[-1])
        state = yields.noise(point, code, wanted.variable)
        given = kernel.log_loss(state, code, own, pack.shared, kernel.tiles)
        found = yields.terms(state, code, given, kernel.method)
        return (yields.at_the_edges(found, point, code, wanted.variable).only(wanted.fields),)

    return jet(wanted.order, points)


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch(kernel: Kernel, wanted: Wanted, pack: Pack, blocks: Array, slots: Array) -> Jet:
    """Each result is [job, point], like `blocks`. On a CPU a job with slot -1 is skipped."""
    job = functools.partial(_job, kernel, wanted, pack)
    if not kernel.tiles.cpu:
        return _side_by_side(job, blocks, slots, max(kernel.together >> wanted.order, 1))

    def skip(points: Array, _: Array) -> Jet:
        return wanted.filled(lambda: jnp.zeros_like(points))

    def job_or_skip(arguments: tuple[Array, Array]) -> Jet:
        points, slot = arguments
        return lax.cond(slot >= 0, job, skip, points, slot)

    return lax.map(job_or_skip, (blocks, slots))


def _side_by_side(job: Callable[[Array, Array], Jet], blocks: Array, slots: Array, most: int) -> Jet:
    """Jobs in equal passes of at most `most`."""
    jobs, points = blocks.shape
    passes = -(-jobs // most)
    spare = -jobs % passes
    blocks = jnp.pad(blocks, ((0, spare), (0, 0)), mode="edge").reshape(passes, -1, points)
    slots = jnp.pad(jnp.maximum(slots, 0), (0, spare)).reshape(passes, -1)
    results = lax.map(lambda stack: jax.vmap(job)(*stack), (blocks, slots))
    return jax.tree.map(lambda result: result.reshape(-1, points)[:jobs], results)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def launch_rows(
    kernel: Kernel, wanted: Wanted, lanes: int, pack: Pack, grid: Array, slots: Array, needed: Array | None
) -> Jet:
    """`launch` for grid[entry, point], where entry i has slots[i].

    Points that are not `needed` may be skipped. Lanes are loops that do not depend on each other, which a
    CPU runs on separate cores.
    """
    entries, points = grid.shape

    def cut(array: Array) -> Array:
        return jnp.pad(array, ((0, 0), (0, -points % kernel.points)), mode="edge").reshape(-1, kernel.points)

    blocks = cut(grid)
    jobs = len(blocks)
    owners = jnp.repeat(slots, jobs // entries)
    if needed is not None:
        owners = jnp.where(cut(needed).any(axis=1), owners, -1)
    blocks = jnp.pad(blocks, ((0, -jobs % lanes), (0, 0)))
    owners = jnp.pad(owners, (0, -jobs % lanes), constant_values=-1)
    parts = [launch(kernel, wanted, pack, blocks[lane::lanes], owners[lane::lanes]) for lane in range(lanes)]

    def joined(*by_lane: Array) -> Array:
        by_job = jnp.stack(by_lane, axis=1).reshape(-1, kernel.points)
        return by_job[:jobs].reshape(entries, -1)[:, :points]

    return jax.tree.map(joined, *parts)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def launch_into(
    kernel: Kernel,
    wanted: Wanted,
    lanes: int,
    pack: Pack,
    grid: Array,
    slots: Array,
    entries: Array,
    results: Jet,
) -> Jet:
    """`results`, with some entries filled in."""
    found = launch_rows(kernel, wanted, lanes, pack, grid[entries], slots, None)
    return jax.tree.map(lambda old, new: old.at[entries].set(new), results, found)


@functools.partial(jax.jit, static_argnums=(0, 1))
def launch_point(kernel: Kernel, wanted: Wanted, pack: Pack, point: Array) -> Terms:
    """Numbers for the first cell of a pack, with the least overhead."""
    (found,) = _job(kernel, wanted, pack, jnp.full(1, point, jnp.float64), jnp.array(0))
    return found.each(lambda field: field[0])


@functools.partial(jax.jit, static_argnums=(0, 1))
def most_passes(passes: Callable[..., Array], tiles: Tiles, pack: Pack, probes: Array) -> Array:
    """[slot, loop]: how long a kernel's loops get over some fidelities."""

    def count(codes: Array, own: tuple, fidelity: Array) -> Array:
        return passes(yields.noise(fidelity, yields.Code(*codes)), yields.Code(*codes), own, tiles)

    return jax.vmap(jax.vmap(count, (None, None, 0)), (0, 0, None))(pack.codes, pack.own, probes).max(axis=1)  # type: ignore[arg-type]
