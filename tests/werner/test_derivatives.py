import chex
import jax
import numpy as np
import pytest

import ghzjax as gj

CASES = {
    "classes": {"m": 3, "n": 5, "protocol": "ms-pooled"},
    "contour": {"m": 6, "n": 60, "method": "contour"},
    "placements": {"m": 3, "n": 4, "protocol": "cl"},
    "sampled": {"m": 3, "n": 4, "protocol": "ms", "method": "sampled", "samples": 300},
}
pytestmark = pytest.mark.usefixtures("x64")


def differences(function, x, h=1e-4):
    """The first two derivatives from five points."""
    values = np.array([function(np.array([x + k * h]))[0] for k in range(-2, 3)])
    return values @ [1, -8, 0, 8, -1] / (12 * h), values @ [-1, 16, -30, 16, -1] / (12 * h * h)


@pytest.mark.quick
class TestVariants(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True, with_device=True)
    def test_value_and_gradient(self):
        def rate(F):
            return gj.rate(F, 3, 5)

        value, slope = self.variant(jax.value_and_grad(rate))(0.8)
        chex.assert_type([value, slope], np.float64)
        chex.assert_trees_all_close((value, slope), (rate(0.8), differences(rate, 0.8)[0]), rtol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_derivatives_match_finite_differences(name):
    def margin(F):
        return gj.margin(F, **CASES[name])

    first, second = differences(margin, 0.77)
    assert jax.grad(margin)(0.77) == pytest.approx(first, rel=1e-9)
    assert jax.hessian(margin)(0.77) == pytest.approx(second, rel=1e-5)


@pytest.mark.parametrize("name", ["classes", "contour", "placements"])
@pytest.mark.slow
def test_jit_of_vmap_of_grad_and_nan_outside_the_interval(name):
    def rate(F):
        return gj.rate(F, **CASES[name])

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(rate)))(np.array([0.9, -0.1, 1.2, np.nan]))
    np.testing.assert_allclose([values[0], slopes[0]], jax.value_and_grad(rate)(0.9), rtol=1e-12)
    assert np.isnan([values[1:], slopes[1:]]).all()


def test_nested_vmap_keeps_its_axes():
    F = np.random.default_rng(0).uniform(0.5, 1, (2, 2))
    nested = jax.vmap(jax.vmap(lambda x: gj.rate(x, 3, [2, 3, 4])), in_axes=1)(F)
    np.testing.assert_allclose(nested, gj.rate(F.T[:, :, None], 3, [2, 3, 4]), rtol=1e-13)


def test_the_curvature_at_the_fully_mixed_state():
    def rate(F):
        return gj.rate(F, 2, 1)

    assert jax.hessian(rate)(0.25) == pytest.approx(16 / 3 / np.log(2), rel=1e-9)


def test_a_concrete_call_inside_jit_leaves_no_tracer_in_the_cache():
    inside = jax.jit(lambda x: x * gj.rate([0.8], 7, 3) * gj.threshold(7, 3).value)(1.0)
    assert inside == pytest.approx(gj.rate([0.8], 7, 3) * gj.threshold(7, 3).value)


@pytest.mark.parametrize(
    ("q", "m", "n", "protocol", "method"),
    [
        (2, 2, 1, "ss", "classes"),
        (2, 2, 2, "ms", "contour"),
        (3, 4, 1, "ms", "classes"),
        (2, 256, 20, "cut", "classes"),
        (4, 128, 10, "joint", "classes"),
        (2, 256, 300, "ms-pooled", "contour"),
        (2, 3, 3000, "ss", "contour"),
        (2, 3, 5, "ms", "placements"),
        (3, 3, 3, "cl", "sampled"),
    ],
)
def test_values_and_slopes_are_never_nan(q, m, n, protocol, method):
    uniform = 1 / q**m
    for F in np.reshape([0, 5e-324, 1e-300, uniform, uniform * (1 + 1e-15), 0.5, 1 - 2.0**-53, 1], (2, 4)):
        for function in (gj.rate, gj.margin):
            settings = {"m": m, "n": n, "q": q, "protocol": protocol, "method": method, "samples": 300}
            values, pull_back = jax.vjp(lambda F, f=function, k=settings: f(F, **k), F)
            assert not np.isnan(values).any()
            assert np.isfinite(pull_back(np.array([1.0, 0, 1, 0]))).all()
