"""Yields of Werner states."""

import functools

import numpy as np

from ..engine.options import METHODS, options, warn_if_inexact
from ..engine.shapes import accelerated
from ..engine.werner import batch, groups, methods
from ..kernels.werner import yields
from ..kernels.werner.launch import Wanted
from ..results import Evaluation
from ..support import checks
from ..support.precision import differentiable, is_traced, traced_float64
from ..support.types import Array, Integers, Reals


@differentiable
def rate(
    F: Reals,
    m: Integers,
    n: Integers,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """GHZ states out per copy in: (gain - loss) / (n ln q), which is negative below the threshold.

    `m` players share qudits of dimension `q`, in Werner states of fidelity `F`, and the inner repetition code
    takes `n` copies. F, m and n broadcast. F may be traced; where the slope is infinite (F = 0 or 1) the
    derivative is that of a point just inside. `samples` and `seed` matter only to sampled cells.

    >>> rate(0.9, 3, [1, 2, 3]).round(6)
    array([0.250269, 0.224458, 0.162889])
    """
    return _values(yields.RATE, F, m, n, q, protocol, method, samples, seed)


@differentiable
def margin(
    F: Reals,
    m: Integers,
    n: Integers,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Array:
    """ln gain - ln loss: the sign of `rate`, without its underflow. It is -inf at F = q^-m and inf at F = 1.

    >>> print(rate(0.75, 3, 5000), margin(0.75, 3, 5000).round(6))
    0.0 260.560807
    """
    return _values(yields.MARGIN, F, m, n, q, protocol, method, samples, seed)


def evaluate(
    F: Reals,
    m: Integers,
    n: Integers,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Evaluation:
    """`rate` and `margin` together, with their errors and the method of each. F must be concrete.

    >>> result = evaluate(0.7, 6, 7, protocol="cl", samples=5000)
    >>> print(result.method, result.rate.round(3), result.rate_error < 1e-4)
    sampled 0.007 True
    """
    settings = options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    fidelity = checks.probabilities("F", F)
    checks.broadcast(F=fidelity.shape, **{"(m, n)": owners.shape})
    wanted = Wanted((*range(yields.ERROR + 1), yields.METHOD))
    rows = batch.evaluate(cells, owners, fidelity, settings, wanted)
    margins, rates, log_gain, log_loss, error, how = (np.array(row)[()] for row in rows)
    fidelity, owners = np.broadcast_arrays(fidelity, owners)
    players, lengths = np.array([(cell.m, cell.n) for cell in cells]).T[:, owners]
    names = np.array(METHODS)[how.astype(int)]
    size = np.exp(log_loss) + np.where(names == "sampled", 0, np.exp(log_gain))  # only the loss is sampled
    return Evaluation(
        F=fidelity.copy()[()],
        m=players,
        n=lengths,
        rate=rates,
        rate_error=error * size / (lengths * np.log(float(q))),
        margin=margins,
        margin_error=error,
        method=names,
    )


def _values(
    row: int,
    F: Reals,
    m: Integers,
    n: Integers,
    q: int,
    protocol: str,
    method: str,
    samples: int | None,
    seed: int,
) -> Array:
    plain = type(m) is type(n) is type(q) is type(seed) is int and type(protocol) is type(method) is str
    simple = plain and samples is None and isinstance(F, float) and 0 <= F <= 1
    if simple and (lone := _lone_groups(m, n, q, protocol, method, seed, accelerated())):  # type: ignore[arg-type]
        return batch.point(lone, F, row)  # type: ignore[arg-type]

    settings = options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    fidelity = traced_float64("F", F) if is_traced(F) else checks.probabilities("F", F)
    if np.iscomplexobj(fidelity):
        raise TypeError(f"F must be real; got a traced {fidelity.dtype}")
    checks.broadcast(F=fidelity.shape, **{"(m, n)": owners.shape})
    result = batch.values(fidelity, cells, owners, settings, row)
    if settings.method == "pairs" and not is_traced(fidelity):
        warn_if_inexact(np.asarray(batch.values(fidelity, cells, owners, settings, yields.DOUBT)), "evaluate")
    return result


@functools.lru_cache(maxsize=1024)
def _lone_groups(
    m: int, n: int, q: int, protocol: str, method: str, seed: int, _: bool
) -> list[groups.Group]:
    """Spares a loop of scalar calls the checks and the planning."""
    cell, settings = checks.cell(m, n, q, protocol), options(method, None, seed)
    return (
        [] if settings.method in ("pairs", "chebyshev") else methods.plan([cell], groups.Demand(1), settings)
    )
