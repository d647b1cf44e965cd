"""Yields of any GHZ-diagonal state."""

from ..engine import cautions, reports, routes
from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import FAILURE, Schemes
from ..engine.sources import Weights
from ..kernels.terms import Terms
from ..results import Evaluation
from ..support.precision import differentiable, is_traced
from ..support.types import Array, Lengths, Reals
from .arguments import checked_schemes, checked_state


@differentiable
def state_rate(
    state: Reals,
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
) -> Array:
    """GHZ states out per copy in, from any state and by default in the limit of many copies.

        rate = (gain - loss) / (n phase_n ln q),    where n is the copies in a block

    Args:
        state: Weights p[phase, flip_1, ..., flip_(m-1)], of shape (q,) * m. They may be traced.
        n: The length of the repetition code against flips, or a `Code`, or a list of those.
        protocol: One of `PROTOCOLS`; "ss" by default.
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

    Returns:
        An array in the shape of n, which is negative where the code does not distil.

    >>> from ghzjax import states
    >>> print(state_rate(states.pauli_links([(0.02, 0.0, 0.01), (0.05, 0.0, 0.01)]), 2).round(6))
    0.299658
    """
    schemes = checked_schemes(
        n, protocol=protocol, phase_n=phase_n, keep=keep, copies=copies, failure=failure
    )
    return bare(checked_state(state), schemes, routes.checked_options(method, samples, seed)).rate


@differentiable
def state_margin(
    state: Reals,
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
) -> Array:
    """ln gain - ln loss, for any state. It has the sign of `state_rate`, and never underflows.

    Args:
        state: Weights p[phase, flip_1, ..., flip_(m-1)], of shape (q,) * m. They may be traced.
        n: The length of the repetition code against flips, or a `Code`, or a list of those.
        protocol: One of `PROTOCOLS`; "ss" by default.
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

    Returns:
        An array in the shape of n. A weight of zero counts as 1e-60.
    """
    schemes = checked_schemes(
        n, protocol=protocol, phase_n=phase_n, keep=keep, copies=copies, failure=failure
    )
    return bare(checked_state(state), schemes, routes.checked_options(method, samples, seed)).margin


def state_evaluate(
    state: Reals,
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
) -> Evaluation:
    """`state_rate` and `state_margin` together, with their errors and the method of each.

    Args:
        state: Weights p[phase, flip_1, ..., flip_(m-1)], of shape (q,) * m. They may be traced.
        n: The length of the repetition code against flips, or a `Code`, or a list of those.
        protocol: One of `PROTOCOLS`; "ss" by default.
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

    Returns:
        An `Evaluation`, whose fields have the shape of n. It can be returned from `jit` and `vmap`. While it
        is traced, its `method` can only be compared with a name.

    >>> from ghzjax import states
    >>> star = states.pauli_links([(0.03, 0.01, 0.01)] * 5)
    >>> state_evaluate(star, [2, 500]).method.tolist()
    ['pairs', 'pairs']
    """
    schemes = checked_schemes(
        n, protocol=protocol, phase_n=phase_n, keep=keep, copies=copies, failure=failure
    )
    options = routes.checked_options(method, samples, seed)
    if is_traced(state):
        return _traced_evaluation(state, schemes, options)
    return _evaluation(state, schemes, options)


def _evaluation(state: Reals, schemes: Schemes, options: Options) -> Evaluation:
    array = checked_state(state)
    found = evaluate(Weights.one(array), schemes, options)
    return reports.evaluation(found, array.ravel()[0], array.ndim, schemes.lengths)


_traced_evaluation = differentiable(_evaluation, "state_evaluate")


def bare(state: Array, schemes: Schemes, options: Options) -> Terms:
    """Terms for a caller who will not see their errors, and so is warned where those matter."""
    source = Weights.one(state)
    found = evaluate(source, schemes, options)
    if is_traced(state):
        cautions.warn_if_may_sample(source, schemes, options, "state_evaluate")
        return found
    if options.method == "pairs":
        cautions.warn_if_inexact(found, "state_evaluate")
    cautions.warn_if_unclear(found)
    return found
