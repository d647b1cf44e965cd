"""Placements: how many of the n copies fall in each of the Q flip patterns, up to translation."""

import math
from typing import NamedTuple

import numpy as np

from .cache import cached
from .partitions import expand, log_factorials

MAX_ROWS = 2**17
MAX_ENTRIES = 2**24  # placements times patterns, before translations are removed
MAX_PLACED_N = 1000
MAX_BELL_PAIR_N = 10_000


class Placements(NamedTuple):
    counts: np.ndarray  # [row, pattern]; the first receiver's flip is a pattern's leading digit
    orbit: np.ndarray  # [row]: how many placements are translates of it


def count_placements(q: int, m: int, n: int) -> int:
    """The rows of the table, by Burnside's lemma: a shift of order d fixes placements of n / d copies."""
    patterns, of_order, fixed = q ** (m - 1), dict[int, int](), 0
    for d in range(1, n + 1):
        if n % d == 0 and q % d == 0:
            of_order[d] = d ** (m - 1) - sum(count for e, count in of_order.items() if d % e == 0)
            fixed += of_order[d] * math.comb(n // d + patterns // d - 1, n // d)
    return fixed // patterns


def placements_fit(q: int, m: int, n: int) -> bool:
    most = min(MAX_ROWS, MAX_ENTRIES // q ** (2 * m - 2))
    return (
        most > 0
        and n <= (MAX_BELL_PAIR_N if q == m == 2 else MAX_PLACED_N)
        and count_placements(q, m, n) <= most
    )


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


def _compositions(n: int, cells: int) -> np.ndarray:
    """Every way to put n copies in some cells with none fuller than the first, as rows of counts."""
    steps = []
    left, cap = np.array([n]), np.array([n])
    for cell in range(cells):
        later = cells - cell - 1
        least = np.maximum(left - later * cap, 0)
        if cell == 0:
            least = np.array([-(-n // cells)])
        parent, extra = expand(np.minimum(left, cap) - least + 1)
        taken = least[parent] + extra
        left, cap = left[parent] - taken, taken if cell == 0 else cap[parent]
        steps.append((parent.astype(np.int32), taken.astype(np.int16)))
    counts, rows = np.empty((len(left), cells), np.int16), np.arange(len(left))
    for cell, (parent, taken) in reversed(list(enumerate(steps))):
        counts[:, cell], rows = taken[rows], parent[rows]
    return counts


def occupied(counts: np.ndarray, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays [row, slot]: the fullest patterns, and the copies in each."""
    patterns = np.argsort(-counts, axis=1, kind="stable")[:, :slots]
    return patterns, np.take_along_axis(counts, patterns, axis=1)


def log_multinomials(counts: np.ndarray) -> np.ndarray:
    """ln of n! / prod(count!) for each row."""
    factorial = log_factorials(int(counts[0].sum()))
    return factorial[-1] - factorial[counts].sum(axis=1)


@cached
def placements(q: int, m: int, n: int) -> Placements:
    """The lexicographically greatest translate of each placement."""
    patterns = q ** (m - 1)
    counts = _compositions(n, patterns)
    greatest, symmetries = np.ones(len(counts), bool), np.ones(len(counts), np.int64)
    for pattern, translation in enumerate(sums(q, m - 1)[1:], start=1):
        rivals = np.flatnonzero(greatest & (counts[:, pattern] == counts[:, 0]))
        excess = counts[rivals][:, translation] - counts[rivals]
        first = excess[np.arange(len(rivals)), (excess != 0).argmax(axis=1)]
        greatest[rivals] = first <= 0
        symmetries[rivals] += first == 0
    return Placements(counts[greatest], patterns // symmetries[greatest])
