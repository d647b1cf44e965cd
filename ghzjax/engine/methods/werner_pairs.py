"""Werner states with long codes, from one rival flip at a time."""

from collections.abc import Iterator

from ...kernels.terms import rounding
from ...kernels.werner import pairs
from .. import packs
from ..options import Demand, Options
from ..schemes import Case
from . import integrals
from .base import Group, Method, WernerMethod
from .contour import Contour


class WernerPairs(WernerMethod):
    name = "pairs"

    def suits(self, case: Case) -> bool:
        return case.scheme.is_plain and not case.cell.needs_placements

    def cost(self, case: Case, points: int) -> float:
        return points * integrals.PAIRS_COST

    def is_automatic(self, case: Case, options: Options) -> bool:
        return False  # its bound is known only once it has run

    def precedes(self, last: Method, case: Case) -> bool:
        return isinstance(last, Contour) and (case.n >= integrals.LONG or integrals.has_one_rival(case))

    def tolerance(self, case: Case) -> float:
        return rounding(0.0, case.n) / 4

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        points = packs.job_points(demand, 32)
        kernel = packs.kernel(pairs.log_loss, demand.layout, points=points, rows=128, footprint=512)
        return integrals.groups(cases, demand, kernel, pairs.passes, jobs=64)
