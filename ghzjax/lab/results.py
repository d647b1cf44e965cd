"""What `assess` returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.types import Floats
from ..two_way.results import Schedule
from . import gates

DISTILS = "distils"
UNCLEAR = "unclear"
NONE_FOUND = "none found"


class Curve(NamedTuple):
    """The rate against n. An error is NaN where there are no statistics, or resampling is too slow."""

    n: np.ndarray
    rate: Floats
    error: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """Whether a state distils, how, and how sure that is.

    Errors are NaN where the data carry no statistics.
    """

    # After the gates, with the players in the order of `players`. None if the data leave the flips open.
    state: Floats | None
    fidelity: float  # with `lower_bound`, a lower bound too
    fidelity_error: float
    gates: np.ndarray  # [player, row, column]: the unitary that each applies first
    players: tuple[int, ...]  # who takes the part of player 0, of player 1, and so on
    protocol: str | None  # None, with n and rate 0, if none is found
    n: int
    phase_n: int
    rate: float
    rate_error: float
    verdict: str  # on one-way distillation: "distils", "unclear" or "none found"
    two_way: Schedule | None  # None if it was not searched: for qudits, more than 8 players, or a lower bound
    ceiling: float  # the best rate of `cut` with this phase_n, for the best state that fits; no protocol
    lower_bound: bool  # the data leave the state open, and the rate is that of the worst that fits
    ppt: bool  # the whole matrix is known and a partial transpose is positive, so no protocol distils
    fix_first: str | None  # the error whose removal raises the rate most, and
    rate_if_fixed: float  # the rate of the same code without it
    order: str | None  # how digits were read, if there were any
    curve: Curve
    rate_low: float = math.nan  # the true rate of this code is higher, with 97.5% confidence
    # For one GHZ state by this code, with failure 1e-6. NaN for partial data, qudits, and very long codes.
    copies_needed: float = math.nan
    advice: str | None = None  # what to measure next
    state_error: Floats | None = None  # the standard error of each weight

    @property
    def gate_names(self) -> list[str]:
        """Each player's gate by its name, or as rotations in the order that they are applied."""
        return [gates.describe_gate(gate) for gate in self.gates]

    def __repr__(self) -> str:
        code = f"protocol={self.protocol}, n={self.n}, phase_n={self.phase_n}"
        rate = f"rate{'>=' if self.lower_bound else '='}{self.rate:.6g}, rate_error={self.rate_error:.2g}"
        return f"Assessment({self.verdict}: {code}, {rate}, fidelity={self.fidelity:.6g}, order={self.order})"
