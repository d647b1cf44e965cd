"""What one syndrome contributes to the gain and the loss. Rows, of a table or of samples, are the last axis.

Each result is a logarithmic scale and a moderate factor, so that nothing underflows at any n.
The same lines run on NumPy arrays.
"""

from typing import NamedTuple

import numpy as np

from ...protocols import Protocol
from ...support.types import Numbers
from ..arrays import constant, library_of, sum_of_rows, taken
from ..numerics import TINY, floor, information, log, log1p

ROUNDING = 1e-17  # a phase probability comes out of a Fourier sum, so below this it is noise


class Survivor(NamedTuple):
    """The Fourier transform of Pr(phase | flip, syndrome) is bias * e^log_size; log_size is a constant."""

    log_weight: Numbers  # [flip, row]: ln Pr(flip, syndrome)
    bias: Numbers  # [k - 1, flip, row]
    log_size: Numbers


class Cosets(NamedTuple):
    """Subgroups of the flip patterns, all of one size."""

    members: Numbers  # [member, coset, subgroup]: a pattern
    labels: Numbers  # [subgroup, pattern]: its coset


class Posterior(NamedTuple):
    """Weights [flip, row], split into the likeliest flip and the others, which are relative to the second."""

    best: Numbers  # [row]: which flip
    log_second: Numbers  # [row]
    lead: Numbers  # [row]: ln of the likeliest over the second
    gaps: Numbers  # [flip, row]: ln of the second over each
    roots: Numbers  # [flip, row]: e^(-gap / 2), and 0 for the likeliest


def waves(q: int) -> np.ndarray:
    """[k - 1, phase]: ω^(k phase). Qubits need no complex numbers."""
    table = np.exp(2j * np.pi * (np.outer(np.arange(1, q), np.arange(q)) % q) / q)
    return table.real if q == 2 else table


def survivor_of(joint: Numbers) -> Survivor:
    """From probabilities [phase, ...]."""
    xp = library_of(joint)
    weight = joint.sum(axis=0)
    bias = xp.tensordot(waves(len(joint))[:, 1:], joint[1:] - joint[:1], 1) / weight[None]
    size = constant(xp.maximum(xp.abs(bias), TINY))
    return Survivor(xp.log(weight), bias / size, xp.log(size))


def over_phases(transform: Numbers) -> Numbers:
    """ε[phase, ...] with Pr(phase) = (1 + ε) / q, from the transform at k = 1, ..., q - 1."""
    if len(transform) == 1:
        return transform * np.reshape([1.0, -1.0], (2,) + (1,) * (transform.ndim - 1))
    return library_of(transform).tensordot(waves(len(transform) + 1).conj().T, transform, 1).real


def gains(survivor: Survivor, blind: bool) -> tuple[Numbers, Numbers]:
    """Σ_γ Pr(γ, s) (1/q) Σ_δ [(1 + ε_δ) ln(1 + ε_δ) - ε_δ] as [flip, row]. A blind gain sums out γ first."""
    xp = library_of(survivor.bias)
    if blind:
        survivor = _forget_flips(survivor)
    top = survivor.log_size.max(axis=0)
    if len(survivor.bias) == 1:
        shape = over_phases(survivor.bias)
    else:
        shape = over_phases(survivor.bias * xp.exp(survivor.log_size - top[None]))
    bias = shape * xp.exp(top)[None]
    known = shape**2 * information(bias, floor(1 + bias, ROUNDING))
    return survivor.log_weight + 2 * top, sum(known[1:], known[0]) / len(known)


def _forget_flips(survivor: Survivor) -> Survivor:
    xp = library_of(survivor.bias)
    most = constant(survivor.log_weight.max(axis=0, keepdims=True))
    log_class = most + xp.log(xp.exp(survivor.log_weight - most).sum(axis=0, keepdims=True))
    logs = survivor.log_size + (survivor.log_weight - log_class)[None]
    top = constant(logs.max(axis=1, keepdims=True))
    return Survivor(log_class, (survivor.bias * xp.exp(logs - top)).sum(axis=1, keepdims=True), top)


def against_one(ratio: Numbers) -> Numbers:
    """The entropy of two flips whose weights differ by e^ratio, over twice their geometric mean."""
    xp = library_of(ratio)
    gap = xp.minimum(xp.where(ratio > 0, ratio, -ratio), 300.0)
    root = xp.exp(-gap / 2)
    return ((1 + root**2) * log1p(root**2) / root + gap * root) / 2


def posterior(logs: Numbers) -> Posterior:
    """From ln Pr(γ, s) as [flip, row]."""
    xp = library_of(logs)
    fixed = constant(logs)
    flips = xp.arange(len(logs), dtype=float)[:, None]
    best = xp.where(fixed == fixed.max(axis=0)[None], flips, len(logs) - 1).min(axis=0)
    is_best = flips == best[None]
    second = xp.where(is_best, -xp.inf, fixed).max(axis=0)
    gaps = xp.where(is_best, 0.0, second[None] - logs)
    lead = xp.where(is_best, logs, 0.0).sum(axis=0) - second
    return Posterior(best.astype(xp.int32), second, lead, gaps, xp.where(is_best, 0.0, xp.exp(-gaps / 2)))


def losses(logs: Numbers, protocol: Protocol, subgroups: tuple[Cosets, ...]) -> tuple[Numbers, Numbers]:
    """A scale [row], and [candidate, row] the entropies whose maximum is the loss, each times Pr(s)."""
    xp = library_of(logs)
    if protocol.loss == "cut":  # a line's entropy can be far below the total, so each coset has its own scale
        members = subgroups[0].members
        by_coset = (*members.shape[1:], -1)
        split = posterior(taken(logs, members).reshape(len(members), -1))
        scales = split.log_second.reshape(by_coset)
        top = scales.max(axis=(0, 1))
        return top, sum_of_rows(xp.exp(scales - top[None, None]) * _left(split, None).reshape(by_coset))
    split = posterior(logs)
    candidates = protocol.candidates([_left(split, cosets) for cosets in subgroups], xp)
    return split.log_second, candidates.max(axis=0, keepdims=True) if protocol.pooled else candidates


def _left(split: Posterior, cosets: Cosets | None) -> Numbers:
    """[subgroup, row]: Pr(s) H(γ | γ mod V, s) = Σ_cosets P ln P - Σ_γ p ln p, over the second's weight."""
    xp = library_of(split.roots)
    weights = split.roots**2
    if cosets is not None and len(cosets.members) == 1:
        return xp.zeros_like(weights[:1])
    total = (weights * split.gaps).sum(axis=0, keepdims=True)
    if cosets is None or cosets.members.shape[1] == 1:
        beside = weights.sum(axis=0, keepdims=True)  # in the likeliest flip's coset
    else:
        masses = sum_of_rows(taken(weights, cosets.members))  # [coset, subgroup, row]
        own = taken(xp.asarray(cosets.labels), split.best, axis=1)
        is_own = own[None] == np.arange(len(masses), dtype=np.int32)[:, None, None]
        beside = sum_of_rows(xp.where(is_own, masses, 0.0))
        total = total + sum_of_rows(xp.where(is_own, 0.0, masses * log(floor(masses))))
    lead = split.lead[None]
    ratio = xp.exp(-xp.minimum(lead, 100.0))  # beyond that, (1 + y) ln(1 + y) is y
    return total + lead * beside + (1 + ratio * beside) * log1p(ratio * beside) / ratio
