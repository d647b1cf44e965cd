"""Any state and any code, by tilted sampling of whichever terms are not known exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...kernels.states import pairs, sampled, split
from ...kernels.states.draws import Effort
from ...kernels.terms import Estimate
from ...protocols import Protocol
from ...support.compiling import MODERATE, briefly_compiled
from ...support.precision import is_traced, on_host
from ...support.types import Array
from .. import rivals
from ..options import Demand
from ..schemes import Case
from ..sources import has_independent_flips
from .base import Found
from .pairs import gain_by_series, has_lines, loss_by_pairs
from .tableless import EXACT, Inputs, Tableless, single

_split_loss = briefly_compiled(split.log_loss, static_argnums=0)
_sampled_loss = jax.jit(sampled.log_loss, static_argnums=(0, 1, 2))
_briefly_sampled_loss = briefly_compiled(sampled.log_loss, (0, 1, 2), MODERATE)


class Term(NamedTuple):
    estimate: Estimate
    sampled: Array

    @classmethod
    def exact(cls, estimate: Estimate) -> "Term":
        return cls(on_host(estimate), np.array(False))

    @classmethod
    def drawn(cls, estimate: Estimate) -> "Term":
        return cls(on_host(estimate), np.array(True))


@dataclass(frozen=True)
class SampledKernel:
    """Whether pairs are exact depends on the state, so a traced state decides as it runs."""

    protocol: Protocol
    effort: Effort
    tiles: int | None
    lines: bool  # the loss has one rival in each subgroup
    may_spare_gain: bool  # a blind gain need not be sampled where its series proves exact
    may_spare_loss: bool  # nor the loss, where pairs do
    is_shortlisted: bool
    is_brief: bool  # the wait for the compiler matters more than the speed of its program

    def __call__(self, state: Array, inputs: Inputs) -> Found:
        if len(state) == 2:
            gain = self._qubit_gain(state, inputs)
            loss = self._qubit_loss(state, inputs)
        else:
            gain = self._drawn_gain(state, inputs)
            loss = self._drawn_loss(state, inputs, None)
        return single(gain.estimate, loss.estimate, gain.sampled | loss.sampled)

    def _qubit_gain(self, state: Array, inputs: Inputs) -> Term:
        series = on_host(gain_by_series(self.protocol.blind, state, inputs.n, inputs.sums))
        is_exact = not self.protocol.blind or (self.may_spare_gain and series.error < EXACT)
        return _either(is_exact, lambda: Term.exact(series), lambda: self._drawn_gain(state, inputs))

    def _qubit_loss(self, state: Array, inputs: Inputs) -> Term:
        def independent() -> Term:
            (log_loss,) = on_host(_split_loss(self.protocol.loss == "total", state, inputs.leads))
            return Term.exact(Estimate(log_loss, 0 * log_loss))

        def coupled() -> Term:
            pair = on_host(loss_by_pairs(self.lines, self.tiles, state, inputs.n, inputs.rivals))
            by_pairs = Term.exact(Estimate(pair.log, pair.gap + pair.rounding))
            is_exact = self.may_spare_loss and (self.lines or pair.gap < EXACT)
            return _either(is_exact, lambda: by_pairs, lambda: self._drawn_loss(state, inputs, pair))

        may_split = self.may_spare_loss and not self.lines
        return _either(may_split and has_independent_flips(state.sum(axis=0)), independent, coupled)

    def _drawn_gain(self, state: Array, inputs: Inputs) -> Term:
        arguments = (state, inputs.n, inputs.streams[1], inputs.sums)
        return Term.drawn(sampled.log_gain(self.protocol.blind, self.effort, *arguments))

    def _drawn_loss(self, state: Array, inputs: Inputs, control: pairs.PairLoss | None) -> Term:
        candidates = (inputs.rivals, inputs.subgroups)
        if self.is_shortlisted:
            candidates = rivals.shortlisted(state, inputs.n, *candidates)
        arguments = (state, inputs.n, inputs.streams[0], inputs.sums, *candidates, control)
        log_loss = _briefly_sampled_loss if self.is_brief else _sampled_loss
        return Term.drawn(log_loss(self.protocol, len(state) == 2, self.effort, *arguments))


class Sampled(Tableless):
    name = "sampled"
    exact_name = "pairs"
    samples = True

    def cost(self, case: Case, points: int) -> float:
        return points * rivals.sampling_cost(case)

    def footprint(self, case: Case, demand: Demand) -> int:
        block = rivals.effort(case, demand, symmetric=case.q == 2).block
        return 8 * block * case.patterns * max(rivals.entropies(case), case.patterns // 4)

    def kernel(self, case: Case, demand: Demand, tiles: int | None) -> SampledKernel:
        is_auto = demand.options.method == "auto"
        is_shortlisted = rivals.takes_a_shortlist(case, demand)
        return SampledKernel(
            protocol=case.protocol,
            effort=rivals.effort(case, demand, symmetric=case.q == 2),
            tiles=tiles,
            lines=has_lines(case),
            may_spare_gain=is_auto,
            may_spare_loss=is_auto and not case.cell.needs_placements,
            is_shortlisted=is_shortlisted,
            is_brief=demand.is_eager and (is_shortlisted or not rivals.has_many_subspaces(case)),
        )


def _either(condition: "bool | Array", first: Callable[[], Term], second: Callable[[], Term]) -> Term:
    if not is_traced(condition):
        return first() if condition else second()
    if jax.sharding.get_abstract_mesh().manual_axes:  # JAX cannot batch a branch within shard_map
        return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first(), second())
    return lax.cond(condition, first, second)
