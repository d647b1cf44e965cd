"""Local unitaries are free, so the players choose the frame.

A frame is one gate for each, [player, row, column].
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..engine.evaluation import evaluate
from ..engine.schemes import Scheme, Schemes
from ..engine.sources import Weights
from ..protocols import Cell
from ..readers import matrices
from ..readers.data import Data
from ..support.precision import namespace
from ..support.types import Array, Floats
from ..tables.placements import digits

MAX_ALIGNED, MAX_POLISHED = 1024, 81  # rows of a matrix
_STARTS, _SWEEPS = 32, 400
_POLISHED_STARTS, _STEPS = 12, 400


def identity(q: int, m: int) -> np.ndarray:
    return np.tile(np.eye(q, dtype=complex), (m, 1, 1))


def turned(matrix: Array, gates: Array) -> Array:
    unitary = functools.reduce(namespace(gates).kron, gates)
    return unitary @ matrix @ unitary.conj().T


def weights_in(data: Data, frame: np.ndarray) -> Floats:
    """Without a matrix, the frame must be of Pauli gates."""
    if data.matrix is None:
        return shifted(data.state, frame)
    return np.asarray(matrices.weights_of(turned(data.matrix, frame), len(data.state)))


def shifted(states: Floats, paulis: np.ndarray) -> Floats:
    """Weights after the gates of `pauli_gates`. Leading axes are a batch."""
    m, q, _ = paulis.shape
    phase = round(-np.angle(paulis[0, 1, 1]) * q / (2 * np.pi))
    flips = abs(paulis[1:, 0]).argmax(axis=1)
    return np.roll(states, [-phase, *-flips], range(-m, 0))


def basis_states(gates: np.ndarray) -> np.ndarray:
    """[weight, amplitude]: the states that the gates turn into the GHZ basis."""
    m, q, _ = gates.shape
    states = []
    for label in digits(q, m).tolist():
        undone = pauli_gates(label, q) @ gates
        states.append(_ghz(undone.conj().transpose(0, 2, 1)[None])[0])
    return np.array(states)


def pauli_gates(label: list[int], q: int) -> np.ndarray:
    """The gates that turn the GHZ basis state with this phase and these flips into the first."""
    clock = np.diag(np.exp(-2j * np.pi * label[0] * np.arange(q) / q).round(15))
    return np.array([clock, *(np.roll(np.eye(q), -flip, axis=0) for flip in label[1:])])


def largest(state: Floats) -> list[int]:
    return [int(i) for i in np.unravel_index(np.argmax(state >= state.max() - 1e-12), state.shape)]


def nearest_physical(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * matrices.nearest_distribution(values)) @ vectors.conj().T


def highest_fidelity(matrix: np.ndarray, q: int, source: np.random.Generator) -> tuple[np.ndarray, Floats]:
    """Frames and their fidelities from many starts, the best first, and among equals the simplest.

    The fidelity <v|ρ|v> is convex in the rotated GHZ state v, so raising Re <v'|ρ|v> raises it. For one
    player's gate at a time, a polar decomposition maximises that.
    """
    m = matrices.players(len(matrix), q)
    white = np.linalg.eigvalsh(matrix)[0]
    lowered = matrix - white * np.eye(len(matrix))  # which converges faster
    inverses = np.linalg.qr(source.normal(size=(_STARTS, m, q, q, 2)) @ [1, 1j])[0]
    fourier = np.fft.ifft(np.eye(q), norm="ortho")
    inverses[:3] = np.array([np.eye(q), fourier, 1j ** np.arange(q)[:, None] * fourier])[:, None]
    fidelity = np.full(_STARTS, -1.0)
    for _ in range(_SWEEPS):
        ghz = _ghz(inverses)
        pulled = ghz @ lowered.T
        before, fidelity = fidelity, (ghz.conj() * pulled).sum(axis=1).real
        if (fidelity - before)[fidelity > fidelity.max() - 1e-3].max() < 1e-15:
            break
        for player in range(m):
            rest = _branches(np.delete(inverses, player, axis=1))
            own = np.moveaxis(pulled.reshape(_STARTS, *(q,) * m), player + 1, 1).reshape(_STARTS, q, -1)
            left, _, right = np.linalg.svd(
                own @ rest.conj() + 1e-9 * inverses[:, player]
            )  # a tie keeps the gate
            inverses[:, player] = left @ right
    order = np.argsort(-np.where(fidelity > fidelity.max() - 1e-10, 2, fidelity), kind="stable")
    return inverses[order].conj().transpose(0, 1, 3, 2), fidelity[order] + white


def reachable_fidelity(data: Data) -> float:
    if data.matrix is None or len(data.matrix) > MAX_ALIGNED:
        return float(data.state.max())
    q = len(data.state)
    best = highest_fidelity(nearest_physical(data.matrix), q, np.random.default_rng(0))[0][0]
    return float(matrices.weights_of(turned(data.matrix, best), q).max())


def candidates(matrix: np.ndarray, cell: Cell, source: np.random.Generator) -> list[np.ndarray]:
    """Frames worth a search for codes.

    They are chosen on the nearest physical matrix, not to exploit noise.
    """
    physical = nearest_physical(matrix)
    starts, _ = highest_fidelity(physical, cell.q, source)
    frames = [starts[0]]
    weights = matrices.raw_weights(turned(physical, starts[0]), cell.q)
    if (
        len(matrix) <= MAX_POLISHED and (abs(physical) ** 2).sum() - (weights**2).sum() > 1e-13
    ):  # twirling loses some
        ends, rates = map(np.asarray, _polished(cell, physical, starts[:_POLISHED_STARTS]))
        frames.append(ends[np.argmax(rates >= np.nanmax(rates) - 1e-9)])
    if (
        cell.q == cell.m == 2
    ):  # turning both qubits alike decides which error of a Bell pair counts as the phase
        swaps = np.array([[[1, 1], [1, -1]], [[1, 1j], [1j, 1]]]) / np.sqrt(2)
        frames += [np.array([swap, swap.conj()]) @ frames[-1] for swap in swaps]
    return frames


@functools.partial(jax.jit, static_argnums=0)
def _polished(cell: Cell, matrix: jax.Array, starts: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Adam on the hashing rate, from each start. A step moves each gate by a Cayley transform."""
    import optax

    optimiser = optax.adam(optax.cosine_decay_schedule(0.05, _STEPS), b1=0.8, b2=0.99, eps=1e-6)

    hashing = Schemes.of([Scheme(cell.protocol, n=1)], shape=())

    def rate(gates: jax.Array) -> jax.Array:
        state = matrices.raw_weights(turned(matrix, gates), cell.q)
        return jnp.asarray(evaluate(Weights.one(state), hashing).rate)

    def moved(start: jax.Array, angles: jax.Array) -> jax.Array:
        skew, unit = ((1 + 1j) * angles - (1 - 1j) * angles.mT) / 2, jnp.eye(cell.q)[None]
        return jnp.linalg.solve(unit + skew, unit - skew) @ start

    def descend(start: jax.Array) -> tuple[jax.Array, jax.Array]:
        def step(carry: tuple[jax.Array, optax.OptState], _: None) -> tuple[tuple, jax.Array]:
            angles, memory = carry
            value, slope = jax.value_and_grad(lambda angles: -rate(moved(start, angles)))(angles)
            update, memory = optimiser.update(slope, memory)
            return (optax.apply_updates(angles, update), memory), -value

        zero = jnp.zeros(start.shape)
        (angles, _), rates = lax.scan(step, (zero, optimiser.init(zero)), length=_STEPS)
        return moved(start, angles), rates[-1]

    return jax.vmap(descend)(starts)


def _branches(inverses: np.ndarray) -> np.ndarray:
    """[start, amplitude, j]: the product of each player's column j."""
    product = inverses[:, 0]
    for player in range(1, inverses.shape[1]):
        product = (product[:, :, None] * inverses[:, player, None]).reshape(
            len(product), -1, product.shape[2]
        )
    return product


def _ghz(inverses: np.ndarray) -> np.ndarray:
    return _branches(inverses).sum(axis=2) / np.sqrt(inverses.shape[2])
