"""Placements of a Werner state, reduced to what the printed `ms` and `cl` losses can see.

Telling the players some digits of the flip splits the Q patterns into blocks, and the entropy that is left
is a sum over the blocks, each of which matters only through the partition in it. Every entropy in either
loss is the difference between two such splits. Few blocks are distinct, so a row needs no logarithm of its
own, and placements with the same splits share a row; for `ms` that merges permutations of the players.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..protocols import TABLE, Cell
from .cache import cached
from .placements import occupied, placements
from .sampling import Sampling, sample


class Splits(NamedTuple):
    """Block 0 and split 0 hold nothing. The next blocks and splits are the whole partition classes."""

    sizes: np.ndarray  # [block, d]: the distinct counts in a block, falling; zero may be one of them
    repeats: np.ndarray  # [block, d]: how many of its patterns hold each
    blocks: np.ndarray  # [split, slot]: the occupied blocks of a split
    block_size: np.ndarray  # [split]: patterns in a block
    vacant: np.ndarray  # [split]: blocks that hold no copy
    before: np.ndarray  # [row, receiver]: the split before a receiver's flip is told
    after: np.ndarray  # [row, receiver]: and after
    merged: np.ndarray  # [row]: how many placements, or samples, the row stands for


def unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique(rows, axis=0, return_inverse=True) for small natural numbers, in far fewer sorts."""
    key, span = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        radix = int(column.max()) + 1
        if span * radix >= 2**63:
            distinct, key = np.unique(key, return_inverse=True)
            span = len(distinct)
        key, span = key * radix + column, span * radix
    distinct, inverse = np.unique(key, return_inverse=True)
    example = np.empty(len(distinct), np.int64)
    example[inverse] = np.arange(len(rows))
    return rows[example], inverse


@cached
def splits(cell: Cell, sampling: Sampling | None) -> Splits:
    """The table of `ms` or `cl`: exact, or sampled if `sampling` is given."""
    q, receivers, patterns = cell.q, cell.m - 1, cell.patterns
    if sampling is None:
        table = placements(q, cell.m, cell.n)
        (places, counts), weight = occupied(table.counts, cell.n), table.orbit
    else:
        places, counts = sample(patterns, cell.n, sampling)
        weight = np.ones(len(counts), np.int64)

    builder = _Builder(cell.n, counts, patterns)
    whole = builder.add([np.zeros_like(places)], 1)
    if TABLE[cell.protocol].loss == "marginal":
        told = np.sort(builder.add([places // q**i % q for i in range(receivers)], q), axis=1)
        rows, inverse = unique_rows(np.hstack([whole, told]))
        before, after = np.repeat(rows[:, :1], receivers, axis=1), rows[:, 1:]
    else:
        chain = [builder.add([places // q ** (receivers - i)], q**i) for i in range(1, receivers)]
        rows, inverse = unique_rows(np.hstack([whole, *chain, np.zeros_like(whole)]))
        before, after = rows[:, :-1], rows[:, 1:]
    return Splits(*builder.finish(), before, after, np.bincount(inverse, weight).astype(np.int64))


class _Builder:
    """Numbers the distinct blocks and splits. A block's key is the product of one prime for each count."""

    def __init__(self, n: int, counts: np.ndarray, patterns: int) -> None:
        primes = (p for p in itertools.count(2) if all(p % d for d in range(2, p)))
        self.primes = np.array([1, *itertools.islice(primes, n)])
        self.factors, self.patterns = self.primes[counts.T], patterns
        self.keys, self.key_sizes = [np.ones(1, np.int64)], [np.ones(1, np.int64)]
        self.blocks, self.block_sizes = [np.zeros((1, 1), np.int64)], [np.ones(1, np.int64)]

    def add(self, labellings: list[np.ndarray], number: int) -> np.ndarray:
        """[placement, labelling]: the split made by each labelling of the slots with `number` blocks."""
        keys = np.vstack([self._keys(labels, number) for labels in labellings])
        distinct = np.union1d(np.unique_values(keys), [1])
        ranked = np.sort(np.searchsorted(distinct, keys).astype(np.int32), axis=1)[:, ::-1]
        blocks, inverse = unique_rows(ranked)
        first_block, first_split = sum(map(len, self.keys)), sum(map(len, self.blocks))
        self.keys.append(distinct[1:])
        self.key_sizes.append(np.full(len(distinct) - 1, self.patterns // number))
        self.blocks.append(np.where(blocks > 0, blocks + first_block - 1, 0))
        self.block_sizes.append(np.full(len(blocks), self.patterns // number))
        return (first_split + inverse).reshape(len(labellings), -1).T.astype(np.int32)

    def _keys(self, labels: np.ndarray, number: int) -> np.ndarray:
        slots, rows = self.factors.shape
        labels = labels.T
        if number > slots:  # name a block after the first slot in it
            labels = np.array([(labels[: i + 1] == labels[i]).argmax(axis=0) for i in range(slots)])
        width = min(number, slots)
        keys, start = np.ones(rows * width, np.int64), np.arange(rows) * width
        for label, factor in zip(labels, self.factors, strict=True):
            keys[start + label] *= factor
        return keys.reshape(rows, width)

    def finish(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        keys = np.concatenate(self.keys)
        histogram = np.zeros((len(keys), len(self.primes)), np.int32)
        for size, prime in enumerate(self.primes[1:], start=1):
            while (divisible := keys % prime == 0).any():
                histogram[divisible, size] += 1
                keys[divisible] //= prime
        histogram[:, 0] = np.concatenate(self.key_sizes) - histogram.sum(axis=1)
        ranked = -np.sort(np.where(histogram > 0, -np.arange(len(self.primes)), 1), axis=1)
        ranked = ranked[:, : (histogram > 0).sum(axis=1).max()]
        sizes = np.maximum(ranked, 0)
        repeats = np.take_along_axis(histogram, sizes, axis=1) * (ranked >= 0)

        slots = max(part.shape[1] for part in self.blocks)
        padded = [np.pad(part.astype(np.int32), ((0, 0), (0, slots - part.shape[1]))) for part in self.blocks]
        blocks, block_size = np.vstack(padded), np.concatenate(self.block_sizes)
        return sizes, repeats, blocks, block_size, self.patterns // block_size - (blocks > 0).sum(axis=1)
