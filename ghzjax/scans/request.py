"""What a scan computes, and how it is cut into chunks."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..engine import methods
from ..protocols import Cell
from ..support import checks

AXES = ("protocol", "q", "m", "n", "F")
CHUNK_POINTS = 2**18
CHUNK_CELLS = 16
MAX_CELLS = 10**6


class Chunk(NamedTuple):
    """A piece of work that needs nothing else. It yields thresholds if it has no fidelities."""

    region: tuple[slice, ...]
    cells: list[Cell]
    fidelities: np.ndarray | None
    options: methods.Options
    certify: bool
    grid_points: int  # fidelities in a full chunk, which decides every chunk's method alike

    @property
    def name(self) -> str:
        return ".".join(str(part.start) for part in self.region)


class Request(NamedTuple):
    axes: dict[str, np.ndarray]
    options: methods.Options
    certify: bool
    lengths_per_chunk: int
    fidelities_per_chunk: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.axes[name]) for name in AXES)

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        return (1, 1, 1, self.lengths_per_chunk, self.fidelities_per_chunk)

    @property
    def settings(self) -> dict[str, Any]:
        """With the axes, everything that decides the results."""
        return {"method": self.options.method, **self.options.sampling._asdict(), "certify": self.certify}

    def count_chunks(self) -> int:
        *cells, fidelities = (
            -(-size // step) for size, step in zip(self.shape, self.chunk_shape, strict=True)
        )
        return math.prod(cells) * (fidelities + 1)

    def chunks(self) -> Iterator[Chunk]:
        cuts = [
            [slice(start, min(start + step, size)) for start in range(0, size, step)]
            for size, step in zip(self.shape, self.chunk_shape, strict=True)
        ]
        shared = (self.options, self.certify, self.fidelities_per_chunk)
        for region in itertools.product(*cuts[:-1]):
            values = (self.axes[name][part].tolist() for name, part in zip(AXES, region, strict=False))
            cells = [Cell(*fields) for fields in itertools.product(*values)]
            yield Chunk(region, cells, None, *shared)
            for part in cuts[-1]:
                yield Chunk((*region, part), cells, self.axes["F"][part], *shared)


def request(
    F: Any, m: Any, n: Any, q: Any, protocol: Any, options: methods.Options, certify: bool
) -> Request:
    """Checks every cell, so that none can fail once work has started."""
    dimensions = _axis("q", checks.integers("q", q, 2, 2**62))
    axes = {
        "protocol": _axis("protocol", _each(checks.protocol, protocol)),
        "q": dimensions,
        "m": _axis("m", checks.players(m, int(dimensions.max()))),
        "n": _axis("n", checks.lengths(n)),
        "F": _axis("F", checks.probabilities("F", F)),
    }
    cells = [axes[name].tolist() for name in AXES[:-1]]
    if (count := math.prod(map(len, cells))) > MAX_CELLS:
        raise ValueError(
            f"a scan may have {MAX_CELLS:,} cells of (protocol, q, m, n); got {count:,}. Split it up"
        )
    for fields in itertools.product(*cells):
        methods.choose(Cell(*fields), options.method)
    pieces = -(-len(axes["F"]) // CHUNK_POINTS)
    fidelities = -(-len(axes["F"]) // pieces)
    lengths = min(CHUNK_POINTS // fidelities, CHUNK_CELLS, len(axes["n"]))
    return Request(axes, options, bool(certify), lengths, fidelities)


def _each(check: Callable[[Any], str], values: Any) -> np.ndarray:
    names = [check(value) for value in np.ravel(np.array(values, object)).tolist()]
    if not names:
        raise ValueError(f"protocol must hold at least one name; got {checks.show(values)}")
    return np.array(names)


def _axis(name: str, values: np.ndarray) -> np.ndarray:
    if values.ndim > 1:
        raise ValueError(
            f"{name} is an axis of the scan, so it must be one-dimensional; got shape {values.shape}"
        )
    values = np.atleast_1d(values)
    if not (values[1:] > values[:-1]).all():
        distinct, counts = np.unique(values, return_counts=True)
        if counts.max() > 1:
            raise ValueError(
                f"{name} must not repeat a value; got {checks.show(distinct[counts.argmax()])} again"
            )
    return values
