"""Gain and loss of qubits whose receivers flip independently, with no table of patterns.

A receiver who flips with chance p loses what a Bell pair would. If the majority of the n copies leads by d,
the two explanations of the syndrome differ by the factor e^(d ln((1 - p) / p)), so

    loss = (2 sqrt(p (1 - p)))^n Σ_d (the chance that fair coins lead by d) against_one(d ln((1 - p) / p)).
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...support.types import Numbers
from ..numerics import floor, log
from . import moments
from .entropies import against_one


class Leads(NamedTuple):
    lengths: Numbers  # [code]
    chances: Numbers  # [code, lead]


def log_terms(
    added: bool, lengths: tuple[int, ...] | None, state: Numbers, leads: Leads
) -> tuple[Array, Array]:
    """ln gain and ln loss, each [code]. With static `lengths` it is quicker, and serves no others."""
    return moments.log_gain(state, lengths or leads.lengths), log_loss(added, state, leads)


def log_loss(added: bool, state: Numbers, leads: Leads) -> Array:
    """[code]: the receivers' losses `added`, or else the largest of them."""
    log_kept, log_flipped = log(_marginals(floor(state).sum(axis=0)))
    entropies = against_one(jnp.outer(np.arange(float(leads.chances.shape[1])), log_kept - log_flipped))
    log_overlaps = (log_kept + log_flipped) / 2 + np.log(2.0)
    losses = jnp.outer(leads.lengths, log_overlaps) + log(leads.chances @ entropies)
    largest = losses.max(axis=1)
    if not added:
        return largest
    shift = lax.stop_gradient(largest)
    return shift + log(jnp.exp(losses - shift[:, None]).sum(axis=1))


def _marginals(weight: Array) -> Array:
    """[flip, receiver], from the weights of the patterns."""
    receivers = len(weight).bit_length() - 1
    flips = np.arange(len(weight)) >> np.arange(receivers)[:, None] & 1
    return np.array([1.0 - flips, flips]) @ weight
