"""Integer partitions: the ways in which n copies can crowd into flip patterns."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .cache import cached


class Partitions(NamedTuple):
    """Row i has repeats[i, d] parts equal to sizes[i, d]. Sizes fall along a row, and zeros pad it."""

    sizes: np.ndarray
    repeats: np.ndarray
    length: np.ndarray  # number of parts
    total: np.ndarray  # their sum
    log_count: np.ndarray  # ln of n! / ((n - total)! prod(part!) prod(repeats!))


def log_factorials(n: int) -> np.ndarray:
    return np.array([math.lgamma(k + 1) for k in range(n + 1)])


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (i, k) with 0 <= k < counts[i], as two arrays."""
    parent = np.repeat(np.arange(len(counts)), counts)
    return parent, np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]


@functools.lru_cache(maxsize=4096)
def count_partitions(n: int, most: int, partial: bool) -> float:
    """The number of rows of partitions(n, most, partial), without building them."""
    ways = np.zeros(n + 1)
    ways[0] = 1
    for part in range(1, min(most, n) + 1):  # at most K parts is, transposed, no part above K
        ways = np.pad(ways, (0, -len(ways) % part)).reshape(-1, part).cumsum(axis=0).ravel()[: n + 1]
    return float(ways.sum() if partial else ways[n])


@cached
def partitions(n: int, most: int, partial: bool) -> Partitions:
    """The partitions of n <= 255 (if partial, of every j <= n) into at most `most` parts, by largest part."""
    depth = min(most, (math.isqrt(8 * n + 1) - 1) // 2)  # the most distinct sizes that can occur
    sizes, repeats = np.zeros((2, 1, depth), np.uint8)
    length, total, used = np.zeros((3, 1), np.int32)
    factorial, log_divisor = log_factorials(n), np.zeros(1)
    for size in range(n, 0, -1):
        # Without `partial`, a row takes enough parts of this size for smaller ones to complete it.
        least = np.zeros_like(total) if partial else np.maximum(n - total - (size - 1) * (most - length), 0)
        if size == 1 and not partial:  # no choice is left, so no row is copied
            taken = least
        else:
            parent, extra = expand(np.minimum((n - total) // size, most - length) - least + 1)
            sizes, repeats = sizes.take(parent, axis=0), repeats.take(parent, axis=0)
            length, total, used = length[parent], total[parent], used[parent]
            log_divisor, taken = log_divisor[parent], least[parent] + extra.astype(np.int32)
        length, total = length + taken, total + size * taken
        log_divisor += (np.arange(n + 1) * factorial[size] + factorial).take(taken)
        grown = np.flatnonzero(taken)
        places = grown * depth + used[grown]
        sizes.ravel()[places], repeats.ravel()[places] = size, taken[grown]
        used += taken > 0
    log_count = factorial[n] - factorial[n - total] - log_divisor
    return Partitions(sizes, repeats, length.astype(np.int16), total.astype(np.int16), log_count)
