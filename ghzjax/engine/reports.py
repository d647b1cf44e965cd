"""Terms as the `Evaluation` that users get, which can also pass through `jit` and `vmap`."""

from dataclasses import dataclass

import jax
import numpy as np

from ..kernels.terms import Terms
from ..results import Evaluation
from ..support.precision import is_traced
from ..support.types import Array, Numbers
from . import routes


@dataclass(frozen=True, eq=False)
class TracedMethods:
    """Stands for an array of names while it is traced, and compares with a name as that array would."""

    numbers: Array

    def __eq__(self, name: object) -> Array:  # type: ignore[override]
        return self.numbers == float(routes.number_of(str(name)))

    def __ne__(self, name: object) -> Array:  # type: ignore[override]
        return ~(self == name)


def evaluation(found: Terms, fidelity: Array, m: Array | int, n: Array) -> Evaluation:
    """F, m and n broadcast to the shape of the terms."""

    def shaped(array: Numbers) -> Numbers:
        if is_traced(array):
            return jax.numpy.broadcast_to(array, found.margin.shape)
        return np.broadcast_to(np.asarray(array), found.margin.shape).copy()[()]

    return Evaluation(
        F=shaped(fidelity),
        m=shaped(m),
        n=shaped(n),
        rate=shaped(found.rate),
        rate_error=shaped(found.rate_error),
        margin=shaped(found.margin),
        margin_error=shaped(found.margin_error),
        method=_named(shaped(found.method)),
    )


def _named(numbers: object) -> np.ndarray:
    is_concrete = isinstance(numbers, jax.Array | np.ndarray | np.generic) and not is_traced(numbers)
    return routes.names_of(numbers) if is_concrete else TracedMethods(numbers)  # type: ignore[return-value,arg-type]


def _flattened(result: Evaluation) -> tuple[list[object], None]:
    *numbers, method = vars(result).values()
    if isinstance(method, TracedMethods):
        return [*numbers, method.numbers], None
    return [*numbers, np.vectorize(routes.number_of, otypes=[float])(method)], None


def _rebuilt(_: None, leaves: list) -> Evaluation:
    *numbers, method = leaves
    return Evaluation(*numbers, method=_named(method))  # type: ignore[misc]


jax.tree_util.register_pytree_node(Evaluation, _flattened, _rebuilt)
