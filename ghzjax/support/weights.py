"""What counts as a state or a probability, concrete or traced."""

import warnings

import jax.numpy as jnp
import numpy as np

from . import checks
from .precision import is_traced, traced_float64
from .types import Array

NOISE = 1e-9  # a weight may be this far below zero
ROUNDING = 1e-3  # and the sum this far from 1
MAX_ENTRIES = 2**24
_MATRIX = "for a density matrix, use states.from_density_matrix or assess"


def check_size(q: int, m: int) -> None:
    if q**m > MAX_ENTRIES:
        raise ValueError(f"a state may have 2^24 weights, and q={q}, m={m} has {q}^{m}; rate needs no array")


def check_sum(total: float, what: str, *, note: bool) -> None:
    if not abs(total - 1) <= ROUNDING * (1 + 1e-9):
        raise ValueError(f"{what} must be 1 to within {ROUNDING}; got {total:.9g}")
    if note and abs(total - 1) > NOISE:
        warnings.warn(f"{what} is {total:.9g}, and has been normalised to 1", stacklevel=4)


def weights(state: object, *, note: bool = False) -> Array:
    """A normalised state. A bad concrete one raises, and a bad traced one becomes NaN."""
    if hasattr(state, "dims") or np.iscomplexobj(array := _array(state)):
        raise TypeError(f"state must be an array of real weights; {_MATRIX}")
    if array.ndim < 2 or len(set(array.shape)) > 1 or array.shape[0] < 2:
        raise ValueError(
            f"state must have shape (q,) * m with q and m at least 2; got {array.shape}. "
            "For many states, use vmap"
        )
    total = array.sum()
    if is_traced(array):
        return nan_unless((array.min() >= -NOISE) & (abs(total - 1) <= ROUNDING), array / total)
    if _is_like_matrix(array) and (abs(total - 1) > ROUNDING or array.min() < -NOISE):
        raise ValueError(
            f"state must hold weights that sum to 1, but this looks like a density matrix; {_MATRIX}"
        )
    if not array.min() >= -NOISE:
        place = [int(i) for i in np.unravel_index(array.argmin(), array.shape)]
        raise ValueError(f"state must hold weights of 0 or more; got {array.min()} at {place}")
    check_sum(float(total), "the sum of the state's weights", note=note)
    array = np.maximum(array, 0)
    return array / array.sum()


def warn_if_matrix(state: Array) -> None:
    if not is_traced(state) and _is_like_matrix(state):
        warnings.warn(
            f"state looks like a density matrix, "
            f"but is read as the weights of two players with q={len(state)}; " + _MATRIX,
            stacklevel=5,
        )


def _array(state: object) -> Array:
    if is_traced(state):
        return traced_float64("state", state)
    return (
        np.asarray(state)
        if getattr(getattr(state, "dtype", None), "kind", "") == "c"
        else checks.reals("state", state)
    )


def _is_like_matrix(array: Array) -> bool:
    """Symmetric, of trace 1, and with the size of several players."""
    size = len(array)
    several = any(round(size ** (1 / m)) ** m == size for m in range(2, size.bit_length()))
    return (
        array.ndim == 2 and several and abs(np.trace(array) - 1) <= ROUNDING and np.allclose(array, array.T)
    )


def nan_unless(valid: Array, array: Array) -> Array:
    """NaN in the derivatives too."""
    return array * jnp.where(valid, 1.0, jnp.nan)


def number(name: str, value: object) -> Array:
    scalar = traced_float64(name, value) if is_traced(value) else checks.reals(name, value)
    if scalar.shape != ():
        raise ValueError(
            f"{name} must be one number; got shape {scalar.shape}. For many, use vmap or landscape"
        )
    return scalar


def probability(name: str, value: object) -> Array:
    scalar = number(name, value)
    return only_if((scalar >= 0) & (scalar <= 1), scalar, f"{name} must lie in [0, 1]")


def only_if(valid: Array, value: Array, rule: str) -> Array:
    """A concrete value that breaks a rule raises, and a traced one becomes NaN."""
    if is_traced(valid):
        return nan_unless(valid, value)
    if not valid:
        raise ValueError(f"{rule}; got {value}")
    return value
