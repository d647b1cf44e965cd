"""Qubits whose receivers flip independently: the loss splits into one Bell-pair loss for each."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels.states import moments, split
from ...support.compiling import briefly_compiled
from ...support.precision import on_host
from ...support.types import Array
from ...tables.binomials import lead_chances, widest_lead
from ..options import Demand
from ..padding import bucket, padded
from ..rivals import MAX_SAMPLED_N
from ..schemes import Case
from ..sources import Structure
from .base import MANY_POINTS, Found, Launch, WeightsMethod, exactly

WIDEST = 1024  # above every lead that matters, up to the longest code
_NARROW = 8
_MAX_PATTERNS = 2**15
_CODES = 8  # in a launch
_PASSES = 64  # in a launch of a large job on a CPU
_log_terms = briefly_compiled(split.log_terms, static_argnums=(0, 1))


@dataclass(frozen=True)
class SplitKernel:
    added: bool  # whether the receivers' losses add, or the largest counts
    lengths: tuple[int, ...] | None  # for a job that repays a compilation of its own

    def __call__(self, state: Array, leads: split.Leads) -> Found:
        return exactly(*on_host(_log_terms(self.added, self.lengths, state, leads)))


class Split(WeightsMethod):
    name = "pairs"
    needs = Structure.INDEPENDENT

    def suits(self, case: Case) -> bool:
        has_receivers = case.q == 2 and case.m > 2
        is_informed = not case.protocol.blind  # the series only bounds a blind gain
        return case.scheme.is_plain and has_receivers and is_informed and not case.cell.needs_placements

    def fits(self, case: Case) -> bool:
        return case.n <= MAX_SAMPLED_N and case.patterns <= _MAX_PATTERNS

    def refusal(self, case: Case, longest: int) -> str:
        if longest:
            return f"n must be at most {MAX_SAMPLED_N:,} for a general state; got {case.n}"
        return f"{case} is too large: with independent flips, m may be at most {_MAX_PATTERNS.bit_length()}"

    def cost(self, case: Case, points: int) -> float:
        return points * (moments.NODES * (case.patterns / 2 + 2) + case.m * widest_lead(case.n))

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        places = iter(cases)
        is_large = demand.whole_job >= MANY_POINTS
        while members := list(itertools.islice(places, _CODES)):
            own = [cases[member] for member in members]
            slots = len(own) if is_large else _CODES
            widest = max(widest_lead(case.n) for case in own) + 1
            width = WIDEST if demand.whole_job == 1 else bucket(widest, _NARROW, 4 if is_large else 16)
            numbers = moments.NODES * (own[0].patterns + slots) + width * own[0].m
            together = bucket(demand.layout.area // numbers, 1, 2)
            if demand.layout.accelerated:
                passes = bucket(-(-demand.points // together), 1, 2)
            else:
                passes = _PASSES if is_large else 1
            kernel = SplitKernel(
                own[0].protocol.loss == "total", tuple(case.n for case in own) if is_large else None
            )
            yield Launch(members, kernel, leads_of(own, slots, width), together, passes, slots, is_brief=True)


def leads_of(cases: list[Case], slots: int, width: int) -> split.Leads:
    """Spare slots repeat the first code."""
    lengths = padded([case.n for case in cases], slots, fill=cases[0].n)
    return split.Leads(lengths.astype(float), np.array([lead_chances(n, width) for n in lengths.tolist()]))
