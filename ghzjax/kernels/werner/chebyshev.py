"""The loss from a Chebyshev panel in u = ln r, at the same cost for every n."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..tiles import Tiles
from .yields import Code, Noise


class Panel(NamedTuple):
    middle: Array
    half_width: Array
    coefficients: Array  # of ln loss
    error: Array


def log_loss(state: Noise, code: Code, panel: Panel, _: None, tiles: Tiles) -> tuple[Array, Array]:
    x = (state.log_r - panel.middle) / panel.half_width
    current = later = jnp.zeros_like(x)
    for coefficient in panel.coefficients[:0:-1]:  # Clenshaw's recurrence
        current, later = coefficient + 2 * x * current - later, current
    return panel.coefficients[0] + x * current - later, jnp.full_like(x, panel.error)
