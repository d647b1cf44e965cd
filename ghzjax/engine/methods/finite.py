"""Finitely many copies of a qubit state, under any code that has an exact table."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels import codes, finite
from ...kernels.states import table as placements
from ...support.precision import is_traced, namespace, on_host
from ...support.types import Array, Numbers
from ...tables import syndromes as code_tables
from .. import rivals
from ..options import Demand
from ..schemes import Case
from . import syndromes, table
from .base import Found, Launch, WeightsMethod, cut_into_passes, one_by_one
from .tableless import single

PROTOCOLS = ("joint", "cl-pooled")
_MOST_PLAYERS = {"joint": 7, "cl-pooled": 10}
_PASSES_OVER_THE_TABLE = 8


@dataclass(frozen=True)
class FiniteKernel:
    case: Case  # without its copies, which are data

    def __call__(self, state: Array, tables: tuple) -> Found:
        own, cosets, supply = tables
        scheme = self.case.scheme
        joint = self._table(state, own)
        return single(*finite.log_terms(scheme.protocol == "joint", scheme.discards, joint, cosets, supply))

    def _table(self, state: Array, own: Numbers) -> Array:
        scheme = self.case.scheme
        if scheme.code is not None:
            whole = codes.table_of(state, own, scheme.k)
            return whole[:, :, :1] if scheme.discards else whole
        if own is not None:
            return placements.phases_and_flips(state, own if is_traced(state) else on_host(own))
        # The block passes, or is a single copy. Its phase is the sum of the copies'.
        kept = state
        for digit in f"{scheme.n:b}"[1:]:
            kept = _added(kept, kept)
            kept = _added(kept, state) if digit == "1" else kept
        return kept[:, :, None]


class Finite(WeightsMethod):
    name = "finite"

    def suits(self, case: Case) -> bool:
        return case.scheme.copies > 0

    def fits(self, case: Case) -> bool:
        method, asymptotic = _provider(case)
        return case.m <= _MOST_PLAYERS[case.scheme.protocol] and (method is None or method.fits(asymptotic))

    def refusal(self, case: Case, longest: int) -> str:
        if case.m > _MOST_PLAYERS[case.scheme.protocol]:
            return f"{case} is too large: copies reaches m=7 with joint, and m=10 with cl-pooled"
        if case.scheme.code is not None:
            return syndromes.why_too_large(case) or ""
        return f"{case} is too large: copies needs an exact table, and those reach n={longest} there"

    def cost(self, case: Case, points: int) -> float:
        return points * table.NUMBER_COST * _PASSES_OVER_THE_TABLE * _numbers(case)

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        return one_by_one(cases)

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        for member, case in cases.items():
            scheme = case.scheme
            method, asymptotic = _provider(case)
            own: object = None
            if scheme.code is not None:
                own = code_tables.plan(scheme.code, case.m)
            elif method is not None:
                own = table.laid_out((asymptotic,), demand.traced or demand.whole_job > 1)
            supply = np.array([scheme.copies // scheme.block, scheme.failure, scheme.block / scheme.copies])
            cosets = syndromes.cosets(case) if scheme.protocol == "joint" else ()
            tables = (own, cosets, finite.Supply(*supply))
            together, passes = cut_into_passes(_numbers(case), demand)
            yield Launch([member], FiniteKernel(asymptotic), tables, together, passes, is_brief=True)


def _added(first: Array, second: Array) -> Array:
    """Two copies with the same flips."""
    even = first[0] * second[0] + first[1] * second[1]
    odd = first[0] * second[1] + first[1] * second[0]
    return namespace(even).stack([even, odd])


def _provider(case: Case) -> tuple[WeightsMethod | None, Case]:
    """The method whose table this case needs, if any, and the case as that method knows it."""
    asymptotic = case._replace(scheme=case.scheme.asymptotic)
    if case.scheme.code is not None:
        return syndromes.Syndromes(), asymptotic
    return None if case.scheme.block == 1 or case.scheme.discards else table.Table(), asymptotic


def _numbers(case: Case) -> int:
    method, asymptotic = _provider(case)
    if case.scheme.code is not None:
        return syndromes.entries(case) * rivals.entropies(case)
    return (1 if method is None else table.rows(asymptotic)) * case.patterns * rivals.entropies(case)
