"""Checks of concrete arguments. Each error names the argument, what is allowed and what came."""

import reprlib
import warnings
from numbers import Integral, Real

import numpy as np

from ..protocols import PROTOCOLS, Cell

MAX_DIMENSION = 2**256  # of one copy, q^m
MAX_N = 100_000
_NEARLY_ONE = 1e-3
ENABLE = 'jax.config.update("jax_enable_x64", True)'


def show(value: object) -> str:
    """A value as it appears in a message: short, and without NumPy's wrapping."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def choice(name: str, value: object, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, one of {', '.join(allowed)}; got {show(value)}")
    if value.lower() not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}; got {show(value)}")
    return value.lower()


def protocol(value: object) -> str:
    return choice("protocol", value, PROTOCOLS)


def integer(name: str, value: object, least: int, most: int | None = None) -> int:
    """One whole number within bounds. 3.0 counts as 3."""
    if type(value) is not int:
        if getattr(value, "shape", None) == ():
            value = _array(name, value).item()
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be an integer; got {show(value)}")
        if not isinstance(value, Integral) and not float(value).is_integer():
            hint = "; the limit of long codes is limit_threshold" if (name, value) == ("n", np.inf) else ""
            raise ValueError(f"{name} must be an integer; got {show(value)}{hint}")
        value = int(value)  # type: ignore[call-overload]
    if value < least or (most is not None and value > most):
        bounds = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be an integer {bounds}; got {show(value)}")
    return value


def integers(name: str, values: object, least: int, most: int) -> np.ndarray:
    """An array of whole numbers within bounds. A range is checked before it is spelled out."""
    if isinstance(values, range) and values:
        integer(name, values[0], least, most)
        integer(name, values[-1], least, most)
    array = _array(name, values)
    for value in np.unique(array).tolist() if array.dtype.kind in "iuf" else array.ravel().tolist():
        integer(name, value, least, most)
    return array.astype(np.int64)


def dimension(q: object) -> int:
    q = integer("q", q, 2)
    if q * q > MAX_DIMENSION:
        raise ValueError(f"q must be at most 2^128, so that q^m <= 2^256; got {show(q)}")
    return q


def players(m: object, q: int) -> np.ndarray:
    array = integers("m", m, 2, 256)
    most = largest = int(array.max())
    while q**most > MAX_DIMENSION:
        most -= 1
    if most < largest:
        raise ValueError(f"m must be at most {most} at q={q}, so that q^m <= 2^256; got {largest}")
    return array


def lengths(n: object) -> np.ndarray:
    return integers("n", n, 1, MAX_N)


def cell(m: object, n: object, q: object, name: object) -> Cell:
    """A single cell, from scalar arguments."""
    q = dimension(q)
    return Cell(protocol(name), q, int(players(integer("m", m, 2, 256), q)), integer("n", n, 1, MAX_N))


def reals(name: str, values: object) -> np.ndarray:
    array = _array(name, values)
    exact = array.dtype == object and all(isinstance(value, Real) for value in array.flat)
    if array.dtype.kind not in "iuf" and not exact:
        raise TypeError(f"{name} must be a real number or an array of them; got {show(values)}")
    warn_if_coarse(name, values)
    return array.astype(np.float64, copy=False)


def complexes(name: str, values: object) -> np.ndarray:
    array = _array(name, values)
    if array.dtype.kind != "c":
        return reals(name, values).astype(complex)
    warn_if_coarse(name, values)
    return array.astype(complex, copy=False)


def warn_if_coarse(name: str, values: object) -> None:
    if bits := _coarse_bits(values):
        warnings.warn(
            f"{name} came in {bits}-bit precision, so it is already rounded, which can change a sign near a "
            f"threshold. Pass Python or float64 numbers; for JAX arrays, first run {ENABLE}",
            stacklevel=5,
        )


def _coarse_bits(values: object) -> int:
    if isinstance(values, list | tuple):
        return 0 if set(map(type, values)) <= {float, int} else max(map(_coarse_bits, values))
    dtype = getattr(values, "dtype", None)
    inexact = isinstance(dtype, np.dtype) and dtype.kind in "fc"
    return np.finfo(dtype).bits % 64 if inexact else 0


def probabilities(name: str, values: object) -> np.ndarray:
    array = reals(name, values)
    if not (array.min() >= 0 and array.max() <= 1):
        outside = array[~((array >= 0) & (array <= 1))]
        raise ValueError(f"{name} must lie in [0, 1]; got {show(outside[0])}")
    return array


def fidelities(values: object) -> np.ndarray:
    """Of Werner states. A whole state in their place is read as so many fidelities, with a warning."""
    array = probabilities("F", values)
    if _looks_like_a_matrix(array):
        kind = "density matrix"
        remedy = "assess or states.from_density_matrix"
    elif _looks_like_a_state(array):
        kind = "state"
        remedy = "state_rate or state_best_length"
    else:
        return array
    warnings.warn(
        f"F looks like a {kind}, but each of its entries is read as the fidelity of a Werner state; "
        f"for one state, use {remedy}",
        stacklevel=4,
    )
    return array


def _looks_like_a_matrix(array: np.ndarray) -> bool:
    if array.ndim != 2 or not 4 <= array.shape[0] == array.shape[1]:
        return False
    return abs(array.trace() - 1) < _NEARLY_ONE and np.allclose(array, array.T)


def _looks_like_a_state(array: np.ndarray) -> bool:
    is_cube = array.ndim > 1 and array.size > 1 and len(set(array.shape)) == 1
    is_flattened = array.ndim == 1 and array.size >= 4 and array.size.bit_count() == 1 and array[0] >= 0.5
    return (is_cube or is_flattened) and abs(array.sum() - 1) < _NEARLY_ONE


def broadcast(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        came = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise ValueError(
            f"{' and '.join(shapes)} must broadcast together, but {came}; "
            "for every combination, give each its own axis, as np.ix_ does"
        ) from None


def _array(name: str, values: object) -> np.ndarray:
    try:
        array = np.asarray(values)
    except TypeError:
        raise TypeError(
            f"{name} must be concrete, but a traced value came; under jit, close over it or mark it static"
        ) from None
    except ValueError:
        raise ValueError(f"{name} must be a number or a regular array; got {show(values)}") from None
    if array.size == 0:
        raise ValueError(f"{name} must hold at least one value; got the empty {show(values)}")
    return array
