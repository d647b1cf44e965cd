"""Placements: how many of the n copies fall in each of the Q flip patterns, up to translation."""

import math
from typing import NamedTuple

import numpy as np

from .cache import cached
from .partitions import expand, log_factorials

MAX_ROWS = 2**17
MAX_ENTRIES = 2**24  # placements times patterns, before translations are removed
MAX_LENGTH = 1000


class Placements(NamedTuple):
    counts: np.ndarray  # [row, pattern]; the first receiver's flip is a pattern's leading digit
    orbit: np.ndarray  # [row]: how many placements are translates of it


def count_placements(patterns: int, n: int) -> int:
    """About how many rows the table has: a few placements are their own translates."""
    return -(-math.comb(n + patterns - 1, n) // patterns)


def placements_fit(patterns: int, n: int) -> bool:
    if n > MAX_LENGTH or patterns**2 > MAX_ENTRIES:
        return False
    rows = count_placements(patterns, n)
    return rows <= MAX_ROWS and rows * patterns**2 <= MAX_ENTRIES


def digits(q: int, width: int) -> np.ndarray:
    """[pattern, receiver]: the flip of each receiver."""
    return np.indices((q,) * width).reshape(width, -1).T


@cached
def sums(q: int, width: int) -> np.ndarray:
    """[s, t]: the pattern s + t, added digit by digit modulo q."""
    table = np.zeros((q**width, q**width), np.int32)
    for digit in digits(q, width).T.astype(np.int32):
        table = table * q + (digit[:, None] + digit[None, :]) % q
    return table


def compositions(n: int, cells: int, *, first_is_fullest: bool = False) -> np.ndarray:
    """Every way to put n copies in some cells, as rows of counts."""
    steps = []
    left, cap = np.array([n]), np.array([n])
    for cell in range(cells):
        later = cells - cell - 1
        least = np.maximum(left - later * cap, 0)
        if first_is_fullest and cell == 0:
            least = np.array([-(-n // cells)])
        parent, extra = expand(np.minimum(left, cap) - least + 1)
        taken = least[parent] + extra
        left, cap = left[parent] - taken, taken if first_is_fullest and cell == 0 else cap[parent]
        steps.append((parent.astype(np.int32), taken.astype(np.int16)))
    counts, rows = np.empty((len(left), cells), np.int16), np.arange(len(left))
    for cell, (parent, taken) in reversed(list(enumerate(steps))):
        counts[:, cell], rows = taken[rows], parent[rows]
    return counts


def log_multinomials(counts: np.ndarray) -> np.ndarray:
    """ln of n! / prod(count!) for each row."""
    factorial = log_factorials(int(counts[0].sum()))
    return factorial[-1] - factorial[counts].sum(axis=1)


@cached
def placements(q: int, m: int, n: int) -> Placements:
    """The lexicographically greatest translate of each placement."""
    patterns = q ** (m - 1)
    counts = compositions(n, patterns, first_is_fullest=True)
    greatest, symmetries = np.ones(len(counts), bool), np.ones(len(counts), np.int64)
    for pattern, translation in enumerate(sums(q, m - 1)[1:], start=1):
        rivals = np.flatnonzero(greatest & (counts[:, pattern] == counts[:, 0]))
        excess = counts[rivals][:, translation] - counts[rivals]
        first = excess[np.arange(len(rivals)), (excess != 0).argmax(axis=1)]
        greatest[rivals] = first <= 0
        symmetries[rivals] += first == 0
    return Placements(counts[greatest], patterns // symmetries[greatest])
