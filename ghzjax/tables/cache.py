"""One least-recently-used cache for every table, bounded in bytes."""

import threading
from collections.abc import Callable
from typing import TypeVar, cast

import cachetools

MAX_BYTES = 320 * 2**20
Builder = TypeVar("Builder", bound=Callable[..., object])


def _size(value: object) -> int:
    if isinstance(value, tuple):
        return 256 + sum(map(_size, value))
    return 128 + getattr(value, "nbytes", 0)


CACHE: cachetools.LRUCache = cachetools.LRUCache(MAX_BYTES, getsizeof=_size)
_LOCK = threading.Lock()


def cached(build: Builder) -> Builder:
    """Remember what a function of hashable positional arguments returns. Callers must not modify it."""
    return cast(Builder, cachetools.cached(CACHE, key=lambda *args: (build, args), lock=_LOCK)(build))
