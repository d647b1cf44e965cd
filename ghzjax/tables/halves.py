"""Products over the flip patterns, split in halves so that each is one multiplication of two known ones."""

from typing import NamedTuple

import numpy as np

from .splits import unique_rows


class Halving(NamedTuple):
    """Entry e of a table is entry left[e] of its first half's table, times entry right[e] of its second's."""

    left: np.ndarray
    right: np.ndarray


def halvings(counts: np.ndarray) -> list[Halving]:
    """For counts[product, pattern] over 2^k patterns, the k steps that lead from powers to those products.

    The entries of one pattern's table are its exponents. At each step all the parts share one list of
    entries, so a step is the same for all of them.
    """
    patterns = counts.shape[1]
    halves = np.vstack([counts[:, : patterns // 2], counts[:, patterns // 2 :]])
    if patterns == 2:
        return [Halving(*halves.reshape(2, -1).astype(np.int32))]
    distinct, entries = unique_rows(halves)
    return [*halvings(distinct), Halving(*entries.reshape(2, -1).astype(np.int32))]
