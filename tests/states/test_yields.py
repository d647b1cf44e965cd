import jax
import numpy as np
import pytest

import ghzjax as gj
from tests import brute_force
from tests.support import DATA, rows_of

CHANNELS = {
    "depolarizing": lambda p: (p / 3, p / 3, p / 3),
    "independent-xz": lambda p: (p - p * p, p * p, p - p * p),
    "two-pauli": lambda p: (p / 2, 0, p / 2),
}
ZEROS = {
    "dephasing": [(0, 0, 0.1), (0, 0, 0)],
    "flips": [(0.1, 0, 0), (0.2, 0, 0)],
    "perfect": [(0, 0, 0)] * 2,
}


def random_state(q, m, seed=0):
    weights = np.random.default_rng(seed).dirichlet(np.ones(q**m)) / 2
    weights[0] += 0.5
    return weights.reshape((q,) * m)


def bell_pair(F):
    return gj.states.werner(F, 2)


@pytest.mark.parametrize(("q", "m", "n"), [(2, 3, 1), (2, 3, 5), (3, 3, 2)])
@pytest.mark.parametrize("protocol", gj.PROTOCOLS)
def test_werner_states_agree_with_rate(q, m, n, protocol):
    for F in (0.0, 1 / q**m, 0.75, 1.0):
        expected = gj.rate([F], m, n, q=q, protocol=protocol)[0]
        assert gj.state_rate(
            gj.states.werner(F, m, q=q), n, protocol=protocol, method="placements"
        ) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("q", "m", "n", "phase_n", "protocols"),
    [
        (2, 3, 4, 1, gj.PROTOCOLS),
        (3, 3, 2, 1, gj.PROTOCOLS),
        (2, 4, 2, 1, ("cl", "joint", "cut")),
        (4, 2, 3, 1, ("ms",)),
        (2, 3, 2, 2, ("ms", "cl", "joint")),
        (3, 2, 2, 2, ("ss", "ms")),
        (3, 3, 1, 3, ("cl-pooled",)),
    ],
)
def test_asymmetric_states_match_the_brute_force(q, m, n, phase_n, protocols):
    for seed in range(2):
        state = random_state(q, m, seed)
        expected = brute_force.rates(state, n, phase_n)
        for protocol in protocols:
            assert gj.state_rate(state, n, protocol=protocol, phase_n=phase_n) == pytest.approx(
                expected[protocol], abs=1e-14
            )


@pytest.mark.parametrize(
    "row", rows_of(DATA / "peers.csv"), ids=lambda row: f"{row['channel']}-{row['code']}"
)
def test_other_programs_thresholds(row):
    n, _, phase_n = row["code"].partition("x")

    def family(p):
        return gj.states.pauli_links([CHANNELS[row["channel"]](p)])

    found = gj.state_threshold(family, 0.05, 0.3, int(n), phase_n=int(phase_n or 1))
    assert found == pytest.approx(float(row["threshold_p"]), abs=1e-10)


@pytest.mark.parametrize(("phase_n", "expected"), [(5, 0.809438577129), (16, 0.809123302043)])
def test_two_level_thresholds(phase_n, expected):
    assert gj.state_threshold(bell_pair, 0.7, 0.9, 5, phase_n=phase_n) == pytest.approx(expected, abs=1e-10)


def test_three_players_reach_3_by_5():
    low, high = (gj.state_rate(gj.states.werner(F, 3), 3, phase_n=5) for F in (0.7, 1.0))
    assert low < 0
    assert high == pytest.approx(1 / 15, abs=1e-14)


@pytest.mark.quick
def test_a_long_code_keeps_its_digits():
    assert gj.state_threshold(bell_pair, 0.3, 1.0, 60, method="placements") == pytest.approx(
        float(gj.certify(2, 60, digits=15).lower), abs=1e-12
    )


@pytest.mark.parametrize(("q", "protocol", "phase_n"), [(2, "cl", 2), (3, "ms", 1)])
def test_gradients_match_finite_differences(x64, q, protocol, phase_n):
    def rate(state):
        return gj.state_rate(state, 2, protocol=protocol, phase_n=phase_n)

    state = random_state(q, 3)
    steps = 1e-7 * np.eye(state.size).reshape(-1, *state.shape)
    expected = [(rate(state + step) - rate(state - step)) / 2e-7 for step in steps]
    np.testing.assert_allclose(jax.grad(rate)(state).ravel(), expected, rtol=0, atol=2e-8)


@pytest.mark.parametrize(("protocol", "phase_n"), [("ms", 1), ("cl", 2), ("joint", 1)])
def test_exact_zeros(x64, protocol, phase_n):
    for links in ZEROS.values():
        state = np.asarray(gj.states.pauli_links(links))
        value, gradient = jax.value_and_grad(gj.state_rate)(state, 2, protocol=protocol, phase_n=phase_n)
        assert value == pytest.approx(brute_force.rates(state, 2, phase_n)[protocol], abs=1e-14)
        assert np.isfinite(gradient).all()


@pytest.mark.slow
def test_second_derivatives_where_a_phase_bias_is_zero(x64):
    def rate(t):
        return gj.state_rate(bell_pair(0.85) + t * np.array([[0.0, 1], [0, -1]]), 2, phase_n=2)

    expected = (rate(1e-5) - 2 * rate(0.0) + rate(-1e-5)) / 1e-10
    np.testing.assert_allclose(jax.jacfwd(jax.jacfwd(rate))(0.0), expected, rtol=1e-4)


def test_vmap_and_nan_for_a_bad_traced_state(x64):
    good = random_state(2, 3)
    rates = jax.jit(jax.vmap(lambda state: gj.state_rate(state, 3)))(
        np.array([good, 2 * good, good[::-1] * 2 - good])
    )
    assert rates[0] == pytest.approx(gj.state_rate(good, 3))
    assert np.isnan(rates[1:]).all()


def biased_threshold(share, upper=0.4):
    return gj.state_threshold(
        lambda p: gj.states.pauli_links([(p * share, 0, p * (1 - share))]), 0.05, upper, 3
    )


@pytest.mark.slow
def test_a_threshold_is_differentiated_implicitly_to_second_order(x64):
    def derivatives(share, upper):
        def slope(share):
            value, gradient = jax.value_and_grad(biased_threshold)(share, upper)
            return gradient, (value, gradient)

        return jax.jacfwd(slope, has_aux=True)(share)

    second, (value, first) = jax.jit(jax.vmap(derivatives))(np.array([0.6, 0.6]), np.array([0.4, 0.1]))
    left, middle, right = (float(biased_threshold(0.6 + step)) for step in (-1e-4, 0, 1e-4))
    assert value[0] == pytest.approx(middle, abs=1e-14)
    assert first[0] == pytest.approx((right - left) / 2e-4, rel=1e-6)
    assert second[0] == pytest.approx((right - 2 * middle + left) / 1e-8, rel=1e-5)
    assert np.isnan([value[1], first[1], second[1]]).all()


@pytest.mark.parametrize("transform", [jax.grad, jax.jit, jax.vmap])
def test_a_tracer_in_the_family_needs_64_bit_mode(transform):
    with pytest.raises(TypeError, match="jax_enable_x64"):
        transform(biased_threshold)(np.array([0.6]) if transform is jax.vmap else 0.6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gj.state_threshold(bell_pair, 0.9, 0.95, 3), "positive at both 0.9 and 0.95"),
        (lambda: gj.state_threshold(bell_pair, np.nan, 0.95, 3), "lower must be one finite number"),
        (
            lambda: gj.state_rate(random_state(2, 6), 15, method="placements"),
            r"\d rows.*largest n that fits is 5",
        ),
        (lambda: gj.state_rate(random_state(2, 3), 9, phase_n=5), r"\d rows.*largest n that fits is 5"),
        (lambda: gj.state_rate(random_state(2, 2), 1, phase_n=0), "phase_n must be"),
        (lambda: gj.state_rate(random_state(4, 3), 2, protocol="joint"), "prime q"),
        (lambda: gj.state_rate(random_state(2, 9), 1, protocol="joint"), "subspaces"),
        (lambda: gj.state_rate(np.ones((3, 2, 2)) / 4, 2), "use vmap"),
        (lambda: gj.state_rate(random_state(2, 3), 10_001), "at most 10,000"),
        (lambda: gj.state_rate(random_state(2, 3), 3, method="contour"), "needs a concrete Werner state"),
        (lambda: gj.state_rate(random_state(3, 2), 3, method="pairs"), "Use method sampled"),
        (lambda: gj.state_rate(random_state(2, 8), 30, protocol="joint"), "cl-pooled and cut"),
        (lambda: gj.state_rate(np.full((4, 4), 0.25), 1), "looks like a density matrix"),
        (lambda: gj.state_rate(np.ones((2, 2)), 2), "must be 1 to within"),
        (lambda: gj.state_rate([[np.nan, 0], [0, 1]], 2), "got nan"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_diagonal_density_matrix_keeps_its_reading_with_a_warning():
    with pytest.warns(UserWarning, match="looks like a density matrix.*q=8"):
        assert gj.state_rate(np.diag([0.5, 0, 0, 0, 0, 0, 0, 0.5]), 1) == pytest.approx(2 / 3)


def test_a_numpy_family_has_a_threshold_but_no_slope(x64):
    def threshold(lower):
        return gj.state_threshold(lambda F: brute_force.werner(F, 2, 2), lower, 0.95, [3, 5])

    np.testing.assert_allclose(threshold(0.7), gj.threshold(2, [3, 5]).value, rtol=0, atol=1e-14)
    with pytest.raises(TypeError, match="traceable"):
        jax.jit(lambda s: gj.state_threshold(lambda F: gj.states.werner(np.sqrt(F), 2), s, 0.95, 3))(0.5)
