import itertools
import math
from collections import Counter

import numpy as np
import pytest

from ghzjax.protocols import Cell
from ghzjax.tables import cache
from ghzjax.tables.multisets import multisets
from ghzjax.tables.partitions import count_partitions, partitions
from ghzjax.tables.placements import count_placements, log_multinomials, placements, placements_fit
from ghzjax.tables.sampling import Sampling, sample
from ghzjax.tables.splits import splits, unique_rows
from ghzjax.tables.subgroups import count_subspaces, subgroups

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(("n", "most"), [(1, 1), (7, 2), (8, 3), (8, 8)])
def test_partitions_are_all_listed_once(n, most, partial):
    table = partitions(n, most, partial)
    listed = sorted(
        tuple(np.repeat(sizes, repeats)) for sizes, repeats in zip(table.sizes, table.repeats, strict=True)
    )
    every = (c for k in range(most + 1) for c in itertools.combinations_with_replacement(range(n, 0, -1), k))
    assert listed == sorted(c for c in every if sum(c) == n or (partial and sum(c) < n))
    assert len(listed) == count_partitions(n, most, partial)


def test_partition_counts_are_the_known_ones():
    assert len(partitions(31, 31, False).total) == 6842
    assert count_partitions(100, 100, False) == 190_569_292


@pytest.mark.parametrize(("q", "m", "n"), [(2, 2, 60), (2, 3, 8), (2, 5, 4), (3, 3, 6), (4, 3, 4), (6, 2, 6)])
def test_placements_cover_every_error_pattern(q, m, n):
    table, patterns = placements(q, m, n), q ** (m - 1)
    assert len(table.orbit) == count_placements(q, m, n)
    assert table.orbit.sum() == math.comb(n + patterns - 1, n)
    assert table.orbit @ np.exp(log_multinomials(table.counts)) == pytest.approx(patterns**n, rel=1e-12)


def test_exact_tables_reach_the_promised_sizes():
    assert all(placements_fit(*size) for size in [(3, 3, 15), (2, 4, 15), (2, 5, 7), (4, 3, 7), (2, 3, 100)])
    assert not placements_fit(2, 6, 15)


def test_symmetries_merge_rows_and_lose_none():
    table = splits(Cell("ms", 2, 4, 9), None)
    assert table.merged.sum() == math.comb(16, 9)
    assert len(table.merged) < count_placements(2, 4, 9) / 3


def test_samples_are_uniform_over_distinct_patterns():
    places, counts = sample(4, 3, Sampling(120_000, 1))
    tally = Counter(map(tuple, places[(counts == 1).all(axis=1)].tolist()))
    assert set(tally) == set(itertools.permutations(range(4), 3))
    observed = np.array(list(tally.values()))
    assert (
        (observed - observed.mean()) ** 2
    ).sum() / observed.mean() < 55  # chi-squared, 23 degrees of freedom


def test_unique_rows_survives_keys_past_64_bits():
    rows = np.random.default_rng(0).choice([0, 1, 10**6], (3000, 7))
    for ours, numpys in zip(unique_rows(rows), np.unique(rows, axis=0, return_inverse=True), strict=True):
        np.testing.assert_array_equal(ours, numpys.reshape(ours.shape))  # NumPy 2.0.0 adds an axis


@pytest.mark.parametrize(("q", "width", "count"), [(2, 3, 15), (3, 2, 5), (2, 4, 66)])
def test_subspaces_are_distinct_and_complete(q, width, count):
    spaces = {tuple(cosets[0]) for stack in subgroups("joint", q, width) for cosets in stack}
    assert len(spaces) == count_subspaces(q, width) == count


def test_multisets_count_every_order():
    assert np.exp(multisets(5, 4)[1]).sum() == pytest.approx(5**4)


def test_the_cache_keeps_recent_tables_within_its_bound():
    @cache.cached
    def table(key):
        return (np.empty(cache.MAX_BYTES // 3, np.uint8),)

    first, *_, last = (table(key) for key in range(5))
    assert cache.CACHE.currsize <= cache.MAX_BYTES
    assert table(4) is last
    assert table(0) is not first
    cache.CACHE.clear()
