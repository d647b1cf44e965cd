"""The yield of finitely many copies."""

import itertools

import jax
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import ghzjax as gj
from ghzjax.kernels import finite
from tests.states.test_yields import random_state
from tests.support import DATA, rows_of


def outputs(state, n, copies, protocol="joint", **settings):
    return copies * gj.state_rate(state, n, protocol=protocol, copies=copies, **settings)


def gallager(joint, blocks, failure):
    """In bits, for joint[x, y], by a scalar search."""

    def bound(log_rho):
        rho = np.exp(log_rho)
        return (
            blocks * np.log2(((joint ** (1 / (1 + rho))).sum(axis=0) ** (1 + rho)).sum()) - np.log2(failure)
        ) / rho

    return min(minimize_scalar(bound, bounds=(-16, 0), options={"xatol": 1e-10}).fun, bound(0.0))


@pytest.mark.parametrize("row", rows_of(DATA / "finite.csv"), ids=lambda row: "-".join(row.values()))
def test_values_from_a_separate_program(row):
    state = gj.states.werner(float(row["F"]), int(row["m"]))
    n = int(row["n"])
    failure = float(row["failure"])
    assert outputs(state, n, int(row["copies"]), failure=failure) == pytest.approx(
        float(row["outputs"]), abs=1e-5
    )
    assert gj.copies_needed(state, n, failure=failure) == int(row["needed"])


@pytest.mark.parametrize("interpolations", [0, 1, 12])
@pytest.mark.parametrize("keep", ["all", "passed"])
def test_the_copies_needed_are_the_least_that_suffice(monkeypatch, keep, interpolations):
    monkeypatch.setattr("ghzjax.states.finite._INTERPOLATIONS", interpolations)
    for F, wanted in itertools.product([1, 0.999, 0.9, 0.76, 0.745], [1, 1000]):
        state = gj.states.werner(F, 3)
        needed = gj.copies_needed(state, 5, outputs=wanted, keep=keep)
        assert outputs(state, 5, needed - 5, keep=keep) < wanted <= outputs(state, 5, needed, keep=keep)


def test_the_best_rho_is_found_over_the_whole_range():
    for error, blocks, failure in itertools.product(
        [1e-9, 1e-5, 1e-3, 0.05, 0.3, 0.49], [1, 30, 1e3, 1e5, 1e9], [0.5, 1e-6, 1e-30]
    ):
        joint = (
            np.array([[0.9 * (1 - error), 0.06], [0.9 * error, 0.04]])
            if error > 1e-4
            else np.array([[1 - error], [error]])
        )
        found = finite._checks(joint[:, None, :], blocks, -np.log(failure))[0][0] / np.log(2)
        assert found == pytest.approx(gallager(joint, blocks, failure), rel=1e-7), (error, blocks, failure)


def test_each_receiver_in_turn_and_discarding():
    state = random_state(2, 3, 0)
    kept = gj.recurrence(state, "F")
    passing = 5000 * kept.success[0]
    blocks = passing - np.sqrt(2 * passing * np.log(3e6))
    flips = kept.state.sum(axis=0)
    told = max(gallager(joint, blocks, 1e-6 / 6) for joint in (flips.sum(axis=1)[:, None], flips.T))
    expected = blocks - told - gallager(kept.state.reshape(2, -1), blocks, 1e-6 / 3) - 2
    assert outputs(state, 2, 10_001, "cl-pooled", keep="passed") == pytest.approx(expected, abs=1e-6)


def test_the_bound_against_random_checks_and_a_likeliest_decoder():
    """Fourteen Bell pairs. The flips are decoded, and then the phases, by checks that commute."""
    source = np.random.default_rng(0)
    state = np.array([[0.992, 0.003], [0.003, 0.002]])
    copies = 14
    failure = 0.2
    flip_checks = int(np.ceil(gallager(state.sum(axis=0)[:, None], copies, failure / 2)))
    phase_checks = int(np.ceil(gallager(state, copies, failure / 2)))
    assert 0 < outputs(state, 1, copies, failure=failure) <= copies - flip_checks - phase_checks

    words = np.arange(2**copies)
    bits = words[:, None] >> np.arange(copies) & 1

    def decoded(truth, checks, log_chances):
        fits = (np.bitwise_count((words ^ truth)[:, None] & checks) % 2 == 0).all(axis=1)
        return words[fits][log_chances[fits].argmax()]

    by_flips = np.log(state.sum(axis=0))[bits].sum(axis=1)
    failures = []
    for _ in range(400):
        phases, flips = np.divmod(source.choice(4, copies, p=state.ravel()), 2)
        phase, flip = (int(error @ 2 ** np.arange(copies)) for error in (phases, flips))
        first = source.choice(words, flip_checks)
        dual = words[(np.bitwise_count(words[:, None] & first) % 2 == 0).all(axis=1)]
        guess = decoded(phase, source.choice(dual, phase_checks), np.log(state)[bits, flips].sum(axis=1))
        is_harmless = not (np.bitwise_count(dual & (guess ^ phase)) % 2).any()
        failures.append(decoded(flip, first, by_flips) != flip or not is_harmless)
    assert np.mean(failures) < failure


@pytest.mark.parametrize(
    ("m", "n", "settings"),
    [
        (7, 1, {}),
        (10, 1, {"protocol": "cl-pooled"}),
        (3, 12, {}),
        (3, 2, {"phase_n": 2}),
        (3, 5, {"keep": "passed"}),
        (3, gj.codes.iceberg(4), {"protocol": "cl-pooled"}),
        (4, gj.codes.iceberg(4), {"keep": "passed"}),
        (2, gj.codes.five_qubit(), {}),
    ],
    ids=str,
)
def test_it_rises_to_the_asymptotic_rate_as_one_over_the_root(m, n, settings):
    state = 0.7 * np.eye(2**m)[0].reshape((2,) * m) + 0.3 * random_state(2, m, 0)
    settings = {"protocol": "joint"} | settings
    limit = gj.state_rate(state, n, **settings)
    gaps = [limit - gj.state_rate(state, n, copies=840 * 10**power, **settings) for power in (6, 8)]
    assert gaps[0] == pytest.approx(10 * gaps[1], rel=0.02)
    assert 0 < gaps[1] < 1e-4


@pytest.mark.slow
def test_derivatives_thresholds_and_landscapes(x64):
    def rate(F):
        return gj.state_rate(gj.states.werner(F, 3), 3, protocol="joint", copies=5000)

    step = 1e-4
    slope = jax.jit(jax.grad(rate))
    assert slope(0.85) == pytest.approx(float(rate(0.85 + step) - rate(0.85 - step)) / (2 * step), rel=1e-6)
    bend = float(rate(0.85 + step) - 2 * rate(0.85) + rate(0.85 - step)) / step**2
    assert jax.jit(jax.hessian(rate))(0.85) == pytest.approx(bend, rel=1e-4)
    root = gj.state_threshold(lambda F: gj.states.werner(F, 3), 0.7, 0.95, 3, protocol="joint", copies=5000)
    assert rate(root) == pytest.approx(0, abs=1e-12)
    found = gj.landscape(
        lambda F: gj.states.werner(F, 3), {"F": [0.85, 1.0]}, [1, 3], protocol="joint", copies=5000
    )
    assert (found.rate[0, 1], found.copies) == (pytest.approx(float(rate(0.85)), abs=1e-12), 5000)
    assert np.isfinite(slope(1.0))


def test_the_best_code_for_a_number_of_copies():
    state = gj.states.werner(0.75, 3)
    rates = gj.state_rate(state, range(1, 6), protocol="cl-pooled", copies=10**7)
    assert gj.state_best_length(state, protocol="cl-pooled", copies=10**7).n == rates.argmax() + 1
    assert gj.state_best_length(state, copies=100).n == 0
    assert gj.state_rate(state, 5, protocol="joint", copies=3) < 0
    assert gj.assess(gj.states.werner(0.9, 3)).copies_needed == 255


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda state: gj.state_rate(state, 1, copies=100), "joint or cl-pooled; got ss"),
        (lambda state: gj.state_rate(state, 1, failure=0.1), "failure needs copies"),
        (lambda state: gj.copies_needed(state, failure=0), "between 0 and 1"),
        (lambda state: gj.copies_needed(state, 500), "reach n=144"),
        (lambda _: gj.copies_needed(gj.states.werner(0.9, 8)), "m=7 with joint, and m=10 with cl-pooled"),
        (lambda _: gj.copies_needed(gj.states.werner(0.9, 2, q=3)), "needs qubits"),
        (
            lambda state: gj.state_threshold(lambda _: state, 0, 1, 1, protocol="bb84", copies=9),
            "no key length",
        ),
    ],
)
def test_refusals_name_what_works(call, message):
    with pytest.raises(ValueError, match=message):
        call(gj.states.werner(0.9, 3))
