"""What the two integrals for Werner states share: they need no table, and their loops depend on F."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ...kernels.werner import bracket
from ...kernels.werner.launch import Kernel, Pack, most_passes
from ...support.precision import eagerly
from ...tables.cache import cached
from .. import packs
from ..options import Demand
from ..padding import on_device, padded, snug
from ..schemes import Case
from .base import Group

LONG = 128  # from this n on, the bound of the pairs method may be below rounding
PAIRS_COST = 2e4  # nanoseconds for a point, as measured by the benchmark
_PROBES = np.linspace(0, 0.999, 256)  # loops of fixed length are made for these fidelities
_UNFINISHED = 1e300  # a loop that was too short leaves an infinite doubt


def has_one_rival(case: Case) -> bool:
    """Whether the loss counts cosets of two patterns, so that pairs are exact."""
    (patterns, _), *_ = case.cell.loss_terms
    return patterns == 2


def groups(
    cases: dict[int, Case], demand: Demand, kernel: Kernel, passes: Callable, jobs: int
) -> Iterator[Group]:
    """`passes` says how long the kernel's loops get at a fidelity."""
    slots = len(cases) if demand.is_tight else 4 * packs.SLOTS
    for run in packs.runs(dict.fromkeys(cases, 0), packs.Room(slots=slots)):
        pack = functools.partial(_pack, tuple(cases[member] for member in run), snug(slots))
        is_large = len(run) * demand.points > kernel.together * kernel.points
        if not (demand.layout.accelerated and is_large):
            yield Group(run, kernel, jobs, pack)
            continue
        with eagerly():
            most = np.asarray(most_passes(passes, kernel.tiles, pack(), _PROBES))[: len(run)].max(axis=0)
        fixed = kernel.tiles._replace(passes=tuple(snug(int(count)) for count in most))
        yield Group(run, kernel._replace(tiles=fixed), jobs, pack)
        yield Group(run, kernel, jobs, pack, retry=np.full(len(run), _UNFINISHED))


@cached
def _pack(cases: tuple[Case, ...], slots: int) -> Pack:
    terms = padded([padded(np.array(case.cell.loss_terms, float), 2) for case in cases], slots)
    sizes, coefficients = np.moveaxis(terms, -1, 0)
    own = bracket.Terms._make(on_device(sizes, coefficients, np.count_nonzero(sizes, axis=1)))
    return packs.pack(cases, slots, own)
