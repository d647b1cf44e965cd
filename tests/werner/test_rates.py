import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ghzjax as gj
from tests import brute_force
from tests.support import SMOOTH, exact_margin


@pytest.mark.quick
@pytest.mark.parametrize(
    ("ring", "m", "n"),
    [
        *((brute_force.Ring(2), m, n) for m, n in [(2, 1), (2, 5), (3, 1), (3, 2), (3, 4), (4, 3)]),
        *((brute_force.Ring(3), m, n) for m, n in [(2, 4), (3, 1), (3, 3)]),
        *(
            (ring, m, n)
            for ring in (brute_force.Ring(4), brute_force.FieldOfFour())
            for m, n in [(2, 3), (3, 2)]
        ),
    ],
)
def test_rates_match_the_brute_force(ring, m, n):
    for F in (0.01, 0.78):
        for protocol, expected in brute_force.rates(brute_force.werner(F, m, ring.q), n, ring=ring).items():
            assert gj.rate([F], m, n, q=ring.q, protocol=protocol)[0] == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("F", "m", "n", "q", "protocol", "method"),
    [
        (0.2501, 2, 30, 2, "ss", "classes"),
        (0.3, 2, 255, 2, "ss", "classes"),
        (0.0, 2, 255, 2, "ss", "classes"),
        (0.6, 256, 20, 2, "cl-pooled", "classes"),
        (0.5, 2, 12, 2**128, "ms", "classes"),
        (0.59, 10, 10, 7, "joint", "classes"),
        (1 - 1e-13, 4, 25, 2, "ms-pooled", "classes"),
        (1 - 1e-13, 64, 1, 2, "ss", "contour"),
        (1 / 27, 3, 5, 3, "ss", "classes"),  # the float beside q^-m
        (0.05, 3, 40, 2, "ms", "placements"),
        (0.999, 3, 40, 2, "cl", "placements"),
    ],
)
def test_margins_match_exact_arithmetic_within_their_stated_error(F, m, n, q, protocol, method):
    result = gj.evaluate(F, m, n, q=q, protocol=protocol, method=method)
    assert abs(result.margin - exact_margin(F, m, n, q, protocol)) <= min(result.margin_error, 1e-11)


def test_the_margin_holds_where_the_rate_is_tiny():
    result = gj.evaluate(0.82, 2, 1100)
    assert 0 < result.rate < 1e-200
    assert result.margin == pytest.approx(exact_margin(0.82, 2, 1100), abs=1e-11)


@pytest.mark.parametrize("protocol", gj.PROTOCOLS)
def test_the_ends(protocol):
    n = np.array([1, 2, 7])
    np.testing.assert_array_equal(gj.rate(1, 3, n, protocol=protocol), 1 / n)
    assert (gj.margin(1, 3, n, protocol=protocol) == np.inf).all()
    assert (gj.margin(1 / 8, 3, n, protocol=protocol) == -np.inf).all()


@settings(max_examples=60)
@given(st.floats(0, 1), st.sampled_from([(2, 3), (2, 4), (3, 3)]), st.integers(1, 5))
def test_rates_are_ordered(F, size, n):
    rate = {name: gj.rate([F], size[1], n, q=size[0], protocol=name)[0] for name in gj.PROTOCOLS}
    for chain in (("ss", "cl"), ("ms", "cl", "cl-pooled", "joint", "cut"), ("ms", "ms-pooled", "cl-pooled")):
        assert np.diff([rate[name] for name in chain]).min() > -1e-14


@pytest.mark.parametrize("protocol", SMOOTH)
def test_class_tables_reach_fifty(protocol):
    classes, contour = (
        gj.margin([0.6], 8, 50, protocol=protocol, method=name) for name in ("classes", "contour")
    )
    assert classes == pytest.approx(contour, abs=1e-11)


@pytest.mark.parametrize("points", [3, 40, 300])
def test_a_batch_equals_its_single_points(points):
    F = np.linspace(0, 1, points)
    batch = gj.rate(F[:, None, None], np.array([[5], [2], [5]]), range(1, 24, 11))
    assert batch.shape == (points, 3, 3)
    for i, j, k in [(0, 0, 0), (points // 2, 1, 2), (points - 2, 2, 2), (points - 2, 0, 1)]:
        assert batch[i, j, k] == pytest.approx(gj.rate(F[i], (5, 2, 5)[j], 1 + 11 * k), rel=1e-12)


def test_results_print_readably():
    assert repr(gj.threshold(2, 5)).startswith("Threshold(m=2, n=5, value=0.809643911954, error=")
    many = gj.evaluate(np.linspace(0, 1, 300), 3, 5)
    assert len(repr(many).splitlines()) == 13
    assert "<td>classes</td>" in many._repr_html_()
