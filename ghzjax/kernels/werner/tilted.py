"""The printed `ms` and `cl` losses of long codes, by the sampler of general states."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ...protocols import Protocol
from ..states import sampled
from ..states.draws import Effort, Stream
from ..states.entropies import Cosets
from ..states.pairs import Rivals
from ..tiles import Tiles
from .yields import Code, Noise


class Tables(NamedTuple):
    stream: Stream
    sums: Array
    rivals: Rivals
    subgroups: tuple[Cosets, ...]


@dataclass(frozen=True)
class Sampler:
    """A `log_loss` for jobs of one point. Equal samplers share a compilation."""

    protocol: Protocol
    effort: Effort

    def __call__(
        self, state: Noise, code: Code, _: None, tables: Tables, tiles: Tiles
    ) -> tuple[Array, Array]:
        flips = jnp.where(jnp.arange(len(tables.sums)) == 0, state.a[0], state.b[0])
        found = sampled.log_loss(self.protocol, True, self.effort, flips[None], code.n, *tables, None)
        return found.log[None], found.error[None]
