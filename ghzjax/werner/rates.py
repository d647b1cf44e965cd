"""Yields of Werner states."""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..engine import batch, jobs, methods
from ..engine.packs import Group
from ..kernels.werner import yields
from ..kernels.werner.launch import launch_point
from ..results import Evaluation
from ..support import checks
from ..support.precision import Array, differentiable, is_traced, traced_float64

Integers = Any  # an integer, a range, or an array or list of integers


@differentiable
def rate(
    F: ArrayLike,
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
    F: ArrayLike,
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
    F: ArrayLike,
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
    options = methods.options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    fidelity = checks.probabilities("F", F)
    checks.broadcast(F=fidelity.shape, **{"(m, n)": owners.shape})
    fidelity, owners = np.broadcast_arrays(fidelity, owners)
    groups, names = batch.plan(cells, owners.size // len(cells), options)
    rows = jobs.run(groups, fidelity.ravel(), owners.ravel(), range(yields.ERROR + 1))[0]
    margins, rates, log_gain, log_loss, error = rows.reshape(-1, *owners.shape)
    players, lengths = np.array([(cell.m, cell.n) for cell in cells]).T[:, owners]
    sampled = names[owners] == "sampled"  # where the error is the loss's alone
    size = (np.exp(log_loss) + np.where(sampled, 0, np.exp(log_gain))) / (lengths * np.log(float(q)))
    return Evaluation(
        fidelity.copy()[()], players, lengths, rates, error * size, margins, error, names[owners]
    )


def _values(
    row: int, F: Any, m: Any, n: Any, q: Any, protocol: Any, method: Any, samples: Any, seed: Any
) -> Any:
    plain = type(m) is type(n) is type(q) is type(seed) is int and type(protocol) is type(method) is str
    if plain and samples is None and isinstance(F, float) and 0 <= F <= 1:
        group = _lone_group(m, n, q, protocol, method, seed)
        return launch_point(group.kernel, row, group.pack(), float(F))

    options = methods.options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    fidelity = traced_float64("F", F) if is_traced(F) else checks.probabilities("F", F)
    if np.iscomplexobj(fidelity):
        raise TypeError(f"F must be real; got a traced {fidelity.dtype}")
    shape = checks.broadcast(F=fidelity.shape, **{"(m, n)": owners.shape})
    fidelity = (jnp if is_traced(fidelity) else np).broadcast_to(fidelity, shape)
    return batch.values(fidelity, cells, np.broadcast_to(owners, shape), options, row)


@functools.lru_cache(maxsize=1024)
def _lone_group(m: int, n: int, q: int, protocol: str, method: str, seed: int) -> Group:
    """Spares a loop of scalar calls the checks and the planning."""
    groups, _ = batch.plan([checks.cell(m, n, q, protocol)], 1, methods.options(method, None, seed))
    return groups[0]
