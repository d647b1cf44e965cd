"""A batch of cells, and its values as differentiable functions of F."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from ...kernels.werner import yields
from ...kernels.werner.launch import Wanted, launch_point
from ...protocols import Cell
from ...support import checks
from ...support.precision import is_traced, namespace, promoting
from ...support.types import Array
from ...tables.partitions import expand
from ..options import Options
from ..shapes import bucket
from . import jobs, methods, panels
from .groups import Demand, Group

Jet = tuple[Array, ...]  # a value and its derivatives


def cells_of(m: object, n: object, q: object, protocol: object) -> tuple[list[Cell], np.ndarray]:
    """The distinct cells among broadcast arguments, and an array that says which one each entry is."""
    q, protocol = checks.dimension(q), checks.protocol(protocol)
    m, n = checks.players(m, q), checks.lengths(n)
    shape = checks.broadcast(m=m.shape, n=n.shape)
    keys, owners = np.unique(n * 512 + m, return_inverse=True)
    return [Cell(protocol, q, key % 512, key // 512) for key in keys.tolist()], owners.reshape(shape)


def plan(
    cells: Sequence[Cell], demand: Demand, options: Options, span: tuple[float, float] = (0, 1)
) -> list[Group]:
    """`span` holds the fidelities that will be asked for."""
    if options.method != "chebyshev":
        return methods.plan(cells, demand, options)
    for cell in cells:
        methods.choose(cell, "chebyshev")
    return list(panels.panel_groups(cells, span))


def evaluate(
    cells: Sequence[Cell], owners: np.ndarray, fidelity: Array, options: Options, wanted: Wanted
) -> list[Array]:
    """The wanted rows and their derivatives, in the broadcast shape of the owners and the fidelities."""
    shape, span = np.broadcast_shapes(owners.shape, fidelity.shape), (0.0, 1.0)
    if options.method == "chebyshev" and not is_traced(fidelity):
        inside = (fidelity >= 0) & (fidelity < 1)  # the values at F = 1 need no loss
        span = (np.min(fidelity, where=inside, initial=1), np.max(fidelity, where=inside, initial=0.5))
        span = (float(min(span)), float(span[1]))
    owners = owners.reshape((1,) * (len(shape) - owners.ndim) + owners.shape)
    axes = np.argsort([size == 1 for size in owners.shape], kind="stable")  # those that change the cell first
    turned = namespace(fidelity).broadcast_to(fidelity, shape).transpose(axes)
    grid, rows, restore = _regrouped(turned.reshape(owners.size, -1), owners.ravel(), len(cells))
    groups = plan(cells, Demand(grid.shape[1], wanted.order, is_traced(grid)), options, span)
    results = jobs.run(groups, grid, rows, wanted)
    with jax.enable_x64(True):
        return [restore(result).reshape(turned.shape).transpose(np.argsort(axes)) for result in results]


def values(fidelity: Array, cells: list[Cell], owners: np.ndarray, options: Options, row: int) -> Array:
    """One row of the results.

    Each value depends on its own F alone. So the derivative of order k has the one of order k + 1 as its
    slope, which gives reverse mode and every higher order, and `vmap` just makes the batch larger.
    """

    def compute(order: int, fidelity: Array) -> Jet:
        def local(part: Array) -> Jet:
            with promoting():  # a slope may be traced after the public function has returned
                return tuple(evaluate(cells, owners, part, options, Wanted((row,), order)))

        return (
            _shard_by_shard(local, fidelity, owners.shape)
            if is_traced(fidelity)
            else local(np.asarray(fidelity))
        )

    @functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
    def jet(order: int, fidelity: Array) -> Jet:
        if not is_traced(fidelity):
            return tuple(jax.device_put(compute(order, fidelity)))
        function = jax.custom_batching.custom_vmap(functools.partial(compute, order))
        function.def_vmap(lambda size, batched, stack: (jet(order, stack), (True,) * (order + 1)))
        return function(fidelity)

    @jet.defjvp
    def slope(order: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Jet, Jet]:
        higher = jet(order + 1, primals[0])
        return higher[:-1], tuple(derivative * tangents[0] for derivative in higher[1:])

    if not is_traced(fidelity):
        return compute(0, fidelity)[0]
    shape = np.broadcast_shapes(fidelity.shape, owners.shape)
    return jet(0, fidelity if fidelity.shape == shape else jnp.broadcast_to(fidelity, shape))[0]


def point(groups: Sequence[Group], fidelity: float, row: int) -> Array:
    """One row for the one cell of some groups, with the least overhead."""
    first, *retries = groups
    wanted = Wanted((row, yields.DOUBT) if retries else (row,))
    results = launch_point(first.kernel, wanted, first.pack(), float(fidelity))
    for group in retries:
        if group.retry is not None and np.asarray(results[1]) > group.retry[0]:
            results = launch_point(group.kernel, wanted, group.pack(), float(fidelity))
    return results[0]


def _regrouped(
    grid: Array, owners: np.ndarray, cells: int
) -> tuple[Array, np.ndarray, Callable[[Array], Array]]:
    """Joins short rows of the same cell. Gives the new grid, its owners, and the way back."""
    if len(owners) <= 4 * cells or grid.shape[1] >= 256:
        return grid, owners, lambda results: results
    flat = np.repeat(owners, grid.shape[1])
    counts, by_owner = np.bincount(flat, minlength=cells), np.argsort(flat, kind="stable")
    width, stops = min(bucket(len(flat) // cells // 2, 1, 2), 256), np.cumsum(counts)
    rows, block = expand(-(-counts // width))
    ranks = ((stops - counts)[rows] + block * width)[:, None] + np.arange(width)
    sources, places = by_owner[np.minimum(ranks, stops[rows, None] - 1)], np.empty_like(flat)
    places[sources] = np.arange(sources.size).reshape(sources.shape)
    return grid.ravel()[sources], rows, lambda results: results.ravel()[places]


def _shard_by_shard(local: Callable[[Array], Jet], fidelity: Array, owners: tuple[int, ...]) -> Jet:
    """Each device evaluates its own part of an explicitly sharded array."""
    sharding = jax.typeof(fidelity).sharding
    if not any(sharding.spec):
        return local(fidelity)
    sizes = (1,) * (fidelity.ndim - len(owners)) + owners  # an axis that changes the cell stays whole
    kept = jax.P(*(axes if size == 1 else None for axes, size in zip(sharding.spec, sizes, strict=False)))
    each = jax.shard_map(local, mesh=sharding.mesh, in_specs=kept, out_specs=kept, check_vma=False)
    return jax.sharding.reshard(each(jax.sharding.reshard(fidelity, sharding.update(spec=kept))), sharding)
