import itertools
from fractions import Fraction

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.two_way.circuits import stim_circuit
from ghzjax.two_way.rounds import Faults
from tests.states.test_yields import random_state
from tests.support import DATA, rows_of


def schedules(most):
    return ["".join(word) for rounds in range(most + 1) for word in itertools.product("FP", repeat=rounds)]


@pytest.mark.quick
@pytest.mark.parametrize("row", rows_of(DATA / "two-way.csv"))
def test_values_from_full_density_matrices(row):
    errors = {name: float(row[name]) for name in ("gate_error", "readout_error")}
    found = gj.recurrence(gj.states.werner(float(row["F"]), int(row["m"])), row["schedule"], **errors)
    assert found.fidelity == pytest.approx(float(row["fidelity"]), abs=1e-12)
    assert found.copies == pytest.approx(float(row["copies"]), abs=1e-10)


def test_against_graphepp():
    graphepp = pytest.importorskip("graphepp")
    star = graphepp.Graph(N=3, E=[(0, 1), (0, 2)], sets=[[0], [1, 2]])
    state = random_state(2, 3)
    theirs = state.ravel()
    for step in (graphepp.p2, graphepp.p1, graphepp.p2):
        theirs = step(theirs, star)
    np.testing.assert_allclose(gj.recurrence(state, "FPF").state.ravel(), theirs, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("m", "schedule"), [(3, "FP"), (4, "PF"), (2, ""), (2, "P[1] F"), (4, "P[1+3] P[2]")]
)
def test_sampling_the_circuit(m, schedule):
    stim = pytest.importorskip("stim")
    state, shots = (random_state(2, m) + np.eye(2**m)[0].reshape((2,) * m)) / 2, 400_000
    circuit = stim.Circuit(stim_circuit(state, schedule, Faults(0.05, 0.03)))
    fired, errors = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    seen = np.bincount(errors[~fired.any(axis=1)] @ 2 ** np.arange(m)[::-1], minlength=2**m)
    found = gj.recurrence(state, schedule, gate_error=0.05, readout_error=0.03)
    expected = (
        shots * found.state.ravel() * np.prod(found.success ** (2 ** np.arange(len(found.success)))[::-1])
    )
    assert (np.abs(seen - expected) < 4.5 * np.sqrt(expected)).all()


def test_a_circuit_says_that_it_has_no_exact_error_model_and_stim_agrees():
    stim = pytest.importorskip("stim")
    state = gj.states.werner(0.7, 3)
    for text in (gj.schedule_circuit(state, "FP"), gj.codes.circuit(state, 3)):
        assert "Sample this circuit itself" in text
        with pytest.raises(ValueError, match="approximate_disjoint_errors"):
            stim.Circuit(text).detector_error_model()


def test_jit_vmap_and_grad(x64):
    def copies(x):
        return gj.recurrence(gj.states.werner(x[0], 3), "FP", gate_error=x[1], readout_error=x[2]).copies

    start = np.array([0.8, 0.0, 0.01])
    good, bad = jax.jit(jax.vmap(jax.grad(copies)))(np.array([start, [0.8, -0.1, 0]]))
    np.testing.assert_allclose(
        good, [(copies(start + step) - copies(start)) / 1e-8 for step in 1e-8 * np.eye(3)], rtol=1e-5
    )
    assert np.isnan(bad).all()


@pytest.mark.parametrize(
    ("F", "schedule", "rate"), [(0.5, "FPF", 0.004774431663), (0.75, "F", 0.139617), (0.97, "", None)]
)
def test_best_yields(F, schedule, rate):
    found = gj.best_schedule(gj.states.werner(F, 3), protocol="cl-pooled")
    assert found.schedule == schedule
    assert found.rate == pytest.approx(
        rate or gj.rate(F, 3, 1, protocol="cl-pooled"), abs=1e-6 if F == 0.75 else 1e-12
    )


@pytest.mark.parametrize("m", [3, 6])
def test_a_search_finds_what_trying_each_schedule_finds(m):
    state = random_state(2, m, 2)
    runs = {name: gj.recurrence(state, name) for name in schedules(4)}
    yields = {name: gj.state_rate(run.state, 1, protocol="joint") / run.copies for name, run in runs.items()}
    assert gj.best_schedule(state, max_rounds=4).schedule == max(yields, key=yields.get)
    enough = {name: run.copies for name, run in runs.items() if run.fidelity >= 0.7}
    assert gj.best_schedule(state, max_rounds=4, target=0.7).schedule == min(enough, key=enough.get)


def test_a_target_out_of_reach():
    state = gj.states.werner(0.8, 3)
    found = gj.best_schedule(state, target=0.999, max_rounds=5, gate_error=0.02)
    reached = {name: gj.recurrence(state, name, gate_error=0.02).fidelity for name in schedules(5)}
    assert (found.schedule, found.closest) == (None, max(reached, key=reached.get))
    assert found.fidelity == pytest.approx(max(reached.values()))
    assert np.isnan(found.rate)


@pytest.mark.parametrize("m", [2, 3, 4])
def test_rounding_noise_is_never_a_yield(m):
    bound = float(gj.impossible_below(m, two_way=True))
    for F in (0, 0.13, bound / 2, bound):
        assert gj.best_schedule(gj.states.werner(F, m)).schedule is None
    for F in bound + np.array([1e-12, 1e-3, 0.02, 0.05]):  # whatever is found holds in exact arithmetic
        found = gj.best_schedule(gj.states.werner(F, m), max_rounds=8)
        p = np.vectorize(Fraction)(gj.states.werner(F, m).reshape(2, -1))
        shifts = np.arange(p.shape[1])
        for kind in found.schedule or "":
            p = (
                p[0] * p + p[1] * p[::-1]
                if kind == "F"
                else sum(p[:, [t]] * p[:, shifts ^ t] for t in shifts)
            )
        assert (found.schedule is None) == (
            gj.state_sign((p / p.sum()).reshape((2,) * m), 1, protocol="joint") < 0
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda state: gj.best_schedule(state, readout_error=0.01), "need a target"),
        (lambda state: gj.best_schedule(state, max_rounds=17), "max_rounds must be"),
        (lambda state: gj.best_schedule(state, target=1.2), "target must lie"),
        (lambda state: gj.recurrence(state, "FX"), "letters F and P"),
        (lambda state: gj.recurrence(state, "P[3]"), "from 1 to 2; got P.3"),
        (lambda state: gj.best_schedule(state, moves="all", protocol="ms"), "use joint"),
        (lambda state: gj.recurrence(state, "F", gate_error=2), "gate_error must lie"),
        (lambda state: gj.recurrence(random_state(3, 2), "F"), "need qubits"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_state(2, 3))
