"""What the methods share that take any state without a table. Each launches one code at a time."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np

from ...kernels.states.draws import Stream
from ...kernels.states.entropies import Cosets
from ...kernels.states.pairs import Rivals, usual_tiles
from ...kernels.states.split import Leads
from ...kernels.terms import Estimate
from ...support.precision import namespace
from ...support.types import Array
from ...tables.placements import sums
from .. import rivals
from ..options import Demand
from ..padding import bucket
from ..schemes import Case
from .base import Found, Launch, WeightsMethod, largest_that_fits, one_by_one
from .split import WIDEST, leads_of

EXACT = 1e-14  # a bound on the margin's error below this is lost in rounding
_MAX_QUBIT_PATTERNS = 512
_MAX_QUDIT_PATTERNS = 128
_MAX_SUBSPACES = 3000
_STATES_ON_A_CPU = 4  # in a launch


class Inputs(NamedTuple):
    """n is data, so that all lengths share a compilation."""

    n: Array
    sums: Array
    rivals: Rivals
    subgroups: tuple[Cosets, ...]
    streams: tuple[Stream, Stream]  # of the loss and of the gain
    leads: Leads  # in case the flips are independent


class Tableless(WeightsMethod):
    def fits(self, case: Case) -> bool:
        return _why_too_wide(case) is None and case.n <= rivals.MAX_SAMPLED_N

    def refusal(self, case: Case, longest: int) -> str:
        if reason := rivals.why_no_subspaces(case):
            return reason
        if reason := _why_too_wide(case):
            return f"{case} is too large: {largest_that_fits(longest)}, and {reason}"
        return f"n must be at most {rivals.MAX_SAMPLED_N:,} for a general state; got {case.n}"

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        return one_by_one(cases)

    @abstractmethod
    def kernel(self, case: Case, demand: Demand, tiles: int | None) -> Callable[[Array, Inputs], Found]:
        """Equal kernels share a compilation. With `tiles`, the pairs' integral has a loop of that length."""

    @abstractmethod
    def footprint(self, case: Case, demand: Demand) -> int:
        """About how many numbers a state keeps in an accelerator's memory."""

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        for member, case in cases.items():
            inputs = Inputs(
                n=np.array(float(case.n)),
                sums=sums(case.q, case.m - 1),
                rivals=rivals.rivals(case),
                subgroups=rivals.cosets(case),
                streams=demand.options.streams,
                leads=leads_of([case], 1, WIDEST),
            )
            launch = Launch(
                [member], self.kernel(case, demand, None), inputs, together=1, passes=_STATES_ON_A_CPU
            )
            if demand.layout.accelerated and not demand.traced:
                # Side by side, states take both sides of a branch, and so never wait for the host.
                together = max(4 * demand.layout.area // self.footprint(case, demand), 2)
                kernel = self.kernel(case, demand, bucket(usual_tiles(case.n), 1, 2))
                passes = bucket(-(-demand.points // together), 1, 2)
                together = min(together, bucket(demand.points, 2, 2))
                launch = Launch([member], kernel, inputs, together, passes, fallback=launch)
            elif demand.is_eager:
                launch = Launch([member], _for_a_batch_of_one(launch.kernel), inputs, 1, 1, is_eager=True)
            yield launch


def single(gain: Estimate, loss: Estimate, sampled: "Array | bool" = False) -> Found:
    """The results of one code, in a slot of their own."""
    xp = namespace([gain, loss, sampled])
    return jax.tree.map(lambda value: xp.reshape(value, 1), Found(gain, loss, xp.asarray(sampled)))


def _for_a_batch_of_one(kernel: Callable[[Array, Inputs], Found]) -> Callable[[Array, Inputs], Found]:
    return lambda states, inputs: jax.tree.map(lambda field: field[None], kernel(states[0], inputs))


def _why_too_wide(case: Case) -> str | None:
    most = _MAX_QUBIT_PATTERNS if case.q == 2 else _MAX_QUDIT_PATTERNS
    if case.patterns > most:
        return f"without a table, q^(m-1) must be at most {most}"
    if case.protocol.loss == "joint" and rivals.entropies(case) > _MAX_SUBSPACES:
        return "joint has too many subspaces to sample; cl-pooled and cut bound it from both sides"
    return rivals.why_no_subspaces(case)
