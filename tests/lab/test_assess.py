import itertools

import numpy as np
import pytest

import ghzjax as gj
from ghzjax.lab import codes
from ghzjax.lab.gates import describe_error, describe_gate
from tests import brute_force
from tests.lab.samples import (
    ALL_BASES,
    INVERTED,
    STABILISER_BASES,
    WEIGHTS,
    counts_of,
    matrix_of,
    random_gates,
    rotated,
)
from tests.states.test_yields import random_state

RHO, RATE = matrix_of(WEIGHTS), 0.248184


@pytest.mark.quick
def test_counts():
    found = gj.assess(counts_of(RHO, STABILISER_BASES))
    assert (found.verdict, found.protocol, found.n, found.phase_n) == ("distils", "joint", 1, 1)
    assert found.rate == pytest.approx(RATE, abs=1e-6)
    assert (found.rate_error, found.fidelity_error) == pytest.approx((0.021, 0.005), rel=0.1)
    assert (found.fix_first, found.two_way.ending, found.ppt) == ("a phase error", "parity", False)
    assert found.ceiling >= found.rate - 1e-14


def test_all_z_and_all_x_give_a_lower_bound():
    with pytest.warns(UserWarning, match="lower bound"):
        found = gj.assess(counts_of(RHO, ["ZZZ", "XXX"]))
    assert (found.rate, found.lower_bound, found.two_way) == (pytest.approx(0.188725, abs=1e-6), True, None)
    for state in (random_state(2, 3, seed) for seed in range(10)):
        with pytest.warns(UserWarning, match="lower bound"):
            worst = gj.states.from_counts(counts_of(matrix_of(state), ["ZZZ", "XXX"]))
        assert (
            gj.state_rate(worst, range(1, 8), protocol="joint")
            <= gj.state_rate(state, range(1, 8), protocol="joint")
        ).all()


@pytest.mark.parametrize(
    ("counts", "verdict", "rate"),
    [
        ((17, 1, 1, 1), "unclear", 0.152415),
        ((1700, 100, 100, 100), "distils", 0.152415),
        ((700, 100, 100, 100), "none found", 0),
    ],
)
@pytest.mark.slow
def test_the_verdict_follows_the_shots(tmp_path, counts, verdict, rate):
    (tmp_path / "a.csv").write_text("phase,flip1,count\n0,0,{}\n0,1,{}\n1,0,{}\n1,1,{}".format(*counts))
    found = gj.assess(tmp_path / "a.csv")
    assert (found.verdict, found.rate) == (verdict, pytest.approx(rate, abs=1e-6))


def test_a_second_level_and_pauli_gates():
    found = gj.assess([[0.02, 0.205], [0.02, 0.755]])
    assert (found.n, found.phase_n, found.rate) == (1, 3, pytest.approx(0.009607, abs=1e-6))
    assert (found.fidelity, [*map(describe_gate, found.gates)]) == (0.755, ["Z", "X"])
    assert np.isnan([found.rate_error, found.fidelity_error]).all()


@pytest.mark.parametrize(("q", "m"), [(2, 2), (2, 3), (2, 6), (3, 3)])
@pytest.mark.slow
def test_any_local_rotation_is_undone(q, m):
    state = 0.75 * np.eye(q**m)[0].reshape((q,) * m) + 0.25 * random_state(q, m)
    rho = rotated(matrix_of(state), random_gates(m, 1, q))
    found = gj.assess(rho, q=q)
    assert found.rate >= gj.state_rate(state, 1, protocol="joint") - 1e-6
    assert found.fidelity == pytest.approx(state.flat[0], abs=2e-3)
    np.testing.assert_allclose(
        gj.states.from_density_matrix(rotated(rho, found.gates), q=q), found.state, rtol=0, atol=1e-12
    )


@pytest.mark.slow
def test_frames_of_measured_matrices():
    white = rotated(matrix_of(gj.states.werner(0.9125, 3)), [np.eye(2), np.eye(2), np.diag([1, 1j])])
    found, given = gj.assess(white), gj.assess(white, align=False)
    assert (found.fidelity, found.rate) == pytest.approx((0.9125, 0.577879), abs=1e-6)
    assert [*map(describe_gate, found.gates)] == ["Sdg", "I", "I"]
    assert (given.fidelity, given.verdict, given.protocol, given.n) == (
        pytest.approx(0.4625),
        "none found",
        None,
        0,
    )
    assert not given.ppt  # the twirled state is separable, but the measured one is not
    with pytest.warns(UserWarning, match="negative eigenvalue"):
        assert (
            gj.assess(INVERTED).rate
            > gj.assess(INVERTED, align=False).rate
            == pytest.approx(0.525110, abs=1e-6)
        )


@pytest.mark.parametrize(("bases", "shots", "runs"), [(STABILISER_BASES, 500, 100), (ALL_BASES, 3000, 25)])
@pytest.mark.slow
def test_the_intervals_cover_the_truth_as_often_as_they_claim(bases, shots, runs):
    source, state = np.random.default_rng(0), (WEIGHTS + np.eye(8)[0].reshape(2, 2, 2) / 2) / 1.5
    rho = rotated(matrix_of(state), random_gates(3, 0) if len(bases) > 5 else [np.eye(8)])
    found = [gj.assess(counts_of(rho, bases, shots, source)) for _ in range(runs)]
    rate = gj.state_rate(state, 1, protocol="joint")
    for scores in np.abs(
        [[(a.rate - rate) / a.rate_error, (a.fidelity - state.flat[0]) / a.fidelity_error] for a in found]
    ).T:
        for sigmas, claim in ((1, 0.683), (2, 0.954)):
            assert abs((scores < sigmas).mean() - claim) < 2.5 * np.sqrt(claim * (1 - claim) / runs)


def test_qutip_and_qiskit_objects():
    qutip, qiskit = pytest.importorskip("qutip"), pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler
    from qiskit.quantum_info import DensityMatrix, Statevector

    theirs = DensityMatrix(RHO).reverse_qargs()
    for source in (qutip.Qobj(RHO, dims=[[2] * 3] * 2).to("csr"), theirs):
        np.testing.assert_allclose(gj.assess(source, align=False).state, WEIGHTS, rtol=0, atol=1e-14)
    with pytest.warns(UserWarning, match="qubit 0 is the rightmost"):
        as_released = gj.states.from_density_matrix(theirs)
    np.testing.assert_allclose(as_released, gj.states.from_density_matrix(theirs.data), rtol=1e-12)
    assert gj.assess(qutip.ghz_state(3)).rate == pytest.approx(1)

    ghz, counts = qiskit.QuantumCircuit(3), {}
    ghz.h(0), ghz.cx(0, [1, 2]), ghz.x(2)
    for basis in STABILISER_BASES:
        circuit = ghz.copy()
        for qubit, letter in enumerate(basis[::-1]):
            if letter != "Z":
                circuit.p(-np.pi / 2 * (letter == "Y"), qubit), circuit.h(qubit)
        circuit.measure_all()
        counts[basis] = StatevectorSampler(seed=0).run([circuit]).result()[0].data.meas
    with pytest.warns(UserWarning, match="qubit 0 is the rightmost"):
        gj.states.from_counts(counts)
    nested = {"run": [{"basis": basis, "counts": bits} for basis, bits in counts.items()]}
    for source in (counts, nested, Statevector(ghz), {"run": {"state": Statevector(ghz)}}):
        assert gj.assess(source, align=False).state[0, 0, 1] == pytest.approx(1)


@pytest.mark.slow
def test_a_positive_partial_transpose():
    assert [gj.assess(matrix_of(gj.states.werner(F, 3))).ppt for F in (0.29, 0.31)] == [True, False]


def test_the_order_of_the_players():
    for state in (random_state(2, 4, seed) for seed in range(3)):
        rates = {}
        for players in itertools.permutations(range(4)):
            moved = matrix_of(state).reshape((2,) * 8).transpose(*players, *(4 + i for i in players))
            np.testing.assert_allclose(
                codes.reordered(state, players),
                gj.states.from_density_matrix(moved.reshape(16, 16)),
                rtol=1e-12,
            )
            rates[players] = brute_force.rates(codes.reordered(state, players), 1)["cl-pooled"]
        assert rates[codes.best_order(state)] == pytest.approx(max(rates.values()), abs=1e-12)


def test_gates_and_errors_in_words():
    turns = {"Rz": np.diag([1, -1]), "Ry": np.array([[0, -1j], [1j, 0]])}
    for gate in [*random_gates(20, 0), np.diag([1, np.exp(0.3j)]), np.array([[0, 1], [np.exp(2j), 0]])]:
        product = np.eye(2)
        for word in describe_gate(gate).split(", then "):
            half = np.radians(float(word[3:-2])) / 2
            product = (np.cos(half) * np.eye(2) - 1j * np.sin(half) * turns[word[:2]]) @ product
        assert abs(np.vdot(product, gate)) == pytest.approx(2, abs=1e-8)
    assert describe_error([1, 1, 1], (0, 1, 2), 2) == "a flip of player 0 with a phase error"
