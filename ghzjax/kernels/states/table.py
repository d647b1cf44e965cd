"""Gain and loss of any GHZ-diagonal state, as exact sums over a table of placements.

The same lines run on NumPy arrays. Those have no `vmap`, so any trailing axes of a state are a batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array

from ...protocols import Protocol
from ...support.types import Numbers
from ..arrays import constant, library_of, scan, taken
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


def log_terms(protocol: Protocol, state: Numbers, table: Table) -> Numbers:
    """[ln gain or ln loss, code, ...] for state[phase, flip pattern, ...].

    With p^ the Fourier transform of the state over the phase, and c_t copies in pattern t, the transform of
    Pr(phase, γ, s) is Π_t p^[k, t + γ]^(c_t). Gain and loss are sums of `entropies` over the classes of s.
    """
    xp = library_of(state)
    survivor = _survivor(state, table)
    flips, *by_row = survivor.log_weight.shape
    gain_shift, gain = _sum_by_code(*gains(survivor, protocol.blind), table.codes)
    scale, candidates = losses(survivor.log_weight.reshape(flips, -1), protocol, table.subgroups)
    loss_shift, loss = _sum_by_code(scale.reshape(1, *by_row), candidates.reshape(-1, *by_row), table.codes)
    log_gain = gain_shift + xp.log(floor(gain.sum(axis=0)))
    log_loss = loss_shift + xp.log(floor(loss.max(axis=0)))
    return xp.stack([log_gain, log_loss])


def phases_and_flips(state: Numbers, table: Table) -> Numbers:
    """Pr(δ, γ, class of s), for a qubit state and a table of one code.

    A phase's chance is known to an absolute 1e-16, and never put lower, so no bound gains from rounding.
    """
    xp = library_of(state)
    survivor = _survivor(state, table)
    phases = floor(1 + over_phases(survivor.bias * xp.exp(survivor.log_size)), 10 * ROUNDING) / 2
    return phases * xp.exp(survivor.log_weight)[None]


def _survivor(state: Numbers, table: Table) -> Survivor:
    survivor = _against_flips(floor(state), table.sums, table.first)
    return survivor if table.second is None else _against_phases(survivor, table.sums, table.second)


def _sum_by_code(scales: Numbers, values: Numbers, codes: Numbers) -> tuple[Numbers, Numbers]:
    """The sums of e^scale * value [part, row, ...] over each code's rows.

    They come as a logarithmic scale [code, ...], and factors [part, code, ...].
    """
    xp = library_of(values)
    is_member = _for_a_batch(codes, values.shape[2:])
    shifts = constant(xp.where(is_member, scales.max(axis=0)[None], -1e9).max(axis=1))
    members = codes.astype(float)
    terms = xp.exp(scales - xp.tensordot(members, shifts, (0, 0))[None]) * values
    return shifts, xp.moveaxis(xp.tensordot(terms, members, (1, 1)), -1, 1)


def _against_flips(state: Numbers, sums: Numbers, level: FlipLevel) -> Survivor:
    """Biases are multiplied out: through logarithms, a zero bias would ruin the second derivatives."""
    xp = library_of(state)
    batch = state.shape[2:]
    one = survivor_of(state)
    _, powers = scan(lambda power, _: (power * one.bias, power), xp.ones_like(one.bias), level.exponents, 8)
    powers = powers.swapaxes(0, 1).reshape(len(one.bias), -1, *batch)  # [k - 1, exponent and pattern, ...]

    def factor(slot: Numbers) -> Numbers:
        patterns, counts = slot
        return taken(powers, counts[None] * len(sums) + sums[:, patterns], axis=1)

    def over_copies(logs: Numbers, axis: int) -> Numbers:
        """Σ_t c_t logs[t + γ], in which the axis of patterns becomes [γ, row]."""
        total = xp.tensordot(taken(logs, sums, axis), level.copies, (axis + 1, 0))
        return xp.moveaxis(total, -1, axis + 1)

    slots = xp.stack([level.patterns, level.counts], axis=1)
    bias, _ = scan(lambda product, slot: (product * factor(slot), None), factor(slots[0]), slots[1:], 3)
    log_weight = over_copies(one.log_weight, 0) + _for_a_batch(level.log_count[None], batch)
    return Survivor(log_weight, bias, over_copies(one.log_size, 1))


def _against_phases(inner: Survivor, sums: Numbers, level: PhaseLevel) -> Survivor:
    """Flips add up. Their distributions are convolved directly, as sums of positive terms."""
    xp = library_of(inner.bias)
    q = len(inner.bias) + 1
    patterns, _, *batch = inner.log_weight.shape
    top = constant(inner.log_weight.max(axis=0))
    log_class = top + xp.log(xp.exp(inner.log_weight - top[None]).sum(axis=0))
    phases = floor(1 + over_phases(inner.bias * xp.exp(inner.log_size)), ROUNDING) / q
    by_class = floor(xp.exp(inner.log_weight - log_class[None])[None] * phases)
    shifted = by_class[np.add.outer(np.arange(q), np.arange(q)) % q]
    kinds = xp.moveaxis(shifted, 1, 3).reshape(q, patterns, -1, *batch)
    nothing = np.zeros((q, patterns, 1, *batch))  # what a padded survivor adds
    nothing[:, 0] = 1
    kinds = xp.concatenate([kinds, nothing], axis=2)
    differences = xp.argsort(sums, axis=1)  # [s, t] is t - s

    def absorb(joint: Numbers, kind: Numbers) -> tuple[Numbers, Numbers]:
        joint = _convolved(joint, kinds[:, :, kind], differences)
        size = constant(joint.max(axis=(0, 1)))
        return joint / size[None, None], xp.log(size)

    joint, log_sizes = scan(absorb, kinds[:, :, level.kinds[0]], level.kinds[1:])
    outer = survivor_of(floor(joint))
    is_padding = _for_a_batch(level.kinds < 0, batch)
    log_classes = xp.where(is_padding, 0.0, log_class[level.kinds // q]).sum(axis=0)
    log_row = _for_a_batch(level.log_count, batch) + log_sizes.sum(axis=0) + log_classes
    return outer._replace(log_weight=log_row[None] + outer.log_weight)


def _convolved(first: Numbers, second: Numbers, differences: Numbers) -> Numbers:
    """Over the flips of [phase, flip, ...]."""
    if library_of(first) is np:  # one term at a time, since NumPy would keep all the products in memory
        return sum(first[:, flip, None] * second[:, others] for flip, others in enumerate(differences))
    return (first[:, :, None] * second[:, differences]).sum(axis=1)


def _for_a_batch(array: Numbers, batch: Sequence[int]) -> Numbers:
    return array.reshape(*array.shape, *[1] * len(batch))
