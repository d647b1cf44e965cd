"""Gain and loss under any code, from its table Pr(δ, γ, s) of phases, flips and syndromes.

    gain = Σ Pr(δ, γ, s) ln(2^k Pr(δ | γ, s)),    loss = the largest of the protocol's H(γ | γ mod V, s).

Every term is positive, so a small gain or loss keeps its digits. The same lines run on NumPy arrays,
which spares a single state the compiler.
"""

import jax
import numpy as np

from ..protocols import Protocol
from ..support.types import Numbers
from ..tables.syndromes import Plan
from .arrays import library_of, sum_of_rows, taken
from .numerics import floor, log, log1p

LEAST = 1e-100  # stands in for a zero entry
_AREA = 2**20  # numbers for which all subgroups are taken at once


def table_of(state: Numbers, plan: Plan, k: int) -> Numbers:
    """[δ, γ, s, ...], for states [phase, pattern, ...]. Any trailing axes are a batch."""
    xp = library_of(state)
    batch = state.shape[2:]
    weights = floor(state).reshape(-1, *batch)
    table = xp.ones((1, *batch))
    for step in plan.steps:
        mixing = taken(weights, step.labels).sum(axis=2)
        places = (step.high[:, None] ^ step.low[None, :]).reshape(mixing.shape[1], -1)
        regrouped = taken(table, places)
        if batch:  # the compiler fuses these few products, and vectorises them along the batch
            table = sum(mixing[:, shift, None] * regrouped[None, shift] for shift in range(len(places)))
        else:
            table = mixing @ regrouped
        table = table.reshape(-1, *batch)
    ordered = taken(table, plan.high[:, None] ^ plan.low[None, :])
    return ordered.reshape(2**k, state.shape[1] ** k, -1, *batch)


def log_terms(protocol: Protocol, table: Numbers, cosets: tuple[Numbers, ...]) -> tuple[Numbers, Numbers]:
    """ln gain and ln loss, from table[δ, γ, s, ...]. Any trailing axes are a batch."""
    xp = library_of(table)
    table = floor(table, LEAST)
    flips = sum_of_rows(table)
    known = table.sum(axis=1, keepdims=True) if protocol.blind else table
    weight = sum_of_rows(known)[None]
    ratio = len(table) * known / weight
    gain = _total(weight * (ratio * log(ratio) - (ratio - 1)), axes=3) / len(table)

    candidates = protocol.candidates([_entropies(flips, stack) for stack in cosets], xp)
    if protocol.pooled:  # the maximum is taken for each syndrome
        candidates = candidates.max(axis=0, keepdims=True)
    loss = candidates.sum(axis=1).max(axis=0)
    return xp.log(floor(gain, LEAST)), xp.log(floor(loss, LEAST))


def corrected(table: Numbers) -> Numbers:
    """[δ and γ], summed over the syndromes after the likeliest correction of each."""
    xp = library_of(table)
    errors = table.reshape(-1, table.shape[2])
    return xp.take_along_axis(
        errors, xp.arange(len(errors))[:, None] ^ errors.argmax(axis=0)[None], axis=0
    ).sum(axis=1)


def _entropies(flips: Numbers, stack: Numbers) -> Numbers:
    """[subgroup, s, ...]: Pr(s) H(γ | γ mod V, s), for a stack [subgroup, member, coset]."""
    xp = library_of(flips)

    def within(members: Numbers) -> Numbers:
        is_everything = members.shape[1] == 1
        weights = flips[:, None] if is_everything else taken(flips, members)
        total = sum_of_rows(weights)[None]
        # The weight beside the largest is summed afresh, since a subtraction would lose it.
        is_largest = 2 * weights > total
        beside = sum_of_rows(xp.where(is_largest, 0.0, weights))[None]
        odds = xp.where(is_largest, beside, total - weights) / weights
        return sum_of_rows(sum_of_rows(weights * log1p(odds)))

    if xp is np or (len(stack) <= 8 and flips.size <= _AREA):
        return xp.stack([within(members) for members in stack])
    return jax.lax.map(within, stack, batch_size=max(_AREA // flips.size, 1))


def _total(terms: Numbers, axes: int) -> Numbers:
    """Over the leading axes."""
    for _ in range(axes):
        terms = sum_of_rows(terms)
    return terms
