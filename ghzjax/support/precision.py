"""Float64 whatever the caller's JAX settings, without changing them."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from types import ModuleType
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from .checks import ENABLE
from .types import Array

P = ParamSpec("P")
Result = TypeVar("Result")  # an array, or a named tuple of them

# JAX's own default, which for float64 is exact. Naming another would make each caller's jit trace again.
_FULL_PRECISION = None


def is_traced(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    return isinstance(value, jax.core.Tracer)


def namespace(value: object) -> ModuleType:
    """NumPy for concrete values, since every small JAX operation costs a compilation."""
    return jnp if is_traced(value) else np


def on_host(record: Result) -> Result:
    """Concrete results as NumPy arrays, whose small operations need no compilation."""
    return record if is_traced(record) else jax.tree.map(np.asarray, record)


def traced_float64(name: str, value: object) -> jax.Array:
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
    """Compute now and in float64, even while a caller's jit is tracing, and outside the caller's mesh."""
    with jax.enable_x64(True), jax.core.eval_context(), promoting(), ExitStack() as stack:
        if not jax.sharding.get_abstract_mesh().empty:
            stack.enter_context(jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())))
            with suppress(ValueError):  # within shard_map it cannot be unset, and need not be
                stack.enter_context(jax.set_mesh(None))
        yield


@contextmanager
def promoting() -> Iterator[None]:
    """Kernels mix integers, reals and complex numbers, and multiply in full, whatever the caller has set."""
    with jax.numpy_dtype_promotion("standard"), jax.default_matmul_precision(_FULL_PRECISION):
        yield


def differentiable(function: Callable[P, Result], name: str | None = None) -> Callable[P, Result]:
    """Run a public function in float64 where its input is, and return an array that the caller's mode can
    hold.
    """

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        arguments = (*args, *kwargs.values())
        placed = next(
            (x for x in arguments if isinstance(x, jax.Array) and not is_traced(x) and x.committed), None
        )
        with nullcontext() if placed is None else jax.default_device(placed.addressable_shards[0].device):
            if jax.enable_x64.value:
                with promoting(), _on_their_mesh(arguments):
                    return jax.tree.map(lambda array: _beside(array, placed), function(*args, **kwargs))
            if not is_traced(arguments):
                # A function among the arguments may close over a tracer, which shows only once it is called.
                with eagerly(), suppress(jax.errors.UnexpectedTracerError):
                    result = function(*args, **kwargs)
                    if not is_traced(result):
                        return jax.tree.map(lambda array: np.array(array)[()], result)
        raise TypeError(
            f"{name or function.__name__} got a traced value with JAX's 64-bit mode off, so it is already "
            f"rounded to float32. Add the line {ENABLE} at the start of your program"
        )

    return wrapped


def _on_their_mesh(arguments: tuple[object, ...]) -> AbstractContextManager[object]:
    """Outside `jax.set_mesh`, JAX 0.12 loses the mesh of a choice between constants under `vmap`."""
    for mesh in (jax.typeof(x).sharding.mesh for x in arguments if isinstance(x, jax.core.Tracer)):
        if mesh.explicit_axes and jax.sharding.get_abstract_mesh().empty:
            return jax.sharding.use_abstract_mesh(mesh)
    return nullcontext()


def _beside(result: Array, placed: jax.Array | None) -> Array:
    if placed is None or is_traced(result):
        if isinstance(result, jax.Array):
            return result
        with jax.core.eval_context():  # a constant stays concrete within a caller's jit, and so stays known
            return jax.device_put(np.asarray(result))
    sharding = placed.sharding
    if isinstance(sharding, jax.NamedSharding) and np.shape(result) != placed.shape:
        sharding = sharding.update(spec=jax.P())
    return jax.device_put(result, sharding)
