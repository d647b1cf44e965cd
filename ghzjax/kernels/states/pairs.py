"""Gain and loss of a qubit state without a table: a series of moments, and one integral for each rival."""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from ...support.types import Numbers
from .. import mellin
from ..numerics import floor, repeat
from ..terms import Estimate
from . import moments

_NODES = 64  # in a tile
_USUAL_DEVIATION = 8.0  # of one copy's ln R_t
_UNFINISHED = 1e300
_NEGLIGIBLE = 80.0  # e-folds below the strongest rival


class Rivals(NamedTuple):
    """The flips t that a loss counts, and how much: candidate i has the loss shares[i] @ φ, about."""

    shifts: Array  # [rival, pattern]: the pattern plus t
    couples: Array  # [2, rival, couple]: for qubits, each α with α + t, which add the same to M_t
    repeats: Array  # [rival]: in how many of the subgroups that are drawn from
    shares: Numbers  # [candidate, rival]


class PairLoss(NamedTuple):
    log: Array
    gap: Array  # how far the one-rival sum may be from the loss, in the logarithm
    rounding: Array
    log_phi: Array  # [rival]


def log_gain(blind: bool, state: Numbers, n: Numbers, sums: Numbers) -> Estimate:
    """The series of `moments`, which is the informed gain.

    The blind one is lower by I(δ; γ | s), which is at most 5 Σ_(t≠0) [Σ_α sqrt(w(α) w(α + t)) l(α)²]^n.
    """
    result = moments.log_gain(state, jnp.reshape(n, 1))[0]
    if not blind:
        return Estimate(result, jnp.zeros_like(result))
    weight, square, _ = moments.squared_biases(state)
    root = jnp.sqrt(weight)
    excess = math.log(5) + logsumexp(n * jnp.log(root[sums[1:]] @ (root * square))) - result
    return Estimate(result, lax.stop_gradient(-jnp.log1p(-jnp.minimum(jnp.exp(excess), 1))))


def log_loss(lines: bool, tiles: int | None, state: Numbers, n: Numbers, rivals: Rivals) -> PairLoss:
    """The largest candidate's Σ_t φ_t. That is exact if the subgroups are `lines`, and otherwise too high by
    at most (1/2) Σ_(t<u) [Σ_α (w(α) w(α + t) w(α + u))^(1/3)]^n.

    With `tiles`, the integral's loop has that length, and the error is huge where it needed more.
    """
    log_w = jnp.log(floor(state).sum(axis=0))
    log_phi, rounding = _log_phi(log_w[rivals.couples], n, tiles)
    shift = lax.stop_gradient(log_phi.max())
    phi = jnp.exp(log_phi - shift)
    total = (rivals.shares @ phi).max()
    result, gap = shift + jnp.log(total), jnp.zeros_like(total)
    if not lines:
        cube = jnp.exp(log_w / 3)
        triples = n * jnp.log((cube[rivals.shifts] * cube[None]) @ cube[rivals.shifts].T)
        excess = logsumexp(jnp.where(np.tri(len(phi), k=-1, dtype=bool), triples, -jnp.inf)) - result
        # Every loss lies between the strongest φ over m - 1, and the sum of them all.
        most = jnp.log(len(phi) * math.log2(len(log_w)))
        gap = jnp.minimum(-jnp.log1p(-jnp.minimum(jnp.exp(excess) / 2, 1)), most)
    return PairLoss(result, *lax.stop_gradient((gap, phi @ rounding / total)), log_phi)


def usual_tiles(n: int) -> int:
    """Enough for the integral, unless the state is nearly pure."""
    step = 2 * math.pi / (80 + 9 * _USUAL_DEVIATION * math.sqrt(n))
    return math.ceil(mellin.REACH / (step * _NODES))


def _log_phi(couples: Array, n: Array, tiles: int | None) -> tuple[Array, Array]:
    """ln φ and its rounding error for each rival, from ln w as [2, rival, couple]."""
    log_tilt, ratios = (couples[0] + couples[1]) / 2 + math.log(2), couples[0] - couples[1]
    log_overlap = logsumexp(log_tilt, axis=1)
    tilt = jnp.exp(log_tilt - log_overlap[:, None])
    matters = n * (log_overlap.max() - log_overlap) < _NEGLIGIBLE
    deviation = jnp.sqrt(n * jnp.where(matters, (tilt * ratios**2).sum(axis=1), 0.0).max())
    step = lax.stop_gradient(mellin.step(deviation))
    total = floor(_integral(tiles, tilt, ratios, n, step), 2.0**-52)
    rounding = jnp.log1p(mellin.rounding(n, total))
    if tiles is not None:
        rounding = jnp.where(_tiles(step) <= tiles, rounding, _UNFINISHED)
    return n * log_overlap + jnp.log(total), rounding


def _tile(tilt: Array, ratios: Array, n: Array, step: Array, index: Array) -> Array:
    tau = (jnp.asarray(index, float) * _NODES + (np.arange(_NODES) + 0.5)) * step
    deficit = 2 * (tilt[:, :, None] * mellin.haversine(ratios[:, :, None] * tau[None, None])).sum(axis=1)
    return step * mellin.integrand(tau[None], deficit, n).sum(axis=1)


def _tiles(step: Array) -> Array:
    return jnp.nan_to_num(jnp.ceil(mellin.REACH / (step * _NODES))).astype(int)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _integral(tiles: int | None, tilt: Array, ratios: Array, n: Array, step: Array) -> Array:
    start = 0 * tilt[:, 0]
    return repeat(_tiles(step), tiles, lambda i, total: total + _tile(tilt, ratios, n, step, i), start)


@_integral.defjvp
def _integral_slope(
    tiles: int | None, primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    """Reverse mode cannot pass through a loop of unknown length, so the loop sums the gradients itself."""
    tilt, ratios, n, step = primals

    def add(index: Array, totals: tuple[Array, ...]) -> tuple[Array, ...]:
        value, pull_back = jax.vjp(functools.partial(_tile, n=n, step=step, index=index), tilt, ratios)
        return jax.tree.map(jnp.add, totals, (value, *pull_back(jnp.ones_like(value))))

    start: tuple[Array, ...] = (0 * tilt[:, 0], 0 * tilt, 0 * ratios)
    value, by_tilt, by_ratio = repeat(_tiles(step), tiles, add, start)
    return value, (by_tilt * tangents[0] + by_ratio * tangents[1]).sum(axis=1)
