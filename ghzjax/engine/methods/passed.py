"""Qubits under the repetition code, with blocks discarded, in closed form."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels.states import passed
from ...protocols import Protocol
from ...support.compiling import briefly_compiled
from ...support.precision import on_host
from ...support.types import Array
from .. import rivals
from ..options import Demand
from ..padding import padded
from ..schemes import Case
from .base import MANY_POINTS, Found, Launch, WeightsMethod, cut_into_passes, exactly
from .table import NUMBER_COST

_MAX_PATTERNS = 2**11
_CODES = 8  # in a launch
_log_terms = briefly_compiled(passed.log_terms, static_argnums=0)


@dataclass(frozen=True)
class PassedKernel:
    protocol: Protocol

    def __call__(self, state: Array, tables: tuple) -> Found:
        return exactly(*on_host(_log_terms(self.protocol, state, *tables)))


class Passed(WeightsMethod):
    name = "closed-form"

    def suits(self, case: Case) -> bool:
        return case.scheme.code is None and case.scheme.discards and not case.scheme.copies

    def fits(self, case: Case) -> bool:
        return case.patterns <= _MAX_PATTERNS and not rivals.why_no_subspaces(case)

    def refusal(self, case: Case, longest: int) -> str:
        return (
            rivals.why_no_subspaces(case)
            or f"{case} is too large: m may be at most {_MAX_PATTERNS.bit_length()}"
        )

    def cost(self, case: Case, points: int) -> float:
        return points * NUMBER_COST * case.patterns * rivals.entropies(case)

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        places = iter(cases)
        while members := list(itertools.islice(places, _CODES)):
            first = cases[members[0]]
            slots = len(members) if demand.traced or demand.whole_job >= MANY_POINTS else _CODES
            lengths = padded([cases[member].n for member in members], slots, fill=1)
            numbers = slots * first.patterns * rivals.entropies(first)
            tables = (lengths, rivals.cosets(first))
            yield Launch(
                members, PassedKernel(first.protocol), tables, *cut_into_passes(numbers, demand), slots
            )
