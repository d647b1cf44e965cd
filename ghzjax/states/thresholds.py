"""The threshold of a family of states."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, TypedDict, Unpack, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..engine import cautions, roots, routes
from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import FAILURE, Scheme, Schemes
from ..engine.sources import Weights
from ..kernels.terms import Terms
from ..results import Threshold, with_codes
from ..support import checks
from ..support.precision import differentiable, eagerly, is_traced, namespace, traced_float64
from ..support.types import Array, Lengths, Reals
from ..support.weights import nan_unless
from .arguments import checked_schemes
from .builders import state_of

Family = Callable[..., object]
_DWARFS = 20  # a slope is taken across a change of the margin that is this many times its error


class _Path(NamedTuple):
    """A family of states, under one scheme."""

    family: Family
    scheme: Scheme
    options: Options

    def terms(self, t: "Array | float") -> Terms:
        state = state_of(self.family(t if is_traced(t) else np.float64(t)))
        return evaluate(Weights.one(state), Schemes.of([self.scheme], shape=()), self.options)

    def margin(self, t: "Array | float") -> Array:
        return self.terms(t).margin

    def brent(self, lower: Array, upper: Array) -> tuple[float, int]:
        return roots.brent(lambda t: float(self.margin(t)), float(lower), float(upper))


class _Code(TypedDict, total=False):
    protocol: str
    phase_n: int
    keep: str
    copies: int | None
    failure: float
    method: str
    samples: int | None
    seed: int


@overload
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Lengths,
    *,
    full_output: Literal[True],
    **code: Unpack[_Code],
) -> Threshold: ...
@overload
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Lengths,
    *,
    full_output: Literal[False] = False,
    **code: Unpack[_Code],
) -> Array: ...
def state_threshold(
    family: Family,
    lower: Reals,
    upper: Reals,
    n: Lengths,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
    keep: str = "all",
    copies: int | None = None,
    failure: float = FAILURE,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    full_output: bool = False,
) -> "Array | Threshold":
    """The t where the rate of the state family(t) changes sign.

    Args:
        family: A function from a number to weights, or to a QuTiP or Qiskit state. If JAX can trace it, the
            root is differentiated implicitly, through whatever it closes over.
        lower: One end of the range of t.
        upper: The other. Ends whose rates have the same sign raise ValueError, or give NaN when traced.
        n: The length of the repetition code against flips, or a `Code`, or a list of those.
        protocol: One of `PROTOCOLS`, or "bb84" or "six-state" for a key rate; "ss" by default.
        phase_n: The length of a second code, against phase errors; 1, for none, by default.
        keep: "all", the default, or "passed" to discard each block of qubits whose syndrome is not trivial.
            Player 0 must then listen, so that is a two-way protocol.
        copies: The number of noisy qubit states there are, for "joint" or "cl-pooled". The rate is then their
            proved yield over that number. By default it is the limit of infinitely many.
        failure: With `copies`, the chance that the outputs are not all perfect; 1e-6 by default.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            Any state also takes "placements", "pairs" or "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.
        full_output: Whether to give errors and methods too; False by default. Nothing may then be traced.

    Returns:
        The roots in the shape of n, or with `full_output` a `Threshold`.

    >>> from ghzjax import states
    >>> print(state_threshold(lambda p: states.pauli_links([(p / 2, 0, p / 2)]), 0.1, 0.3, 5).round(10))
    0.2266785361
    """
    if not callable(family):
        raise TypeError(f"family must be a function from a number to a state; got {checks.show(family)}")
    options = routes.checked_options(method, samples, seed)
    schemes = checked_schemes(
        n, protocol=protocol, phase_n=phase_n, keep=keep, copies=copies, failure=failure, has_keys=True
    )
    if not full_output:
        return _roots(family, lower, upper, schemes, options)
    with eagerly():
        lower = _end("lower", checks.reals("lower", lower))
        upper = _end("upper", checks.reals("upper", upper))
        found = [_with_error(_Path(family, scheme, options), lower, upper) for scheme in schemes.distinct]
        players = state_of(family(lower)).ndim
    value, error, how, steps = np.transpose(found)[:, schemes.places]
    table = Threshold(
        m=np.full(schemes.shape, players)[()],
        n=schemes.lengths,
        value=value,
        error=error,
        method=routes.names_of(how),
        steps=steps.astype(int),
    )
    return with_codes(table, schemes.given)


def _solve_each(family: Family, lower: Reals, upper: Reals, schemes: Schemes, options: Options) -> Array:
    ends = [_end("lower", lower), _end("upper", upper)]
    paths = [_Path(family, scheme, options) for scheme in schemes.distinct]
    with _tracing():
        states = [state_of(family(end)) for end in ends]
    if is_traced([*ends, *states]):
        traced = Weights.one(next(filter(is_traced, states), states[0]))
        cautions.warn_if_may_sample(traced, schemes, options, "full_output, on concrete values,")
        found = [_traced(path, *ends) for path in paths]
    else:
        found = [path.brent(*ends)[0] for path in paths]  # type: ignore[misc]
    return namespace(found).array(found)[schemes.places]


_roots = differentiable(_solve_each, "state_threshold")


def _with_error(path: _Path, lower: Array, upper: Array) -> roots.Roots:
    """The error of a root is the margin's error over its slope."""
    root, steps = path.brent(lower, upper)
    there = path.terms(root)
    low, high = sorted([float(lower), float(upper)])
    for step in (high - low) * 4.0 ** np.arange(-12, 1):
        left = max(root - step, low)
        right = min(root + step, high)
        change = abs(float(path.margin(right) - path.margin(left)))
        if change > _DWARFS * there.margin_error:
            break
    error = there.margin_error * (right - left) / max(change, 1e-300) + 4 * np.spacing(abs(root))
    return roots.Roots(root, error, there.method, steps)  # type: ignore[arg-type]


def _traced(path: _Path, lower: Array, upper: Array) -> Array:
    with _tracing():
        at_lower = lax.stop_gradient(path.margin(lower))
        at_upper = lax.stop_gradient(path.margin(upper))
        lower, upper = lax.stop_gradient((lower, upper))
        negative = jnp.where(at_lower < at_upper, lower, upper)
        positive = jnp.where(at_lower < at_upper, upper, lower)
        start = jnp.select([at_lower == 0, at_upper == 0], [lower, upper], default=(lower + upper) / 2)
        root = roots.traced_root(path.margin, start, negative, positive)
    return nan_unless(jnp.sign(at_lower) * jnp.sign(at_upper) <= 0, root)


@contextmanager
def _tracing() -> Iterator[None]:
    try:
        yield
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise TypeError(
            "under jit, vmap or grad, family must be traceable by JAX: "
            "build its state with jax.numpy or ghzjax"
        ) from error


def _end(name: str, value: Reals) -> Array:
    end = traced_float64(name, value) if is_traced(value) else checks.reals(name, value)
    if end.shape != () or not (is_traced(end) or np.isfinite(end)):
        raise ValueError(f"{name} must be one finite number; got {checks.show(value)}")
    return end[()]
