"""Density matrices: which are accepted, and their weights in the GHZ basis."""

import importlib
import warnings

import numpy as np

from ..support import checks
from ..support.kraus import is_qiskit
from ..support.precision import is_traced, namespace, traced_float64
from ..support.types import Array
from ..support.weights import NOISE, ROUNDING, nan_unless
from ..tables.placements import digits

ORDERS = ("big", "little")
MAX_SIZE = 4096
_SINGLE = 1e-6  # what single precision leaves
_MOST_SKEW, _MOST_TRACE, _LOWEST = 0.02, 0.05, -0.15  # beyond these, a matrix is far from any state


def as_array(rho: object, q: int) -> np.ndarray:
    """From an array, a sparse matrix, or a QuTiP or Qiskit object."""
    dims = getattr(rho, "dims", None)
    if dims is not None:
        parts = list(dims()) if callable(dims) else max(dims, key=np.prod)
        if len(parts) > 1 and any(part != q for part in parts):
            raise ValueError(f"rho must describe players of dimension q={q}; got dimensions {parts}")
    if max(shape := getattr(rho, "shape", None) or (0,)) > MAX_SIZE:
        raise ValueError(f"a density matrix may have {MAX_SIZE:,} rows; got shape {shape}")
    if hasattr(rho, "clifford") and is_qiskit(rho):  # a StabilizerState
        if 2**rho.clifford.num_qubits > MAX_SIZE:
            raise ValueError(
                f"a density matrix may have {MAX_SIZE:,} rows; got {rho.clifford.num_qubits} qubits"
            )
        rho = importlib.import_module("qiskit.quantum_info").Statevector(rho.clifford.to_circuit())
    dense = next((getattr(rho, name)() for name in ("full", "toarray") if hasattr(rho, name)), rho)
    return checks.complexes("rho", dense.data if is_qiskit(dense) and callable(dims) else dense)  # type: ignore[attr-defined]


def players(size: int, q: int) -> int:
    """m, if the size is q^m with m at least 2, and otherwise 0."""
    m = round(np.log(max(size, 1)) / np.log(float(q)))
    return m if m >= 2 and q**m == size else 0


def density_matrix(rho: object, q: int, order: str) -> Array:
    """Hermitian, of trace 1, and with player 0 leftmost. Eigenvalues may be a little below zero."""
    matrix = traced_float64("rho", rho) if is_traced(rho) else as_array(rho, q)
    xp, came = namespace(matrix), matrix.shape
    if not is_traced(rho) and not np.isfinite(matrix).all():
        raise ValueError("rho is not a density matrix: it holds NaN or infinity")
    if matrix.ndim in (1, 2) and matrix.size in matrix.shape and players(matrix.size, q):
        bra = getattr(rho, "isbra", False)
        matrix = xp.outer(matrix.conj() if bra else matrix, matrix if bra else matrix.conj())
    m = players(len(matrix), q) if matrix.ndim == 2 else 0
    if not m or matrix.shape != (q**m, q**m):
        raise ValueError(
            f"rho must have shape (q^m, q^m), or (q^m,) for a ket, with q={q} and m at least 2; got {came}"
        )
    if checks.choice("order", order, ORDERS) == "little":
        backwards = np.arange(q**m).reshape((q,) * m).T.ravel()
        matrix = matrix[backwards][:, backwards]
    trace, skew = xp.trace(matrix).real, xp.abs(matrix - matrix.conj().T).max()
    matrix = (matrix + matrix.conj().T) / 2
    lowest = xp.linalg.eigvalsh(matrix)[0]
    if is_traced(rho):
        return nan_unless(
            (skew <= _MOST_SKEW) & (lowest >= _LOWEST) & (abs(trace - 1) <= ROUNDING), matrix / trace
        )
    if skew > _MOST_SKEW:
        raise ValueError(f"rho is not a density matrix: it differs from its adjoint by {skew:.3g}")
    if abs(trace - 1) > _MOST_TRACE:
        raise ValueError(
            f"the trace of the density matrix rho must be 1 to within {_MOST_TRACE}; got {trace:.9g}"
        )
    if lowest < _LOWEST:
        raise ValueError(
            f"rho is far from any density matrix: it has the negative eigenvalue {lowest:.3g}, "
            f"below {_LOWEST}"
        )
    if abs(trace - 1) > NOISE:
        warnings.warn(
            f"the trace of the density matrix rho is {trace:.9g}, and has been normalised to 1", stacklevel=4
        )
    if skew > _SINGLE:
        warnings.warn(f"rho differs from its adjoint by {skew:.2g}; its Hermitian part is used", stacklevel=4)
    if lowest < -_SINGLE:
        warnings.warn(
            f"rho has the negative eigenvalue {lowest:.2g}, as raw tomography often has; "
            f"its weights are taken "
            "as they are, and then moved to the nearest distribution",
            stacklevel=4,
        )
    return matrix / trace


def is_near_a_state(matrix: np.ndarray) -> bool:
    """Whether `density_matrix` would accept a square array."""
    skew = np.abs(matrix - matrix.conj().T).max()
    if not (skew <= _MOST_SKEW and abs(np.trace(matrix) - 1) <= _MOST_TRACE):
        return False
    return bool(np.linalg.eigvalsh(matrix)[0] >= _LOWEST)


def raw_weights(matrix: Array, q: int) -> Array:
    """<GHZ basis state| matrix |GHZ basis state>, which may be negative."""
    m = players(len(matrix), q)
    offsets = np.pad(digits(q, m - 1), ((0, 0), (1, 0)))
    levels = (offsets[:, None, :] + np.arange(q)[None, :, None]) % q  # [flips, j, player]
    place_values = q ** np.arange(m)[::-1]
    kets = levels @ place_values  # [flips, j]
    waves = np.exp(2j * np.pi * np.outer(np.arange(q), np.arange(q)) / q)
    blocks = matrix[kets[:, :, None], kets[:, None, :]]
    return namespace(matrix).einsum("bj,tjk,bk->bt", waves.conj(), blocks, waves).real.reshape((q,) * m) / q


def nearest_distribution(weights: Array) -> Array:
    """The Euclidean projection on the simplex, along the last axis. A valid zero keeps its slope."""
    xp = namespace(weights)
    ranks = np.arange(1.0, weights.shape[-1] + 1).reshape((1,) * (weights.ndim - 1) + (-1,))
    level = ((xp.cumsum(-xp.sort(-weights, axis=-1), axis=-1) - 1) / ranks).max(axis=-1, keepdims=True)
    valid = weights.min(axis=-1, keepdims=True) >= (-NOISE if is_traced(weights) else -1e-15)
    kept = weights if is_traced(weights) else np.maximum(weights, 0)
    moved = xp.where(valid, kept, xp.maximum(weights - level, 0))
    return moved / moved.sum(axis=-1, keepdims=True)


def weights_of(matrix: Array, q: int) -> Array:
    raw = raw_weights(matrix, q)
    return nearest_distribution(raw.ravel()).reshape(raw.shape)
