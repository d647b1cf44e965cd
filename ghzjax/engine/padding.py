"""Padding to a few shapes, so that compilations are shared."""

import math

import jax
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..support.precision import eagerly

_ALIGNMENT = 64  # bytes


def zeros(*shape: int, dtype: DTypeLike = float) -> np.ndarray:
    """Aligned, so that a CPU device needs no copy. Padding that is never written takes no memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    block = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -block.ctypes.data % _ALIGNMENT
    return block[start : start + size].view(dtype).reshape(shape)


def padded(array: ArrayLike, *shape: int, fill: ArrayLike = 0) -> np.ndarray:
    """An array, extended along its leading axes."""
    array = np.asarray(array)
    result = np.full(shape + array.shape[len(shape) :], fill, array.dtype)
    result[tuple(map(slice, array.shape))] = array
    return result


def bucket(size: int, least: int, ratio: int) -> int:
    """The first of least, least * ratio, ... that holds `size`."""
    while least < size:
        least *= ratio
    return least


def on_device(*arrays: ArrayLike) -> list[jax.Array]:
    """Not committed to a device, so that a launch follows its input or `jax.default_device`."""
    with eagerly():
        return jax.device_put([np.asarray(array) for array in arrays])


def snug(size: int) -> int:
    """At most a quarter more than `size`, and one of few numbers."""
    return size + -size % max(bucket(size, 1, 2) // 8, 1)
