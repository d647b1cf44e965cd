"""Gradient descent from several starts at once, with optax."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import optax
from jax.typing import ArrayLike


def minimise(
    function: Callable[[jax.Array], ArrayLike], starts: jax.Array, steps: int
) -> tuple[jax.Array, float]:
    """The lowest end point of Adam from each row of `starts`, and the function there."""
    optimiser = optax.adam(optax.cosine_decay_schedule(0.3, steps), b2=0.9)

    def step(carry: tuple[jax.Array, optax.OptState], _: None) -> tuple[tuple, tuple[jax.Array, jax.Array]]:
        point, memory = carry
        value, gradient = jax.value_and_grad(function)(point)
        update, memory = optimiser.update(gradient, memory)
        return (optax.apply_updates(point, update), memory), (point, value)

    def descend(start: jax.Array) -> tuple[jax.Array, jax.Array]:
        _, (points, values) = jax.lax.scan(step, (start, optimiser.init(start)), length=steps)
        return points[-1], values[-1]

    points, values = jax.jit(jax.vmap(descend))(starts)
    return points[jnp.argmin(values)], float(values.min())
