"""Any code on Werner states: its table, for a block of fidelities, is one matrix product."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ...protocols import Protocol
from .. import codes
from ..numerics import floor, log, log1p
from ..terms import EPSILON, Estimate
from ..tiles import Tiles
from .yields import Both, Code, Noise


class Table(NamedTuple):
    counts: Array  # [polynomial, w]: the errors on w copies
    entries: Array  # [δ, γ, class]: which polynomial
    sizes: Array  # [class]
    cosets: tuple[Array, ...]


@dataclass(frozen=True)
class LogTerms:
    protocol: Protocol

    def __call__(self, state: Noise, code: Code, _: None, table: Table, tiles: Tiles) -> Both:
        error = state.b / 2
        fidelity = floor(state.a - error)
        wrong = jnp.arange(float(table.counts.shape[1]))
        powers = jnp.exp(jnp.outer(wrong, log(error)) + jnp.outer(wrong[::-1], log(fidelity)))
        entries = (table.counts @ powers)[table.entries] * table.sizes[None, None, :, None]
        log_gain, log_loss = codes.log_terms(self.protocol, entries, table.cosets)
        rounding = 4 * EPSILON * code.n * (1 - log(error))  # of the powers
        # The entries fix a phase bias only to their rounding, which a tiny gain feels.
        gain_error = rounding + 2 * log1p(rounding * jnp.exp(-log_gain / 2))
        return Both(Estimate(log_gain, gain_error), Estimate(log_loss, rounding * code.cancellation))
