"""States from noise models and from density matrices."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from ..readers import matrices, reader
from ..support import checks
from ..support.kraus import Channel, gram, kraus
from ..support.precision import differentiable, is_traced, namespace, traced_float64
from ..support.types import Array, Reals
from ..support.weights import MAX_ENTRIES, NOISE, check_size, nan_unless, probability, weights


@differentiable
def werner(F: Reals, m: int, *, q: int = 2) -> Array:
    """The state with weight F on no error, and the rest spread evenly.

    Args:
        F: One fidelity in [0, 1], which may be traced.
        m: The number of players.
        q: The dimension of each player's qudit; 2 by default.

    Returns:
        Weights of shape (q,) * m.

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
    is_perfect = np.arange(q**m).reshape((q,) * m) == 0
    each_error = (1 - fidelity) / (q**m - 1)
    state = xp.where(is_perfect, fidelity, each_error)
    return nan_unless((fidelity >= 0) & (fidelity <= 1), state) if is_traced(F) else state


@differentiable
def pauli_links(links: Reals) -> Array:
    """A perfect qubit GHZ state, after player 0 has sent each other player's qubit through a Pauli channel.

    Args:
        links: The chances (px, py, pz) for each receiver, of shape (m - 1, 3). They may be traced.

    Returns:
        Weights of shape (2,) * m.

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
        other_phase = state[::-1]
        unflipped = state * (1 - x - y - z) + other_phase * z
        flipped = state * x + other_phase * y
        state = xp.stack([unflipped, flipped], axis=2).reshape(2, -1)
    state = state.reshape((2,) * (len(errors) + 1))
    return nan_unless(valid.all(), state) if traced else np.maximum(state, 0)


@differentiable
def from_error_rates(phase_error: Reals, qber: Reals) -> Array:
    """The qubit state whose errors are independent, and have these rates.

    Args:
        phase_error: The chance that the all-X parity is odd. It may be traced.
        qber: For each receiver, the chance that their Z result differs from player 0's. They may be traced.

    Returns:
        Weights of shape (2,) * m, where m - 1 is the number of receivers.

    >>> from_error_rates(0.1, [0.2])
    array([[0.72, 0.18],
           [0.08, 0.02]])
    """
    rates = traced_float64("qber", qber) if is_traced(qber) else checks.reals("qber", qber)
    if rates.ndim > 1:
        raise ValueError(f"qber must hold one number for each receiver; got shape {rates.shape}")
    check_size(2, rates.size + 1)
    chances = [probability("phase_error", phase_error)]
    chances += [probability(f"qber[{i}]", rate) for i, rate in enumerate(rates.reshape(-1))]
    xp = namespace(chances)
    state = xp.ones(1)
    for chance in chances:
        state = xp.outer(state, xp.stack([1 - chance, chance])).ravel()
    return state.reshape((2,) * len(chances))


@differentiable
def through(channels: "Sequence[Channel] | Array") -> Array:
    """A perfect GHZ state after one channel E_i on each player. With α_0 = 0,

        p[β, α] = q^-2 Σ_(j, k, j', k') ω^(β (k' - j')) Π_i <j' + α_i| E_i(|j><k|) |k' + α_i>.

    Args:
        channels: One channel for each player, player 0 first, as Kraus operators of shape (operators, q, q),
            which may be traced, or as any channel of Qiskit's or QuTiP's.

    Returns:
        Weights of shape (q,) * m.

    >>> from ghzjax import channels
    >>> through([channels.identity(), channels.damping(0.36)]).round(12)
    array([[0.81, 0.09],
           [0.01, 0.09]])
    """
    if not hasattr(channels, "__len__") or len(channels) < 2:
        raise ValueError(
            f"channels must hold one channel for each of two players or more; got {checks.show(channels)}"
        )
    # Players often share one channel object, which is then checked and converted once.
    listed = list(channels)
    chois: dict[int, Array] = {}
    for player, channel in enumerate(listed):
        if id(channel) not in chois:
            chois[id(channel)] = _choi(kraus(f"channels[{player}]", channel), len(listed))
    each = [chois[id(channel)] for channel in listed]
    if len(sizes := {math.isqrt(len(choi)) for choi in each}) > 1:
        raise ValueError(f"channels must all act on one dimension q; got {sorted(sizes)}")
    xp, q, m = namespace(each), max(sizes), len(each)
    j, k, row, column = np.indices((q,) * 4).reshape(4, -1, 1)
    product = np.ones((q**4, 1))
    for player, choi in enumerate(each):
        flips = np.arange(q if player else 1)[None]
        factor = choi[(row + flips) % q * q + j, (column + flips) % q * q + k]
        product = (product[:, :, None] * factor[:, None, :]).reshape(q**4, -1)
    phases = np.arange(q)[:, None]
    turns = phases * (column - row).T % q  # β (k' - j'), in q-ths of a circle
    waves = np.exp(2j * np.pi * turns / q)
    if q == 2:  # the waves are real, and a real product is quicker
        waves, product = waves.real, product.real
    state = (waves @ product).real.reshape((q,) * m)
    state = state if xp is jnp else np.maximum(state, 0)
    return state / state.sum()


def _choi(operators: Array, m: int) -> Array:
    """Raises if m players with such channels are too many."""
    q = operators.shape[1]
    if q ** (m + 3) > 4 * MAX_ENTRIES:
        raise ValueError(f"through needs q^(m + 3) <= 2^26; got q={q} and m={m}")
    return gram(operators.reshape(len(operators), -1)).conj()


@differentiable
def from_density_matrix(rho: object, *, q: int = 2, order: str | None = None) -> Array:
    """The weights of the GHZ basis states in a matrix or a ket, which is what twirling keeps.

    The basis states are sum_j ω^(phase j) |j, j + flip_1, ..., j + flip_(m-1)> / √q.

    Args:
        rho: A matrix of shape (q^m, q^m) or a ket of shape (q^m,): an array, which may be traced, a sparse
            matrix, or a QuTiP or Qiskit object.
        q: The dimension of each player's qudit; 2 by default.
        order: "big", the default, if player 0 is the leftmost digit of a row's number, or else "little".
            Qiskit's objects get a warning unless it is given.

    Returns:
        Weights of shape (q,) * m.

    >>> bell = np.array([1, 0, 0, -1]) / np.sqrt(2)
    >>> from_density_matrix(np.outer(bell, bell)).round(12)
    array([[0., 0.],
           [1., 0.]])
    """
    q = checks.dimension(q)
    order = reader.released_order(order, matrices.is_qiskit(rho))
    return matrices.weights_of(matrices.density_matrix(rho, q, order), q)


def state_of(value: object) -> Array:
    """What a family returns, as checked weights. QuTiP and Qiskit objects know their own dimension."""
    if (dims := getattr(value, "dims", None)) is None:
        return weights(value)
    parts = dims() if callable(dims) else dims[0]
    q, order = parts[0] if len(parts) > 1 else 2, "little" if matrices.is_qiskit(value) else "big"
    return matrices.weights_of(matrices.density_matrix(value, q, order), q)
