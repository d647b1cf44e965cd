import numpy as np
import pytest

import ghzjax as gj


@pytest.mark.parametrize("protocol", ["ss", "ms", "joint"])
def test_the_search_finds_what_trying_every_length_does(protocol):
    F, lengths = np.array([0.7, 0.745, 0.76, 1.0]), np.arange(1, 19)
    rates = gj.rate(F[:, None], 3, lengths, protocol=protocol)
    best = gj.best_length(F, 3, protocol=protocol, max_n=18)
    np.testing.assert_array_equal(best.n, np.where(rates.max(axis=1) > 0, lengths[rates.argmax(axis=1)], 0))
    np.testing.assert_allclose(best.rate, np.maximum(rates.max(axis=1), 0), rtol=1e-10)
    np.testing.assert_array_equal(best.at_limit, best.n == 18)


def test_the_longest_code_is_flagged():
    best = gj.best_length(0.74, 3, max_n=27)
    assert (best.n, best.at_limit) == (27, True)
    assert not gj.best_length(0.74, 3).at_limit


def test_a_best_rate_below_the_smallest_float_is_still_found():
    F = gj.threshold(64, 1080).value
    best = gj.best_length(F, 64, max_n=1200)
    assert 1080 < best.n < 1090
    assert best.rate == 0
    assert -800 < best.log_rate < -745


def test_nothing_distils_at_or_below_the_fully_mixed_state():
    np.testing.assert_array_equal(gj.best_length([[0.0], [0.125]], [2, 3]).n, np.zeros((2, 2)))
