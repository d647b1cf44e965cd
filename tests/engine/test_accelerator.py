"""The accelerator's layout, run on the CPU. `make gpu-check` compiles it for a GPU."""

import re

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.cli import main
from ghzjax.engine import layout, trials
from tests import brute_force
from tests.states.test_yields import random_state
from tests.support import exact_margin

F = np.array([0.0, 0.3, 0.8, 1 - 1e-9])


@pytest.fixture
def accelerator(x64):
    with layout.forced(accelerated=True):
        yield


@pytest.mark.parametrize(
    ("method", "protocol", "m", "n"),
    [
        ("classes", "cl-pooled", 12, [2, 19]),
        ("chebyshev", "ss", 3, [19]),
        ("contour", "cl-pooled", 3, [2, 19]),
        ("auto", "ss", 2, [300, 301]),
        ("placements", "cl", 3, [5]),
    ],
)
@pytest.mark.slow
def test_margins_match_the_exact_checker(accelerator, method, protocol, m, n):
    found = gj.evaluate(F[:, None], m, n, protocol=protocol, method=method)
    expected = [[exact_margin(f, m, length, protocol=protocol) for length in n] for f in F]
    assert (np.abs(found.margin - expected) <= np.minimum(found.margin_error, 1e-9)).all()


@pytest.mark.slow
def test_loops_of_fixed_length_and_what_they_leave(accelerator):
    fidelities = np.append(np.linspace(0.5, 0.99, 599), 1 - 1e-15)
    found = gj.margin(fidelities, 3, 12, method="contour")[np.array([0, 300, 599])]
    np.testing.assert_allclose(
        found, [exact_margin(f, 3, 12) for f in fidelities[[0, 300, 599]]], rtol=0, atol=1e-10
    )


def test_thresholds_and_batches_of_states(accelerator):
    assert gj.threshold(3, [5, 9]).value[0] == pytest.approx(0.7674906760945, abs=1e-12)
    states = np.array([random_state(2, 3, seed) for seed in range(3)])
    found = gj.landscape(lambda i: states[int(i)], {"i": range(3)}, 2, protocol="joint")
    expected = [brute_force.rates(state, 2)["joint"] for state in states]
    np.testing.assert_allclose(found.rate[:, 0], expected, rtol=0, atol=1e-14)


@pytest.mark.quick
def test_a_gradient_lowers_for_cuda_in_float64_with_no_callback(accelerator):
    def both(F):
        return gj.rate(F, 6, 31) + gj.state_rate(gj.states.werner(F, 2, q=3), 2, protocol="ms", phase_n=2)

    exported = jax.export.export(jax.jit(jax.grad(both)), platforms=["cuda"])(
        jax.ShapeDtypeStruct((), np.float64)
    )
    text = str(exported.mlir_module())
    assert "xf64>" in text
    assert not re.search(r"[x<](f32|f16|bf16)>|stablehlo\.(custom_call|send|recv|outfeed|infeed)", text)
    assert "stablehlo.bitcast_convert" not in text  # the CPU's logarithm


@pytest.mark.slow
def test_info_check_passes_and_can_fail(monkeypatch, capsys):
    """With two of the kernels. `.ci/run` checks them all."""
    monkeypatch.setattr(
        trials, "KERNELS", {name: trials.KERNELS[name] for name in ("sampled", "state pairs")}
    )
    assert main(["info", "--check"]) == 0
    assert capsys.readouterr().out.count("True") == len(trials.KERNELS)
    monkeypatch.setattr(trials, "KERNELS", {"broken": lambda: np.array(1e-6 * layout.current().accelerated)})
    assert main(["info", "--check"]) == 1
    assert "do not trust this device: broken" in capsys.readouterr().err
