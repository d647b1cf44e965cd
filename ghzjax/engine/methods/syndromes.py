"""Any qubit state under any code, summed exactly over every syndrome."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import jax
import jax.numpy as jnp

from ...kernels import codes
from ...kernels.arrays import library_of
from ...support.types import Array
from ...tables import syndromes
from .. import blocks, rivals
from ..layout import Layout
from ..options import Demand
from ..schemes import Case
from .base import Found, Launch, WeightsMethod, cut_into_passes, exactly, one_by_one, passes_of

_MAX_WORK = 2**32  # entries times entropies
_MAX_PLAYERS = 12
_SMALL_TABLE = 2**17  # entries
_FEW_PLAYERS = 4  # the kernel for blocks writes a sum over a copy's labels out
_FEWEST_IN_A_BLOCK = 4
_ENTRY_COST = 12.0  # nanoseconds


@dataclass(frozen=True)
class SyndromesKernel:
    case: Case

    def __call__(self, state: Array, tables: tuple) -> Found:
        return exactly(*_log_terms(self.case, tables, state)[:, None])


@dataclass(frozen=True)
class BlocksKernel:
    """For many states and a small table."""

    case: Case
    layout: Layout

    def __call__(self, state: Array, _: None) -> Found:
        return exactly(*blocks.apply(_block_kernel(self.case, self.layout), jnp.asarray(state))[:, None])


class Syndromes(WeightsMethod):
    name = "syndromes"

    def suits(self, case: Case) -> bool:
        return case.scheme.code is not None and not case.scheme.copies

    def fits(self, case: Case) -> bool:
        return why_too_large(case) is None

    def refusal(self, case: Case, longest: int) -> str:
        return why_too_large(case) or ""

    def cost(self, case: Case, points: int) -> float:
        return points * _ENTRY_COST * entries(case)

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        return one_by_one(cases)

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        for member, case in cases.items():
            is_batch = demand.traced or demand.whole_job > 1
            if not is_batch or entries(case) > _SMALL_TABLE or case.m > _FEW_PLAYERS:
                yield Launch(
                    [member],
                    SyndromesKernel(case),
                    tables_of(case),
                    *cut_into_passes(2 * entries(case), demand),
                )
                continue
            # The launches of a concrete batch already run on every core.
            layout = demand.layout if demand.traced else demand.layout._replace(threads=1)
            together = _block_kernel(case, layout).block
            yield Launch([member], BlocksKernel(case, layout), None, together, passes_of(together, demand))


def tables_of(case: Case) -> tuple:
    assert case.scheme.code is not None
    return syndromes.plan(case.scheme.code, case.m), cosets(case)


def _log_terms(case: Case, tables: tuple, states: Array) -> Array:
    """[ln gain or ln loss, ...]."""
    plan, subgroups = tables
    table = codes.table_of(states, plan, case.scheme.k)
    kept = table[:, :, :1] if case.scheme.discards else table
    return library_of(table).stack(codes.log_terms(case.protocol, kept, subgroups))


@functools.lru_cache(maxsize=64)
def _block_kernel(case: Case, layout: Layout) -> blocks.BlockKernel:
    values = functools.partial(_log_terms, case, tables_of(case))

    def values_and_slopes(states: jax.Array) -> tuple[Array, Array]:
        """The states of a block do not depend on each other, so one pass back gives all their slopes."""
        found, pull_back = jax.vjp(values, states)
        return found, jnp.stack([pull_back(jnp.zeros_like(found).at[term].set(1.0))[0] for term in range(2)])

    tiles = 2 if layout.accelerated else 4  # that the tables of one block may fill
    most_states = 4096 if layout.accelerated else 256
    states_that_fit = tiles * layout.area // entries(case)
    block = max(min(states_that_fit, most_states), _FEWEST_IN_A_BLOCK)
    return blocks.BlockKernel(values, values_and_slopes, values, block, lanes=min(layout.threads, 4))  # type: ignore[arg-type]


def entries(case: Case) -> int:
    assert case.scheme.code is not None
    return 2 ** syndromes.bits(case.scheme.code, case.m)


def cosets(case: Case) -> tuple:
    return syndromes.cosets(case.protocol.loss, case.m, case.scheme.k)


def why_too_large(case: Case) -> str | None:
    size = entries(case)
    if size > 2**syndromes.MAX_BITS or case.m > _MAX_PLAYERS:
        fitting = [
            m
            for m in range(2, min(case.m, _MAX_PLAYERS + 1))
            if entries(case._replace(m=m)) <= 2**syndromes.MAX_BITS
        ]
        advice = f"this code reaches m={fitting[-1]}" if fitting else "only a shorter code fits"
        needed = f"2^{size.bit_length() - 1} entries, and the limit is 2^{syndromes.MAX_BITS}"
        return f"{case} needs a table of {needed}; {advice}"
    work = rivals.entropies(case) * size >> case.scheme.k
    if (
        rivals.why_no_subspaces(case)
        or work > _MAX_WORK
        or rivals.entropies(case) * case.patterns**case.scheme.k > 2**26
    ):
        return f"{case} has too many subspaces for its table; cl-pooled and cut bound it from both sides"
    return None
