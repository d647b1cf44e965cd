"""Yields of Werner states."""

import functools

import numpy as np

from ..engine import cautions, evaluation, reports, routes
from ..engine.options import Options
from ..engine.schemes import Scheme, Schemes
from ..engine.sources import Werner
from ..results import Evaluation
from ..support import checks
from ..support.precision import differentiable, eagerly, is_traced, traced_float64
from ..support.types import Array, Integers, Lengths, Reals
from .arguments import players_and_schemes


@differentiable
def rate(
    F: Reals,
    m: Integers,
    n: Lengths,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """GHZ states out per copy in, from Werner states and in the limit of many copies.

        rate = (gain - loss) / (n ln q)

    Args:
        F: Fidelities in [0, 1], which may be traced. F, m and n broadcast.
        m: Numbers of players, from 2 to 256.
        n: Lengths of the repetition code, from 1 to 100,000, or `Code`s.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            The others are "classes", "contour", "pairs", "chebyshev", "placements" and "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.

    Returns:
        An array of the broadcast shape, which is negative below the threshold. Where the slope is infinite,
        at F = 0 or 1, its derivative is that of a point just inside.

    >>> rate(0.9, 3, [1, 2, 3]).round(6)
    array([0.250269, 0.224458, 0.162889])
    """
    return _field("rate", F, m, n, q, protocol, method, samples, seed)


@differentiable
def margin(
    F: Reals,
    m: Integers,
    n: Lengths,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """ln gain - ln loss, for Werner states. It has the sign of `rate`, and never underflows.

    Args:
        F: Fidelities in [0, 1], which may be traced. F, m and n broadcast.
        m: Numbers of players, from 2 to 256.
        n: Lengths of the repetition code, from 1 to 100,000, or `Code`s.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            The others are "classes", "contour", "pairs", "chebyshev", "placements" and "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.

    Returns:
        An array of the broadcast shape. It is -inf at F = q^-m, and inf at F = 1.

    >>> print(rate(0.75, 3, 5000), margin(0.75, 3, 5000).round(6))
    0.0 260.560807
    """
    return _field("margin", F, m, n, q, protocol, method, samples, seed)


def evaluate(
    F: Reals,
    m: Integers,
    n: Lengths,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Evaluation:
    """`rate` and `margin` together, with their errors and the method of each.

    Args:
        F: Fidelities in [0, 1], which must be concrete. F, m and n broadcast.
        m: Numbers of players, from 2 to 256.
        n: Lengths of the repetition code, from 1 to 100,000, or `Code`s.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            The others are "classes", "contour", "pairs", "chebyshev", "placements" and "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.

    Returns:
        An `Evaluation`, whose fields have the broadcast shape.

    >>> result = evaluate(0.7, 6, 7, protocol="cl", samples=5000)
    >>> print(result.method, result.rate.round(3), result.rate_error < 1e-4)
    sampled 0.007 True
    """
    options = routes.checked_options(method, samples, seed)
    source, schemes = _checked(checks.fidelities(F), m, n, q, protocol)
    with eagerly():
        found = evaluation.evaluate(source, schemes, options)
    return reports.evaluation(found, np.asarray(source.F), source.m, schemes.lengths)


def _field(
    name: str,
    F: Reals,
    m: Integers,
    n: Lengths,
    q: int,
    protocol: str,
    method: str,
    samples: int | None,
    seed: int,
) -> Array:
    are_integers = type(m) is type(n) is type(q) is type(seed) is int
    are_plain = are_integers and type(protocol) is type(method) is str and samples is None
    if are_plain and isinstance(F, float) and 0 <= F <= 1:
        schemes, options = _checked_scalars(m, n, q, protocol, method, seed)  # type: ignore[arg-type]
        source = Werner(float(F), m, q)  # type: ignore[arg-type]
    else:
        options = routes.checked_options(method, samples, seed)
        fidelity = traced_float64("F", F) if is_traced(F) else checks.fidelities(F)
        source, schemes = _checked(fidelity, m, n, q, protocol)
    if is_traced(source.F):
        cautions.warn_if_may_sample(source, schemes, options, "evaluate, on concrete values,")
    elif options.method == "pairs":
        cautions.warn_if_inexact(evaluation.evaluate(source, schemes, options, ("doubt",)), "evaluate")
    return getattr(evaluation.evaluate(source, schemes, options, (name,)), name)


def _checked(fidelity: Array, m: Integers, n: Lengths, q: int, protocol: str) -> tuple[Werner, Schemes]:
    if np.iscomplexobj(fidelity):
        raise TypeError(f"F must be real; got a traced {fidelity.dtype}")
    q = checks.dimension(q)
    players, schemes = players_and_schemes(m, n, q, protocol)
    checks.broadcast(F=fidelity.shape, **{"(m, n)": np.broadcast_shapes(players.shape, schemes.shape)})
    return Werner(fidelity, players, q), schemes


@functools.lru_cache(maxsize=1024)
def _checked_scalars(
    m: int, n: int, q: int, protocol: str, method: str, seed: int
) -> tuple[Schemes, Options]:
    """Spares a loop of scalar calls the checks."""
    cell = checks.cell(m, n, q, protocol)
    return Schemes.of([Scheme(cell.protocol, cell.n)], shape=()), routes.checked_options(method, None, seed)
