"""What one syndrome contributes to the gain and the loss. Rows, of a table or of samples, are the last axis.

Each result is a logarithmic scale and a moderate factor, so that nothing underflows at any n.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...protocols import Protocol
from ..numerics import TINY, floor, information, log, log1p

ROUNDING = 1e-17  # a phase probability comes out of a Fourier sum, so below this it is noise


class Survivor(NamedTuple):
    """The Fourier transform of Pr(phase | flip, syndrome) is bias * e^log_size; log_size is a constant."""

    log_weight: Array  # [flip, row]: ln Pr(flip, syndrome)
    bias: Array  # [k - 1, flip, row]
    log_size: Array


class Cosets(NamedTuple):
    """Subgroups of the flip patterns, all of one size."""

    members: Array  # [member, subgroup, coset]: a pattern
    labels: Array  # [subgroup, pattern]: its coset


class Posterior(NamedTuple):
    """Weights [flip, row], split into the likeliest flip and the others, which are relative to the second."""

    best: Array  # [row]: which flip
    log_second: Array  # [row]
    lead: Array  # [row]: ln of the likeliest over the second
    gaps: Array  # [flip, row]: ln of the second over each
    roots: Array  # [flip, row]: e^(-gap / 2), and 0 for the likeliest


def waves(q: int) -> np.ndarray:
    """[k - 1, phase]: ω^(k phase). Qubits need no complex numbers."""
    table = np.exp(2j * np.pi * (np.outer(np.arange(1, q), np.arange(q)) % q) / q)
    return table.real if q == 2 else table


def survivor_of(joint: Array) -> Survivor:
    """From probabilities [phase, ...]."""
    weight = joint.sum(axis=0)
    bias = jnp.tensordot(waves(len(joint))[:, 1:], joint[1:] - joint[:1], 1) / weight[None]
    size = lax.stop_gradient(jnp.maximum(jnp.abs(bias), TINY))
    return Survivor(jnp.log(weight), bias / size, jnp.log(size))


def over_phases(transform: Array) -> Array:
    """ε[phase, ...] with Pr(phase) = (1 + ε) / q, from the transform at k = 1, ..., q - 1."""
    if len(transform) == 1:
        return transform * np.reshape([1.0, -1.0], (2,) + (1,) * (transform.ndim - 1))
    return jnp.tensordot(waves(len(transform) + 1).conj().T, transform, 1).real


def gains(survivor: Survivor, blind: bool) -> tuple[Array, Array]:
    """Σ_γ Pr(γ, s) (1/q) Σ_δ [(1 + ε_δ) ln(1 + ε_δ) - ε_δ] as [flip, row]. A blind gain sums out γ first."""
    if blind:
        survivor = _forget_flips(survivor)
    top = survivor.log_size.max(axis=0)
    if len(survivor.bias) == 1:
        shape = over_phases(survivor.bias)
    else:
        shape = over_phases(survivor.bias * jnp.exp(survivor.log_size - top[None]))
    bias = shape * jnp.exp(top)[None]
    known = shape**2 * information(bias, floor(1 + bias, ROUNDING))
    return survivor.log_weight + 2 * top, sum(known[1:], known[0]) / len(known)


def _forget_flips(survivor: Survivor) -> Survivor:
    most = lax.stop_gradient(survivor.log_weight.max(axis=0, keepdims=True))
    log_class = most + jnp.log(jnp.exp(survivor.log_weight - most).sum(axis=0, keepdims=True))
    logs = survivor.log_size + (survivor.log_weight - log_class)[None]
    top = lax.stop_gradient(logs.max(axis=1, keepdims=True))
    return Survivor(log_class, (survivor.bias * jnp.exp(logs - top)).sum(axis=1, keepdims=True), top)


def against_one(ratio: Array) -> Array:
    """The entropy of two flips whose weights differ by e^ratio, over twice their geometric mean."""
    gap = jnp.minimum(jnp.where(ratio > 0, ratio, -ratio), 300.0)
    root = jnp.exp(-gap / 2)
    return ((1 + root**2) * log1p(root**2) / root + gap * root) / 2


def posterior(logs: Array) -> Posterior:
    """From ln Pr(γ, s) as [flip, row]."""
    fixed, flips = lax.stop_gradient(logs), jnp.arange(len(logs), dtype=float)[:, None]
    best = jnp.where(fixed == fixed.max(axis=0)[None], flips, len(logs) - 1).min(axis=0)
    is_best = flips == best[None]
    second = jnp.where(is_best, -jnp.inf, fixed).max(axis=0)
    gaps = jnp.where(is_best, 0.0, second[None] - logs)
    lead = jnp.where(is_best, logs, 0.0).sum(axis=0) - second
    return Posterior(best.astype(jnp.int32), second, lead, gaps, jnp.where(is_best, 0.0, jnp.exp(-gaps / 2)))


def losses(logs: Array, protocol: Protocol, subgroups: tuple[Cosets, ...]) -> tuple[Array, Array]:
    """A scale [row], and [candidate, row] the entropies whose maximum is the loss, each times Pr(s)."""
    if protocol.loss == "cut":  # a line's entropy can be far below the total, so each coset has its own scale
        members = subgroups[0].members
        split = posterior(logs[members].reshape(len(members), -1))
        scales, left = (x.reshape(*members.shape[1:], -1) for x in (split.log_second, _left(split, None)[0]))
        top = scales.max(axis=(0, 1))
        return top, (jnp.exp(scales - top[None, None]) * left).sum(axis=1)
    split = posterior(logs)
    candidates = protocol.candidates([_left(split, cosets) for cosets in subgroups], jnp)
    return split.log_second, candidates.max(axis=0, keepdims=True) if protocol.pooled else candidates


def _left(split: Posterior, cosets: Cosets | None) -> Array:
    """[subgroup, row]: Pr(s) H(γ | γ mod V, s) = Σ_cosets P ln P - Σ_γ p ln p, over the second's weight."""
    weights = split.roots**2
    if cosets is not None and len(cosets.members) == 1:
        return jnp.zeros_like(weights[:1])
    total = (weights * split.gaps).sum(axis=0, keepdims=True)
    if cosets is None or cosets.members.shape[2] == 1:
        beside = weights.sum(axis=0, keepdims=True)  # in the likeliest flip's coset
    else:
        masses = weights.at[cosets.members].get(mode="promise_in_bounds").sum(axis=0)
        own = cosets.labels.at[:, split.best].get(mode="promise_in_bounds")
        is_own = own[:, None, :] == jnp.arange(masses.shape[1], dtype=jnp.int32)[None, :, None]
        beside = jnp.where(is_own, masses, 0.0).sum(axis=1)
        total = total + jnp.where(is_own, 0.0, masses * log(floor(masses))).sum(axis=1)
    lead = split.lead[None]
    ratio = jnp.exp(-jnp.minimum(lead, 100.0))  # beyond that, (1 + y) ln(1 + y) is y
    return total + lead * beside + (1 + ratio * beside) * log1p(ratio * beside) / ratio
