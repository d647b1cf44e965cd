"""What is known of a state, whatever form it came in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.types import Floats
from . import matrices

# From a generator, a count and the GHZ basis states of a frame [state, amplitude], to raw weights [draw,
# state].
# Only data with a `matrix` are ever given a frame.
Resample = Callable[[np.random.Generator, int, np.ndarray | None], Floats]

_PRIOR = 2.0  # shots spread evenly before resampling, so that an outcome which was never seen has an error


class Data(NamedTuple):
    state: Floats
    matrix: np.ndarray | None = None  # if all of it is known; it may be a little unphysical
    resample: Resample | None = None  # if the data carry statistics
    lower_bound: bool = False  # `state` is the worst that fits the data
    order: str | None = None  # as the digits were read, if there were any


class Reading(NamedTuple):
    q: int = 2
    order: str = "big"


def from_matrix(rho: object, reading: Reading) -> Data:
    matrix = np.asarray(matrices.density_matrix(rho, reading.q, reading.order))
    return Data(state=np.asarray(matrices.weights_of(matrix, reading.q)), matrix=matrix, order=reading.order)


def from_tallies(counts: Floats) -> Data:
    """Counts of each GHZ basis state. Only whole numbers are shots."""

    def resample(source: np.random.Generator, draws: int, _: object) -> Floats:
        return redrawn(counts.ravel(), source, draws) / counts.sum()

    return Data(state=counts / counts.sum(), resample=resample if are_shots(counts) else None)


def are_shots(counts: Floats) -> bool:
    return bool((counts == np.round(counts)).all() and counts.sum() < 2**62)


def redrawn(counts: Floats, source: np.random.Generator, draws: int) -> Floats:
    """[draw, outcome]: as many shots again."""
    chances = counts + _PRIOR / len(counts)
    return source.multinomial(int(counts.sum()), chances / chances.sum(), draws).astype(float)
