"""Partition classes, weighted for one cell.

A class with largest part c has probability a^c (1 - a)^(n - c) times a weight that is free of F. Classes
with the same c form a group; the kernel scales each group once for every F.
"""

import math
from typing import NamedTuple

import numpy as np

from ..protocols import Cell
from .partitions import Partitions, count_partitions, partitions

MAX_LENGTH = 255
MAX_ROWS = 2_000_000
MAX_LONG_ROWS = 250_000  # beyond n = 63, where a row is four times as wide

# A class this much heavier than the most balanced of its group has an entropy small enough to make it
# negligible at every F, so its weight may be capped to keep it finite.
_HEAVIEST = 200.0


class Classes(NamedTuple):
    """The classes of every term of a loss, sorted by largest part."""

    gaps: np.ndarray  # [row, g]: other occupied patterns that hold g copies fewer than the fullest
    largest: np.ndarray  # [row]
    empty: np.ndarray  # [row]: other patterns that hold no copy
    weight: np.ndarray  # [row]: signed, and relative to the row's group
    log_group: np.ndarray  # [c]: ln of the weight of group c
    linear: np.ndarray  # [c, g]: the part of the entropy that is linear in r^-g, summed over group c


def count_classes(cell: Cell) -> float:
    """The rows in the table of a cell."""
    return sum(count_partitions(cell.n, min(K, cell.n), cell.patterns > K) for K, _ in cell.loss_terms)


def classes_fit(cell: Cell) -> bool:
    return cell.n <= MAX_LENGTH and count_classes(cell) <= (MAX_ROWS if cell.n < 64 else MAX_LONG_ROWS)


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
    gaps, largest, empty, log_weight, factor, lead = map(np.concatenate, zip(*terms, strict=True))
    width = cell.n + 1

    # The most balanced class of a group carries its entropy when r is large, so it sets the group's scale.
    least_lead = np.full(width, width)
    np.minimum.at(least_lead, largest, lead)
    balanced = lead == least_lead[largest]
    log_group = np.full(width, -1e30)
    np.maximum.at(log_group, largest[balanced], log_weight[balanced])
    weight = factor * np.exp(np.minimum(log_weight - log_group[largest], _HEAVIEST))

    order = np.argsort(largest.astype(np.uint8), kind="stable")
    gaps, largest, empty, weight = gaps[order], largest[order], empty[order], weight[order]
    linear = np.diag(np.bincount(largest, weight * empty, width))
    for gap in range(1, width):
        linear[:, gap] += np.bincount(largest, weight * gaps[:, gap], width)
    return Classes(gaps, largest, empty, weight, log_group, linear * np.arange(width))


def _term(cell: Cell, K: int, coefficient: float) -> tuple[np.ndarray, ...]:
    table = partitions(cell.n, min(K, cell.n), cell.patterns > K)
    rows = np.arange(len(table.total))
    largest = table.sizes[:, 0].astype(np.int64)
    gaps = np.zeros((len(rows), cell.n + 1), np.uint8)
    for sizes, repeats in zip(table.sizes.T, table.repeats.T, strict=True):
        gaps[rows, largest - sizes] += repeats
    gaps[:, 0] -= largest > 0
    lead = np.where(gaps.any(axis=1), (gaps > 0).argmax(axis=1), largest)  # over the second fullest
    empty = float(K) - np.maximum(table.length, 1)
    log_weight = log_weights(table, cell.n, K, cell.patterns)
    return gaps, largest, empty, log_weight, np.full(len(rows), coefficient), lead
