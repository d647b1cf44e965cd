import jax
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ghzjax as gj
from ghzjax.protocols import Cell
from ghzjax.tables.classes import count_classes
from tests.support import SMOOTH, compilations, exact_margin


@st.composite
def cases(draw):
    q = draw(st.sampled_from([2, 3, 4, 5, 7, 101]))
    m = draw(st.integers(2, 5) | st.integers(2, int(256 / np.log2(q))))
    cell = Cell(draw(st.sampled_from(SMOOTH)), q, m, draw(st.integers(2, 36) | st.integers(2, 255)))
    assume(count_classes(cell) < 60_000)
    tiny, uniform = 10 ** -draw(st.floats(1, 14)), 1 / q**m
    return cell, np.array(
        [0, tiny, uniform * (1 - tiny), uniform * (1 + tiny), draw(st.floats(0.01, 0.99)), 1 - tiny]
    )


@settings(max_examples=120)
@given(cases())
@pytest.mark.slow
def test_contour_and_classes_agree(case):
    (protocol, q, m, n), F = case

    def with_slope(method):
        with jax.enable_x64(True):
            pairs = [
                jax.jvp(
                    lambda F: gj.margin(F, m, n, q=q, protocol=protocol, method=method),
                    (half,),
                    (np.ones(3),),
                )
                for half in F.reshape(2, 3)
            ]
        return np.concatenate(pairs, axis=1)

    classes, contour = with_slope("classes"), with_slope("contour")
    np.testing.assert_allclose(contour[0], classes[0], rtol=0, atol=1e-10, equal_nan=False)
    np.testing.assert_allclose(contour[1], classes[1], rtol=1e-8, equal_nan=False)


@pytest.mark.parametrize(
    ("F", "m", "n", "q"),
    [
        (0.8178, 2, 2000, 2),
        (0.125, 2, 2001, 2),
        (0.7366, 3, 150, 2),
        (0.45, 3, 152, 2),  # four-way ties, away from the angles 0 and π
        (0.45, 2, 151, 3),  # three-way ties
        (0.75, 2, 700, 3),
        (1 - 2.0**-53, 2, 101, 2),  # no ties at all, so z and -z almost cancel
    ],
)
@pytest.mark.slow
def test_contour_matches_the_exact_checker(F, m, n, q):
    result = gj.evaluate(F, m, n, q=q, method="contour")
    assert abs(result.margin - exact_margin(F, m, n, q)) <= min(result.margin_error, 1e-11)


def test_large_patterns_near_perfect_fidelity():
    """Here the class with two equal parts matters, though its weight is far below the smallest float."""
    F = 1 - 2.0**-52
    assert gj.margin(F, 51, 44, method="classes") == pytest.approx(
        gj.margin(F, 51, 44, method="contour"), abs=1e-10
    )


def test_the_longest_codes_have_finite_margins_that_rise_with_f():
    margins = gj.margin(np.array([0.3, 0.6, 0.9, 1 - 1e-12])[:, None], [2, 6, 256], [10_000, 100_000, 10_000])
    assert np.isfinite(margins).all()
    assert (np.diff(margins, axis=0) > 0).all()


def test_a_sweep_over_n_and_m_compiles_nothing_new():
    gj.margin([0.7], 3, 100, method="contour"), gj.margin([0.7], 6, 20, method="classes")
    with compilations() as compiled:
        for n in (7, 150, 151, 3000):
            gj.margin([0.7], 4, n, method="contour")
        for m, n in ((5, 21), (9, 25), (200, 31)):
            gj.margin([0.7], m, n, method="classes", protocol="cl-pooled")
        assert compiled == []
        jax.jit(lambda x: x + 1)(1)
        assert compiled


def test_auto_mixes_methods_without_a_seam():
    lengths = np.arange(20, 46)
    auto = gj.evaluate(0.62, 6, lengths)
    assert set(auto.method) == {"classes", "contour"}
    np.testing.assert_allclose(auto.margin, gj.margin(0.62, 6, lengths, method="contour"), rtol=0, atol=1e-12)
