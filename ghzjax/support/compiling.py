"""Compiling small programs, for which the wait for the compiler is most of the time."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax

from .precision import is_traced

Function = TypeVar("Function", bound=Callable[..., Any])

# Together these about halve the wait, and the program runs a few times slower. Either alone does little.
BRIEF = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 0}
# This saves a third of the wait or more, and most kernels run as fast.
MODERATE = BRIEF | {"xla_backend_optimization_level": 2}


def briefly_compiled(
    function: Function, static_argnums: int | tuple[int, ...], options: dict[str, Any] = BRIEF
) -> Function:
    """`jax.jit`, with less effort from the compiler when it is called on its own.

    Within a caller's program it is compiled as the rest of that is.
    """
    thorough = jax.jit(function, static_argnums=static_argnums)

    @functools.cache
    def brief() -> Callable[..., Any]:
        if not _knows(tuple(options.items())):
            return thorough
        return jax.jit(function, static_argnums=static_argnums, compiler_options=options)

    def call(*arguments: object) -> object:
        return thorough(*arguments) if is_traced(arguments) else brief()(*arguments)

    return cast(Function, call)


@functools.cache
def _knows(options: tuple[tuple[str, Any], ...]) -> bool:
    """The options are XLA's own, so a later JAX may drop them. They are meant for a CPU."""
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda: 0).lower().compile(dict(options))
    except Exception:  # which error an unknown option raises has changed between versions
        return False
    return True
