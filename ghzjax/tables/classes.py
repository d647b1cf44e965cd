"""Partition classes, weighted for one cell.

A class with largest part c has probability a^c (1 - a)^(n - c) times a weight that is free of F. Classes
with the same c form a group; the kernel scales each group once for every F.
"""

import math
from typing import NamedTuple

import numpy as np

from ..protocols import Cell
from .cache import cached
from .partitions import Partitions, count_partitions, partitions

MAX_CLASS_N = 255
MAX_ROWS = 2_000_000
MAX_LONG_ROWS = 250_000  # beyond n = 63, where a row takes four times the work
DEPTH = 10  # no table within these limits has more distinct parts in a row

# A class this much heavier than the most balanced of its group has an entropy small enough to make it
# negligible at every F, so its weight may be capped to keep it finite.
_HEAVIEST = 200.0


class Classes(NamedTuple):
    """The classes of every term of a loss. Within a term they are sorted by largest part."""

    gaps: np.ndarray  # [d, row]: how many copies fewer than the fullest pattern some others hold, and
    repeats: np.ndarray  # [d, row]: how many patterns those are
    largest: np.ndarray  # [row]
    empty: np.ndarray  # [row]: other patterns that hold no copy
    weight: np.ndarray  # [row]: signed, and relative to the row's group
    log_group: np.ndarray  # [c]: ln of the weight of group c


class _Shapes(NamedTuple):
    """What partitions have in common for every m and q."""

    gaps: np.ndarray
    repeats: np.ndarray
    lead: np.ndarray  # of the fullest pattern over the second
    table: Partitions


def count_classes(cell: Cell) -> float:
    """The rows in the table of a cell."""
    return sum(count_partitions(cell.n, min(K, cell.n), cell.patterns > K) for K, _ in cell.loss_terms)


def classes_fit(cell: Cell) -> bool:
    return cell.n <= MAX_CLASS_N and count_classes(cell) <= (MAX_ROWS if cell.n < 64 else MAX_LONG_ROWS)


def log_weights(table: Partitions, n: int, K: int, Q: int) -> np.ndarray:
    """ln of N(c) C(n, j) (Q - K)^(n - j) / (K (Q - 1)^(n - c_1)), with no large terms that cancel."""
    others = np.maximum(table.length - 1, 0)
    choices = np.cumsum([0.0] + [math.log((K - i) / (Q - 1)) for i in range(1, min(K, n))])
    coincidences = table.total - table.sizes[:, 0] - others
    result = table.log_count + choices[others] - coincidences * math.log(Q - 1)
    if K < Q:
        outside = math.log1p(-(K - 1) / (Q - 1))
        result += (n - table.total) * outside - (table.total == 0) * math.log(K)
    return result


def classes(cell: Cell) -> Classes:
    terms = [_term(cell, K, float(coefficient)) for K, coefficient in cell.loss_terms]
    columns = terms[0] if len(terms) == 1 else [np.concatenate(x, axis=-1) for x in zip(*terms, strict=True)]
    gaps, repeats, largest, empty, log_weight, factor, lead = columns

    # The most balanced class of a group carries its entropy when r is large, so it sets the group's scale.
    least_lead = np.full(cell.n + 1, cell.n, np.uint8)
    np.minimum.at(least_lead, largest, lead)
    balanced = lead == least_lead[largest]
    log_group = np.full(cell.n + 1, -1e30)
    np.maximum.at(log_group, largest[balanced], log_weight[balanced])
    weight = factor * np.exp(np.minimum(log_weight - log_group[largest], _HEAVIEST))
    return Classes(
        gaps=gaps, repeats=repeats, largest=largest, empty=empty, weight=weight, log_group=log_group
    )


def linear_part(table: Classes) -> np.ndarray:
    """[c, g]: the part of the entropy that is linear in r^-g, summed over group c."""
    width = len(table.log_group)
    linear, offset = (
        np.diag(np.bincount(table.largest, table.weight * table.empty, width)),
        table.largest * width,
    )
    for gaps, repeats in zip(table.gaps[1:], table.repeats[1:], strict=True):  # the first gap is 0
        if repeats.any():
            linear += np.bincount(offset + gaps, table.weight * repeats, width**2).reshape(width, width)
    return linear * np.arange(width)


def _term(cell: Cell, K: int, coefficient: float) -> tuple[np.ndarray, ...]:
    gaps, repeats, lead, table = _shapes(cell.n, min(K, cell.n), cell.patterns > K)
    largest, empty = table.sizes[:, 0].astype(np.int64), float(K) - np.maximum(table.length, 1)
    log_weight = log_weights(table, cell.n, K, cell.patterns)
    return gaps, repeats, largest, empty, log_weight, np.broadcast_to(coefficient, len(lead)), lead


@cached
def _shapes(n: int, most: int, partial: bool) -> _Shapes:
    table = partitions(n, most, partial)
    gaps, repeats = np.zeros((2, DEPTH, len(table.total)), np.uint8)
    depth = table.sizes.shape[1]
    gaps[:depth], repeats[:depth] = (table.sizes[:, :1] - table.sizes).T, table.repeats.T
    repeats[0] -= table.length > 0
    lead = np.where(repeats[0] > 0, 0, gaps[1] if depth > 1 else table.sizes[:, 0]).astype(np.uint8)
    return _Shapes(gaps=gaps, repeats=repeats, lead=lead, table=table)
