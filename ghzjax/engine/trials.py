"""A small job for every kernel, so that a device can be compared with the CPU."""

import functools
from collections.abc import Callable, Iterator

import jax
import numpy as np

from ..kernels.werner import yields
from ..kernels.werner.launch import Wanted
from ..protocols import Cell
from ..support.types import Floats
from . import threads
from .options import options
from .shapes import device, layout
from .states import evaluation
from .werner import batch

ALLOWED = 1e-9  # in the margin


def _werner(method: str, protocol: str, m: int, n: int) -> Floats:
    fidelity, cells = np.array([0.3, 0.62, 0.75, 0.99]), [Cell(protocol, 2, m, n)]
    return np.asarray(
        batch.evaluate(cells, np.array(0), fidelity, options(method, 2048, 0), Wanted((yields.MARGIN,)))[0]
    )


def _state(method: str, protocol: str, n: int, phase_n: int = 1) -> Floats:
    state, cells = (
        np.reshape([78, 8.5, 5.5, 3, 2.5, 1.2, 0.8, 0.5], (2, 2, 2)) / 100,
        [Cell(protocol, 2, 3, n)],
    )
    return np.asarray(evaluation.evaluate(state, cells, phase_n, options(method, 2048, 0)).margin)


KERNELS: dict[str, Callable[[], Floats]] = {
    "classes": functools.partial(_werner, "classes", "cl-pooled", 6, 15),
    "chebyshev": functools.partial(_werner, "chebyshev", "ss", 6, 15),
    "contour": functools.partial(_werner, "contour", "ss", 6, 60),
    "pairs": functools.partial(_werner, "pairs", "ss", 6, 1000),
    "placements": functools.partial(_werner, "placements", "cl", 3, 5),
    "sampled": functools.partial(_werner, "sampled", "ms", 4, 30),
    "state table": functools.partial(_state, "placements", "joint", 2, 2),
    "state pairs": functools.partial(_state, "pairs", "cut", 100),
    "state sampled": functools.partial(_state, "sampled", "ms", 20),
}


def differences() -> Iterator[tuple[str, float]]:
    """The largest difference in the margin, between the accelerator's layout on this device and the CPU."""
    try:
        cpu = jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        raise ValueError("the comparison needs the CPU back end too; add cpu to JAX_PLATFORMS") from None
    with layout(accelerator=False):
        expected = list(threads.in_order(KERNELS.values(), 2, [cpu]))
    with layout(accelerator=True):
        found = threads.in_order(KERNELS.values(), 2, [device()])
        for name, ours, theirs in zip(KERNELS, found, expected, strict=True):
            yield name, float(np.abs(ours - theirs).max())
