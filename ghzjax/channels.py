"""Noise on one player's qudit. A channel is an array of Kraus operators, [operator, row, column].

Every function is differentiable, at zero noise too. `states.through` turns channels into a state.
"""

import functools

import numpy as np

from .kernels.numerics import floor
from .support import checks
from .support.kraus import PAULIS, Channel, kraus
from .support.precision import differentiable, is_traced, namespace
from .support.types import Array, Reals
from .support.weights import NOISE, number, only_if, probability

__all__ = ["compose", "damping", "dephasing", "depolarizing", "identity", "memory", "pauli"]

MAX_DIMENSION = 32
MAX_ENTRIES = 2**24
# The three entries of damping's two operators.
_STAYS_DOWN, _STAYS_UP, _FALLS = np.eye(8, dtype=complex)[[0, 3, 5]].reshape(3, 2, 2, 2)


@differentiable
def identity(*, q: int = 2) -> Array:
    """No noise.

    Args:
        q: The dimension of each player's qudit; 2 by default.

    Returns:
        Kraus operators of shape (1, q, q).
    """
    return np.eye(checks.integer("q", q, 2, MAX_DIMENSION), dtype=complex)[None]


@differentiable
def depolarizing(p: Reals, *, q: int = 2) -> Array:
    """One of the q² - 1 Pauli errors, all equally likely.

    Args:
        p: The chance of any error. For qubits, X, Y and Z get p/3 each.
        q: The dimension of each player's qudit; 2 by default.

    Returns:
        Kraus operators of shape (q², q, q).
    """
    q, chance = checks.integer("q", q, 2, MAX_DIMENSION), probability("p", p)
    clocks = np.exp(2j * np.pi * np.outer(np.arange(q), np.arange(q)) / q)
    errors = [np.roll(np.diag(clock), shift, axis=0) for shift in range(q) for clock in clocks]
    chances = namespace(chance).where(np.arange(q * q) == 0, 1 - chance, chance / (q * q - 1))
    return _root(chances)[:, None, None] * (PAULIS if q == 2 else np.array(errors))


@differentiable
def dephasing(p: Reals) -> Array:
    """A phase error on a qubit.

    Args:
        p: The chance of Z, so that coherences shrink by 1 - 2p.

    Returns:
        Kraus operators of shape (2, 2, 2).

    >>> dephasing(0.36).real
    array([[[ 0.8,  0. ],
            [ 0. ,  0.8]],
    <BLANKLINE>
           [[ 0.6,  0. ],
            [ 0. , -0.6]]])
    """
    chance = probability("p", p)
    return _root(namespace(chance).array([1 - chance, chance]))[:, None, None] * PAULIS[::3]


@differentiable
def pauli(px: Reals, py: Reals, pz: Reals) -> Array:
    """Pauli errors on a qubit, whose chances sum to at most 1.

    Args:
        px: The chance of X.
        py: The chance of Y.
        pz: The chance of Z.

    Returns:
        Kraus operators of shape (4, 2, 2).
    """
    chances = [probability(name, value) for name, value in (("px", px), ("py", py), ("pz", pz))]
    total = chances[0] + chances[1] + chances[2]
    total = only_if(total <= 1 + NOISE, total, "px + py + pz must be at most 1")
    return _root(namespace(total).array([1 - total, *chances]))[:, None, None] * PAULIS


@differentiable
def damping(gamma: Reals) -> Array:
    """Amplitude damping of a qubit.

    Args:
        gamma: The chance that |1> decays to |0>.

    Returns:
        Kraus operators of shape (2, 2, 2).
    """
    chance = probability("gamma", gamma)
    return _decay(_root(1 - chance), _root(chance))


@differentiable
def memory(time: Reals, T1: Reals, T2: Reals) -> Array:
    """A qubit that waits in a memory.

    Args:
        time: How long it waits, in the unit of T1 and T2.
        T1: |1> survives with chance exp(-time / T1). It may be infinite.
        T2: Coherences shrink by exp(-time / T2). It is at most 2 T1.

    Returns:
        Kraus operators of shape (4, 2, 2).
    """
    wait, relaxation, coherence = number("time", time), number("T1", T1), number("T2", T2)
    wait = only_if((wait >= 0) & (wait < np.inf), wait, "time must be finite and at least 0")
    relaxation = only_if(relaxation > 0, relaxation, "T1 must be positive")
    coherence = only_if(coherence > 0, coherence, "T2 must be positive")
    limit = "2 T1" if is_traced(relaxation) else f"2 T1 = {2 * relaxation:g}"
    coherence = only_if(coherence <= 2 * relaxation, coherence, f"T2 must be at most {limit}")
    xp = namespace([wait, relaxation, coherence])
    flip = -xp.expm1(-wait * (1 / coherence - 0.5 / relaxation)) / 2
    decay = _decay(xp.exp(-wait / (2 * relaxation)), _root(-xp.expm1(-wait / relaxation)))
    return _after(decay, _root(xp.array([1 - flip, flip]))[:, None, None] * PAULIS[::3])


@differentiable
def compose(first: Channel, *later: Channel) -> Array:
    """One channel after another.

    Args:
        first: The channel that acts first.
        later: The others, in the order that they act.

    Returns:
        Kraus operators of shape (the product of their numbers, q, q).
    """
    channels = [kraus(f"channel {i + 1}", channel) for i, channel in enumerate((first, *later))]
    if len(sizes := {channel.shape[1] for channel in channels}) > 1:
        raise ValueError(f"channels must act on one dimension; got {sorted(sizes)}")
    if (count := np.prod([float(len(channel)) for channel in channels])) * max(sizes) ** 2 > MAX_ENTRIES:
        raise ValueError(
            f"a channel may have {MAX_ENTRIES // max(sizes) ** 2:,} operators; these make {count:,.0f}"
        )
    return functools.reduce(_after, channels)


def _after(first: Array, second: Array) -> Array:
    q = first.shape[1]
    products = second.reshape(-1, q) @ first.swapaxes(0, 1).reshape(q, -1)
    return products.reshape(len(second), q, len(first), q).swapaxes(1, 2).reshape(-1, q, q)


def _decay(kept: Array, lost: Array) -> Array:
    return _STAYS_DOWN + kept * _STAYS_UP + lost * _FALLS


def _root(chance: Array) -> Array:
    """A state holds squares of these, whose slopes at zero come out right from just above it."""
    return namespace(chance).sqrt(floor(chance, 2.0**-200) if is_traced(chance) else np.maximum(chance, 0))
