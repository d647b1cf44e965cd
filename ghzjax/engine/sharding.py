"""Batches that the caller has split among devices."""

from collections.abc import Callable, Collection
from typing import TypeVar

import jax

Result = TypeVar("Result")


def shard_by_shard(
    local: Callable[[jax.Array], Result], batch: jax.Array, whole_axes: Collection[int]
) -> Result:
    """Each device evaluates its own part of an explicitly sharded array. Results have its leading axes.

    Every device needs all of the `whole_axes`.
    """
    sharding = jax.typeof(batch).sharding
    if not any(sharding.spec):
        return local(batch)
    kept = [None if axis in whole_axes else names for axis, names in enumerate(sharding.spec)]
    while kept and kept[-1] is None:  # a result may have fewer trailing axes than the batch
        kept.pop()
    each = jax.shard_map(
        local, mesh=sharding.mesh, in_specs=jax.P(*kept), out_specs=jax.P(*kept), check_vma=False
    )
    return each(jax.sharding.reshard(batch, sharding.update(spec=jax.P(*kept))))
