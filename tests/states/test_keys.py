"""Conference keys."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import entr

import ghzjax as gj
from tests.lab.samples import STABILISER_BASES, WEIGHTS, counts_of, matrix_of
from tests.states.test_yields import random_state
from tests.support import DATA, rows_of


def entropy(p):
    return (entr(p) + entr(1 - p)) / np.log(2)


@pytest.mark.parametrize("row", rows_of(DATA / "keys.csv"), ids=lambda row: f"{row['protocol']}-{row['m']}")
def test_values_from_a_separate_program(row):
    m = int(row["m"])
    protocol = row["protocol"]
    state = gj.states.werner(float(row["F"]), m)
    found = [
        gj.state_threshold(lambda F: gj.states.werner(F, m), 0.6, 0.9, 1, protocol=protocol),
        gj.key_rate(state, protocol=protocol),
        *gj.key_rate(state, [2, 3], protocol=protocol, keep="passed"),
    ]
    assert found == pytest.approx(
        [float(row[name]) for name in ("threshold", "single", "passed_2", "passed_3")], abs=2e-11
    )


@pytest.mark.parametrize("n", [1, 2, 5])
@pytest.mark.parametrize("phase_error", [0.0, 0.02, 0.2, 0.45, 0.9])
def test_the_worst_phases_against_a_general_minimiser(n, phase_error):
    flips = np.array([0.7, 0.2, 0.1, 0.0])
    state = np.outer([1 - phase_error, phase_error], flips).reshape(2, 2, 2)
    mean = abs(1 - 2 * phase_error)
    least = minimize(
        lambda biases: flips**n @ (1 - entropy((1 - biases**n) / 2)),
        np.full(4, mean),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda biases: flips @ biases - mean},
        tol=1e-15,
    ).fun
    loss = (flips**n).sum() * entropy(0.2**n / (flips**n).sum())
    assert gj.key_rate(state, n, protocol="bb84", keep="passed") == pytest.approx(
        (least - loss) / n, abs=1e-7
    )


def test_the_known_tolerances_of_advantage_distillation():
    def bit_error(protocol):
        root = gj.state_threshold(
            lambda Q: gj.states.werner(1 - 1.5 * Q, 2), 0.1, 0.32, 2000, protocol=protocol, keep="passed"
        )
        return float(root)

    assert (bit_error("bb84"), bit_error("six-state")) == pytest.approx((0.2, 0.276), abs=1e-3)


@pytest.mark.parametrize("keep", ["all", "passed"])
@pytest.mark.slow
def test_order_derivatives_and_landscapes(keep, x64):
    def family(t):
        return (1 - t) * random_state(2, 3, 0) + t * random_state(2, 3, 1)

    def rate(t):
        return gj.key_rate(family(t), 3, protocol="bb84", keep=keep)

    others = [gj.key_rate(family(0.3), 3, protocol=name, keep=keep) for name in ("six-state", "joint")]
    assert rate(0.3) < others[0] <= others[1] + 1e-15
    step = 1e-3
    below, here, above = (float(rate(0.3 + move)) for move in (-step, 0, step))
    assert jax.jit(jax.grad(rate))(0.3) == pytest.approx((above - below) / (2 * step), rel=1e-5)
    assert jax.jit(jax.hessian(rate))(0.3) == pytest.approx((above - 2 * here + below) / step**2, rel=1e-4)
    found = gj.landscape(family, {"t": [0.3, 0.5]}, [3], protocol="bb84", keep=keep, gradient=True)
    assert (found.rate[0, 0], found.d_rate_d_t[0, 0]) == pytest.approx(
        (here, (above - below) / (2 * step)), rel=1e-5
    )


@pytest.mark.slow
def test_only_the_protocols_that_the_data_support():
    whole = gj.assess_key(counts_of(matrix_of(WEIGHTS), STABILISER_BASES))
    assert [found.protocol for found in whole] == ["bb84", "six-state", "joint"]
    assert all(0 < found.rate_low < found.rate - found.rate_error for found in whole)
    (partial,) = gj.assess_key(counts_of(matrix_of(WEIGHTS), ["ZZZ", "XXX"]))
    assert (partial.rate, partial.assumes_independence) == (pytest.approx(whole[0].rate), False)

    (noisy,) = gj.assess_key({"phase_error": (0.1, 0.002), "qber": [(0.14, 0.002)] * 2})
    assert (noisy.keep, noisy.assumes_independence, noisy.rate_error < 0.01) == ("passed", True, True)
    (wide,) = gj.assess_key({"phase_error": 0.05, "qber": [0.02] * 99})
    assert wide.rate == pytest.approx(1 - entropy(0.05) - entropy(0.02))
    with pytest.raises(ValueError, match="each receiver's bit error"):
        gj.assess_key({"fidelity": 0.9})


def test_keys_need_classical_checks():
    with pytest.raises(ValueError, match="measured bits"):
        gj.key_rate(WEIGHTS, gj.codes.steane())
    assert "bb84" not in gj.PROTOCOLS
