"""How a CPU or an accelerator wants its work cut."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import jax

from ..support.machine import cores

_MOST_THREADS = 8
_forced: list[bool] = []


class Layout(NamedTuple):
    """A CPU gets many small launches, whose few shapes share compilations.

    An accelerator gets few large ones, with tight shapes and loops of known length.
    """

    accelerated: bool
    threads: int  # launches that run at once

    @property
    def area(self) -> int:
        """The numbers in a tile. On a CPU they stay in the cache."""
        return 2**22 if self.accelerated else 2**16


def device() -> jax.Device:
    """Where this thread's work goes."""
    chosen = jax.default_device.value
    return chosen if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)[0]


def current() -> Layout:
    """The layout that suits this thread's device."""
    layout = _for_platform(device().platform)
    return layout._replace(accelerated=_forced[-1]) if _forced else layout


@contextmanager
def forced(*, accelerated: bool) -> Iterator[None]:
    """Use one layout on any device and in every thread, so that each can be checked against the other."""
    _forced.append(accelerated)
    try:
        yield
    finally:
        _forced.pop()


@functools.cache
def _for_platform(platform: str) -> Layout:
    if platform == "cpu":
        return Layout(accelerated=False, threads=min(cores(), _MOST_THREADS))
    return Layout(accelerated=True, threads=1)
