"""What an array of numbers is: weights, a ket, or a matrix whose real and imaginary parts may be apart."""

import warnings

import numpy as np

from ..support import checks
from ..support.weights import weights
from . import matrices
from .data import Data, Reading, from_matrix

KINDS = ("weights", "ket", "matrix")
_NEAR = 0.05  # how far from 1 a sum or a norm may be, for a reading to be considered


def numeric(value: object) -> np.ndarray | None:
    try:
        array = np.asarray(value if isinstance(value, list | tuple) or hasattr(value, "shape") else None)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "iufc" and array.ndim else None


def is_square(sides: tuple[int, ...], q: int) -> bool:
    return len(sides) == 2 and sides[0] == sides[1] and bool(matrices.players(sides[0], q))


def is_weights(sides: tuple[int, ...], q: int) -> bool:
    return len(sides) > 1 and set(sides) == {q}


def describe(array: np.ndarray, reading: Reading) -> str | None:
    """What an array may be as a whole, if anything."""
    if is_weights(array.shape, reading.q):
        return "weights"
    if is_square(array.shape, reading.q):
        return f"a matrix of trace {array.trace().real:.3g}"
    if _is_vector(array, reading.q) and (reading.kind or min(_misses(array)) < _NEAR):
        return "a ket or weights"
    return "real and imaginary parts" if _complex_readings(array, reading.q) else None


def are_parts(real: np.ndarray, imaginary: np.ndarray) -> bool:
    """Whether two real arrays make a density matrix. The second is then antisymmetric, as no errors are."""
    if real.shape != imaginary.shape or real.ndim != 2 or len(real) != len(real.T):
        return False
    is_antisymmetric = abs(imaginary + imaginary.T).max() <= 0.2 * abs(imaginary).max()
    return bool(is_antisymmetric and matrices.is_near_a_state(real + 1j * imaginary))


def read(value: object, reading: Reading) -> Data:
    array = checks.complexes("the array", value)
    array = array if array.imag.any() else array.real
    q = reading.q
    if reading.kind == "matrix" and array.ndim == 1 and is_square((side := round(array.size**0.5), side), q):
        array = array.reshape(side, -1)
    if reading.kind == "weights" and is_square(array.shape, q) and not is_weights(array.shape, q):
        raise ValueError(f"weights must have shape (q,) * m, or be flat, with q={q}; got {array.shape}")
    if reading.kind == "ket" and is_weights(array.shape, q):
        array = array.ravel()
    if is_weights(array.shape, q) and reading.kind in (None, "weights"):
        return Data(np.asarray(weights(array, note=True)))
    if _is_vector(array, q) and reading.kind != "matrix":
        if (reading.kind or _vector_kind(array)) == "ket":
            return from_matrix(array, reading)
        return Data(np.asarray(weights(array.reshape((q,) * matrices.players(array.size, q)), note=True)))
    if is_square(array.shape, q) and reading.kind in (None, "matrix"):
        return from_matrix(array, reading)
    return from_matrix(_the_complex_reading(array, reading), reading)


def _is_vector(array: np.ndarray, q: int) -> bool:
    return array.ndim <= 2 and array.size in array.shape and bool(matrices.players(array.size, q))


def _misses(vector: np.ndarray) -> tuple[float, float]:
    """How far it is from being weights, and from being a ket."""
    may_be_weights = not np.imag(vector).any() and np.real(vector).min() > -1e-9
    return abs(vector.sum() - 1) if may_be_weights else np.inf, abs(np.vdot(vector, vector) - 1)


def _vector_kind(vector: np.ndarray) -> str:
    as_weights, as_ket = _misses(vector)
    if as_ket < _NEAR and (as_weights >= _NEAR or 10 * as_ket < as_weights):
        return "ket"
    if as_weights < _NEAR and 10 * as_weights < as_ket:
        warnings.warn(
            f"these {vector.size} numbers sum to 1, so they are read as weights: first those without a phase "
            "error, and within each half by their flips",
            stacklevel=2,
        )
        return "weights"
    norm = np.vdot(vector, vector).real
    found = f"these {vector.size} numbers have the sum {vector.sum():.6g} and the squared norm {norm:.6g}"
    if max(as_weights, as_ket) < _NEAR:
        raise ValueError(f"{found}, so they could be weights or a ket; say which with --as (kind=)")
    raise ValueError(f"{found}, so they are neither weights nor a ket")


def _complex_readings(array: np.ndarray, q: int) -> dict[str, np.ndarray]:
    """The ways to split a real array in two that give a state."""
    if np.iscomplexobj(array) or array.ndim not in (2, 3) or not np.isfinite(array).all():
        return {}
    halves = {}
    along_rows = ("in pairs" if array.shape[-1] == 2 else "side by side", "interleaved")
    for axis, names in {0: ("stacked", "in alternate rows"), -1: along_rows}.items():
        if array.shape[axis] % 2 == 0:
            turned = np.moveaxis(array, axis, 0)
            halves[names[0]] = [np.moveaxis(half, 0, axis).squeeze() for half in np.split(turned, 2)]
            if array.shape[axis] > 2:
                halves[names[1]] = [np.moveaxis(turned[first::2], 0, axis) for first in (0, 1)]
    found: dict[str, np.ndarray] = {}
    for name, (real, imaginary) in halves.items():
        side = round(real.size**0.5)
        is_ket = real.ndim == 1 and _is_vector(real, q) and _misses(real + 1j * imaginary)[1] < 1e-3
        if is_ket:
            found[f"{name}, as a ket"] = real + 1j * imaginary
        if real.ndim == 1 and side**2 == real.size:
            real, imaginary = real.reshape(side, side), imaginary.reshape(side, side)
        is_stack = array.ndim == 3 and not imaginary.any()  # the first of two matrices keeps its own key
        if is_square(real.shape, q) and are_parts(real, imaginary) and not is_stack:
            found[f"{name}, as a matrix"] = real + 1j * imaginary
    return found


def _the_complex_reading(array: np.ndarray, reading: Reading) -> np.ndarray:
    found = _complex_readings(array, reading.q)
    found = {name: state for name, state in found.items() if name.endswith(reading.kind or "")}
    if len(found) > 1:
        raise ValueError(f"the real and imaginary parts could be {' or '.join(found)}; say which with --as")
    if not found:
        wanted = f", to be read as {reading.kind}," if reading.kind else ""
        raise ValueError(
            f"the array must{wanted} have shape (q,) * m, (q^m,) or (q^m, q^m) with q={reading.q}, "
            f"or split into the real and imaginary parts of a state; got {array.shape}"
        )
    ((name, state),) = found.items()
    warnings.warn(f"the real and imaginary parts are read {name}, which alone gives a state", stacklevel=2)
    return state
