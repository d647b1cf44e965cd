"""The repetition code, where a block is kept only if all its copies have the same flips.

The survivor then has the weights w(α)^n and the phase biases l(α)^n, so any n costs the same.
"""

import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp

from ...protocols import Protocol
from ...support.types import Numbers
from ..numerics import floor
from .entropies import Cosets, Survivor, gains, losses, survivor_of


def survivors(state: Numbers, lengths: Array) -> Survivor:
    """With one row for each length, from a qubit state [phase, pattern]."""
    one = survivor_of(floor(state))
    return Survivor(
        log_weight=jnp.outer(one.log_weight, lengths),
        bias=jnp.power(one.bias[:, :, None], lengths[None, None, :]),
        log_size=one.log_size[:, :, None] * lengths[None, None, :],
    )


def log_terms(
    protocol: Protocol, state: Numbers, lengths: Array, subgroups: tuple[Cosets, ...]
) -> tuple[Array, Array]:
    """ln gain and ln loss, each [code]."""
    survivor = survivors(state, lengths)
    scales, known = gains(survivor, protocol.blind)
    scale, candidates = losses(survivor.log_weight, protocol, subgroups)
    return logsumexp(scales + jnp.log(floor(known)), axis=0), scale + jnp.log(floor(candidates.max(axis=0)))
