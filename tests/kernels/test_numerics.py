import flint
import jax
import numpy as np
import pytest

from ghzjax.kernels import numerics

pytestmark = [pytest.mark.quick, pytest.mark.usefixtures("x64")]


def test_log1p_is_good_to_the_last_digits():
    y = np.concatenate(
        [[0, 1, np.sqrt(2) - 1], np.geomspace(1e-300, 1e300, 20_000), np.linspace(0, 4, 20_000)]
    )
    np.testing.assert_allclose(jax.jit(numerics.log1p)(y), np.log1p(y), rtol=7e-16)


def test_log_complement_is_good_on_both_sides_of_its_switch():
    complement = np.concatenate([np.geomspace(1e-200, 0.45, 5000), np.linspace(-0.9, 0.45, 5000)])
    np.testing.assert_allclose(
        jax.jit(numerics.log_complement)(1 - complement, complement), np.log1p(-complement), rtol=1e-15
    )


def test_information_matches_ball_arithmetic():
    biases = np.array([-1 + 2.0**-40, -0.41, -0.1, -0.099, 1e-30, 1e-5, 0.099, 0.1, 0.3, 6])
    with flint.ctx.workprec(400):
        exact = [float(((1 + e) * e.log1p() - e) / (e * e)) for e in map(flint.arb, biases)]
    np.testing.assert_allclose(numerics.information(biases, 1 + biases), exact, rtol=1e-14)


@pytest.mark.parametrize(("bias", "value"), [(0.0, 0.5), (-1.0, 1.0)])
def test_information_has_finite_slopes_at_its_ends(bias, value):
    result, slope = jax.value_and_grad(lambda e: numerics.information(e, 1 + e))(bias)
    assert result == value
    assert np.isfinite(slope)


def test_a_floor_does_not_hide_nan():
    assert np.isnan(numerics.floor(np.nan))
