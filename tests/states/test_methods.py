"""Pairs, sampling and the search, against the tables."""

import math

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine import ceilings, search
from ghzjax.engine.schemes import Case, Scheme
from ghzjax.engine.sources import Weights
from tests.states.test_yields import ZEROS, random_state
from tests.support import exact_margin

STAR = [(0.05, 0.02, 0.01), (0.09, 0.0, 0.03)]


def table(state, n, protocol):
    return gj.state_evaluate(state, n, protocol=protocol, method="placements")


@pytest.mark.parametrize(
    ("state", "protocol"),
    [
        (random_state(2, 2), "ss"),
        (random_state(2, 3), "cut"),
        (gj.states.pauli_links(STAR), "ss"),
        (gj.states.pauli_links(STAR), "joint"),
        (np.array([[0.7, 0.2], [0.1, 0]]), "ms"),
    ],
)
def test_pairs_are_exact_for_one_rival_and_for_independent_flips(state, protocol):
    found = gj.state_evaluate(state, [1, 2, 7], protocol=protocol, method="pairs")
    miss = np.abs(found.margin - table(state, [1, 2, 7], protocol).margin)
    assert (miss <= found.margin_error).all()
    assert found.margin_error.max() < 1e-10


@pytest.mark.parametrize("protocol", ["ss", "ms-pooled"])
def test_the_bound_of_pairs_holds_and_closes(protocol):
    for seed in range(5):
        state = random_state(2, 3, seed)
        found = gj.state_evaluate(state, [7, 60], protocol=protocol, method="pairs")
        assert (np.abs(found.margin - table(state, [7, 60], protocol).margin) <= found.margin_error).all()
        assert found.margin_error[1] < found.margin_error[0] / 10
    with pytest.warns(UserWarning, match="may be off"):
        gj.state_rate(state, 7, protocol=protocol, method="pairs")


@pytest.mark.parametrize(("q", "n", "protocol"), [*((2, 7, name) for name in gj.PROTOCOLS), (3, 4, "ms")])
@pytest.mark.slow
def test_the_scatter_over_seeds_is_the_stated_error(q, n, protocol):
    state = random_state(q, 3, 1)
    runs = [
        gj.state_evaluate(state, n, protocol=protocol, method="sampled", samples=1024, seed=i)
        for i in range(150)
    ]
    scores = np.array([(run.margin - table(state, n, protocol).margin) / run.margin_error for run in runs])
    assert abs(scores.mean()) < 0.3
    assert 0.75 < scores.std() < 1.2
    assert (
        gj.state_margin(state, n, protocol=protocol, method="sampled", samples=1024, seed=9) == runs[9].margin
    )


@pytest.mark.parametrize(
    ("method", "protocol", "tolerance"), [("pairs", "cut", 1e-9), ("sampled", "cl", 0.05)]
)
@pytest.mark.slow
def test_gradients_and_zero_weights(x64, method, protocol, tolerance):
    ours, exact = (
        jax.jit(
            jax.value_and_grad(lambda state, how=how: gj.state_rate(state, 4, protocol=protocol, method=how))
        )
        for how in (method, "placements")
    )
    state = random_state(2, 3)
    np.testing.assert_allclose(
        ours(state)[1], exact(state)[1], rtol=0, atol=tolerance * np.abs(exact(state)[1]).max()
    )
    for links in ZEROS.values():
        state = gj.states.pauli_links(links)
        assert ours(state)[0] == pytest.approx(float(exact(state)[0]), abs=tolerance / 20)
        assert np.isfinite(ours(state)[1]).all()


@pytest.mark.slow
def test_a_sampled_threshold_has_an_error_and_an_unclear_sign_is_named():
    def family(t):
        return t * np.eye(8)[0].reshape(2, 2, 2) + (1 - t) * random_state(2, 3)

    sampled, exact = {"method": "sampled", "samples": 1024}, gj.state_threshold(family, 0, 0.9, 7)
    runs = [gj.state_threshold(family, 0, 0.9, 7, **sampled, seed=i, full_output=True) for i in range(40)]
    assert 0.7 < np.sqrt(np.mean([((run.value - exact) / run.error) ** 2 for run in runs])) < 1.3
    with pytest.warns(UserWarning, match="sign is unclear"):
        gj.state_rate(family(runs[0].value), 7, **sampled)


def test_auto_takes_the_cheapest_exact_method():
    six = random_state(2, 6)
    assert gj.state_evaluate(six, [2, 15, 10_000]).method.tolist() == ["placements", "sampled", "pairs"]
    assert gj.state_evaluate(six, 15).margin_error < 0.005
    werner = gj.state_evaluate(gj.states.werner(0.65, 6), 11)
    assert (werner.method, werner.margin) == ("classes", pytest.approx(exact_margin(0.65, 6, 11), abs=1e-11))


@pytest.mark.parametrize(
    ("q", "m", "n", "protocol"), [(2, 10, 40, "cl-pooled"), (3, 4, 12, "ss"), (2, 6, 9, "joint")]
)
@pytest.mark.slow
def test_the_far_reach_agrees_with_the_werner_kernels(q, m, n, protocol):
    found = gj.state_evaluate(
        gj.states.werner(0.7, m, q=q), n, protocol=protocol, method="sampled", samples=2048
    )
    assert abs(found.margin - gj.margin(0.7, m, n, q=q, protocol=protocol)) < 4 * found.margin_error < 0.5


@pytest.mark.parametrize(("q", "protocol"), [(2, "ss"), (2, "cl-pooled"), (2, "cut"), (3, "ms")])
def test_the_ceilings_of_a_search_hold(q, protocol):
    lengths = np.arange(1, 8 if q == 2 else 5)
    for seed in range(40):
        state = random_state(q, 3, seed) * np.random.default_rng(seed).random((q,) * 3) ** 3
        state /= state.sum()
        most = np.exp(ceilings.log_ceilings(state, Case(Scheme(protocol, lengths[-1]), q, 3)))
        assert (table(state, lengths, protocol).rate <= most + 1e-15).all()


@pytest.mark.parametrize("m", [3, 4])
def test_the_bound_for_independent_flips_is_the_loss_of_cl(m):
    for seed in range(10):
        chances = np.random.default_rng(seed).random(m - 1) ** 4
        state = gj.states.from_error_rates(0, chances)  # whose gain is ln 2
        lengths = np.arange(1, 7)
        losses = math.log(2) * np.exp(-table(state, lengths, "cl").margin)
        bounds = [ceilings._loss_of_the_least_sure(state[0].ravel(), n) for n in lengths]
        np.testing.assert_allclose(np.exp(bounds), losses, rtol=1e-10)


@pytest.mark.parametrize(("F", "m"), [(0.65, 6), (0.738, 3), (0.6, 3)])
def test_a_search_finds_what_trying_every_length_finds(F, m):
    trials = search.search(Weights.one(gj.states.werner(F, m)), Case(Scheme("ss", 10_000), 2, m)).of_state(0)
    assert (trials.best.n, trials.max_n) == (gj.best_length(F, m).n, 10_000)
    assert len(trials.n) < 80


@pytest.mark.slow
def test_a_search_through_sampled_codes():
    state = gj.states.werner(0.65, 6) * (1 + 1e-6 * np.random.default_rng(0).normal(size=(2,) * 6))
    best = gj.state_best_length(state / state.sum(), protocol="ss")
    assert best.rate == pytest.approx(gj.best_length(0.65, 6).rate, rel=0.05)
