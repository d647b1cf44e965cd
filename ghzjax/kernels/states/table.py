"""Gain and loss of any GHZ-diagonal state, as exact sums over a table of placements."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp

from ...protocols import Protocol
from ...support.types import Numbers
from ..numerics import floor
from .entropies import ROUNDING, Cosets, Survivor, gains, losses, over_phases, survivor_of


class FlipLevel(NamedTuple):
    """The syndrome classes of codes against flips."""

    copies: Array  # [pattern, row]
    patterns: Array  # [slot, row]: the occupied patterns, and
    counts: Array  # [slot, row]: the copies in each
    log_count: Array  # [row]: ln of the syndromes in the class
    exponents: Array  # 0, 1, ... up to the largest count at least


class PhaseLevel(NamedTuple):
    """The syndrome classes of the code against phase errors."""

    kinds: Array  # [survivor, row]: q times its class, plus its relative phase; -1 pads
    log_count: Array


class Table(NamedTuple):
    sums: Array  # [s, t]: the pattern s + t
    first: FlipLevel
    second: PhaseLevel | None
    subgroups: tuple[Cosets, ...]
    codes: Array  # [code, row]: whether a row belongs to a code, so that one call serves several n


@functools.partial(jax.jit, static_argnums=0)
def log_terms(protocol: Protocol, state: Array, table: Table) -> Array:
    """[ln gain or ln loss, code] for state[phase, flip pattern].

    With p^ the Fourier transform of the state over the phase, and c_t copies in pattern t, the transform of
    Pr(phase, γ, s) is Π_t p^[k, t + γ]^(c_t). Gain and loss are sums of `entropies` over the classes of s.
    """
    survivor = _survivor(state, table)
    gain = _sum_by_code(*gains(survivor, protocol.blind), table.codes, jnp.sum)
    scale, candidates = losses(survivor.log_weight, protocol, table.subgroups)
    return jnp.stack([gain, _sum_by_code(scale[None], candidates, table.codes, jnp.max)])


def phases_and_flips(state: Numbers, table: Table) -> Array:
    """Pr(δ, γ, class of s), for a qubit state and a table of one code.

    A phase's chance is known to an absolute 1e-16, and never put lower, so no bound gains from rounding.
    """
    survivor = _survivor(state, table)
    phases = floor(1 + over_phases(survivor.bias * jnp.exp(survivor.log_size)), 10 * ROUNDING) / 2
    return phases * jnp.exp(survivor.log_weight)[None]


def _survivor(state: Array, table: Table) -> Survivor:
    survivor = _against_flips(floor(state), table.sums, table.first)
    return survivor if table.second is None else _against_phases(survivor, table.sums, table.second)


def _sum_by_code(scales: Array, values: Array, codes: Array, combine: Callable[..., Array]) -> Array:
    """ln of `combine` over the first axis, of the sum of e^scale * value over each code's rows."""
    shifts = lax.stop_gradient(jnp.where(codes, scales.max(axis=0)[None], -1e9).max(axis=1))
    members = codes.astype(float)
    totals = (jnp.exp(scales - (shifts @ members)[None]) * values) @ members.T
    return shifts + jnp.log(floor(combine(totals, axis=0)))


def _against_flips(state: Array, sums: Array, level: FlipLevel) -> Survivor:
    """Biases are multiplied out: through logarithms, a zero bias would ruin the second derivatives."""
    one = survivor_of(state)
    _, powers = lax.scan(
        lambda power, _: (power * one.bias, power), jnp.ones_like(one.bias), level.exponents, unroll=8
    )
    powers = powers.transpose(1, 0, 2).reshape(len(one.bias), -1)  # [k - 1, exponent and pattern]

    def factor(patterns: Array, counts: Array) -> Array:
        return powers.at[:, counts[None] * len(sums) + sums[:, patterns]].get(mode="promise_in_bounds")

    bias, _ = lax.scan(
        lambda product, slot: (product * factor(*slot), None),
        factor(level.patterns[0], level.counts[0]),
        (level.patterns[1:], level.counts[1:]),
        unroll=3,
    )
    log_weight = one.log_weight[sums] @ level.copies + level.log_count[None]
    return Survivor(log_weight, bias, one.log_size[:, sums] @ level.copies)


def _against_phases(inner: Survivor, sums: Array, level: PhaseLevel) -> Survivor:
    """Flips add up. Their distributions are convolved directly, as sums of positive terms."""
    q, patterns = len(inner.bias) + 1, len(sums)
    log_class = logsumexp(inner.log_weight, axis=0)
    phases = floor(1 + over_phases(inner.bias * jnp.exp(inner.log_size)), ROUNDING) / q
    shifted = np.add.outer(np.arange(q), np.arange(q)) % q
    kinds = floor(jnp.exp(inner.log_weight - log_class[None])[None] * phases)[shifted]
    nothing = np.tile(np.eye(patterns)[:1, :, None], (q, 1, 1))  # what a padded survivor adds
    kinds = jnp.concatenate([kinds.transpose(0, 2, 3, 1).reshape(q, patterns, -1), nothing], axis=2)
    differences = jnp.argsort(sums, axis=1)  # [s, t] is t - s

    def absorb(joint: Array, kind: Array) -> tuple[Array, Array]:
        joint = (joint[:, :, None, :] * kinds[:, :, kind][:, differences]).sum(axis=1)
        size = lax.stop_gradient(joint.max(axis=(0, 1)))
        return joint / size[None, None], jnp.log(size)

    joint, log_sizes = lax.scan(absorb, kinds[:, :, level.kinds[0]], level.kinds[1:])
    outer = survivor_of(floor(joint))
    log_classes = jnp.where(level.kinds < 0, 0.0, log_class[level.kinds // q]).sum(axis=0)
    log_row = level.log_count + log_sizes.sum(axis=0) + log_classes
    return outer._replace(log_weight=log_row[None] + outer.log_weight)
