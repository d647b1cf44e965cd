"""Pairs, Chebyshev panels and the tilted sampler, for Werner states."""

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine import roots
from tests.support import SMOOTH, exact_margin


@pytest.mark.parametrize("protocol", SMOOTH)
@pytest.mark.parametrize("q", [2, 3])
def test_pairs_stay_within_their_bound(protocol, q):
    F, n = np.array([0, 0.1, 0.55, 0.7, 0.9, 0.999, 1 - 1e-9])[:, None], [1, 2, 9, 40, 301, 1000]
    pairs, contour = (
        gj.evaluate(F, 4, n, q=q, protocol=protocol, method=name) for name in ("pairs", "contour")
    )
    assert (np.abs(pairs.margin - contour.margin) <= pairs.margin_error + contour.margin_error).all()
    assert pairs.margin_error[3, -1] < 1e-10


def test_auto_uses_pairs_only_where_they_are_exact(x64):
    found = gj.evaluate([0.05, 0.6], 6, 1000)
    assert found.method.tolist() == ["contour", "pairs"]
    ours, theirs = (
        jax.grad(lambda F, m=m: gj.margin(F, 6, 1000, method=m).sum())(found.F) for m in ("auto", "contour")
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-8)


@pytest.mark.slow
def test_panels_hold_everywhere_and_are_differentiable(x64):
    F = np.array([0, 0.01, 0.3, 0.61, 0.9, 1 - 1e-6, 1 - 2.0**-53])
    found = gj.evaluate(F, 6, 12, method="chebyshev")
    assert (np.abs(found.margin - [exact_margin(f, 6, 12) for f in F]) <= found.margin_error).all()
    assert found.margin_error.max() < 1e-10
    assert gj.rate(1.0, 6, 12, method="chebyshev") == 1 / 12
    ours, direct = (
        jax.jit(jax.grad(lambda F, m=m: gj.margin(F, 6, 12, method=m).sum())) for m in ("chebyshev", "auto")
    )
    np.testing.assert_allclose(ours(F[1:5]), direct(F[1:5]), rtol=1e-8)


@pytest.mark.slow
def test_printed_protocols_are_sampled_beyond_24_copies():
    runs = [
        gj.evaluate(0.74, 3, 30, protocol="cl", method="sampled", samples=1024, seed=i) for i in range(100)
    ]
    scores = [(run.margin - gj.margin(0.74, 3, 30, protocol="cl")) / run.margin_error for run in runs]
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.25
    found = gj.threshold(3, 30, protocol="cl", method="sampled", samples=1024)
    assert abs(found.value - gj.threshold(3, 30, protocol="cl").value) < 4 * found.error < 0.003


@pytest.mark.parametrize(("q", "protocol"), [(2, "ss"), (2, "ms-pooled"), (2, "joint"), (7, "cut")])
def test_the_bend_that_lets_newton_stop_early_is_bounded(q, protocol):
    m, n = np.ix_([2, 3, 6, 90], [1, 2, 3, 10, 200])
    F = gj.threshold(m, n, q=q, protocol=protocol).value + np.array([-1e-4, 0, 1e-4])[:, None, None]
    left, middle, right = gj.margin(F, m, n, q=q, protocol=protocol)
    assert (np.abs((right - 2 * middle + left) / (right - left) / 1e-4) < roots.BEND * m).all()


def test_thresholds_predicted_from_their_neighbours_are_as_exact():
    many = gj.threshold(3, range(1, 400))
    for n in (5, 77, 139, 398):
        proof = gj.certify(3, n, digits=14)
        assert abs(many.value[n - 1] - float(proof.lower)) <= 1e-14 + many.error[n - 1] < 1e-13
