"""The loss from Chebyshev panels in u = ln r, at the same cost for every n."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..tiles import Tiles
from .yields import Code, Noise


class Panels(NamedTuple):
    """In ascending order. Those that pad start at infinity."""

    start: Array  # [panel]
    inverse_width: Array
    coefficients: Array  # [degree, panel], of ln loss
    error: Array


def log_loss(state: Noise, code: Code, panels: Panels, _: None, tiles: Tiles) -> tuple[Array, Array]:
    """Σ_k coefficient_k T_k(x), where x runs from -1 to 1 across the panel that holds u."""

    def place(log_r: Array) -> Array:
        return (log_r[None] >= panels.start[1:, None]).sum(axis=0, dtype=jnp.int32)

    def series(which: Array) -> tuple[Array, Array]:
        def own(column: Array) -> Array:
            return column.at[which].get(mode="promise_in_bounds")

        x = 2 * (state.log_r - own(panels.start)) * own(panels.inverse_width) - 1
        x = jnp.clip(x, -2, 2)  # only F = 1 can lie outside the panels, and it needs no loss
        current = later = jnp.zeros_like(x)
        for column in panels.coefficients[:0:-1]:  # Clenshaw's recurrence
            current, later = own(column) + 2 * x * current - later, current
        return own(panels.coefficients[0]) + x * current - later, own(panels.error) + jnp.zeros_like(x)

    if not tiles.cpu or state.log_r.size == 1:
        return series(place(state.log_r))
    # On a grid most jobs lie within one panel, and then need no search for each point.
    first, last = place(jnp.stack([state.log_r.min(), state.log_r.max()]))
    return lax.cond(first == last, lambda: series(first), lambda: series(place(state.log_r)))
