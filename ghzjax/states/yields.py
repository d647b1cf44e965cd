"""Yields of any GHZ-diagonal state."""

import warnings

import numpy as np

from ..engine.options import Options, options, warn_if_inexact
from ..engine.states import evaluation, levels
from ..engine.states.evaluation import Terms
from ..protocols import Cell
from ..results import Evaluation
from ..support import checks
from ..support.precision import differentiable, eagerly, is_traced
from ..support.types import Array, Integers, Reals
from ..support.weights import warn_if_matrix, weights


@differentiable
def state_rate(
    state: Reals,
    n: Integers,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """GHZ states out per copy in, for a state p[phase, flip_1, ..., flip_(m-1)]. It has the shape of n.

    The inner code repeats n copies against flips, then `phase_n` of its survivors against phase errors.
    `method` is by default the cheapest that is exact; where none is, the value is sampled from `seed`.

    >>> from ghzjax import states
    >>> print(state_rate(states.pauli_links([(0.02, 0.0, 0.01), (0.05, 0.0, 0.01)]), 2).round(6))
    0.299658
    """
    state, settings = checked(state), options(method, samples, seed)
    found = _with_warnings(terms(state, n, protocol, phase_n, settings), settings)
    return found.rate(checks.lengths(n) * float(phase_n), len(state))


@differentiable
def state_margin(
    state: Reals,
    n: Integers,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """ln gain - ln loss: the sign of `state_rate`, without its underflow. A zero weight counts as 1e-60."""
    settings = options(method, samples, seed)
    return _with_warnings(terms(checked(state), n, protocol, phase_n, settings), settings).margin


def state_evaluate(
    state: Reals,
    n: Integers,
    *,
    protocol: str = "ss",
    phase_n: int = 1,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Evaluation:
    """`state_rate` and `state_margin` together, with their errors and methods. The state must be concrete.

    >>> from ghzjax import states
    >>> star = states.pauli_links([(0.03, 0.01, 0.01)] * 5)
    >>> state_evaluate(star, [2, 500]).method.tolist()
    ['placements', 'pairs']
    """
    array, lengths = checked(checks.reals("state", state)), checks.lengths(n)
    with eagerly():
        found = terms(array, lengths, protocol, phase_n, options(method, samples, seed))
    return Evaluation(
        F=np.full(lengths.shape, array.ravel()[0])[()],
        m=np.full(lengths.shape, array.ndim)[()],
        n=lengths[()],
        rate=np.asarray(found.rate(lengths * phase_n, len(array)))[()],
        rate_error=found.rate_error(lengths * phase_n, len(array))[()],
        margin=np.asarray(found.margin)[()],
        margin_error=found.margin_error[()],
        method=found.methods,
    )


def checked(state: Reals) -> Array:
    array = weights(state)
    warn_if_matrix(array)
    return array


def codes(shape: tuple[int, ...], n: Integers, protocol: str, phase_n: int) -> tuple[list[Cell], int]:
    """The cells of a state's shape, one for each entry of n, and `phase_n`."""
    first = checks.cell(len(shape), 1, shape[0], protocol)
    cells = [first._replace(n=length) for length in checks.lengths(n).ravel().tolist()]
    return cells, checks.integer("phase_n", phase_n, 1, levels.MAX_PHASE_N)


def terms(state: Array, n: Integers, protocol: str, phase_n: int, settings: Options) -> Terms:
    """For a checked state, in the shape of n."""
    found = evaluation.evaluate(state, *codes(state.shape, n, protocol, phase_n), settings)
    return Terms(*(field.reshape(checks.lengths(n).shape) for field in found))


def _with_warnings(found: Terms, settings: Options) -> Terms:
    if is_traced(found.log_gain):
        return found
    if settings.method == "pairs":
        warn_if_inexact(found.margin_error * (found.margin_error > 1e-6), "state_evaluate")
    if (unclear := found.sampled & (found.sign == 0)).any():
        warnings.warn(
            f"the sampled margin {found.margin[unclear][0]:.2g} has a standard error of "
            f"{found.margin_error[unclear][0]:.1g}, so its sign is unclear; more samples may settle it",
            stacklevel=4,
        )
    return found
