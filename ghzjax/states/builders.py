"""States from noise models and from density matrices."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..support import checks
from ..support.precision import Array, differentiable, is_traced, traced_float64
from ..support.weights import NOISE, ROUNDING, check_size, check_sum, nan_unless
from ..tables.placements import digits

_MATRIX_NOISE = 1e-6  # single precision


@differentiable
def werner(F: ArrayLike, m: int, *, q: int = 2) -> Array:
    """The state with weight F on no error, and the rest spread evenly.

    >>> werner(0.7, 2)
    array([[0.7, 0.1],
           [0.1, 0.1]])
    """
    q, m = checks.dimension(q), checks.integer("m", m, 2, 256)
    check_size(q, m)
    fidelity = traced_float64("F", F) if is_traced(F) else checks.probabilities("F", F)
    if fidelity.shape != ():
        raise ValueError(f"F must be one number; got shape {fidelity.shape}. For many states, use vmap")
    xp = jnp if is_traced(F) else np
    state = xp.where(np.arange(q**m) == 0, fidelity, (1 - fidelity) / (q**m - 1)).reshape((q,) * m)
    return nan_unless((fidelity >= 0) & (fidelity <= 1), state) if is_traced(F) else state


@differentiable
def pauli_links(links: Any) -> Array:
    """A perfect qubit GHZ state, after player 0 has sent each other player's qubit through a Pauli channel.

    `links` holds one (px, py, pz) for each receiver.

    >>> pauli_links([(0.1, 0.0, 0.2)])
    array([[0.7, 0.1],
           [0.2, 0. ]])
    """
    traced = is_traced(links)
    errors = traced_float64("links", links) if traced else checks.reals("links", links)
    if errors.ndim != 2 or errors.shape[1] != 3:
        raise ValueError(f"links must hold one (px, py, pz) for each receiver; got shape {errors.shape}")
    check_size(2, len(errors) + 1)
    valid = (errors.min(axis=1) >= -NOISE) & (errors.sum(axis=1) <= 1 + NOISE)
    if not traced and not valid.all():
        bad = valid.argmin()
        raise ValueError(
            f"links[{bad}] must be probabilities that sum to at most 1; got {errors[bad].tolist()}"
        )
    xp = jnp if traced else np
    state = xp.array([[1.0], [0.0]])
    for x, y, z in errors:  # X flips this receiver, Z flips the phase, and Y does both
        keep, swap = state, state[::-1]
        state = xp.stack([keep * (1 - x - y - z) + swap * z, keep * x + swap * y], axis=2).reshape(2, -1)
    state = state.reshape((2,) * (len(errors) + 1))
    return nan_unless(valid.all(), state) if traced else np.maximum(state, 0)


@differentiable
def from_density_matrix(rho: Any, *, q: int = 2) -> Array:
    """The weights of the GHZ basis states in an array or a QuTiP Qobj, which is what twirling keeps.

    Player 0 is the leftmost digit of a row's number. The basis states are
    sum_j ω^(phase j) |j, j + flip_1, ..., j + flip_(m-1)> / √q.

    >>> bell = np.array([1, 0, 0, -1]) / np.sqrt(2)
    >>> from_density_matrix(np.outer(bell, bell)).round(12)
    array([[0., 0.],
           [1., 0.]])
    """
    q, traced = checks.dimension(q), is_traced(rho)
    matrix = traced_float64("rho", rho) if traced else _concrete_matrix(rho, q)
    m = round(np.log(max(len(matrix), 1)) / np.log(float(q))) if matrix.ndim else 0
    if m < 2 or matrix.shape != (q**m, q**m):
        raise ValueError(f"rho must have shape (q^m, q^m) with q={q} and m at least 2; got {matrix.shape}")
    xp = jnp if traced else np
    trace, skew = xp.trace(matrix).real, xp.abs(matrix - matrix.conj().T).max()
    lowest = xp.linalg.eigvalsh(matrix)[0]
    if not traced:
        if skew > _MATRIX_NOISE:
            raise ValueError(f"rho is not a density matrix: it differs from its adjoint by {skew:.3g}")
        if lowest < -_MATRIX_NOISE:
            raise ValueError(f"rho is not a density matrix: it has the negative eigenvalue {lowest:.3g}")
        check_sum(trace, "the trace of the density matrix rho", note=True)

    offsets = np.pad(digits(q, m - 1), ((0, 0), (1, 0)))
    kets = (offsets[:, None, :] + np.arange(q)[None, :, None]) % q @ q ** np.arange(m)[::-1]  # [flips, j]
    waves = np.exp(2j * np.pi * np.outer(np.arange(q), np.arange(q)) / q)
    blocks = matrix[kets[:, :, None], kets[:, None, :]]
    state = xp.einsum("bj,tjk,bk->bt", waves.conj(), blocks, waves).real.reshape((q,) * m)
    state = xp.where(state < (-NOISE if traced else 0), 0.0, state)
    state = state / state.sum()
    valid = (skew <= _MATRIX_NOISE) & (lowest >= -_MATRIX_NOISE) & (abs(trace - 1) <= ROUNDING)
    return nan_unless(valid, state) if traced else state


def _concrete_matrix(rho: Any, q: int) -> np.ndarray:
    if hasattr(rho, "full") and hasattr(rho, "dims"):  # a Qobj
        parts = rho.dims[0]
        if len(parts) > 1 and any(part != q for part in parts):
            raise ValueError(f"rho must describe players of dimension q={q}; got dimensions {parts}")
        rho = rho.full()
    matrix = np.asarray(rho)
    matrix = matrix.astype(complex) if np.iscomplexobj(matrix) else checks.reals("rho", matrix)
    if not np.isfinite(matrix).all():
        raise ValueError("rho is not a density matrix: it holds NaN or infinity")
    return matrix
