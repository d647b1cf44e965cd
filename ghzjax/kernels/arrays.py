"""The few steps that JAX and NumPy spell differently, so that one kernel can run on both.

JAX is for batches, slopes and repeated calls. NumPy is for a small job that is done once, since it has
finished before JAX could have compiled it.
"""

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..support.types import Numbers

Carry = TypeVar("Carry")
_MOST_WRITTEN_OUT = 4  # rows


def library_of(array: object) -> ModuleType:
    return jnp if isinstance(array, jax.Array) else np


def constant(array: Numbers) -> Numbers:
    """The same values, without derivatives."""
    return array if library_of(array) is np else lax.stop_gradient(array)


def taken(array: Numbers, index: Numbers, axis: int = 0) -> Numbers:
    """Entries along an axis, at places that are known to exist."""
    if library_of(array) is np:
        return array.take(np.asarray(index), axis)
    return array.at[(*[slice(None)] * axis, index)].get(mode="promise_in_bounds")


def sum_of_rows(rows: Numbers) -> Numbers:
    """Down the first axis. XLA's CPU compiler does not vectorise such a sum, nor the work that feeds it.

    It does both for a few additions, and for a product with ones, which can be thirty times quicker.
    """
    if len(rows) <= _MOST_WRITTEN_OUT:
        return sum(rows[1:], rows[0])
    if library_of(rows) is np:
        return rows.sum(axis=0)
    return jnp.tensordot(np.ones(len(rows)), rows, 1)


def scan(
    step: Callable[[Carry, Numbers], tuple[Carry, Numbers]], start: Carry, items: Numbers, unroll: int = 1
) -> tuple[Carry, Numbers]:
    """`lax.scan`, for an array `start`, and steps that each put one array out."""
    if library_of(start) is jnp:
        return lax.scan(step, start, items, unroll=unroll)
    carry = start
    outputs = []
    for item in items:
        carry, output = step(carry, item)
        outputs.append(output)
    return carry, np.array(outputs)
