"""Werner states under any code, summed exactly over classes of weight enumerators."""

import functools
from collections.abc import Iterator

from ...kernels.werner import enumerators
from ...kernels.werner.launch import Pack
from ...tables import enumerators as tables
from .. import packs
from ..options import Demand
from ..padding import bucket, on_device
from ..schemes import Case
from . import syndromes
from .base import Group, WernerMethod

_POINT_COST = 1e4  # nanoseconds; a guess, since the classes are known only once they are built
_MOST_POINTS = 256  # in a job


class Enumerators(WernerMethod):
    name = "classes"

    def suits(self, case: Case) -> bool:
        return case.scheme.code is not None and not case.scheme.copies

    def fits(self, case: Case) -> bool:
        return syndromes.why_too_large(case) is None

    def refusal(self, case: Case, longest: int) -> str:
        return syndromes.why_too_large(case) or ""

    def cost(self, case: Case, points: int) -> float:
        return syndromes.entries(case) + points * _POINT_COST

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        for member, case in cases.items():
            footprint = 4 * _classes(case).entries.size
            most = max(min(bucket(4 * demand.layout.area // footprint, 1, 2), _MOST_POINTS), 1)
            points = min(packs.job_points(demand, most), most)
            kernel = packs.kernel(
                enumerators.LogTerms(case.protocol), demand.layout, points=points, footprint=footprint
            )
            yield Group([member], kernel, jobs=16, pack=functools.partial(_pack, case))


def _classes(case: Case) -> tables.Enumerators:
    assert case.scheme.code is not None
    return tables.enumerators(case.scheme.code, case.m, case.scheme.discards)


def _pack(case: Case) -> Pack:
    counts, entries, sizes = on_device(*_classes(case))
    return packs.pack(
        [case], 1, shared=enumerators.Table(counts, entries, sizes, tuple(on_device(*syndromes.cosets(case))))
    )
