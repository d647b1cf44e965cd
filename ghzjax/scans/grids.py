"""The public function `scan`: grids of Werner states."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..engine import routes
from ..engine.fidelities import span_of
from ..engine.options import Options
from ..engine.schemes import Case
from ..engine.sources import WERNER
from ..protocols import Cell
from ..support import checks
from ..support.types import FilePath, Integers, Reals
from . import cells, request
from .request import Chunk, Request, Variable, axis
from .run import run

if TYPE_CHECKING:
    import distributed
    import xarray

AXES = ("protocol", "q", "m", "n", "F")
CHUNK_CELLS = 16
MAX_CELLS = 10**6

_VARIABLES = {
    "rate": Variable(5, "<f8", "GHZ states out per copy in"),
    "margin": Variable(5, "<f8", "ln gain - ln loss"),
    "margin_error": Variable(5, "<f8", "absolute error of the margin; a standard error where sampled"),
    "sign": Variable(5, "|i1", "sign of the rate; 0 where it is not settled"),
    "method": Variable(4, "<U10", "method of the rate and the margin"),
    "threshold": Variable(4, "<f8", "threshold fidelity"),
    "threshold_error": Variable(4, "<f8", "absolute error of the threshold; a standard error where sampled"),
    "threshold_method": Variable(4, "<U10", "method of the threshold"),
}
_CERTIFIED = {
    "threshold_lower": Variable(4, "<U14", "proved lower bound, as an exact decimal; empty if unproved"),
    "threshold_upper": Variable(4, "<U14", "proved upper bound, as an exact decimal; empty if unproved"),
}


def scan(
    F: Reals,
    m: Integers,
    n: Integers,
    *,
    q: Integers = 2,
    protocol: str | Sequence[str] = "ss",
    store: FilePath | None = None,
    client: "distributed.Client | None" = None,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    certify: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Rates and thresholds of Werner states over a whole grid. Each of the first five arguments is an axis.

    Args:
        F: Fidelities in [0, 1].
        m: Numbers of players, from 2 to 256.
        n: Lengths of the repetition code, from 1 to 100,000.
        q: Dimensions of the players' qudits; 2 by default.
        protocol: One or more of `PROTOCOLS`; "ss" by default.
        store: The path of a Zarr store, which is written chunk by chunk; the same call resumes an unfinished
            one. By default the results stay in memory.
        client: A Dask client. By default all local devices are used.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            The others are "classes", "contour", "pairs", "chebyshev", "placements" and "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.
        certify: Whether to prove the thresholds; False by default.
        overwrite: Whether to start afresh where `store` holds something else; False by default.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        An xarray Dataset with rates, margins and signs over (protocol, q, m, n, F), and thresholds over
        (protocol, q, m, n). With "auto", dense grids get Chebyshev panels.

    >>> result = scan([0.7, 0.8, 0.9], m=[3, 4], n=5)
    >>> result.sign.squeeze().values
    array([[-1,  1,  1],
           [-1,  1,  1]], dtype=int8)
    """
    settings = routes.checked_options(method, samples, seed)
    dimensions = axis("q", checks.integers("q", q, 2, 2**62))
    axes = {
        "protocol": axis("protocol", _protocols(protocol)),
        "q": dimensions,
        "m": axis("m", checks.players(m, int(dimensions.max()))),
        "n": axis("n", checks.lengths(n)),
        "F": axis("F", checks.fidelities(F)),
    }
    values = [axes[name].tolist() for name in AXES[:-1]]
    if (count := math.prod(map(len, values))) > MAX_CELLS:
        raise ValueError(
            f"a scan may have {MAX_CELLS:,} cells of (protocol, q, m, n); got {count:,}. Split it up"
        )
    for fields in itertools.product(*values):  # so that no cell can fail once work has started
        routes.route(Case.of(Cell(*fields)), WERNER, settings)
    pieces = -(-len(axes["F"]) // request.CHUNK_POINTS)
    fidelities = -(-len(axes["F"]) // pieces)
    wanted = Request(
        format=request.SCAN,
        axes=axes,
        variables=_VARIABLES | _CERTIFIED if certify else _VARIABLES,
        steps=(1, 1, 1, min(request.CHUNK_POINTS // fidelities, CHUNK_CELLS, len(axes["n"])), fidelities),
        settings={"method": settings.method, **settings.sampling._asdict(), "certify": int(bool(certify))},
        cut=functools.partial(_chunks, settings, bool(certify)),
    )
    return run(wanted, store, client, overwrite, progress)


def _chunks(settings: Options, certify: bool, wanted: Request) -> Iterator[Chunk]:
    """For each run of cells, their thresholds and then their grids."""
    fidelities = wanted.axes["F"]
    options = settings._replace(points=wanted.steps[-1], interpolate=True)
    grid = cells.Grid(options, span_of(fidelities))
    for region in wanted.regions(slice(4)):
        values = (wanted.axes[name][part].tolist() for name, part in zip(AXES, region, strict=False))
        own = [Cell(*fields) for fields in itertools.product(*values)]
        yield Chunk(region, (4,), functools.partial(cells.thresholds, own, grid, certify))
        for (part,) in wanted.regions(slice(4, 5)):
            yield Chunk((*region, part), (5,), functools.partial(cells.rates, own, grid, fidelities[part]))


def _protocols(values: object) -> np.ndarray:
    names = [checks.protocol(value) for value in np.ravel(np.array(values, object)).tolist()]
    if not names:
        raise ValueError(f"protocol must hold at least one name; got {checks.show(values)}")
    return np.array(names)
