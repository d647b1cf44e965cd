"""Any qubit state with a long code, from one rival flip at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels.states import pairs
from ...kernels.terms import Estimate
from ...support.compiling import MODERATE, briefly_compiled
from ...support.precision import on_host
from ...support.types import Array
from ..options import Demand, Options
from ..schemes import Case
from . import table
from .base import Found, Launch, Method
from .tableless import EXACT, Inputs, Tableless, single

_COST = 2**16 * table.NUMBER_COST  # a table of fewer numbers is quicker
_HOPEFUL = 16  # for a shorter code, the bound is below rounding only if the state is nearly pure
gain_by_series = briefly_compiled(pairs.log_gain, 0, MODERATE)
loss_by_pairs = briefly_compiled(pairs.log_loss, (0, 1), MODERATE)


def has_lines(case: Case) -> bool:
    """Whether each subgroup of the loss holds one rival, so that pairs give the loss exactly."""
    return case.m == 2 or case.protocol.loss == "cut"


@dataclass(frozen=True)
class PairsKernel:
    blind: bool
    lines: bool
    tiles: int | None

    def __call__(self, state: Array, inputs: Inputs) -> Found:
        gain = on_host(gain_by_series(self.blind, state, inputs.n, inputs.sums))
        loss = on_host(loss_by_pairs(self.lines, self.tiles, state, inputs.n, inputs.rivals))
        return single(gain, Estimate(loss.log, loss.gap + loss.rounding))


class Pairs(Tableless):
    name = "pairs"

    def fits(self, case: Case) -> bool:
        return _knows_the_loss(case) and super().fits(case)

    def refusal(self, case: Case, longest: int) -> str:
        if _knows_the_loss(case):
            return super().refusal(case, longest)
        return f"method 'pairs' needs qubits and a pooled loss; got {case}. Use method sampled"

    def cost(self, case: Case, points: int) -> float:
        return points * _COST

    def is_automatic(self, case: Case, options: Options) -> bool:
        return has_lines(case) and not case.protocol.blind

    def precedes(self, last: Method, case: Case) -> bool:
        has_large_table = isinstance(last, table.Table) and last.cost(case, 1) > _COST
        return has_large_table and case.n >= _HOPEFUL and case.m > 2 and self.suits(case) and self.fits(case)

    def tolerance(self, case: Case) -> float:
        return EXACT * (100 + case.n)  # as good as the table's own rounding

    def kernel(self, case: Case, demand: Demand, tiles: int | None) -> PairsKernel:
        return PairsKernel(case.protocol.blind, has_lines(case), tiles)

    def footprint(self, case: Case, demand: Demand) -> int:
        return 64 * case.patterns**2

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        # The series only bounds a blind gain. For Bell pairs that is a sum of n / 2 terms: their table.
        summed = {place: case for place, case in cases.items() if case.m == 2 and case.protocol.blind}
        yield from table.Table().launches(summed, demand)
        yield from super().launches({i: case for i, case in cases.items() if i not in summed}, demand)


def _knows_the_loss(case: Case) -> bool:
    return case.q == 2 and not case.cell.needs_placements
