"""Werner states at any n, by a contour integral."""

from collections.abc import Iterator

from ...kernels.werner import contour
from .. import packs
from ..options import Demand
from ..schemes import Case
from . import integrals
from .base import Group, WernerMethod

_COST = 2e6  # nanoseconds for a point, as measured by the benchmark
_FOOTPRINT = 2**15  # numbers for a point


class Contour(WernerMethod):
    name = "contour"

    def suits(self, case: Case) -> bool:
        return case.scheme.is_plain and not case.cell.needs_placements and case.n > 1

    def cost(self, case: Case, points: int) -> float:
        pairs_will_do = case.n >= integrals.LONG and integrals.has_one_rival(case)
        return points * (integrals.PAIRS_COST if pairs_will_do else _COST)

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        nodes = 128 if demand.layout.accelerated else 64
        kernel = packs.kernel(contour.log_loss, demand.layout, points=1, rows=nodes, footprint=_FOOTPRINT)
        return integrals.groups(cases, demand, kernel, contour.passes, jobs=4)
