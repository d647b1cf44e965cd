"""Twisted rounds, the other endings, and receivers who talk both ways."""

import functools
import itertools

import numpy as np
import pytest
from scipy.special import entr

import ghzjax as gj
from ghzjax.two_way import tree
from tests.lab.samples import matrix_of, rotated
from tests.states.test_yields import random_state
from tests.support import DATA, rows_of

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5


@pytest.mark.parametrize("row", rows_of(DATA / "listening.csv"), ids=lambda row: f"{row['m']}-{row['F']}")
def test_the_known_yields_are_reached(row):
    state = gj.states.werner(float(row["F"]), int(row["m"]))
    rounds, _, ending = row["moves"].rpartition(" ")
    assert gj.schedule_rate(state, rounds, ending=ending) == pytest.approx(float(row["least"]), abs=1e-9)
    assert gj.best_schedule(state).rate == pytest.approx(float(row["basic"]), abs=1e-9)
    found = gj.best_schedule(state, moves="all")
    assert found.rate > float(row["least"]) - 1e-9
    assert found.rate == pytest.approx(
        gj.schedule_rate(state, found.schedule, ending=found.ending), rel=1e-10
    )


@pytest.mark.parametrize(("m", "twist"), [(2, [1]), (3, [2]), (3, [1, 2])])
def test_a_noisy_twisted_round_on_density_matrices(m, twist):
    state = random_state(2, m, 0)
    gate_error = 0.05
    misread = 0.03
    turns = [np.diag([1, (-1j) ** len(twist)]), *(np.diag([1, 1j if i in twist else 1]) for i in range(1, m))]
    one = rotated(matrix_of(state), turns)
    rho = np.kron(one, one)

    def on(gates):
        return functools.reduce(np.kron, [gates.get(qubit, np.eye(2)) for qubit in range(2 * m)])

    for kept in range(m):
        spent = kept + m
        cnot = on({spent: np.diag([1, 0])}) + on({spent: np.diag([0, 1]), kept: PAULIS[1]})
        rho = cnot @ rho @ cnot
        errors = [on({kept: a, spent: b}) for a, b in itertools.product(PAULIS, repeat=2)][1:]
        rho = (1 - gate_error) * rho + gate_error / 15 * sum(error @ rho @ error for error in errors)
    even = (np.eye(2**m) + (1 - 2 * misread) ** m * functools.reduce(np.kron, [PAULIS[1]] * m)) / 2
    left = np.einsum("iajb,ba->ij", rho.reshape((2**m,) * 4), even)
    found = gj.recurrence(
        state, f"P[{'+'.join(map(str, twist))}]", gate_error=gate_error, readout_error=misread
    )
    np.testing.assert_allclose(matrix_of(found.state) * found.success[0], left, rtol=0, atol=1e-14)


@pytest.mark.parametrize("m", [2, 3])
def test_pruning_loses_nothing(m):
    state = random_state(2, m, 4)
    moves = ["F", "P", "P[1]", "P[2]", "P[1+2]"][: 2 ** (m - 1) + 1]
    names = [" ".join(word) for rounds in range(4) for word in itertools.product(moves, repeat=rounds)]
    rates = [
        gj.schedule_rate(state, name, ending=end)
        for name in names
        for end in ("hashing", "parity", "iceberg")
    ]
    found = gj.best_schedule(state, moves="all", max_rounds=3)
    assert (found.rate, found.exhaustive) == (pytest.approx(max(rates), rel=1e-10), True)
    assert 0 < found.rate <= tree.Level(state.reshape(1, 2, -1), np.ones(1), [""]).ceilings()[0]

    runs = [gj.recurrence(state, name, gate_error=0.01) for name in names]
    highest = max(run.fidelity for run in runs)
    search = functools.partial(gj.best_schedule, state, moves="all", max_rounds=3, gate_error=0.01)
    target = (highest + state.flat[0]) / 2
    assert search(target=target).copies == pytest.approx(
        min(run.copies for run in runs if run.fidelity >= target)
    )
    assert (search(target=1).schedule, search(target=1).fidelity) == (None, pytest.approx(highest))


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    state = gj.states.werner(0.45, 3)
    monkeypatch.setattr(tree, "width", lambda _: 1)
    found = gj.best_schedule(state, moves="all")
    assert (found.exhaustive, found.rate >= gj.best_schedule(state).rate) == (False, True)
    assert gj.best_schedule(gj.states.werner(0.3, 3), moves="all").schedule is None


def entropy(rho):
    return entr(np.linalg.eigvalsh(rho).clip(0)).sum() / np.log(2)


@pytest.mark.parametrize("m", [3, 4, 5])
def test_cut_is_the_coherent_information_from_player_0(m):
    def coherent(state):
        rho = matrix_of(np.asarray(state))
        return entropy(np.einsum("aiaj->ij", rho.reshape(2, 2 ** (m - 1), 2, -1))) - entropy(rho)

    root = float(gj.threshold(m, 1, protocol="cut").value)
    assert root == pytest.approx({3: 0.722565, 4: 0.650917, 5: 0.597615}[m], abs=1e-6)
    assert coherent(gj.states.werner(root, m)) == pytest.approx(0, abs=1e-13)
    for state in (random_state(2, m, seed) for seed in range(3)):
        assert coherent(state) >= gj.state_rate(state, 1, protocol="cut") - 1e-13


@pytest.mark.parametrize("m", [3, 4])
def test_two_receivers_get_a_bell_pair_without_player_0_listening(m):
    for state in (np.asarray(gj.states.werner(0.55, m)), random_state(2, m, 0)):
        rho = rotated(matrix_of(state), [HADAMARD] * (m - 2) + [np.eye(4)]).reshape(2 ** (m - 2), 4, -1, 4)
        fix = [np.eye(4), np.kron(PAULIS[3], np.eye(2))]
        pair = sum(
            rotated(rho[result, :, result], [fix[result.bit_count() % 2]]) for result in range(len(rho))
        )
        assert gj.states.from_density_matrix(pair)[0, 0] >= state.flat[0]
