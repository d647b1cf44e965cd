"""The proved yield of finitely many blocks, from the table Pr(δ, γ, s) of one.

Random linear checks fix x, given y, in B blocks and with failure below ε, if they number (Gallager)

    min over 0 < ρ <= 1 of  [B E(ρ) + ln(1 / ε)] / (ρ ln 2),
    E(ρ) = ln Σ_y (Σ_x Pr(x, y)^(1 / (1 + ρ)))^(1 + ρ).

Any ρ gives a valid bound. The gain is then all the survivors, and the loss is the checks that use them up.
"""

import math
from typing import NamedTuple

import jax
import numpy as np

from ..support.types import Numbers
from .arrays import library_of, sum_of_rows, taken
from .codes import LEAST
from .numerics import floor, log
from .terms import EPSILON, Estimate

_STEPS = 4  # of Newton's method; the bound is stationary in ρ, so its error is the square of ρ's
_LEAST_RHO = 1e-9
_AREA = 2**20  # numbers at a time


class Supply(NamedTuple):
    """As data, so that every number of copies shares a compilation."""

    blocks: Numbers
    failure: Numbers
    share: Numbers  # of all the copies, that one block is


def log_terms(
    is_joint: bool, discards: bool, table: Numbers, cosets: tuple[Numbers, ...], supply: Supply
) -> tuple[Estimate, Estimate]:
    """The gain and the loss for the copies of one block. With `discards`, the table has only s = 0."""
    xp = library_of(table)
    k = len(table).bit_length() - 1
    passing = floor(table.sum(), LEAST)
    table = floor(table / passing, LEAST)
    surprise = -xp.log(supply.failure / (3 if discards else 2))
    blocks = supply.blocks
    if discards:  # by Chernoff's bound, at least this many pass
        blocks = blocks * passing - xp.sqrt(floor(2 * blocks * passing * surprise, LEAST))
    blocks = xp.maximum(blocks, 0.0)

    phases, phase_error = _checks(table.reshape(len(table), 1, -1), blocks, surprise)
    flips = sum_of_rows(table)
    by_part = (
        _by_subspace(flips, cosets, blocks, surprise)
        if is_joint
        else _by_receiver(flips, k, blocks, surprise)
    )
    spent = phases[0] + by_part[0].max() + 2 * math.log(2)  # each count is rounded up
    rounding = (phase_error[0] + by_part[1].max()) / spent
    survivors = floor(blocks * k * math.log(2), LEAST)
    return Estimate(xp.log(survivors * supply.share), 0 * spent), Estimate(
        xp.log(spent * supply.share), rounding
    )


def _by_subspace(flips: Numbers, cosets: tuple[Numbers, ...], blocks: Numbers, surprise: Numbers) -> Numbers:
    """[nats or their error, subspace]. Errors that span V escape a check with chance 2^-dim V."""
    xp = library_of(flips)
    surprise = surprise + math.log(sum(map(len, cosets)))
    step = max(_AREA // flips.size, 1)

    def of_some(stack: Numbers) -> Numbers:
        joint = taken(flips, stack.swapaxes(0, 1))
        return xp.stack(_checks(joint.reshape(len(joint), len(stack), -1), blocks, surprise))

    def of_all(stack: Numbers) -> Numbers:
        if xp is np or len(stack) <= step:
            return xp.hstack([of_some(stack[first : first + step]) for first in range(0, len(stack), step)])
        return jax.lax.map(lambda members: of_some(members[None])[:, 0], stack, batch_size=step).T

    return xp.hstack([of_all(stack) / dimension for dimension, stack in enumerate(cosets, start=1)])


def _by_receiver(flips: Numbers, k: int, blocks: Numbers, surprise: Numbers) -> Numbers:
    """[nats or their error, receiver]. Each decodes with the flips of those before."""
    xp = library_of(flips)
    receivers = (len(flips).bit_length() - 1) // k
    surprise = surprise + math.log(receivers)  # they share the chance of failure
    found = []
    for before in range(receivers):
        by_turn = flips.reshape(2 ** (k * before), 2**k, -1, flips.shape[1])  # [earlier, own, later, s]
        own_first = by_turn.sum(axis=2).swapaxes(0, 1)
        joint = own_first.reshape(2**k, 1, -1)
        found.append(xp.stack(_checks(joint, blocks, surprise)))
    return xp.hstack(found)


def _checks(joint: Numbers, blocks: Numbers, surprise: Numbers) -> tuple[Numbers, Numbers]:
    """In nats, and their rounding error, for each of joint[x, part, y]. `surprise` is ln(1 / ε)."""
    xp = library_of(joint)
    logs = log(joint)
    some_blocks = xp.maximum(blocks, 1e-30)

    def improved(rho: Numbers, logs: Numbers) -> Numbers:
        """A Newton step in ln ρ on ln(ρ E' - E) = ln(surprise / B), which is nearly a straight line."""
        exponent, slope, bend = _exponent(logs, rho)
        excess = xp.maximum(rho * slope - exponent, 1e-100)
        steepness = xp.maximum(rho**2 * bend / excess, 1.0)
        move = xp.log(surprise / (some_blocks * excess)) / steepness
        return xp.clip(rho * xp.exp(xp.clip(move, -20.0, 20.0)), _LEAST_RHO, 1.0)

    rho = xp.clip(xp.sqrt(2 * surprise / some_blocks), _LEAST_RHO, 1.0) * xp.ones(joint.shape[1])
    if xp is np:
        for _ in range(_STEPS - 1):
            rho = improved(rho, logs)
    else:  # only the last step carries derivatives, which is enough for the second ones too
        frozen = jax.lax.stop_gradient(logs)
        rho = jax.lax.fori_loop(1, _STEPS, lambda _, rho: jax.lax.stop_gradient(improved(rho, frozen)), rho)
    rho = improved(rho if xp is np else jax.lax.stop_gradient(rho), logs)
    return (blocks * _exponent(logs, rho)[0] + surprise) / rho, 16 * EPSILON * blocks / rho


def _exponent(logs: Numbers, rho: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """E(ρ) and its first two derivatives, from the entropy and the variance of the tilted distribution."""
    xp = library_of(logs)
    power = 1 / (1 + rho[:, None])
    tilted = xp.exp(logs * power[None])
    total = sum_of_rows(tilted)
    mean = sum_of_rows(tilted * logs) / total
    variance = sum_of_rows(tilted * (logs - mean[None]) ** 2) / total
    log_total = log(total)
    entropy = log_total - power * mean
    weights = xp.exp(log_total * (1 + rho[:, None]))
    whole = _over_y(weights)
    slope = _over_y(weights * entropy) / whole
    bend = _over_y(weights * (power**3 * variance + (entropy - slope[:, None]) ** 2)) / whole
    return xp.log(whole), slope, bend


def _over_y(terms: Numbers) -> Numbers:
    """y is the last axis, along which a CPU vectorises; there are too few parts for that."""
    return sum_of_rows(terms.T)
