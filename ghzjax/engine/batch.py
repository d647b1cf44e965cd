"""A batch of cells, each with its method, and its values as differentiable functions of F."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..protocols import Cell
from ..support import checks
from ..support.precision import is_traced
from . import jobs, packs
from .methods import Options, choose


def cells_of(m: Any, n: Any, q: Any, protocol: Any) -> tuple[list[Cell], np.ndarray]:
    """The distinct cells among broadcast arguments, and an array that says which one each entry is."""
    q, protocol = checks.dimension(q), checks.protocol(protocol)
    m, n = checks.players(m, q), checks.lengths(n)
    shape = checks.broadcast(m=m.shape, n=n.shape)
    keys, owners = np.unique(n * 512 + m, return_inverse=True)
    return [Cell(protocol, q, key % 512, key // 512) for key in keys.tolist()], owners.reshape(shape)


def plan(cells: list[Cell], points: int, options: Options) -> tuple[list[packs.Group], np.ndarray]:
    """The groups that evaluate cells at about `points` fidelities each, and each cell's method."""
    methods = [choose(cell, options.method, points) for cell in cells]
    groups: list[packs.Group] = []
    for method in sorted(set(methods)):
        chosen = {i: cell for i, cell in enumerate(cells) if methods[i] == method}
        if method == "classes":
            groups += packs.class_groups(chosen, points)
        elif method == "contour":
            groups += packs.contour_groups(chosen)
        else:
            groups += packs.placement_groups(
                chosen, points, options.sampling if method == "sampled" else None
            )
    return groups, np.array(methods)


def values(fidelity: Any, cells: list[Cell], owners: np.ndarray, options: Options, row: int) -> Any:
    """One row of `werner.outcome`, for fidelities and owners of the same shape.

    Each value depends on its own F alone. So the derivative of order k has the one of order k + 1 as its
    slope, which gives reverse mode and every higher order, and `vmap` just makes the batch larger.
    """

    def compute(order: int, fidelity: Any) -> Any:
        flat = np.broadcast_to(owners, fidelity.shape).ravel()
        groups, _ = plan(cells, len(flat) // len(cells), options)
        result: Any
        if is_traced(fidelity):
            result = jobs.trace(groups, fidelity.ravel(), flat, row, order)
        else:
            result = jobs.run(groups, np.asarray(fidelity).ravel(), flat, [row], order)
        return result.reshape(order + 1, *fidelity.shape)

    def batchable(order: int, fidelity: Any) -> Any:
        if not is_traced(fidelity):
            return jnp.asarray(compute(order, fidelity))
        function = jax.custom_batching.custom_vmap(functools.partial(compute, order))
        function.def_vmap(lambda size, batched, stack: (jnp.moveaxis(jet(order, stack), 1, 0), True))
        return function(fidelity)

    @functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
    def jet(order: int, fidelity: Any) -> Any:
        return batchable(order, fidelity)

    @jet.defjvp
    def slope(order: int, primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        higher = jet(order + 1, primals[0])
        return higher[:-1], higher[1:] * tangents[0][None]

    return (jet if is_traced(fidelity) else compute)(0, fidelity)[0]
