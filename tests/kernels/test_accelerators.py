"""The GPU path, without a GPU: it lowers for CUDA, and its tiles give the same numbers."""

import re

import jax
import numpy as np
import pytest

import ghzjax as gj
from ghzjax.engine import packs
from ghzjax.kernels import tiles
from ghzjax.kernels.werner import chebyshev
from ghzjax.kernels.werner.launch import Kernel, launch
from ghzjax.protocols import Cell

pytestmark = pytest.mark.usefixtures("x64")


def panel(F):
    own = chebyshev.Panel(np.zeros(1), np.ones(1), np.ones((1, 25)), np.zeros(1))
    pack = packs.on_device([Cell("ss", 2, 3, 5)], 1, own, None)
    return launch(
        Kernel(chebyshev.log_loss, tiles.ACCELERATOR), 0, pack, np.ones((16, 8)) * F, np.zeros(16, int)
    )


KERNELS = {
    "classes": jax.value_and_grad(
        lambda F: gj.rate(F, [3, 6], [5, 31], protocol="cl-pooled", method="classes").sum()
    ),
    "contour": jax.value_and_grad(lambda F: gj.rate(F, 6, 1000, method="contour")),
    "placements": jax.value_and_grad(lambda F: gj.rate(F, 3, 5, protocol="cl")),
    "chebyshev": panel,
    "states": jax.value_and_grad(
        lambda F: gj.state_rate(gj.states.werner(F, 2, q=3), 2, protocol="ms", phase_n=2)
    ),
    "newton": lambda F: gj.state_threshold(lambda t: gj.states.werner(t, 2), F, 0.9, 3),
}


@pytest.fixture
def gpu_tiles(monkeypatch):
    monkeypatch.setattr(packs, "backend_tiles", lambda: tiles.for_backend("gpu"))


@pytest.mark.quick
@pytest.mark.parametrize("name", KERNELS)
def test_kernels_lower_for_cuda_in_float64_with_no_callback(name, gpu_tiles):
    exported = jax.export.export(jax.jit(KERNELS[name]), platforms=["cuda"])(
        jax.ShapeDtypeStruct((), np.float64)
    )
    text = str(exported.mlir_module())
    assert "xf64>" in text
    assert not re.search(r"[x<](f32|f16|bf16)>", text)
    assert not re.search(r"stablehlo\.(custom_call|send|recv|outfeed|infeed)", text)
    assert "stablehlo.bitcast_convert" not in text  # the CPU's logarithm


@pytest.mark.parametrize(("method", "n"), [("classes", [2, 19]), ("contour", [2, 19, 400])])
def test_gpu_tiles_give_the_same_margins(method, n, request):
    arguments = (np.array([0.0, 0.3, 0.8, 1 - 1e-9])[:, None, None], np.array([3, 12])[:, None], n)
    expected = gj.margin(*arguments, protocol="cl-pooled", method=method)
    request.getfixturevalue("gpu_tiles")
    np.testing.assert_allclose(
        gj.margin(*arguments, protocol="cl-pooled", method=method), expected, rtol=1e-14, atol=1e-11
    )
