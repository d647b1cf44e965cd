"""The static sizes of a kernel."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Tiles(NamedTuple):
    cpu: bool  # branches that skip work pay only on a CPU
    rows: int = 0  # classes, nodes or samples in a tile
    passes: tuple[int, ...] | None = None  # the length of each loop; without it the data decide

    def most(self, loop: int) -> int | None:
        return None if self.passes is None else self.passes[loop]

    def unless_exceeded(self, needed: Callable[[], Array], error: Array) -> Array:
        """An error, or infinity where loops of fixed length were too short."""
        if self.passes is None:
            return error
        return jnp.where((needed() <= jnp.array(self.passes, float)).all(axis=-1), error, jnp.inf)
