"""The informed gain of qubits without a table, as a series of moments.

With w(α) the chance of the flip pattern α, and l(α) the bias of the phase given it,

    gain = Σ_k m(k)^n / (2k (2k - 1)),    m(k) = Σ_α w(α) l(α)^2k.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import TINY, floor, kept, log, log_complement

NODES = 80


def series_rule() -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights that give Σ_k λ^k / (2k (2k - 1)) to a relative 1e-15, for every λ in [0, 1].

    This is the trapezoid rule in j, for k = j + e^P(j). At first e^P is negligible, so the nodes are the
    terms themselves. Later it spreads them out smoothly, as far as k = 1e16. The six constants of P were
    fitted to make the largest error least.
    """
    j = np.arange(1.0, NODES + 1)
    x = j - 10.626
    rising = 1.675 * np.exp(x / 25.941)
    fading = 6.258 * np.exp(-x / 4.331)
    spread = np.exp(0.142 * x + rising - fading)
    k = j + spread
    slope = 1 + spread * (0.142 + rising / 25.941 + fading / 4.331)
    return k, slope / (2 * k * (2 * k - 1))


def squared_biases(state: Array) -> tuple[Array, Array, Array]:
    """w, l² and ln l², each [pattern], for a state [phase, pattern]."""
    even, odd = floor(state)
    weight = even + odd
    square = floor(((even - odd) / weight) ** 2, TINY**2)
    return weight, square, log_complement(square, 4 * even * odd / weight**2)


def log_gain(state: Array, lengths: Array | tuple[int, ...]) -> Array:
    """[code], for the codes of some lengths. Lengths that are static need no exponentials of their own."""
    weight, square, log_square = squared_biases(state)
    nodes, coefficients = series_rule()
    first = (weight * square).sum()
    shares = weight * square / first
    ratios = floor(
        _sum_of_rows(shares[:, None] * _exp(jnp.outer(log_square, nodes - 1))), 1e-280
    )  # m(k) / m(1)
    if isinstance(lengths, tuple):
        ratios = kept(ratios, first)
        series = jnp.stack([ratios**n @ coefficients for n in lengths])
    else:
        series = _exp(jnp.outer(lengths, log(ratios))) @ coefficients
    return jnp.asarray(lengths, float) * log(first) + log(series)


def _exp(x: Array) -> Array:
    """XLA's exponential is slow where it underflows, and such terms add nothing."""
    return jnp.exp(jnp.maximum(x, -600.0))


def _sum_of_rows(rows: Array) -> Array:
    """By halves, which the CPU compiler fuses with what makes the rows; a sum down an axis it does not."""
    while 1 < len(rows) <= 8:
        rows = lax.add(*jnp.split(rows, 2))
    return rows.sum(axis=0)
