"""Gain and loss of many qubit states under short codes, with the states on the last axis.

With c_t copies in pattern t, a syndrome and a flip have the chance W = Π_t w_t^(c_t), and leave the phase
with the bias L = Π_t l_t^(c_t). Each such product is one multiplication of two entries from small tables
of half-products, so nothing here takes an exponential. The gain takes two logarithms for each composition
c, and the loss one for each coset of each row.

Nothing is rescaled along the way, so this holds only for n <= MAX_N. `table.py` has the scaled form.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...protocols import Protocol
from ...tables.halves import Halving
from ..numerics import TINY, kept, log, log1p, polynomial
from .entropies import ROUNDING

# The smallest loss is about TINY^(n / 2), and the smallest gain ROUNDING^(2n). Up to _UNSCALED_N they are
# floats. Up to MAX_N they are once the weights are raised, so that their n-th powers reach 2^_HEADROOM.
MAX_N = 16
_UNSCALED_N = 8
_HEADROOM = 900
_MOST_WRITTEN_OUT = 16  # flips, over the subgroups of a stack
_MOST_PIECES = 8
_FAINT = 0.125  # a bias
_GAIN_SERIES = [1 / (2 * k * (2 * k - 1)) for k in range(1, 9)]


@dataclass(frozen=True, eq=False)
class Products:
    """The placements of several codes, row after row. They become constants of the compiled kernel."""

    protocol: Protocol
    lengths: tuple[int, ...]
    bounds: tuple[int, ...]  # where the rows of each code start, and where the last end
    counts: np.ndarray  # [row, flip, pattern]: the copies in each pattern, if that flip is the true one
    syndromes: np.ndarray  # [row]: how many the row stands for
    halvings: list[Halving]  # whose last step gives [row and flip]
    subgroups: tuple[np.ndarray, ...]  # each [subgroup, coset, member]

    @property
    def boost(self) -> int:
        """The power of 2 by which each weight is raised."""
        longest = max(self.lengths)
        return 0 if longest <= _UNSCALED_N else _HEADROOM // longest

    @property
    def spans(self) -> list[slice]:
        return [slice(start, stop) for start, stop in itertools.pairwise(self.bounds)]


class _Outcomes(NamedTuple):
    """Each is [row, flip, state]."""

    weight: Array
    log_weight: Array
    bias: Array


class _Cosets(NamedTuple):
    """Sets of flips, each split into its likeliest and the rest, so that no entropy is a difference."""

    top: Array
    log_top: Array
    rest: Array
    gaps: Array  # Σ W ln(top / W)

    @property
    def log_excess(self) -> Array:
        """ln of the whole weight over the top."""
        return log1p(self.rest / self.top)

    @property
    def entropy(self) -> Array:
        """Times the whole weight."""
        return (self.top + self.rest) * self.log_excess + self.gaps

    @property
    def pieces(self) -> list[Array]:
        """Their entropies, [row, subgroup, state]. A few run faster apart; many compile faster whole."""
        entropies = _sum(self.entropy, 2)
        subgroups = entropies.shape[1]
        return jnp.split(entropies, subgroups if subgroups <= _MOST_PIECES else 1, axis=1)


def log_terms(table: Products, states: Array) -> Array:
    """[ln gain or ln loss, code, state], for states[phase, pattern, state]."""
    outcomes = _outcomes(table, *_weights_and_biases(states))
    gain = _by_code(table, _gains(table, outcomes))
    loss = _loss(table, [_entropies(outcomes, stack) for stack in table.subgroups])
    return _logarithms(table, jnp.stack([gain, loss]))


def log_terms_and_slopes(table: Products, states: Array) -> tuple[Array, Array]:
    """`log_terms`, and its gradient [ln gain or ln loss, code, phase, pattern, state].

    The slope of ln W along ln w_t is c_t, so each gradient is one matrix product with the counts.
    """
    weight, bias = _weights_and_biases(states)
    outcomes = _outcomes(table, weight, bias)
    gain_by_weight, gain_by_bias = (_by_pattern(table, x) for x in _gain_slopes(table, outcomes))
    if table.protocol.blind:  # its slopes may cancel
        gain = _by_code(table, _gains(table, outcomes))
    else:  # it is homogeneous of degree n in the weights, so its slopes add up to n times itself
        gain = _sum(gain_by_weight, 1) / np.array(table.lengths, float)[:, None]
    cosets = [_cosets(outcomes, stack) for stack in table.subgroups]
    pieces = [own.pieces for own in cosets]
    if table.protocol.pooled:  # each outcome's slope asks which of its row's entropies is the largest
        pieces = jax.tree.map(lambda piece: kept(piece, weight[0]), pieces)
    loss, pull_back = jax.vjp(functools.partial(_loss, table), pieces)
    (shares,) = pull_back(jnp.ones_like(loss))  # each row belongs to one code, so one pass serves them all
    loss_by_weight = _pattern_sums(table, table.counts, _loss_slopes(table, outcomes, cosets, shares))

    # From ln w and ln l to the two weights w (1 + l) / 2 and w (1 - l) / 2 of each pattern.
    bias_slopes = jnp.stack([1 - bias, -1 - bias]) / bias[None]
    gain_slopes = gain_by_weight[:, None] + gain_by_bias[:, None] * bias_slopes[None]
    loss_slopes = jnp.stack([loss_by_weight, loss_by_weight], axis=1)
    totals = jnp.stack([gain, loss])
    slopes = jnp.stack([gain_slopes, loss_slopes]) / totals[:, :, None, None] / weight[None, None, None]
    return _logarithms(table, totals), slopes


def _weights_and_biases(states: Array) -> tuple[Array, Array]:
    even, odd = jnp.maximum(states, TINY)
    weight = even + odd
    bias = (even - odd) / weight
    return weight, jnp.where(jnp.abs(bias) < ROUNDING, ROUNDING, bias)


def _outcomes(table: Products, weight: Array, bias: Array) -> _Outcomes:
    exponents = range(max(table.lengths) + 1)

    def products(base: Array) -> Array:
        tables = jnp.stack([base**exponent for exponent in exponents], axis=1)  # [part, entry, state]
        for step in table.halvings:
            tables = _take(tables[0::2], step.left, 1) * _take(tables[1::2], step.right, 1)
        return tables.reshape(*table.counts.shape[:2], -1)

    return _Outcomes(
        weight=products(weight * 2.0**table.boost),
        log_weight=jnp.tensordot(table.counts.astype(float), log(weight), 1),
        bias=products(bias),
    )


def _seen(table: Products, outcomes: _Outcomes) -> tuple[Array, Array]:
    """The weight and the bias [row, flip, state] that the players see. A blind gain sums the flips out."""
    if not table.protocol.blind:
        return outcomes.weight, outcomes.bias
    weight = jnp.maximum(_sum(outcomes.weight, 1), 1e-300)
    return weight[:, None], (_sum(outcomes.weight * outcomes.bias, 1) / weight)[:, None]


def _known(weight: Array, bias: Array) -> Array:
    """W [(1 + L) ln(1 + L) + (1 - L) ln(1 - L)] / 2, by its series where those two terms would cancel."""
    size = jnp.abs(bias)
    lack = jnp.maximum(1 - size, ROUNDING)
    direct = (1 + size) * log1p(size) + lack * log(lack)
    series = weight * size * size * polynomial(size * size, _GAIN_SERIES)  # in this order, against underflow
    return jnp.where(size < _FAINT, series, 0.5 * weight * direct)


def _steepness(bias: Array) -> Array:
    """artanh L, the slope of what `_known` has beside W."""
    size = jnp.abs(bias)
    return jnp.sign(bias) * log1p(2 * size / jnp.maximum(1 - size, ROUNDING)) / 2


def _gains(table: Products, outcomes: _Outcomes) -> Array:
    """[row, state]."""
    return _sum(_known(*_seen(table, outcomes)), 1)


def _gain_slopes(table: Products, outcomes: _Outcomes) -> tuple[Array, Array]:
    """Along ln W and ln L of each outcome."""
    weight, bias = _seen(table, outcomes)
    steepness = _steepness(bias)
    by_bias = outcomes.weight * outcomes.bias * steepness
    if not table.protocol.blind:
        return _known(weight, bias), by_bias
    # An outcome adds to the weight that the players see, and draws their bias toward its own.
    dilution = (_known(weight, bias) - weight * bias * steepness) / weight
    return by_bias + outcomes.weight * dilution, by_bias


def _entropies(outcomes: _Outcomes, stack: np.ndarray) -> list[Array]:
    """Pieces [row, subgroup, state]. A few cosets are quicker one by one, since they need no gather."""
    if stack.size > _MOST_WRITTEN_OUT:
        return _cosets(outcomes, stack).pieces
    return [
        functools.reduce(jnp.add, (_cosets(outcomes, coset[None, None]).entropy[:, 0] for coset in cosets))
        for cosets in stack
    ]


def _cosets(outcomes: _Outcomes, stack: np.ndarray) -> _Cosets:
    """[row, subgroup, coset, state]."""

    def members(array: Array, flips: np.ndarray) -> Array:
        if flips.size == 1:  # a slice is fused with its use, and a gather is not
            return array[:, flips.item(), None, None]
        return _take(array, flips, 1)

    def lone(flips: np.ndarray) -> _Cosets:
        weight = jnp.maximum(members(outcomes.weight, flips), 1e-300)
        zero = jnp.zeros_like(weight)
        return _Cosets(top=weight, log_top=members(outcomes.log_weight, flips), rest=zero, gaps=zero)

    if stack.shape[2] == 1:  # the subgroup of a receiver who has been told everything
        return lone(stack[:, :1, 0])
    return functools.reduce(_merged, [lone(stack[:, :, i]) for i in range(stack.shape[2])])


def _merged(known: _Cosets, new: _Cosets) -> _Cosets:
    """With one more flip."""
    log_top = jnp.maximum(known.log_top, new.log_top)
    raised = (known.top + known.rest) * (log_top - known.log_top) + new.top * (log_top - new.log_top)
    return _Cosets(
        top=jnp.maximum(known.top, new.top),
        log_top=log_top,
        rest=known.rest + jnp.minimum(known.top, new.top),
        gaps=known.gaps + raised,
    )


def _loss(table: Products, entropies: list[list[Array]]) -> Array:
    """[code, state], from the pieces [row, subgroup, state] of each stack's entropies."""

    def candidates(stacks: list[list[Array]]) -> Array:
        return table.protocol.candidates([jnp.concatenate(own, axis=1).swapaxes(0, 1) for own in stacks], jnp)

    if table.protocol.pooled:  # the paper takes its maximum for each syndrome
        return _by_code(table, functools.reduce(jnp.maximum, jnp.unstack(candidates(entropies))))
    # The sums come first, since the CPU compiler does not vectorise work that ends in a concatenation.
    return candidates([[_by_code(table, piece) for piece in own] for own in entropies]).max(axis=0)


def _loss_slopes(
    table: Products, outcomes: _Outcomes, cosets: list[_Cosets], shares: list[list[Array]]
) -> Array:
    """Along ln W of each outcome. In each of its cosets that is W ln(the coset's weight / W)."""
    slopes = jnp.zeros_like(outcomes.weight)
    for stack, own, share in zip(table.subgroups, cosets, shares, strict=True):
        subgroups, count, size = stack.shape
        if size == 1:
            continue
        places = (
            np.argsort(stack.reshape(subgroups, -1), axis=1) // size + count * np.arange(subgroups)[:, None]
        )
        flat = (len(slopes), subgroups * count, -1)
        gaps = _take(own.log_top.reshape(flat), places, 1) - outcomes.log_weight[:, None]
        excess = _take(own.log_excess.reshape(flat), places, 1)
        slopes += _sum(jnp.concatenate(share, axis=1)[:, :, None] * (gaps + excess), 1)
    return slopes * outcomes.weight


def _by_code(table: Products, rows: Array) -> Array:
    """The sums over each code's syndromes, of [row, ...]."""
    weights = np.zeros((len(table.lengths), len(table.syndromes)))
    for code, span in enumerate(table.spans):
        weights[code, span] = table.syndromes[span]
    return jnp.tensordot(weights, rows, 1)


def _by_pattern(table: Products, slopes: Array) -> Array:
    return _pattern_sums(table, table.counts * table.syndromes[:, None, None], slopes)


def _pattern_sums(table: Products, counts: np.ndarray, slopes: Array) -> Array:
    """[code, pattern, state]: Σ counts[row, flip, pattern] slopes[row, flip, state] over each code's rows."""
    by_pattern = np.moveaxis(counts, 2, 0).astype(float)
    return jnp.stack([jnp.tensordot(by_pattern[:, span], slopes[span], 2) for span in table.spans])


def _logarithms(table: Products, totals: Array) -> Array:
    """Of totals[term, code, state], without the boost. Where they allow, it is taken out exactly first."""
    boosts = table.boost * np.array(table.lengths, float)[None, :, None]
    totals = jnp.maximum(totals, 1e-300)
    lowered = totals * 2.0**-boosts
    is_tiny = lowered < 1e-300
    return log(jnp.where(is_tiny, totals, lowered)) - jnp.where(is_tiny, boosts * math.log(2), 0.0)


def _sum(array: Array, axis: int) -> Array:
    """Written out, because the CPU compiler does not vectorise a short sum down a middle axis."""
    return functools.reduce(jnp.add, jnp.unstack(array, axis=axis))


def _take(array: Array, places: np.ndarray, axis: int) -> Array:
    return array.at[(*[slice(None)] * axis, places)].get(mode="promise_in_bounds")
