"""A small job for every kernel, so that a device can be compared with the CPU."""

import functools
from collections.abc import Callable, Iterator

import jax
import numpy as np

from ..support.types import Floats
from ..tables.codes import Code
from . import layout, routes, threads
from .evaluation import evaluate
from .schemes import Scheme, Schemes
from .sources import Source, Weights, Werner

ALLOWED = 1e-9  # in the margin
_FIDELITIES = np.array([0.3, 0.62, 0.75, 0.99])
_STATE = Weights.one(np.reshape([78, 8.5, 5.5, 3, 2.5, 1.2, 0.8, 0.5], (2, 2, 2)) / 100)
_TWO_STATES = Weights(np.array([_STATE.p, _STATE.p.T]), m=3)
_SMALL_CODE = Scheme("joint", 4, code=Code("XXXX ZZZZ"))
_INDEPENDENT_FLIPS = Weights.one(np.einsum("b,i,j->bij", [0.9, 0.1], [0.95, 0.05], [0.85, 0.15]))


def _margins(source: Source, scheme: Scheme, method: str) -> Floats:
    options = routes.checked_options(method, samples=2048, seed=0)
    return np.asarray(evaluate(source, Schemes.of([scheme]), options, fields=("margin",)).margin)


def _werner(m: int) -> Werner:
    return Werner(_FIDELITIES, m, q=2)


KERNELS: dict[str, Callable[[], Floats]] = {
    "classes": functools.partial(_margins, _werner(6), Scheme("cl-pooled", 15), "classes"),
    "chebyshev": functools.partial(_margins, _werner(6), Scheme("ss", 15), "chebyshev"),
    "contour": functools.partial(_margins, _werner(6), Scheme("ss", 60), "contour"),
    "pairs": functools.partial(_margins, _werner(6), Scheme("ss", 1000), "pairs"),
    "placements": functools.partial(_margins, _werner(3), Scheme("cl", 5), "placements"),
    "sampled": functools.partial(_margins, _werner(4), Scheme("ms", 30), "sampled"),
    "state table": functools.partial(_margins, _STATE, Scheme("joint", 2, phase_n=2), "placements"),
    "state batch": functools.partial(_margins, _TWO_STATES, Scheme("joint", 3), "placements"),
    "code classes": functools.partial(_margins, _werner(3), _SMALL_CODE, "classes"),
    "code syndromes": functools.partial(_margins, _TWO_STATES, _SMALL_CODE, "syndromes"),
    "discarding": functools.partial(_margins, _STATE, Scheme("joint", 9, keep="passed"), "closed-form"),
    "state pairs": functools.partial(_margins, _STATE, Scheme("cut", 100), "pairs"),
    "independent flips": functools.partial(_margins, _INDEPENDENT_FLIPS, Scheme("ss", 9), "pairs"),
    "state sampled": functools.partial(_margins, _STATE, Scheme("ms", 20), "sampled"),
}


def differences() -> Iterator[tuple[str, float]]:
    """The largest difference in the margin, between the accelerator's layout on this device and the CPU."""
    try:
        cpu = jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        raise ValueError("the comparison needs the CPU back end too; add cpu to JAX_PLATFORMS") from None
    with layout.forced(accelerated=False):
        expected = list(threads.in_order(KERNELS.values(), 2, [cpu]))
    with layout.forced(accelerated=True):
        found = threads.in_order(KERNELS.values(), 2, [layout.device()])
        for name, ours, theirs in zip(KERNELS, found, expected, strict=True):
            yield name, float(np.abs(ours - theirs).max())
