"""The public function `landscape`: yields over the parameters of a noise model."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..engine.logs import log_rate
from ..engine.options import Options, options
from ..engine.states import batch, methods
from ..protocols import Cell
from ..results import signs
from ..states.yields import codes
from ..support import checks
from ..support.precision import eagerly
from ..support.types import FilePath, Floats, Integers, Reals
from . import request
from .cells import SAMPLED_SIGMAS
from .families import Family
from .request import Chunk, Request, Results, Variable, axis
from .run import run

if TYPE_CHECKING:
    import distributed
    import xarray

MAX_AXES = 30
_CHUNK_WORK = 2**26  # numbers; about a second
_CHUNK_CALLS = 1024  # of a family that JAX cannot trace


class _Job(NamedTuple):
    family: Family
    cells: list[Cell]
    phase_n: int
    options: Options
    gradient: bool


def landscape(
    family: Callable[..., object],
    axes: Mapping[str, Reals],
    n: Integers,
    *,
    protocol: str = "ss",
    gradient: bool = False,
    store: FilePath | None = None,
    client: "distributed.Client | None" = None,
    phase_n: int = 1,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Rates, margins and errors of the states family(**point) over named axes and n, and the best n at each
    point.

    `gradient` adds d_rate_d_<axis>, for a family that JAX can trace; others may use NumPy or QuTiP.
    `store`, `client`, `overwrite` and `progress` are as for `scan`.

    >>> from ghzjax import channels, states
    >>> def star(link):
    ...     return states.through([channels.identity()] + [channels.depolarizing(link)] * 2)
    >>> landscape(star, {"link": [0.01, 0.1, 0.3]}, [1, 2, 3]).best_n.values
    array([1, 3, 0])
    """
    if not callable(family):
        raise TypeError(
            f"family must be a function from the axes' values to a state; got {checks.show(family)}"
        )
    grid, lengths, settings = _axes(axes), axis("n", checks.lengths(n)), options(method, samples, seed)
    variables = _variables(list(grid), bool(gradient))
    if taken := set(grid) & {"n", *variables}:
        raise ValueError(f"an axis cannot be called {taken.pop()}, which is a name in the result")
    with eagerly():
        states = Family(family, grid)
    if gradient and not states.traceable:
        raise TypeError(
            "gradient=True needs a family that JAX can trace: build its state with jax.numpy or ghzjax"
        )
    job = _Job(states, *codes(states.shape, lengths, protocol, phase_n), settings, bool(gradient))
    for cell in job.cells:
        methods.require(cell, job.phase_n, settings.method)
    described = {
        "protocol": job.cells[0].protocol,
        "q": job.cells[0].q,
        "m": job.cells[0].m,
        "phase_n": job.phase_n,
    }
    wanted = Request(
        format=request.LANDSCAPE,
        axes=grid | {"n": lengths},
        variables=variables,
        steps=(*_steps([len(values) for values in grid.values()], job), len(lengths)),
        settings={
            **described,  # type: ignore[dict-item]
            "method": settings.method,
            **settings.sampling._asdict(),
            "gradient": int(job.gradient),
            "fingerprint": states.fingerprint.tolist(),
        },
        cut=functools.partial(_chunks, job),
    )
    return run(wanted, store, client, overwrite, progress)


def _axes(axes: Mapping[str, Reals]) -> dict[str, Floats]:
    if not isinstance(axes, Mapping) or not 0 < len(axes) <= MAX_AXES:
        raise TypeError(
            f'axes must map 1 to {MAX_AXES} names to values, as in {{"link": [0, 0.1]}}; '
            f"got {checks.show(axes)}"
        )
    grid = {name: axis(name, checks.reals(name, values)) for name, values in axes.items()}
    for name, values in grid.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"an axis must be named like an argument of family; got {checks.show(name)}")
        if np.isnan(values).any():
            raise ValueError(f"{name} must not hold NaN")
    return grid


def _variables(names: list[str], gradient: bool) -> dict[str, Variable]:
    point, code = len(names), len(names) + 1
    return {
        "rate": Variable(code, "<f8", "GHZ states out per copy in"),
        "rate_error": Variable(code, "<f8", "absolute error of the rate; a standard error where sampled"),
        "margin": Variable(code, "<f8", "ln gain - ln loss"),
        "margin_error": Variable(code, "<f8", "absolute error of the margin; a standard error where sampled"),
        "sign": Variable(code, "|i1", "sign of the rate; 0 where it is not settled"),
        "sampled": Variable(code, "|i1", "1 where the value is sampled"),
        "fidelity": Variable(point, "<f8", "fidelity of the state"),
        "best_n": Variable(point, "<i8", "the n with the highest rate; 0 where none distils"),
        "best_rate": Variable(point, "<f8", "its rate; 0 where none distils"),
    } | {
        f"d_rate_d_{name}": Variable(code, "<f8", f"slope of the rate along {name}")
        for name in names
        if gradient
    }


def _steps(shape: list[int], job: _Job) -> list[int]:
    """Whole trailing axes, and even parts of the first that does not fit."""
    work = batch.work(job.cells, job.phase_n, job.options) + 16 * math.prod(job.family.shape)
    room = min(_CHUNK_WORK // work, request.CHUNK_POINTS // len(job.cells))
    room, steps = max(room if job.family.traceable else min(room, _CHUNK_CALLS), 1), list[int]()
    for size in reversed(shape):
        steps.insert(0, -(-size // -(-size // room)))
        room = max(room // size, 1)
    return steps


def _chunks(job: _Job, wanted: Request) -> Iterator[Chunk]:
    rank, sizes = len(wanted.axes), (math.prod(wanted.steps[:-1]), math.prod(wanted.shape[:-1]))
    for region in wanted.regions():
        parts = [values[part] for values, part in zip(wanted.axes.values(), region[:-1], strict=False)]
        yield Chunk(region, (rank - 1, rank), functools.partial(_compute, job, parts, *sizes))


def _compute(job: _Job, axes: list[Floats], chunk_points: int, all_points: int) -> Results:
    points = np.stack([values.ravel() for values in np.meshgrid(*axes, indexing="ij")], axis=1)
    jets = job.family.states(points, job.gradient, chunk_points)
    terms, slopes = batch.many(jets[0], job.cells, job.phase_n, job.options, jets[1:], all_points)
    lengths, q, sampled = np.array([cell.n for cell in job.cells]), job.cells[0].q, terms.sampled
    copies, margin, error = lengths * job.phase_n, np.asarray(terms.margin), terms.margin_error
    sign = signs(margin, error, sampled, SAMPLED_SIGMAS)
    logs = log_rate(np.where(sign > 0, margin, 0), terms.log_gain, copies, q)
    gradients = (np.exp(terms.log_gain) * slopes[0] - np.exp(terms.log_loss) * slopes[1]) / (
        copies * math.log(q)
    )
    return {
        "rate": np.asarray(terms.rate(copies, q)),
        "rate_error": terms.rate_error(copies, q),
        "margin": margin,
        "margin_error": error,
        "sign": sign,
        "sampled": sampled,
        "fidelity": jets[0].reshape(len(points), -1)[:, 0],
        "best_n": np.where((sign > 0).any(axis=1), lengths[logs.argmax(axis=1)], 0),
        "best_rate": np.exp(logs.max(axis=1)),
    } | {f"d_rate_d_{name}": slope for name, slope in zip(job.family.names, gradients, strict=False)}
