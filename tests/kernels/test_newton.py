import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ghzjax.kernels.newton import solve

pytestmark = pytest.mark.quick


def search(function, start, negative, positive):
    return solve(
        lambda x, _: function(x), *(np.array([value], float) for value in (start, negative, positive))
    )


def test_a_smooth_root_takes_few_steps():
    root = search(lambda x: (x**2 - 2, 2 * x), 1.5, 0, 2)
    assert root.x == pytest.approx(np.sqrt(2), abs=3e-16)
    assert root.steps <= 4


def test_the_bracket_catches_steps_that_would_diverge():
    root = search(lambda x: (np.arctan(3 - x), -1 / (1 + (3 - x) ** 2)), 90, 100, -100)
    assert root.done
    assert root.x == pytest.approx(3, abs=1e-14)


@pytest.mark.parametrize("slope", [0.0, np.nan, np.inf, -1.0])
def test_useless_slopes_fall_back_on_bisection(slope):
    assert search(lambda x: (x - 0.3, slope + 0 * x), 0.9, 0, 1).x == pytest.approx(0.3, abs=1e-15)


def test_a_root_exactly_on_a_midpoint_is_kept():
    root = search(lambda x: (x - 0.25, 0 * x), 0.5, 0, 1)
    assert (root.x, root.steps) == (0.25, 2)


def test_no_convergence_is_reported():
    assert not search(lambda x: (x * np.nan, x), 0.5, 0, 1).done


def test_the_traced_solver_works_under_vmap(x64):
    def cube_root(target):
        return solve(lambda x, _: (x**3 - target, 3 * x**2), jnp.array(1.0), jnp.array(0.0), jnp.array(9.0)).x

    np.testing.assert_allclose(
        jax.vmap(cube_root)(jnp.array([1.0, 2, 500])), np.cbrt([1, 2, 500]), rtol=1e-15
    )
