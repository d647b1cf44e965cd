"""The kernels that batches reach, against the scaled table and a list of every error pattern."""

import math

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine.methods import table
from ghzjax.kernels.states import moments
from ghzjax.support import compiling
from tests import brute_force
from tests.states.test_yields import random_state


def awkward_states(m):
    """Random ones, and those with zero, tiny and equal weights."""
    states = [random_state(2, m, seed) for seed in range(5)]
    first = np.eye(2**m)[0].reshape(states[0].shape)
    sparse = states[0] * (np.arange(2**m) % 3 == 0).reshape(first.shape)
    return np.array([*states, first + 1e-12 * states[1], sparse / sparse.sum(), gj.states.werner(0.7, m)])


@pytest.mark.parametrize(
    ("m", "longest", "protocol"), [(2, 9, "ms"), (3, 5, "joint"), (3, 4, "cl"), (4, 3, "cut"), (3, 4, "ss")]
)
def test_vmap_agrees_with_single_calls(m, longest, protocol, x64):
    states = awkward_states(m)
    lengths = range(1, longest + 1)
    batch = jax.jit(jax.vmap(lambda state: gj.state_evaluate(state, lengths, protocol=protocol)))(states)
    for state, rates, margins, errors in zip(
        states, batch.rate, batch.margin, batch.margin_error, strict=True
    ):
        single = gj.state_evaluate(state, lengths, protocol=protocol, method="placements")
        np.testing.assert_allclose(rates, single.rate, rtol=0, atol=1e-14)
        assert (abs(np.asarray(margins) - single.margin) <= errors + single.margin_error).all()
    assert batch.rate[0, 1] == pytest.approx(brute_force.rates(states[0], 2)[protocol], abs=1e-14)


def test_gradients_under_vmap_match_differences(x64):
    states = awkward_states(3)
    direction = random_state(2, 3, 9) - states[0]

    def rate(state):
        return gj.state_rate(state, [1, 3], protocol="joint").sum()

    gradients = np.asarray(jax.jit(jax.vmap(jax.grad(rate)))(states))
    difference = (rate(states[0] + 1e-6 * direction) - rate(states[0] - 1e-6 * direction)) / 2e-6
    assert (gradients[0] * direction).sum() == pytest.approx(float(difference), rel=1e-7)
    assert np.isfinite(gradients).all()


@pytest.mark.parametrize("protocol", ["ss", "cl-pooled", "joint"])
def test_a_landscape_of_independent_flips_builds_no_table(protocol, monkeypatch):
    def star(p):
        return gj.states.pauli_links([(p, 0.01, 0.02), (0.03, p / 2, 0.01), (0.02, 0.0, p)])

    expected = [
        gj.state_rate(star(p), [1, 2, 5], protocol=protocol, method="placements") for p in (0.01, 0.1)
    ]
    monkeypatch.setattr(table, "laid_out", lambda *_: pytest.fail("built a table"))
    found = gj.landscape(star, {"p": [0.01, 0.1]}, [1, 2, 5], protocol=protocol)
    np.testing.assert_allclose(found.rate, expected, rtol=0, atol=1e-14)


def test_the_rule_for_the_series_holds_for_every_bias():
    nodes, weights = moments.series_rule()
    for gap in np.geomspace(1e-16, 0.5, 300):
        bias = 1 - gap
        exact = ((1 + bias) * math.log1p(bias) + (1 - bias) * math.log(1 - bias)) / 2
        assert np.exp(2 * nodes * math.log(bias)) @ weights == pytest.approx(exact, rel=3e-15)


def test_an_option_that_the_compiler_has_dropped_costs_nothing():
    doubled = compiling.briefly_compiled(lambda factor, x: factor * x, 0, {"xla_no_such_option": True})
    assert doubled(2, np.float32(3)) == 6
