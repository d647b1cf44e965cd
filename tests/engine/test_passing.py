"""Work that is done once, as in a search or `assess`, takes shortcuts past the compiler."""

import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine.evaluation import evaluate
from ghzjax.engine.options import Options
from ghzjax.engine.schemes import Scheme, Schemes
from ghzjax.engine.sources import Weights
from ghzjax.tables.sampling import Sampling
from tests.states.test_yields import random_state
from tests.support import compilations, python


def terms(states, m, scheme, options):
    return evaluate(Weights(np.asarray(states), m), Schemes.of([scheme], shape=()), options).each(np.asarray)


def awkward_states(q, m):
    """Ordinary, with zeros, nearly pure, nearly white, and with a phase that is biased the wrong way."""
    ordinary = random_state(q, m).ravel()
    perfect = np.eye(q**m)[0]
    sparse = ordinary * (np.arange(q**m) % 3 != 1)
    states = [
        ordinary,
        sparse,
        perfect + 1e-9 * ordinary,
        1 + 1e-3 * ordinary,
        np.roll(ordinary, q ** (m - 1)),
    ]
    return np.array([state / state.sum() for state in states]).reshape(-1, *(q,) * m)


@pytest.mark.parametrize(
    ("q", "m", "scheme"),
    [
        *((2, 3, Scheme(protocol, 5)) for protocol in gj.PROTOCOLS),
        (2, 3, Scheme("joint", 2, phase_n=2)),
        (3, 3, Scheme("joint", 2)),
        pytest.param(2, 2, Scheme("ms", 300), marks=pytest.mark.slow),
        pytest.param(2, 6, Scheme("joint", 2), marks=pytest.mark.slow),
        pytest.param(3, 2, Scheme("ms", 2, phase_n=9), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_numpy_agrees_with_the_compiled_table(q, m, scheme):
    states = awkward_states(q, m)
    with compilations() as compiled:
        found = terms(states, m, scheme, Options("placements", is_passing=True))
    assert compiled == []
    for state, margin, error in zip(states, found.margin, found.margin_error, strict=True):
        expected = terms(state, m, scheme, Options("placements"))
        assert abs(margin - expected.margin) <= expected.margin_error
        assert error == pytest.approx(expected.margin_error, rel=1e-6)


def test_a_passing_job_makes_the_same_draws_and_compiles_once_for_any_number():
    state = random_state(2, 4)
    scheme = Scheme("ss", 25)
    found = terms(state, 4, scheme, Options(sampling=Sampling(512), is_passing=True))
    assert found.sampled
    assert found.margin == pytest.approx(gj.state_margin(state, 25, samples=512), abs=1e-12)
    with compilations() as compiled:
        finer = terms([state, state.T], 4, scheme, Options(sampling=Sampling(3000), is_passing=True))
    assert compiled == []
    assert finer.margin_error[0] < found.margin_error / 1.5


@pytest.mark.slow
@pytest.mark.parametrize("m", [6, 7])
def test_a_shortlist_of_subspaces_misses_less_than_the_sampling_error(m):
    source = np.random.default_rng(m)
    states = []
    for spread in (0.05, 0.3, 3, 30):  # from a few errors to nearly white noise
        for fidelity in (0.6, 0.85):
            errors = (1 - fidelity) * source.dirichlet(np.full(2**m - 1, spread))
            states.append(np.r_[fidelity, errors].reshape((2,) * m))
    bad_pair = gj.states.through([gj.channels.depolarizing(p) for p in [0.3, 0.25] + [0.02] * (m - 2)])
    states.append(0.9 * np.asarray(bad_pair) + 0.1 * states[0])
    whole = Options("sampled", Sampling(1024), is_passing=True)
    for n in (4, 7, 30):
        exact = terms(states, m, Scheme("joint", n), whole)
        rough = terms(states, m, Scheme("joint", n), whole._replace(is_rough=True))
        assert (abs(rough.margin - exact.margin) <= exact.margin_error).all()


def test_assessing_three_qubits_compiles_nothing():
    code = (
        "import ghzjax as gj; from tests.support import compilations\n"
        "with compilations() as compiled: found = gj.assess('examples/counts.json')\n"
        "print(found.verdict, len(compiled))"
    )
    assert python("-c", code).stdout.split() == ["distils", "0"]
