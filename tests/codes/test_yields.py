"""Yields under any code, against a separate program, a list of every error, and exact arithmetic."""

import itertools
from fractions import Fraction

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.cli.schemes import parse_code
from tests.states.test_yields import random_state
from tests.support import DATA, rows_of

STEANE = gj.codes.steane()
ICEBERG = gj.codes.iceberg(4)


@pytest.mark.parametrize("row", rows_of(DATA / "codes.csv"), ids=lambda row: f"{row['name']}-{row['m']}")
def test_values_from_a_separate_program(row):
    code = parse_code(row["name"])
    m = int(row["m"])
    state = gj.states.werner(0.85, m)
    passed = gj.purify(state, code, keep="passed")
    found = {
        "joint": gj.threshold(m, code, protocol="joint").value,
        "ss": gj.state_threshold(lambda F: gj.states.werner(F, m), 0.8, 0.85, code, method="syndromes")
        if m < 4
        else gj.threshold(m, code).value,
        "rate": gj.rate(0.85, m, code, protocol="joint"),
        "rate_passed": gj.state_rate(state, code, protocol="joint", keep="passed", method="syndromes"),
        "fidelity": gj.purify(state, code).fidelity,
        "success_passed": passed.success,
        "fidelity_passed": passed.fidelity,
    }
    assert found == pytest.approx({name: float(row[name]) for name in found}, abs=2e-11)


def listed_rates(state, x_checks, z_checks, keep):
    """`ss` and `cut` from every error. An outcome is the coset of the checks that an error lies in."""
    m = state.ndim
    n = len([*x_checks, *z_checks][0])

    def coset(bits, checks):
        return min(
            tuple((bits + np.dot(use, checks)) % 2) for use in itertools.product((0, 1), repeat=len(checks))
        )

    outcomes = []
    for error in itertools.product(np.ndindex(state.shape), repeat=n):
        phases, *flips = np.transpose(error)
        syndrome = (*(np.dot(x_checks, phases) % 2), *(np.dot(z_checks, np.transpose(flips)) % 2).ravel())
        if keep == "all" or not any(syndrome):
            chance = np.prod([state[label] for label in error])
            outcomes.append((chance, syndrome, coset(phases, z_checks), flips))

    def entropy(key):
        totals = {}
        for chance, syndrome, *labels in outcomes:
            totals[syndrome, key(*labels)] = totals.get((syndrome, key(*labels)), 0) + chance
        return -sum(p * np.log2(p) for p in totals.values())

    def flips_of(flips):
        return tuple(coset(bits, x_checks) for bits in flips)

    k = n - len(x_checks) - len(z_checks)
    known = k * sum(outcome[0] for outcome in outcomes) - entropy(
        lambda phase, flips: (phase, flips_of(flips))
    )
    assert m == 3
    lines = [
        lambda _, f: flips_of([f[0]]),
        lambda _, f: flips_of([f[1]]),
        lambda _, f: flips_of([f[0] ^ f[1]]),
    ]
    return {"ss": (known + entropy(lambda *_: ())) / n, "cut": (known + min(map(entropy, lines))) / n}


@pytest.mark.parametrize("keep", ["all", "passed"])
@pytest.mark.parametrize(
    ("x_checks", "z_checks"), [([[1, 1, 1]], [[0, 1, 1]]), ([[1, 1, 1, 1]], [[1, 1, 0, 0]])]
)
def test_a_general_state_against_every_error(x_checks, z_checks, keep):
    state = random_state(2, 3, 1)
    code = gj.Code.css(x_checks, z_checks)
    for protocol, expected in listed_rates(state, x_checks, z_checks, keep).items():
        assert gj.state_rate(state, code, protocol=protocol, keep=keep) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("protocol", gj.PROTOCOLS)
def test_shors_code_is_two_levels_of_repetition(protocol):
    state = random_state(2, 3, 2)
    by_code = gj.state_evaluate(state, gj.codes.shor(), protocol=protocol)
    by_levels = gj.state_evaluate(state, 3, phase_n=3, protocol=protocol)
    assert by_code.rate == pytest.approx(by_levels.rate, abs=1e-14)
    assert abs(by_code.margin - by_levels.margin) <= by_code.margin_error + by_levels.margin_error


def test_a_repetition_code_keeps_its_methods():
    written = gj.Code([f"Z{'I' * i}Z{'I' * (58 - i)}" for i in range(59)])
    assert gj.threshold(6, written).value == gj.threshold(6, 60).value
    assert gj.certify(2, gj.Code("-ZZI ZIZ IZZ")) == gj.certify(2, 3)
    state = random_state(2, 2, 0)
    found = gj.state_evaluate(state, gj.codes.repetition(30, "X"))
    assert (found.n, found.rate) == (30, gj.state_rate(state, 1, phase_n=30))


@pytest.mark.parametrize("protocol", ["ss", "ms", "cl-pooled", "joint", "cut"])
def test_discarding_in_closed_form(protocol):
    state = random_state(2, 4, 3)
    padded = gj.Code("ZZII IZZI IIIZ")  # the last copy only has to pass, and its flips are measured
    closed = gj.state_rate(state, [2, 3], protocol=protocol, keep="passed")
    by_table = gj.state_rate(state, padded, protocol=protocol, keep="passed")
    assert by_table * 4 == pytest.approx(closed[1] * 3 * state[:, 0, 0, 0].sum(), abs=1e-14)
    left = gj.recurrence(state, "F")
    assert closed[0] == pytest.approx(
        gj.state_rate(left.state, 1, protocol=protocol) / left.copies, abs=1e-14
    )
    assert np.isfinite(gj.state_margin(state, 100_000, protocol=protocol, keep="passed"))


@pytest.mark.parametrize(("code", "keep"), [(STEANE, "all"), (ICEBERG, "passed"), (5, "passed")], ids=str)
def test_batches_and_gradients(code, keep, x64):
    def rate(state):
        return gj.state_rate(state, code, protocol="joint", keep=keep)

    sparse = np.array([0.9, 0.1, 0, 0, 0, 0, 0, 0]).reshape(2, 2, 2)
    states = np.array([random_state(2, 3, 0), random_state(2, 3, 1), sparse])
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(rate)))(states)
    np.testing.assert_allclose(values, [rate(state) for state in states], rtol=0, atol=1e-14)
    step = 1e-6 * (states[1] - states[0])
    difference = (rate(states[0] + step) - rate(states[0] - step)) / 2
    assert (np.asarray(gradients[0]) * step).sum() == pytest.approx(float(difference), rel=1e-6)
    assert np.isfinite(gradients).all()


def test_werner_slopes_and_edges(x64):
    def rate(F):
        return gj.rate(F, 3, ICEBERG, protocol="joint")

    assert jax.grad(rate)(0.8) == pytest.approx(float(rate(0.8 + 1e-6) - rate(0.8 - 1e-6)) / 2e-6, rel=1e-7)
    assert rate(1.0) == 0.5
    assert gj.margin(0.125, 3, ICEBERG) == -np.inf
    assert np.isfinite(jax.grad(lambda state: gj.purify(state, STEANE).fidelity)(random_state(2, 2, 0))).all()


@pytest.mark.parametrize("protocol", ["ss", "ms", "joint"])
def test_margins_hold_their_errors_at_every_fidelity(protocol):
    from flint import arb, ctx

    from ghzjax.exact import codes

    F = np.array([0, 0.01, 0.1251, 0.3, 0.75, 0.99, 1 - 1e-9])
    found = gj.evaluate(F, 3, ICEBERG, protocol=protocol)
    cell = codes.CodeCell(protocol, 2, 3, 4, ICEBERG)
    with ctx.workprec(300):
        exact = [
            float(codes.balance(codes.werner_weights(Fraction(x), 3), cell) / (4 * arb(2).log())) for x in F
        ]
    assert (abs(found.rate - exact) <= found.rate_error).all()
    general = [
        gj.state_evaluate(gj.states.werner(x, 3), ICEBERG, protocol=protocol, method="syndromes") for x in F
    ]
    for one, margin, error in zip(general, found.margin, found.margin_error, strict=True):
        assert abs(one.margin - margin) <= one.margin_error + error + 1e-6 * (one.F > 0.999)


def test_proofs():
    proof = gj.certify(3, STEANE, protocol="joint", digits=20)
    assert float(proof.lower) == pytest.approx(0.74627493685, abs=1e-11)
    assert [gj.exact_sign(F, 2, gj.codes.five_qubit()) for F in ("0.811038", "0.811039")] == [-1, 1]
    for seed in range(4):
        state = random_state(2, 3, seed)
        assert gj.state_sign(state, ICEBERG, protocol="cl") == np.sign(
            gj.state_rate(state, ICEBERG, protocol="cl")
        )
    with pytest.raises(ValueError, match=r"proofs reach 2\^18"):
        gj.certify(2, gj.codes.golay())


@pytest.mark.slow
def test_the_golay_code_by_both_methods():
    golay = gj.codes.golay()
    root = gj.threshold(2, golay)
    assert gj.state_margin(gj.states.werner(root.value, 2), golay, method="syndromes") == pytest.approx(
        0, abs=1e-11
    )
