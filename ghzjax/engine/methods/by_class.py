"""Werner states under the paper's `ms` and `cl`, with placements drawn within each partition class."""

from ...tables.sampling import Sampling, sampling_fits
from ..options import Demand
from ..schemes import Case
from .placements import FOR_A_POINT, TO_BUILD, Placements

_TYPICAL_DRAWS = 200_000


class ByClass(Placements):
    name = "sampled"
    samples = True

    def fits(self, case: Case) -> bool:
        return sampling_fits(case.patterns, case.n)

    def cost(self, case: Case, points: int) -> float:
        return _TYPICAL_DRAWS * (TO_BUILD + points * FOR_A_POINT)

    def sampling(self, demand: Demand) -> Sampling:
        return demand.options.sampling
