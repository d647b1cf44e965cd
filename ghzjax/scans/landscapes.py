"""The public function `landscape`: yields over the parameters of a noise model."""

import functools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..engine import routes
from ..engine.evaluation import evaluate, routes_of
from ..engine.options import Options
from ..engine.schemes import FAILURE, Case, Schemes
from ..engine.sources import Weights
from ..kernels.terms import Terms, log_rate
from ..states.arguments import checked_schemes
from ..support import checks
from ..support.precision import eagerly
from ..support.types import FilePath, Floats, Lengths, Reals
from ..tables.codes import Code, generators
from . import request
from .cells import SAMPLED_SIGMAS
from .families import Family
from .request import Chunk, Request, Results, Variable, axis
from .run import run

if TYPE_CHECKING:
    import distributed
    import xarray

MAX_AXES = 30
_CHUNK_COST = 7e8  # nanoseconds
_WEIGHT_COST = 160.0  # nanoseconds that a family takes for each weight
_CHUNK_CALLS = 1024  # of a family that JAX cannot trace
_SMALLEST_RATE = 1e-300  # below it, rates are compared by their logarithms
_FIELDS = ("log_gain", "method", "rate", "rate_error", "margin", "margin_error")


class _Job(NamedTuple):
    family: Family
    schemes: Schemes
    options: Options
    gradient: bool

    @property
    def q(self) -> int:
        return self.family.shape[0]

    @property
    def m(self) -> int:
        return len(self.family.shape)


def landscape(
    family: Callable[..., object],
    axes: Mapping[str, Reals],
    n: Lengths,
    *,
    protocol: str = "ss",
    gradient: bool = False,
    store: FilePath | None = None,
    client: "distributed.Client | None" = None,
    phase_n: int = 1,
    keep: str = "all",
    copies: int | None = None,
    failure: float = FAILURE,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Rates of a family of states over a grid of its parameters, and the best code at each point.

    Args:
        family: A function whose arguments are named as the axes are, and which returns weights, or a QuTiP or
            Qiskit state. One that JAX can trace runs in batches; any other is called point by point.
        axes: For each of up to 30 names, a list of values.
        n: Lengths of the repetition code against flips, which are the last axis. If any is a `Code`, that
            axis is called `code`, and holds their names.
        protocol: One of `PROTOCOLS`, or "bb84" or "six-state" for a key rate; "ss" by default.
        gradient: Whether to add d_rate_d_<axis>, for a family that JAX can trace; False by default.
        store: The path of a Zarr store, which is written chunk by chunk; the same call resumes an unfinished
            one. By default the results stay in memory.
        client: A Dask client. By default all local devices are used.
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
        overwrite: Whether to start afresh where `store` holds something else; False by default.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        An xarray Dataset with rates, margins, errors and signs over the axes and n, and with `fidelity`,
        `best_n` and `best_rate` over the axes.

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
    grid = _axes(axes)
    schemes = checked_schemes(
        n, protocol=protocol, phase_n=phase_n, keep=keep, copies=copies, failure=failure, has_keys=True
    )
    last, labels = _last_axis(schemes)
    schemes = schemes._replace(places=np.ravel(schemes.places))
    points = math.prod(map(len, grid.values()))
    options = routes.checked_options(method, samples, seed)._replace(points=points)
    variables = _variables(list(grid), bool(gradient))
    if schemes.codes:
        variables["best_code"] = Variable(len(grid), labels.dtype.str, "its name; empty where none distils")
    if taken := set(grid) & {last, *variables}:
        raise ValueError(f"an axis cannot be called {taken.pop()}, which is a name in the result")
    with eagerly():
        states = Family(family, grid)
    if gradient and not states.traceable:
        raise TypeError(
            "gradient=True needs a family that JAX can trace: build its state with jax.numpy or ghzjax"
        )
    job = _Job(states, schemes, options, bool(gradient))
    wanted = Request(
        format=request.LANDSCAPE,
        axes=grid | {last: labels},
        variables=variables,
        steps=(*_steps([len(values) for values in grid.values()], job), len(schemes.lengths)),
        settings={
            "protocol": schemes.distinct[0].protocol,
            "q": job.q,
            "m": job.m,
            "phase_n": int(phase_n),
            "method": options.method,
            **options.sampling._asdict(),
            "gradient": int(job.gradient),
            "fingerprint": states.fingerprint.tolist(),
            **_later_settings(schemes),
        },
        cut=functools.partial(_chunks, job),
    )
    return run(wanted, store, client, overwrite, progress)


def _last_axis(schemes: Schemes) -> tuple[str, np.ndarray]:
    if not schemes.codes:
        return "n", axis("n", np.asarray(schemes.lengths))
    names = [code.name if isinstance(code, Code) else f"repetition-{code}" for code in schemes.codes]
    return "code", axis("code", np.reshape(names, schemes.shape))


def _later_settings(schemes: Schemes) -> dict[str, request.Attribute]:
    """Those that format version 1 does not have. A landscape that needs none of them keeps that version."""
    settings: dict[str, request.Attribute] = {}
    if schemes.codes:
        written = [generators(code) if isinstance(code, Code) else code for code in schemes.codes]
        settings["stabilizers"] = json.dumps(written)
    if schemes.distinct[0].discards:
        settings |= {"keep": "passed", "two_way": 1}
    if schemes.distinct[0].copies:
        settings |= {"copies": schemes.distinct[0].copies, "failure": schemes.distinct[0].failure}
    return settings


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


def _point_cost(job: _Job) -> float:
    """Nanoseconds, for the dearest kind of state among the probes. Raises if one is past a limit."""
    points = job.options.points or 1
    dearest: dict[Case, float] = {}
    for case, route in routes_of(Weights(job.family.probes, job.m), job.schemes, job.options):
        dearest[case] = max(dearest.get(case, 0), route[-1].cost(case, points) / points)
    return sum(dearest.values()) + _WEIGHT_COST * math.prod(job.family.shape)


def _steps(shape: list[int], job: _Job) -> list[int]:
    """The shape of a chunk: whole trailing axes, and even parts of the first that does not fit."""
    room = min(int(_CHUNK_COST / _point_cost(job)), request.CHUNK_POINTS // job.schemes.places.size)
    if not job.family.traceable:
        room = min(room, _CHUNK_CALLS)
    steps: list[int] = []
    for size in reversed(shape):
        parts = math.ceil(size / max(room, 1))
        steps.insert(0, math.ceil(size / parts))
        room //= size
    return steps


def _chunks(job: _Job, wanted: Request) -> Iterator[Chunk]:
    rank = len(wanted.axes)
    chunk_points = math.prod(wanted.steps[:-1])
    for region in wanted.regions():
        parts = [values[part] for values, part in zip(wanted.axes.values(), region[:-1], strict=False)]
        yield Chunk(region, (rank - 1, rank), functools.partial(_compute, job, parts, chunk_points))


def _compute(job: _Job, axes: list[Floats], chunk_points: int) -> Results:
    points = np.stack([values.ravel() for values in np.meshgrid(*axes, indexing="ij")], axis=1)
    jets = job.family.states(points, job.gradient, chunk_points)
    source = Weights(jets[0], job.m, directions=jets[1:] if job.gradient else None)
    found = evaluate(source, job.schemes, job.options, _FIELDS)
    sign = found.sign(SAMPLED_SIGMAS)
    best, best_rate = _best(job, found, sign)
    results = {
        "rate": found.rate,
        "rate_error": found.rate_error,
        "margin": found.margin,
        "margin_error": found.margin_error,
        "sign": sign,
        "sampled": found.sampled,
        "fidelity": jets[0].reshape(len(points), -1)[:, 0],
        "best_n": np.where(best >= 0, job.schemes.lengths[best], 0),
        "best_rate": best_rate,
    }
    if job.schemes.codes:
        results["best_code"] = np.where(best >= 0, _last_axis(job.schemes)[1][best], "")
    if job.gradient:
        results |= {
            f"d_rate_d_{name}": x for name, x in zip(job.family.names, found.slopes.rate, strict=True)
        }
    return {name: np.asarray(values) for name, values in results.items()}


def _best(job: _Job, found: Terms, sign: np.ndarray) -> tuple[np.ndarray, Floats]:
    """For each point, the place of the code with the highest rate and that rate; or -1 and 0."""
    rates = np.where(sign > 0, found.rate, -1.0)
    best = rates.argmax(axis=1)
    best_rate = np.take_along_axis(rates, best[:, None], axis=1)[:, 0]
    if (underflowed := np.flatnonzero(np.abs(best_rate) < _SMALLEST_RATE)).size:
        units = np.array([Case(scheme, job.q, job.m).scale.unit for scheme in job.schemes.distinct])
        margins = np.where(sign[underflowed] > 0, found.margin[underflowed], 0)
        best[underflowed] = log_rate(margins, found.log_gain[underflowed], units[job.schemes.places]).argmax(
            1
        )
    return np.where(best_rate >= 0, best, -1), np.maximum(best_rate, 0)
