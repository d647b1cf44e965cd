"""Padding to a few shapes, so that compilations are shared, and what suits the device."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import jax
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..support.precision import eagerly

_forced: list[bool] = []


def zeros(*shape: int, dtype: DTypeLike = float) -> np.ndarray:
    """Aligned, so that a CPU device uses it without a copy, and padding that is never written takes no
    memory.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    block = np.zeros(size + 64, np.uint8)
    return block[-block.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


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


def device() -> jax.Device:
    """Where this thread's work goes."""
    chosen = jax.default_device.value
    return chosen if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)[0]


def accelerated() -> bool:
    """Whether work is laid out in a few large launches whose loops have known lengths."""
    return _forced[-1] if _forced else device().platform != "cpu"


def area() -> int:
    """The numbers in a tile. On a CPU they stay in the cache."""
    return 2**22 if accelerated() else 2**16


@contextmanager
def layout(*, accelerator: bool) -> Iterator[None]:
    """Use one layout on any device and in every thread, so that each can be checked against the other."""
    _forced.append(accelerator)
    try:
        yield
    finally:
        _forced.pop()
