"""Gain and loss of any GHZ-diagonal state, over a table of placements."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from ...protocols import Protocol
from ..numerics import TINY, capped_exp, entropy, floor, information

_ROUNDING = 1e-17  # a phase probability comes out of a Fourier sum, so below this it is noise


class FlipLevel(NamedTuple):
    """The syndrome classes of the code against flips."""

    patterns: Array  # [row, slot]: the occupied patterns, and
    counts: Array  # [row, slot]: the copies in each
    log_count: Array  # [row]: ln of the syndromes in the class
    exponents: Array  # 0, 1, ... up to the largest count at least


class PhaseLevel(NamedTuple):
    """The syndrome classes of the code against phase errors."""

    kinds: Array  # [row, survivor]: q times its class, plus its phase relative to the others
    log_count: Array


class Survivor(NamedTuple):
    """The Fourier transform of Pr(phase | flip, class) is bias * e^log_size, where log_size is a constant."""

    log_weight: Array  # [row, flip]: ln Pr(flip, class)
    bias: Array  # [row, flip, k - 1]
    log_size: Array


@functools.partial(jax.jit, static_argnums=0)
def log_terms(
    protocol: Protocol,
    state: Array,
    sums: Array,
    first: FlipLevel,
    second: PhaseLevel | None,
    subgroups: tuple[Array, ...],
) -> tuple[Array, Array]:
    """ln gain and ln loss for state[phase, flip pattern]. sums[s, t] is the pattern s + t."""
    survivor = _against_flips(floor(state), sums, first)
    if second is not None:
        survivor = _against_phases(survivor, sums, second)
    gain = _log_gain(_forget_flips(survivor) if protocol.blind else survivor)
    return gain, _log_loss(survivor.log_weight, protocol, subgroups)


def _against_flips(state: Array, sums: Array, level: FlipLevel) -> Survivor:
    """The Fourier transform over the phase of Pr(phase, flip, syndrome) is a product over the copies.

    Biases are multiplied out: through logarithms, a zero bias would ruin the second derivatives.
    """
    one = _survivor(state.T)
    _, powers = lax.scan(lambda power, _: (power * one.bias, power), jnp.ones_like(one.bias), level.exponents)

    def absorb(product: Survivor, slot: tuple[Array, Array]) -> tuple[Survivor, None]:
        errors, counts = sums[slot[0]], slot[1][:, None]
        return Survivor(
            product.log_weight + counts * one.log_weight[errors],
            product.bias * powers[counts, errors],
            product.log_size + counts[:, :, None] * one.log_size[errors],
        ), None

    shape = (len(level.counts), *one.bias.shape)
    start = Survivor(
        jnp.broadcast_to(level.log_count[:, None], shape[:2]),
        jnp.ones(shape, one.bias.dtype),
        jnp.zeros(shape),
    )
    return lax.scan(absorb, start, (level.patterns.T, level.counts.T))[0]


def _against_phases(inner: Survivor, sums: Array, level: PhaseLevel) -> Survivor:
    """Flips add up. Their distributions are convolved directly, as sums of positive terms."""
    q, patterns = inner.bias.shape[2] + 1, len(sums)
    log_class = logsumexp(inner.log_weight, axis=1)
    flips = jnp.exp(inner.log_weight - log_class[:, None])
    phases = floor(1 + _over_phases(inner.bias * jnp.exp(inner.log_size)), _ROUNDING) / q
    shifted = np.add.outer(np.arange(q), np.arange(q)) % q
    kinds = floor(flips[:, :, None] * phases)[:, :, shifted].transpose(0, 2, 1, 3).reshape(-1, patterns, q)
    differences = jnp.argsort(sums, axis=1)  # [s, t] is t - s

    def absorb(joint: Array, kind: Array) -> tuple[Array, Array]:
        joint = (joint[:, :, None, :] * kinds[kind][:, differences, :]).sum(axis=1)
        size = lax.stop_gradient(joint.max(axis=(1, 2)))
        return joint / size[:, None, None], jnp.log(size)

    joint, log_sizes = lax.scan(absorb, kinds[level.kinds[:, 0]], level.kinds[:, 1:].T)
    outer = _survivor(floor(joint))
    log_row = level.log_count + log_sizes.sum(axis=0) + log_class[level.kinds // q].sum(axis=1)
    return outer._replace(log_weight=log_row[:, None] + outer.log_weight)


def _waves(q: int) -> np.ndarray:
    """[phase, k - 1]: ω^(phase k). Qubits need no complex numbers."""
    waves = np.exp(2j * np.pi * (np.outer(np.arange(q), np.arange(1, q)) % q) / q)
    return waves.real if q == 2 else waves


def _survivor(joint: Array) -> Survivor:
    """From probabilities [..., phase]."""
    weight = joint.sum(axis=-1)
    bias = (joint[..., 1:] - joint[..., :1]) @ _waves(joint.shape[-1])[1:] / weight[..., None]
    size = lax.stop_gradient(jnp.maximum(jnp.abs(bias), TINY))
    return Survivor(jnp.log(weight), bias / size, jnp.log(size))


def _over_phases(transform: Array) -> Array:
    """ε[..., phase] with Pr(phase) = (1 + ε) / q, from the transform at k = 1, ..., q - 1."""
    return (transform @ _waves(transform.shape[-1] + 1).conj().T).real


def _forget_flips(survivor: Survivor) -> Survivor:
    log_class = logsumexp(survivor.log_weight, axis=1, keepdims=True)
    logs = survivor.log_size + (survivor.log_weight - log_class)[:, :, None]
    top = lax.stop_gradient(logs.max(axis=1, keepdims=True))
    return Survivor(log_class, (survivor.bias * jnp.exp(logs - top)).sum(axis=1, keepdims=True), top)


def _log_gain(survivor: Survivor) -> Array:
    top = survivor.log_size.max(axis=2, keepdims=True)
    shape = _over_phases(survivor.bias * jnp.exp(survivor.log_size - top))  # ε, scaled against underflow
    bias = shape * jnp.exp(top)
    known = (shape**2 * information(bias, floor(1 + bias, _ROUNDING))).mean(axis=2)
    logs = survivor.log_weight + 2 * top[:, :, 0]
    shift = lax.stop_gradient(logs.max())
    return shift + jnp.log(floor((jnp.exp(logs - shift) * known).sum()))


def _log_loss(log_weight: Array, protocol: Protocol, subgroups: tuple[Array, ...]) -> Array:
    shift = lax.stop_gradient(_runners_up(log_weight)[1].max())  # they set the size of the entropy
    left = [_within_cosets(log_weight[:, cosets] - shift) for cosets in subgroups]  # each [row, subgroup]
    match protocol.loss:
        case "marginal":
            candidates = left[0] - left[1]
        case "chain":
            candidates = -jnp.diff(jnp.concatenate(left, axis=1), axis=1)
        case "joint":
            candidates = jnp.concatenate([x / dimension for dimension, x in enumerate(left, start=1)], axis=1)
        case _:
            (candidates,) = left
    total = candidates.max(axis=1).sum() if protocol.pooled else candidates.sum(axis=0).max()
    return shift + jnp.log(floor(total))


def _runners_up(logs: Array) -> tuple[Array, Array]:
    """The largest along the last axis, and the array with that one entry far below the others."""
    is_top = jnp.arange(logs.shape[-1]).reshape((1,) * (logs.ndim - 1) + (-1,)) == logs.argmax(
        -1, keepdims=True
    )
    return jnp.where(is_top, logs, 0.0).sum(axis=-1), jnp.where(is_top, logs - 1e6, logs)


def _within_cosets(logs: Array) -> Array:
    """From ln weights [row, subgroup, coset, member] to weight times entropy, summed over the cosets."""
    top, others = _runners_up(logs)
    return (capped_exp(top) * entropy(top[..., None] - others, 1.0, axis=-1)).sum(axis=2)
