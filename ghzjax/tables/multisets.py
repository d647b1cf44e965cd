"""Multisets: the syndromes of the second repetition level."""

import itertools

import numpy as np

from .cache import cached
from .partitions import log_factorials


@cached
def multisets(kinds: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Every multiset as a sorted row, and ln of the number of orders that each can come in."""
    flat = itertools.chain.from_iterable(itertools.combinations_with_replacement(range(kinds), size))
    rows = np.fromiter(flat, np.int32).reshape(-1, size)
    run, log_orders = np.ones(len(rows)), np.full(len(rows), log_factorials(size)[-1])
    for previous, column in itertools.pairwise(rows.T):
        run = np.where(column == previous, run + 1, 1)
        log_orders -= np.log(run)
    return rows, log_orders
