"""Qubits whose receivers flip independently: the loss splits into one Bell-pair loss for each."""

from dataclasses import dataclass

from ...kernels.states import pairs
from ...support.precision import on_host
from ...support.types import Array
from ..options import Demand, Options
from ..schemes import Case
from ..sources import Structure
from .base import Found
from .tableless import Inputs, Tableless, single

_COST = 1e5  # nanoseconds


@dataclass(frozen=True)
class SplitKernel:
    blind: bool
    added: bool  # whether the receivers' losses add, or the largest counts

    def __call__(self, state: Array, inputs: Inputs) -> Found:
        gain = on_host(pairs.log_gain(self.blind, state, inputs.n, inputs.sums))
        return single(gain, on_host(pairs.log_split_loss(self.added, state, inputs.n)))


class Split(Tableless):
    name = "pairs"
    needs = Structure.INDEPENDENT

    def suits(self, case: Case) -> bool:
        has_receivers = case.q == 2 and case.m > 2
        return case.scheme.is_plain and has_receivers and not case.cell.needs_placements

    def cost(self, case: Case, points: int) -> float:
        return points * _COST

    def is_automatic(self, case: Case, options: Options) -> bool:
        return not case.protocol.blind  # the series only bounds a blind gain

    def kernel(self, case: Case, demand: Demand) -> SplitKernel:
        return SplitKernel(case.protocol.blind, added=case.protocol.loss == "total")
