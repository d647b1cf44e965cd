"""The same state gets the same answer, by the same method, through every door."""

import json
import warnings

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.cli import main
from ghzjax.engine import evaluation
from tests.states.test_yields import random_state
from tests.support import exact_margin

STAR = gj.states.pauli_links([(0.03, 0.01, 0.01), (0.05, 0, 0.02), (0.01, 0.02, 0)])
CASES = {
    "Werner, beyond the general tables": (gj.states.werner(0.65, 6), 11, "ss", "classes"),
    "Werner, printed loss": (gj.states.werner(0.8, 3), 5, "cl", "placements"),
    "independent flips": (STAR, 40, "joint", "pairs"),
    "a table": (random_state(2, 3), 3, "ss", "placements"),
    "one rival": (random_state(2, 3), 300, "cut", "pairs"),
    "samples": (random_state(2, 4), 25, "ss", "sampled"),
}


@pytest.mark.parametrize(("state", "n", "protocol", "method"), CASES.values(), ids=CASES)
def test_every_door(state, n, protocol, method, tmp_path, capsys, x64):
    settings = {"protocol": protocol, "samples": 512}
    single = gj.state_evaluate(state, n, **settings)
    assert single.method == method

    def agrees(margin, error=0):
        """Doors that sample use the same draws, so even they must agree closely."""
        return abs(margin - single.margin) <= min(single.margin_error + error, 1e-9)

    among_others = gj.state_evaluate(state, [n, 1], **settings)
    assert (among_others.method[0], agrees(among_others.margin[0])) == (method, True)
    assert agrees(gj.state_margin(state, n, **settings))
    assert gj.state_rate(state, n, **settings) == single.rate

    point = gj.landscape(lambda t: state + 0 * t, {"t": [0, 1]}, n, **settings).isel(t=1, n=0)
    assert agrees(point.margin)
    assert point.sampled == (method == "sampled")

    np.save(tmp_path / "state.npy", state)
    command = (
        f"rate --state {tmp_path / 'state.npy'} -n {n} --protocol {protocol} --samples 512 --format json"
    )
    assert main(command.split()) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["method"], agrees(row["margin"])) == (method, True)

    traced = jax.jit(lambda state: gj.state_evaluate(state, n, **settings))(state)
    assert agrees(traced.margin, traced.margin_error)
    assert (traced.method == "sampled") == (method == "sampled")
    assert traced.sign == single.sign


def test_werner_doors_agree_with_the_doors_of_any_state():
    state = gj.states.werner(0.65, 6)
    expected = gj.evaluate(0.65, 6, 11)
    scanned = gj.scan(0.65, 6, 11).squeeze()
    assert expected.method == scanned.method == gj.state_evaluate(state, 11).method
    assert abs(expected.margin - exact_margin(0.65, 6, 11)) <= expected.margin_error
    assert abs(scanned.margin - expected.margin) <= expected.margin_error
    searched = [gj.best_length(0.65, 6), gj.state_best_length(state, protocol="ss")]
    assert [best.n for best in searched] == [11, 11]
    assert [best.rate for best in searched] == pytest.approx([expected.rate] * 2, abs=expected.rate_error)
    root = gj.state_threshold(lambda F: gj.states.werner(F, 6), 0.5, 1, 11, full_output=True)
    assert (root.method, root.value) == ("classes", pytest.approx(scanned.threshold.item(), abs=root.error))


def test_a_landscape_notices_each_kind_of_state_and_its_slopes():
    def family(noise, skew):
        weights = gj.states.werner(1 - noise, 3)
        return (1 - skew) * weights + skew * random_state(2, 3)

    found = gj.landscape(family, {"noise": [0.1, 0.2], "skew": [0, 0.5]}, [3, 2], gradient=True)
    for noise in (0.1, 0.2):
        left, right = (gj.state_rate(family(noise, skew), [3, 2]) for skew in (-1e-6, 1e-6))
        slope = found.d_rate_d_skew.sel(noise=noise, skew=0)
        np.testing.assert_allclose(slope, (right - left) / 2e-6, rtol=0, atol=1e-8)

    wide = gj.landscape(lambda F: gj.states.werner(F, 11), {"F": [0.6, 1 - 1e-6]}, 5, gradient=True)
    left, middle, right = gj.rate(0.6 + np.array([-1e-6, 0, 1e-6]), 11, 5)
    assert wide.rate[0, 0].item() == pytest.approx(middle, abs=wide.rate_error[0, 0].item())
    assert wide.d_rate_d_F[0, 0].item() == pytest.approx((right - left) / 2e-6, abs=1e-8)


@pytest.mark.parametrize("F", [0, 2.0**-11, 0.9998, 0.99995, 1 - 1e-13, 1])
def test_a_wide_werner_state_is_reached_at_every_fidelity(F):
    found = gj.state_evaluate(gj.states.werner(F, 11), 5)
    assert found.rate == pytest.approx(gj.rate(F, 11, 5), abs=1e-14)
    assert found.rate_error < 1e-11


def test_a_nearly_pure_werner_state_keeps_the_digits_of_its_errors():
    state = np.array([[1 - 3e-15, 1e-15], [1e-15, 1e-15]])
    found, table = (gj.state_evaluate(state, 5, method=name) for name in ("auto", "placements"))
    assert found.method == "classes"
    assert abs(found.margin - table.margin) <= found.margin_error < 1e-11


def test_assess_reaches_what_its_search_reaches():
    found = gj.assess(gj.states.werner(0.6, 11))
    assert found.rate == pytest.approx(gj.best_length(0.6, 11, protocol="joint").rate, abs=1e-13)


@pytest.mark.parametrize("protocol", ["ms", "cl"])
def test_placements_take_more_than_ten_receivers(protocol):
    found = gj.rate(0.8, 12, 1, protocol=protocol, method="placements")
    assert found == pytest.approx(gj.rate(0.8, 12, 1, protocol=protocol), abs=1e-13)


def test_a_traced_call_that_may_sample_warns_once(x64):
    state = random_state(2, 4)
    calls = [
        lambda t: gj.state_margin(t * state, [25, 26]),
        lambda t: gj.state_threshold(lambda F: gj.states.werner(F, 4), 0.5, t, 25, samples=64),
        lambda t: gj.rate(t, 4, 30, protocol="cl"),
    ]
    for call in calls:
        with pytest.warns(UserWarning, match="may be sampled") as caught:
            jax.eval_shape(call, 1.0)
        assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        jax.eval_shape(lambda t: gj.state_margin(t * state, 2), 1.0)
        known = jax.jit(lambda: gj.state_margin(gj.states.werner(0.65, 6), 11))()
    assert known == pytest.approx(exact_margin(0.65, 6, 11), abs=1e-11)


def test_an_internal_error_is_shown_as_ours(monkeypatch, capsys):
    monkeypatch.setattr(evaluation.fidelities, "terms", lambda *_: np.zeros(3).reshape(2))
    assert main(["rate", "-F", "0.8", "-m", "3", "-n", "2"]) == 70
    error = capsys.readouterr().err
    assert "Traceback" in error
    assert "a fault in ghzjax" in error


@pytest.mark.quick
def test_the_callers_precision_of_products_changes_nothing():
    def margins():
        state = gj.states.through([gj.channels.depolarizing(p) for p in (0.02, 0.05, 0.03)])
        return [gj.margin([0.8, 0.9], 3, 5, protocol="cl"), gj.state_margin(state, [2, 3], protocol="cl")]

    expected = margins()
    with jax.default_matmul_precision("F32_F32_F32"):
        np.testing.assert_array_equal(margins(), expected)
