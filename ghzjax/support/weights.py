"""What counts as a state."""

import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np

from . import checks
from .precision import is_traced, traced_float64

NOISE = 1e-9  # a weight may be this far below zero
ROUNDING = 1e-3  # and the sum this far from 1
MAX_ENTRIES = 2**24


def check_size(q: int, m: int) -> None:
    if q**m > MAX_ENTRIES:
        raise ValueError(f"a state may have 2^24 weights, and q={q}, m={m} has {q}^{m}; rate needs no array")


def check_sum(total: float, what: str, *, note: bool) -> None:
    if not abs(total - 1) <= ROUNDING * (1 + 1e-9):
        raise ValueError(f"{what} must be 1 to within {ROUNDING}; got {total:.9g}")
    if note and abs(total - 1) > NOISE:
        warnings.warn(f"{what} is {total:.9g}, and has been normalised to 1", stacklevel=4)


def weights(state: Any, *, note: bool = False) -> Any:
    """A normalised state. A bad concrete one raises, and a bad traced one becomes NaN."""
    array = traced_float64("state", state) if is_traced(state) else checks.reals("state", state)
    if np.iscomplexobj(array):
        raise TypeError("state must be real; for a density matrix, use states.from_density_matrix")
    if array.ndim < 2 or len(set(array.shape)) > 1 or array.shape[0] < 2:
        raise ValueError(
            f"state must have shape (q,) * m with q and m at least 2; got {array.shape}. "
            "For many states, use vmap"
        )
    total = array.sum()
    if is_traced(array):
        return nan_unless((array.min() >= -NOISE) & (abs(total - 1) <= ROUNDING), array / total)
    if not array.min() >= -NOISE:
        place = [int(i) for i in np.unravel_index(array.argmin(), array.shape)]
        raise ValueError(f"state must hold weights of 0 or more; got {array.min()} at {place}")
    check_sum(float(total), "the sum of the state's weights", note=note)
    array = np.maximum(array, 0)
    return array / array.sum()


def nan_unless(valid: Any, array: Any) -> Any:
    """NaN in the derivatives too."""
    return array * jnp.where(valid, 1.0, jnp.nan)
