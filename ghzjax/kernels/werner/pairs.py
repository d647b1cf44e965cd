"""The loss of a long code, from one rival flip at a time."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .. import mellin
from ..numerics import floor, log, repeat
from ..tiles import Tiles
from .bracket import Terms
from .yields import Code, Noise


def log_loss(state: Noise, code: Code, terms: Terms, _: None, tiles: Tiles) -> tuple[Array, Array]:
    """Φ(K) = (K - 1) Φ(2), less at most (K - 1) (K - 2) / 4 [3 (a b²)^(1/3) + (Q - 3) b]^n."""
    tied, step, count = _grid(state, code, tiles)

    def add(tile: Array, sums: Array) -> Array:
        tau = ((tile * tiles.rows + np.arange(tiles.rows)).astype(float)[:, None] + 0.5) * step[None]
        values = mellin.integrand(tau, 2 * tied[None] * mellin.haversine(tau * state.log_r[None]), code.n)
        return sums + jnp.stack([values, lax.stop_gradient(jnp.abs(values))]).sum(axis=1)

    total, size = step[None] * repeat(
        count.max(), tiles.most(0), add, jnp.zeros_like(step, shape=(2, len(step)))
    )
    total, rivals = floor(total, 1e-17), terms.coefficient @ (terms.K - 1)
    result = code.n * state.log_decay + log(rivals * total)

    triples = (jnp.abs(terms.coefficient) * (terms.K - 1) * (terms.K - 2)).max() / 4
    three_way = floor(3 * jnp.exp(log(state.a * state.b**2) / 3) + (code.patterns - 3) * state.b)
    excess = triples * jnp.exp(jnp.minimum(code.n * log(three_way) - result, 300))
    # Every loss lies between Φ(2) / (m - 1) and (Q - 1) Φ(2), however wide the gap.
    gap = jnp.minimum(-jnp.log1p(-jnp.minimum(excess, 1)), jnp.log(2 * code.patterns * code.cancellation))
    cancelled = 2.0**-52 * (16 + 8 * jnp.sqrt(code.n)) * (size / total - 1)
    error = lax.stop_gradient(gap + jnp.maximum(cancelled, 0))
    return result, tiles.unless_exceeded(lambda: count.astype(float)[:, None], error)


def passes(state: Noise, code: Code, terms: Terms, tiles: Tiles) -> Array:
    return _grid(state, code, tiles)[2][None]


def _grid(state: Noise, code: Code, tiles: Tiles) -> tuple[Array, Array, Array]:
    """The tilted chance that a copy is one of the pair, the step in τ, and the tiles that cover it."""
    tied = 2 * jnp.sqrt(state.a * state.b) / state.decay
    step = lax.stop_gradient(mellin.step(jnp.sqrt(code.n * tied) * jnp.abs(state.log_r)))
    return tied, step, jnp.ceil(mellin.REACH / (step * tiles.rows)).astype(int)
