"""Closed forms: the limit of long codes, where nothing distils, and the paper's lower bound."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..engine import roots
from ..support import checks
from ..support.types import Integers


def limit_threshold(m: Integers, *, q: int = 2) -> np.ndarray:
    """The limit of every protocol's threshold as n grows: the root of (F - x)² / a = 2 sqrt(ab) + (Q - 2) b.

    Args:
        m: Numbers of players, of any shape.
        q: The dimension of each player's qudit; 2 by default.

    Returns:
        Fidelities in the shape of m.

    >>> limit_threshold([2, 3, 64]).round(8)
    array([0.81808174, 0.73747082, 0.5       ])
    """
    q = checks.dimension(q)
    return roots.limit(q, checks.players(m, q))[()]


def impossible_below(m: Integers, *, q: int = 2, two_way: bool = False) -> np.ndarray:
    """The Werner fidelity at and below which no protocol distils anything.

    If player 0 never listens, that is (q^m + 2q + 1) / (2 (q^m + q)), where the state has a symmetric
    extension; this argument has had no outside review. With any communication it is (q + 1) / (q^m + q),
    where a partial transpose is positive.

    Args:
        m: Numbers of players, of any shape.
        q: The dimension of each player's qudit; 2 by default.
        two_way: Whether player 0 may listen too; False by default.

    Returns:
        Fidelities in the shape of m.

    >>> impossible_below([2, 3, 4]).round(4), impossible_below([2, 3, 4], two_way=True).round(4)
    (array([0.75  , 0.65  , 0.5833]), array([0.5   , 0.3   , 0.1667]))
    """
    q = checks.dimension(q)
    return _for_each(m, q, lambda m: Fraction(2 * q + 2 if two_way else q**m + 2 * q + 1, 2 * (q**m + q)))


def paper_bound(m: Integers, *, q: int = 2) -> np.ndarray:
    """The paper's lower bound on thresholds, as printed.

    It is 1 - (q^m - 1) / (4 (q - 1) (q^(m-1) + 1 / (m - 1))). For q > 2 protocols distil below it, so there
    it is no bound; `impossible_below` is one.

    Args:
        m: Numbers of players, of any shape.
        q: The dimension of each player's qudit; 2 by default.

    Returns:
        Fidelities in the shape of m.

    >>> paper_bound([2, 3, 4]).round(4)
    array([0.75  , 0.6111, 0.55  ])
    """
    q = checks.dimension(q)
    return _for_each(
        m, q, lambda m: 1 - Fraction(q**m - 1, 4 * (q - 1)) / (q ** (m - 1) + Fraction(1, m - 1))
    )


def _for_each(m: Integers, q: int, bound: Callable[[int], Fraction]) -> np.ndarray:
    return np.vectorize(lambda m: float(bound(int(m))), otypes=[float])(checks.players(m, q))[()]
