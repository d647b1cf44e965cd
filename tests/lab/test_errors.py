"""Error bars and verdicts, against simulated experiments whose truth is known."""

import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine.evaluation import evaluate
from ghzjax.engine.options import Options
from ghzjax.engine.schemes import Case, Scheme, Schemes
from ghzjax.engine.sources import Weights
from ghzjax.kernels.terms import Terms
from ghzjax.lab import frames, tangents
from ghzjax.lab.errors import Resampler, Trial
from ghzjax.readers import reader
from ghzjax.support.precision import eagerly
from tests.lab.samples import matrix_of, stabiliser_counts

RUNS = {3: 300, 4: 150, 5: 80, 6: 50}  # by the number of players


def noisy(kind, m):
    if kind == "werner":
        return np.asarray(gj.states.werner(0.9, m))
    if kind == "independent":
        return np.asarray(gj.states.through([gj.channels.depolarizing(0.1 / m)] * m))
    sparse = np.zeros(2**m)
    sparse[[0, 1, 2 ** (m - 1), 2**m - 2]] = 0.9, 0.04, 0.04, 0.02
    return sparse.reshape((2,) * m)


def rated(counts, n=1):
    """What `assess` says of one code, without its searches."""
    data = reader.read(counts, 2, None, None)
    m = data.state.ndim
    with eagerly():
        case = Case(Scheme("joint", n), 2, m)
        terms = evaluate(Weights.one(data.state), Schemes.of([case.scheme], shape=())).each(np.asarray)
        resampler = Resampler(data, frames.identity(2, m), tuple(range(m)), seed=0)
        return resampler.rate([Trial(case, terms)], np.empty((0, 2**m)))[0]


def coverage(state, shots, n=1):
    source = np.random.default_rng([shots, state.ndim])
    truth = gj.state_rate(state, n, protocol="joint")
    found = [rated(stabiliser_counts(state, shots, source), n) for _ in range(RUNS[state.ndim])]
    rates, errors, lows = np.array([(each.rate, each.error, each.low) for each in found]).T
    return (abs(rates - truth) < 2 * errors).mean(), (lows <= truth).mean(), errors.mean() / rates.std()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["werner", "independent", "sparse"])
@pytest.mark.parametrize("m", [3, 4, 5, 6])
def test_errors_cover_the_truth_and_the_low_rate_holds(m, kind):
    for shots in (200, 1000, 10_000):
        covered, holds, width = coverage(noisy(kind, m), shots)
        assert covered >= 0.9, shots
        assert holds >= 0.95, shots
        assert width < 1.5 or (m, shots) != (3, 1000)


@pytest.mark.slow
@pytest.mark.parametrize(("m", "F", "n"), [(3, 0.78, 5), (4, 0.75, 3)])
def test_so_they_do_for_codes(m, F, n):
    covered, holds, _ = coverage(np.asarray(gj.states.werner(F, m)), 2000, n)
    assert (covered >= 0.9, holds >= 0.95) == (True, True)


@pytest.mark.parametrize(
    ("errors", "verdict"), [(-1, "unclear"), (1, "unclear"), (-8, "none found"), (6, "distils")]
)
@pytest.mark.slow
def test_the_verdict_near_the_threshold_of_a_long_code(errors, verdict):
    """The lowest threshold of three players is at n = 25, many errors below that of the short codes."""
    error = 2e-4
    bias = (8 * (0.7336410782 + errors * error) - 1) / 7
    signs = {"XXX": 1, "XYY": -1, "YXY": -1, "YYX": -1, "ZZI": 1, "ZIZ": 1, "IZZ": 1}
    found = gj.assess({name: (sign * bias, error * 8 / 7**0.5) for name, sign in signs.items()})
    assert found.fidelity_error == pytest.approx(error, rel=0.1)
    assert (found.verdict, found.rate_low > 0) == (verdict, verdict == "distils")


def test_an_unphysical_matrix_is_no_surer_than_its_nearest_state():
    rho = matrix_of(np.array([[0.83, 0.057], [0.057, 0.056]]))
    rho[0, 1] = rho[1, 0] = rho[2, 3] = rho[3, 2] = 0.19
    with pytest.warns(UserWarning, match="negative eigenvalue"):
        found = gj.assess(rho, align=False)
    physical = gj.states.from_density_matrix(frames.nearest_physical(rho))
    gap = found.rate - gj.state_rate(physical, found.n, protocol="joint", phase_n=found.phase_n)
    assert (found.verdict, found.rate_error) == ("unclear", pytest.approx(gap))
    assert np.isnan(found.rate_low)


@pytest.mark.parametrize("noise", [1e-2, 1e-5, 1e-12])
@pytest.mark.parametrize("kind", ["independent", "sparse"])
def test_small_steps_find_the_slope_that_autodiff_does(kind, noise):
    state = noisy(kind, 3).reshape(1, 8).clip(min=tangents.LEAST_WEIGHT)
    directions = noise * np.random.default_rng(0).normal(size=(2, 1, 8))
    schemes = Schemes.of([Scheme("joint", 1)])
    options = Options("placements", is_passing=True)

    def rates(states, directions=None):
        return evaluate(Weights(states.reshape(-1, 2, 2, 2), 3, directions), schemes, options, ("rate",))

    expected = rates(state, directions.reshape(2, 1, 2, 2, 2)).slopes.rate
    found = tangents.along(rates, state, directions).slopes.rate
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=0.01 * noise)


def test_a_jump_beside_a_state_is_not_taken_for_a_slope():
    def stairs(states):
        return Terms(rate=3 * states[:, :1] + (states[:, :1] > 0.5))

    found = tangents.along(stairs, np.array([[0.5, 0.5]]), np.array([[[0.1, -0.1]]]))
    assert found.slopes.rate.item() == pytest.approx(0.3, rel=1e-8)
