"""Closed forms: the limit of long codes, and the paper's lower bound."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..support import checks


def limit_threshold(m: Any, *, q: int = 2) -> np.ndarray:
    """The limit of every protocol's threshold as n grows: the root of (F - x)² / a = 2 sqrt(ab) + (Q - 2) b.

    >>> limit_threshold([2, 3, 64]).round(8)
    array([0.81808174, 0.73747082, 0.5       ])
    """
    q = checks.dimension(q)
    patterns = float(q) ** (checks.players(m, q) - 1)
    low, high = np.full(np.shape(patterns), 0.25), np.ones(np.shape(patterns))
    for _ in range(54):  # bisection: the left side rises with F, and the right side falls
        middle = (low + high) / 2
        b = (1 - middle) / (patterns - 1 / q)
        a = 1 - (patterns - 1) * b
        distils = (a - b) ** 2 / a > 2 * np.sqrt(a * b) + (patterns - 2) * b
        low, high = np.where(distils, low, middle), np.where(distils, middle, high)
    return high[()]


def paper_bound(m: Any, *, q: int = 2) -> np.ndarray:
    """The paper's lower bound on thresholds, as printed: 1 - (q^m - 1) / (4 (q - 1) (q^(m-1) + 1 / (m - 1))).

    For q > 2 protocols distil below it, so there it is no bound; see docs/paper.md.

    >>> paper_bound([2, 3, 4]).round(4)
    array([0.75  , 0.6111, 0.55  ])
    """
    q = checks.dimension(q)

    def bound(m: int) -> float:
        return float(1 - Fraction(q**m - 1, 4 * (q - 1)) / (q ** (m - 1) + Fraction(1, m - 1)))

    return np.vectorize(lambda m: bound(int(m)), otypes=[float])(checks.players(m, q))[()]
