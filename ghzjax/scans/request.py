"""What the runner and the store know of a job: its axes, its variables and its chunks."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np

from ..support import checks
from ..support.version import __version__

CHUNK_POINTS = 2**18
SCAN, LANDSCAPE = "ghzjax-scan", "ghzjax-landscape"
VERSIONS = {SCAN: 1, LANDSCAPE: 2}  # the newest of each
LATER_SETTINGS = ("stabilizers", "keep", "copies")  # a landscape with any of these has version 2

Region = tuple[slice, ...]
Results = dict[str, np.ndarray]
Attribute = str | int | float | list[float]


class Variable(NamedTuple):
    rank: int  # it spans this many of the leading axes
    dtype: str
    long_name: str

    @property
    def blank(self) -> np.ndarray:
        return np.array(np.nan) if self.dtype == "<f8" else np.zeros((), self.dtype)


class Chunk(NamedTuple):
    """A piece of work that needs nothing else, so that it can be sent to another machine."""

    region: Region
    ranks: tuple[int, ...]  # it fills the variables of these ranks
    work: Callable[[], Results]

    @property
    def name(self) -> str:
        return ".".join(str(part.start) for part in self.region)


class Request(NamedTuple):
    format: str
    axes: dict[str, np.ndarray]
    variables: dict[str, Variable]
    steps: tuple[int, ...]  # the shape of a chunk
    settings: dict[str, Attribute]  # with the axes, everything that decides the results
    cut: Callable[["Request"], Iterator[Chunk]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(self.axes)[: self.variables[name].rank]

    def chunks(self) -> Iterator[Chunk]:
        return self.cut(self)

    def regions(self, axes: slice = slice(None)) -> Iterator[Region]:
        def cuts(size: int, step: int) -> list[slice]:
            return [slice(start, min(start + step, size)) for start in range(0, size, step)]

        return itertools.product(*map(cuts, self.shape[axes], self.steps[axes]))

    def parts(self, chunk: Chunk, results: Results) -> Iterator[tuple[str, Region, np.ndarray]]:
        """A chunk's results, each with its place, and in the type and shape that it has there."""
        for name, values in results.items():
            region = chunk.region[: self.variables[name].rank]
            shape = [part.stop - part.start for part in region]
            yield name, region, np.asarray(values, self.variables[name].dtype).reshape(shape)

    def attributes(self, *, complete: bool) -> dict[str, Attribute]:
        """Truth values are 0 and 1, so that a dataset can be saved as netCDF too."""
        return {
            "format": self.format,
            "format_version": 2 if self.settings.keys() & set(LATER_SETTINGS) else 1,
            "ghzjax_version": __version__,
            "jax_version": jax.__version__,
            "complete": int(complete),
            **self.settings,
        }


def axis(name: str, values: np.ndarray) -> np.ndarray:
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
