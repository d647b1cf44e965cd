"""Werner states in batches, and their terms as differentiable functions of F."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..kernels.terms import Terms
from ..kernels.werner.launch import Jet, Wanted
from ..kernels.werner.yields import Variable
from ..support.precision import is_traced, namespace, promoting
from ..support.types import Array, Indices
from ..tables.partitions import expand
from . import jobs, routes
from .layout import Layout
from .methods.base import Group, WernerMethod
from .options import Demand, Options
from .padding import bucket
from .schemes import Case, Schemes
from .sharding import shard_by_shard
from .sources import WERNER, Werner

_LONG_ROW = 256  # points


class Batch(NamedTuple):
    """Everything about a call but its fidelities."""

    cases: tuple[Case, ...]
    owners: Indices  # for each entry, the place of its case
    options: Options
    layout: Layout
    wanted: Wanted


def terms(
    source: Werner, schemes: Schemes, options: Options, fields: tuple[str, ...], layout: Layout
) -> Terms:
    wanted = Wanted(fields, variable=source.variable)
    is_lone = isinstance(source.F, float) and isinstance(source.m, int) and schemes.shape == ()
    if is_lone and not _may_interpolate(options):
        work = _lone_work(Case(schemes.distinct[0], source.q, source.m), options, layout, wanted)  # type: ignore[arg-type]
        return jobs.run_point(work, source.F)  # type: ignore[arg-type]
    batch = Batch(*cases_of(source, schemes), options, layout, wanted)
    if is_traced(source.F):
        return _differentiable(batch, jnp.asarray(source.F))
    if source.directions is None:
        return _jet(batch, 0, np.asarray(source.F))[0]
    values, slopes = jax.tree.map(np.asarray, _jet(batch, 1, np.asarray(source.F)))
    return values._replace(slopes=slopes.each(lambda slope: slope * source.directions))


def cases_of(source: Werner, schemes: Schemes) -> tuple[tuple[Case, ...], Indices]:
    """The distinct cases, and for each entry of the broadcast m and schemes, the place of its own."""
    if isinstance(source.m, int):
        return tuple(Case(scheme, source.q, source.m) for scheme in schemes.distinct), schemes.places
    base = int(source.m.max()) + 1
    keys = schemes.places * base + source.m
    distinct, owners = np.unique(keys, return_inverse=True)
    cases = tuple(Case(schemes.distinct[key // base], source.q, key % base) for key in distinct.tolist())
    return cases, owners.reshape(keys.shape)


@functools.lru_cache(maxsize=1024)
def _lone_work(case: Case, options: Options, layout: Layout, wanted: Wanted) -> jobs.Work:
    """Spares a loop of scalar calls the planning."""
    return jobs.Work(_plan((case,), Demand(options, layout, points=1)), wanted, layout).with_doubt


@functools.lru_cache(maxsize=32)
def _plan(cases: tuple[Case, ...], demand: Demand) -> list[Group]:
    """The groups of every route. Root finders come back for the same plan at each step."""
    by_route: dict[tuple, dict[int, Case]] = {}
    for member, case in enumerate(cases):
        by_route.setdefault(routes.route(case, WERNER, demand.options, demand.points), {})[member] = case
    groups = []
    for route, own in by_route.items():
        tried: WernerMethod | None = None
        for method in route:
            for group in method.groups(own, demand):
                if tried is not None and group.retry is None:
                    group = group._replace(retry=np.array([tried.tolerance(own[i]) for i in group.members]))
                numbered = group.kernel._replace(method=routes.number_of(method.name))
                groups.append(group._replace(kernel=numbered))
            tried = method
    return groups


def _jet(batch: Batch, order: int, points: Array) -> Jet:
    """The terms and their derivatives, in the broadcast shape of the owners and the points."""
    shape = np.broadcast_shapes(batch.owners.shape, points.shape)
    owners = batch.owners.reshape((1,) * (len(shape) - batch.owners.ndim) + batch.owners.shape)
    axes = np.argsort([size == 1 for size in owners.shape], kind="stable")  # those that change the case first
    turned = namespace(points).broadcast_to(points, shape).transpose(axes)
    grid, rows, restore = _regrouped(turned.reshape(owners.size, -1), owners.ravel(), batch)
    demand = Demand(batch.options, batch.layout, grid.shape[1], order=order, traced=is_traced(grid))
    if _may_interpolate(batch.options) and not is_traced(points):
        span = batch.options.span or span_of(np.asarray(points), batch.wanted.variable)
        demand = demand._replace(span=span)
    work = jobs.Work(_plan(batch.cases, demand), batch.wanted._replace(order=order), batch.layout)
    jet = jobs.run(work, grid, rows)
    with jax.enable_x64(True):
        return jax.tree.map(
            lambda found: restore(found).reshape(turned.shape).transpose(np.argsort(axes)), jet
        )


def _differentiable(batch: Batch, fidelity: jax.Array) -> Terms:
    """Each value depends on its own F alone.

    So the derivative of order k has the one of order k + 1 as its slope, which gives reverse mode and every
    higher order, and `vmap` just makes the batch larger.
    """

    def compute(order: int, fidelity: Array) -> Jet:
        def local(part: Array) -> Jet:
            with promoting():  # a slope may be traced after the public function has returned
                return _jet(batch, order, part)

        if is_traced(fidelity):
            first = fidelity.ndim - batch.owners.ndim
            case_axes = [first + axis for axis, size in enumerate(batch.owners.shape) if size > 1]
            found = shard_by_shard(local, jnp.asarray(fidelity), whole_axes=case_axes)
            sharding = jax.typeof(fidelity).sharding
            return jax.sharding.reshard(found, sharding) if any(sharding.spec) else found
        return jax.device_put(local(np.asarray(fidelity)))

    @functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
    def jet(order: int, fidelity: Array) -> Jet:
        if not is_traced(fidelity):
            return compute(order, fidelity)
        all_batched = batch.wanted._replace(order=order).filled(lambda: True)
        function = jax.custom_batching.custom_vmap(functools.partial(compute, order))
        function.def_vmap(lambda size, batched, stack: (jet(order, stack), all_batched))
        return function(fidelity)

    @jet.defjvp
    def slope(order: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Jet, Jet]:
        higher = jet(order + 1, primals[0])
        return higher[:-1], jax.tree.map(lambda derivative: derivative * tangents[0], higher[1:])

    shape = np.broadcast_shapes(fidelity.shape, batch.owners.shape)
    return jet(0, fidelity if fidelity.shape == shape else jnp.broadcast_to(fidelity, shape))[0]


def _may_interpolate(options: Options) -> bool:
    """Panels are fitted only where there are fidelities, so their plan needs to know those."""
    return options.interpolate or options.method == "chebyshev"


def span_of(points: np.ndarray, variable: Variable = Variable.FIDELITY) -> tuple[float, float]:
    """The fidelities that panels must cover for these points. F = 1 needs none."""
    if variable is not Variable.FIDELITY:
        return 0.0, 1.0
    has_loss = (points >= 0) & (points < 1)
    highest = float(np.max(points, where=has_loss, initial=0.5))
    return float(np.min(points, where=has_loss, initial=highest)), highest


def _regrouped(grid: Array, owners: Indices, batch: Batch) -> tuple[Array, Indices, Callable[[Array], Array]]:
    """Joins short rows of the same case. Gives the new grid, its owners, and the way back."""
    cases = len(batch.cases)
    is_part = batch.options.points is not None  # its rounding must not depend on how many rows it has
    if is_part or len(owners) <= 4 * cases or grid.shape[1] >= _LONG_ROW:
        return grid, owners, lambda results: results
    point_owners = np.repeat(owners, grid.shape[1])
    counts = np.bincount(point_owners, minlength=cases)
    stops = np.cumsum(counts)
    width = min(bucket(len(point_owners) // cases // 2, 1, 2), _LONG_ROW)
    new_owners, row_of_case = expand(-(-counts // width))
    starts = (stops - counts)[new_owners] + row_of_case * width
    ranks = np.minimum(starts[:, None] + np.arange(width), stops[new_owners, None] - 1)  # the last point pads
    origins = np.argsort(point_owners, kind="stable")[ranks]
    places = np.empty_like(point_owners)
    places[origins] = np.arange(origins.size).reshape(origins.shape)
    return grid.ravel()[origins], new_owners, lambda results: results.ravel()[places]
