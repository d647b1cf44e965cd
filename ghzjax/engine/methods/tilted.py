"""Werner states under the paper's `ms` and `cl` with long codes, by the sampler of general states."""

import functools
from collections.abc import Iterator

from ...kernels.states.draws import Stream
from ...kernels.werner import tilted
from ...kernels.werner.launch import Pack
from ...tables.cache import cached
from ...tables.placements import sums
from ...tables.sampling import MAX_PATTERNS, sampling_fits
from .. import packs, rivals
from ..options import Demand, Options
from ..padding import on_device
from ..schemes import Case
from .base import Group
from .placements import Placements, too_large


class Tilted(Placements):
    name = "sampled"
    samples = True

    def suits(self, case: Case) -> bool:
        # Within its reach, sampling class by class is far the more precise.
        return super().suits(case) and not sampling_fits(case.patterns, case.n)

    def fits(self, case: Case) -> bool:
        return case.patterns <= MAX_PATTERNS and case.n <= rivals.MAX_SAMPLED_N

    def refusal(self, case: Case, longest: int) -> str:
        return too_large(case, "placement tables and samples", longest)

    def cost(self, case: Case, points: int) -> float:
        return points * rivals.sampling_cost(case)

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        for member, case in cases.items():
            effort = rivals.effort(case, demand, symmetric=True)
            footprint = 16 * case.patterns * effort.block  # for both halves of the samples
            sampler = tilted.Sampler(case.protocol, effort)
            kernel = packs.kernel(sampler, demand.layout, points=1, footprint=footprint)
            yield Group([member], kernel, jobs=1, pack=functools.partial(_pack, case, demand.options))


@cached
def _pack(case: Case, options: Options) -> Pack:
    key, samples, shifts = on_device(*options.streams[0], sums(case.q, case.m - 1))
    tables = tilted.Tables(Stream(key, samples), shifts, rivals.rivals(case), rivals.cosets(case))
    return packs.pack([case], 1, shared=tables)
