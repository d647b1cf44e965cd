"""Many qubit states under short codes, summed exactly over placements that need no scaling."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from ...kernels.states import products, table
from ...support.types import Array
from ...tables import placements
from ...tables.halves import halvings
from ...tables.subgroups import subgroups
from .. import blocks
from ..layout import Layout
from ..options import Demand
from ..padding import bucket
from ..schemes import Case
from .base import MANY_POINTS, Found, Launch, exactly
from .table import Table, is_quicker_uncompiled, laid_out, rows

_MAX_PATTERNS = 16  # the kernel writes each sum over patterns out
_MAX_COMPOSITIONS = 2**15
_SPEED_UP = 8.0  # over the scaled table
_FEWEST_IN_A_BLOCK = 32
_MOST_IN_A_BLOCK = 256
_BLOCKS = 64  # in a launch of a large job


@dataclass(frozen=True)
class ProductsKernel:
    cases: tuple[Case, ...]
    layout: Layout

    def __call__(self, state: Array, _: None) -> Found:
        return exactly(*blocks.apply(_block_kernel(self.cases, self.layout), jnp.asarray(state)))


class Products(Table):
    def suits(self, case: Case) -> bool:
        is_short = case.n <= products.MAX_N and case.patterns <= _MAX_PATTERNS
        return case.scheme.is_plain and case.q == 2 and is_short and _compositions(case) <= _MAX_COMPOSITIONS

    def cost(self, case: Case, points: int) -> float:
        return super().cost(case, points) / _SPEED_UP

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        is_one_state = demand.whole_job == 1 and not demand.traced
        if is_one_state or is_quicker_uncompiled(cases.values(), demand):
            # This kernel is compiled for its very codes, which so little work does not repay.
            yield from super().launches(cases, demand)
            return
        # The launches of a concrete batch already run on every core.
        layout = demand.layout if demand.traced else demand.layout._replace(threads=1)
        places = {case: place for place, case in cases.items()}
        for run in self.runs(iter(places)):
            block = _block_kernel(tuple(run), layout).block
            if layout.accelerated:
                together, passes = block, bucket(-(-demand.points // block), 1, 2)
            else:
                together, passes = block * (_BLOCKS if demand.whole_job >= MANY_POINTS else 1), 1
            members = [places[case] for case in run]
            yield Launch(members, ProductsKernel(tuple(run), layout), None, together, passes, is_brief=True)


def _compositions(case: Case) -> int:
    return rows(case) * case.patterns


@functools.lru_cache(maxsize=64)
def _block_kernel(cases: tuple[Case, ...], layout: Layout) -> blocks.BlockKernel:
    listed = _listed(cases)
    block = bucket(layout.area // (2 * sum(map(_compositions, cases))), _FEWEST_IN_A_BLOCK, 2)
    block = block // 2 if layout.accelerated else min(block, _MOST_IN_A_BLOCK)
    return blocks.BlockKernel(
        values=functools.partial(products.log_terms, listed),
        values_and_slopes=functools.partial(products.log_terms_and_slopes, listed),
        smooth=lambda state: table.log_terms(listed.protocol, state, laid_out(cases, True)),
        block=block,
        lanes=min(layout.threads, 4),
    )


def _listed(cases: tuple[Case, ...]) -> products.Products:
    first = cases[0]
    parts = [placements.placements(2, case.m, case.n) for case in cases]
    counts = np.concatenate([part.counts for part in parts])[:, placements.sums(2, first.m - 1)]
    ways = [np.rint(np.exp(placements.log_multinomials(part.counts))) * part.orbit for part in parts]
    return products.Products(
        protocol=first.protocol,
        lengths=tuple(case.n for case in cases),
        bounds=(0, *np.cumsum([len(part.orbit) for part in parts]).tolist()),
        counts=counts,
        syndromes=np.concatenate(ways) / first.patterns,
        halvings=halvings(counts.reshape(-1, first.patterns)),
        subgroups=subgroups(first.protocol.loss, 2, first.m - 1),
    )
