"""What is known of a state, whatever form it came in."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.types import Floats
from . import matrices
from .statistics import Redraw, shots_in

if TYPE_CHECKING:
    from .evidence import Evidence
    from .paulis import Paulis

# From a redraw and the GHZ basis states of a frame [state, amplitude], to raw weights [draw, state].
# Only data with a `matrix` are ever given a frame.
Resample = Callable[[Redraw, np.ndarray | None], Floats]


class Data(NamedTuple):
    weights: Floats | None  # None where the data leave even the flips open
    matrix: np.ndarray | None = None  # if all of it is known; it may be a little unphysical
    resample: Resample | None = None  # if there are weights, and the data carry statistics
    lower_bound: bool = False  # the data leave the state open, and `weights` are the worst that fit
    order: str | None = None  # as the digits were read, if there were any
    evidence: "Evidence | None" = None  # what partial data say of the phase and of the flips
    paulis: "Paulis | None" = None  # the measurements themselves, which other frames read differently
    missing: str = ""  # what would fix the state

    @property
    def state(self) -> Floats:
        """The weights, for a caller who cannot do without them."""
        if self.weights is not None:
            return self.weights
        if self.evidence is not None and self.evidence.has_bound:
            raise ValueError(
                f"these data fix no state, though assess gives a bound from them. {self.missing}"
            )
        raise ValueError(f"these data fix no rate. {self.missing}")

    def warn_if_partial(self) -> None:
        if self.lower_bound and self.weights is not None:
            warnings.warn(
                "from these data, every rate of a repetition code with phase_n=1 is a lower bound: "
                f"it is that of the worst state that fits. {self.missing}",
                stacklevel=3,
            )


class Reading(NamedTuple):
    q: int = 2
    order: str = "big"
    kind: str | None = None  # what an array is, where the caller says


def from_matrix(rho: object, reading: Reading) -> Data:
    matrix = np.asarray(matrices.density_matrix(rho, reading.q, reading.order))
    return Data(np.asarray(matrices.weights_of(matrix, reading.q)), matrix=matrix, order=reading.order)


def from_tallies(counts: Floats) -> Data:
    """Counts of each GHZ basis state."""
    shots = shots_in(counts)

    def resample(redraw: Redraw, _: object) -> Floats:
        return redraw.shares(counts.ravel(), shots)

    return Data(counts / counts.sum(), resample=resample if shots > 0 else None)
