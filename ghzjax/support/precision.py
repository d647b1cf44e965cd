"""Float64 whatever the caller's JAX settings, without changing them."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec

import jax
import jax.numpy as jnp
import numpy as np

P = ParamSpec("P")
Array = Any  # a NumPy array with 64-bit mode off, a JAX array with it on

ENABLE = 'jax.config.update("jax_enable_x64", True)'


def is_traced(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    return isinstance(value, jax.core.Tracer)


def traced_float64(name: str, value: Any) -> jax.Array:
    """A traced argument as float64, unless digits are already lost."""
    for leaf in filter(is_traced, jax.tree.leaves(value)):
        if jnp.issubdtype(leaf.dtype, jnp.inexact) and jnp.finfo(leaf.dtype).bits < 64:
            raise TypeError(
                f"{name} is traced as {leaf.dtype}, and ghzjax needs float64. "
                f"Add the line {ENABLE} at the start of your program, and pass float64 values"
            )
    array = jnp.asarray(value)
    return array if jnp.iscomplexobj(array) else array.astype(jnp.float64)


@contextmanager
def eagerly() -> Iterator[None]:
    """Compute now and in float64, even while a caller's jit is tracing."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def differentiable(function: Callable[P, Array]) -> Callable[P, Array]:
    """Run a public function in float64, and return the kind of array that the caller's mode can hold."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Array:
        if jax.enable_x64.value:
            result = function(*args, **kwargs)
            return result if isinstance(result, jax.Array) else jax.device_put(np.asarray(result))
        if not any(map(is_traced, (*args, *kwargs.values()))):
            # A function among the arguments may close over a tracer, which shows only once it is called.
            with eagerly(), suppress(jax.errors.UnexpectedTracerError):
                result = function(*args, **kwargs)
                if not is_traced(result):
                    return np.array(result)[()]
        raise TypeError(
            f"{function.__name__} got a traced value with JAX's 64-bit mode off, so it is already rounded "
            f"to float32. Add the line {ENABLE} at the start of your program"
        )

    return wrapped
