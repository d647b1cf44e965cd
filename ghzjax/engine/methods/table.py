"""Any state, summed exactly over a table of placements, with one level of code or two."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

import jax
import numpy as np

from ...kernels.states import table
from ...protocols import Protocol
from ...support.compiling import briefly_compiled
from ...support.precision import on_host
from ...support.types import Array, Numbers
from ...tables import placements
from ...tables.cache import cached
from ...tables.multisets import multisets
from .. import rivals
from ..options import Demand
from ..padding import bucket, on_device, padded, snug
from ..schemes import Case
from .base import MANY_POINTS, Found, Launch, WeightsMethod, cut_into_passes, exactly, largest_that_fits

NUMBER_COST = 10.0  # nanoseconds
_MAX_ROWS = 2**18
_MAX_OUTCOMES = 2**22  # rows times phases times flips
_MAX_WORK = 2**25
_SHARED_WORK = 2**17  # codes with less than this together share a table
_SMALL_WORK = 2**15  # one state takes less time than the compiler could save
_COMPILING_FOR_ONE = 8e8  # nanoseconds, for a program that takes one state, and
_COMPILING_FOR_MANY = 2.5e9  # for one that takes a batch
_NUMPY_OUTCOME_COST = 150.0  # nanoseconds for each flip of a row, and
_NUMPY_NUMBER_COST = 3.0  # for each number in its entropies
_NUMPY_AREA = 2**18  # numbers at a time
_CODES = 8  # in one table
_POWER_WORK = 256  # numbers that one more power of the biases is worth, as each is a step of a loop
_NO_WEIGHT = -1e9  # the logarithm of a row that pads
_compiled_terms = jax.jit(table.log_terms, static_argnums=0)
_briefly_compiled_terms = briefly_compiled(table.log_terms, static_argnums=0)


@dataclass(frozen=True)
class TableKernel:
    protocol: Protocol
    is_small: bool

    def __call__(self, state: Array, tables: table.Table) -> Found:
        log_terms = _briefly_compiled_terms if self.is_small else _compiled_terms
        return exactly(*on_host(log_terms(self.protocol, state, tables)))


@dataclass(frozen=True)
class NumPyKernel:
    protocol: Protocol

    def __call__(self, states: Numbers, tables: table.Table) -> Found:
        batch = np.ascontiguousarray(np.moveaxis(states, 0, -1))
        with np.errstate(under="ignore"):
            return exactly(*table.log_terms(self.protocol, batch, on_host(tables)).swapaxes(1, 2))


class Table(WeightsMethod):
    name = "placements"

    def suits(self, case: Case) -> bool:
        return case.scheme.repeats

    def fits(self, case: Case) -> bool:
        if rivals.why_no_subspaces(case) or not placements.placements_fit(case.q, case.m, case.n):
            return False
        outcomes = case.q * case.patterns
        if outcomes * case.patterns > 2 * _MAX_OUTCOMES:
            return False
        return rows(case) <= min(_MAX_ROWS, _MAX_OUTCOMES // outcomes, _MAX_WORK // _row_work(case))

    def refusal(self, case: Case, longest: int) -> str:
        count = rows(case)
        size = f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"
        advice = "method auto needs no table" if case.scheme.is_plain else "two-level codes need a table"
        too_large = f"{case} needs a table of {size} rows, which is too large; {largest_that_fits(longest)}"
        return rivals.why_no_subspaces(case) or f"{too_large}, and {advice}"

    def cost(self, case: Case, points: int) -> float:
        return points * NUMBER_COST * max(_work(case), _POWER_WORK * case.n)

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        """Those that share a table."""
        run: list[Case] = []
        for case in cases:
            if run and not _may_share([*run, case]):
                yield run
                run = []
            run.append(case)
        if run:
            yield run

    def launches(self, cases: dict[int, Case], demand: Demand) -> Iterator[Launch]:
        places = {case: place for place, case in cases.items()}
        is_batch = demand.whole_job >= MANY_POINTS
        for run in self.runs(iter(places)):
            members = [places[case] for case in run]
            if is_quicker_uncompiled(run, demand):
                together = max(_NUMPY_AREA // sum(map(_work, run)), 1)
                kernel = NumPyKernel(run[0].protocol)
                yield Launch(members, kernel, laid_out(tuple(run), True), together, 1, is_eager=True)
                continue
            tables = laid_out(tuple(run), demand.is_tight or is_batch)
            numbers = tables.codes.shape[1] * _row_work(run[0])
            compiled = TableKernel(run[0].protocol, is_small=numbers <= _SMALL_WORK)
            yield Launch(members, compiled, tables, *cut_into_passes(numbers, demand), len(tables.codes))


def is_quicker_uncompiled(cases: Iterable[Case], demand: Demand) -> bool:
    """Whether NumPy would finish a passing job before JAX had compiled it."""
    costs = (
        _NUMPY_OUTCOME_COST * rows(case) * case.patterns + _NUMPY_NUMBER_COST * _work(case) for case in cases
    )
    wait = _COMPILING_FOR_ONE if demand.whole_job == 1 else _COMPILING_FOR_MANY
    return demand.is_eager and demand.whole_job * sum(costs) <= wait


def rows(case: Case) -> int:
    classes = placements.count_placements(case.q, case.m, case.n)
    phase_n = case.scheme.phase_n
    if phase_n == 1 or classes > _MAX_ROWS:
        return classes
    return math.comb(classes * case.q + phase_n - 1, phase_n)


def _row_work(case: Case) -> int:
    """About how many numbers one row takes."""
    convolution = 0 if case.scheme.phase_n == 1 else case.q * case.patterns * case.scheme.phase_n
    return case.patterns * max(rivals.entropies(case), convolution)


def _work(case: Case) -> int:
    return rows(case) * _row_work(case)


def _may_share(cases: list[Case]) -> bool:
    differ_only_in_n = len({case.with_scheme(n=1) for case in cases}) == 1
    is_small = len(cases) <= _CODES and sum(map(_work, cases)) <= _SHARED_WORK
    return differ_only_in_n and cases[0].scheme.is_plain and is_small


@cached
def laid_out(cases: tuple[Case, ...], is_tight: bool) -> table.Table:
    """For one state at a time, tables are padded to share compilations. For a batch they are tight."""
    longest = max(cases, key=lambda case: case.n)
    parts = [placements.placements(case.q, case.m, case.n) for case in cases]
    owners = np.repeat(np.arange(len(cases)), [len(part.orbit) for part in parts])
    first = _flip_level(longest, parts, is_tight)
    second = None
    size = len(first.log_count)
    if longest.scheme.phase_n > 1:
        second = _phase_level(longest, len(owners), is_tight)
        size = len(second.log_count)
        owners = np.zeros(size, int)
    codes = np.arange(len(cases) if is_tight else _CODES)[:, None] == padded(owners, size)[None]
    shifts, members = on_device(placements.sums(longest.q, longest.m - 1), codes)
    return table.Table(
        sums=shifts, first=first, second=second, subgroups=rivals.cosets(longest), codes=members
    )


def _flip_level(longest: Case, parts: list[placements.Placements], is_tight: bool) -> table.FlipLevel:
    copies = np.concatenate([part.counts for part in parts])
    log_count = np.concatenate(
        [placements.log_multinomials(part.counts) + np.log(part.orbit / longest.patterns) for part in parts]
    )
    work = longest.patterns * rivals.entropies(longest) * (1 if longest.scheme.phase_n == 1 else 4)
    size = _size(len(copies), work, is_tight)
    most = longest.n if is_tight else bucket(longest.n, 8, 16)
    copies = padded(copies, size)
    patterns, counts = placements.occupied(copies, most)
    arrays = on_device(
        copies.T.astype(float),
        patterns.T.astype(np.int32),
        counts.T.astype(np.int32),
        padded(log_count, size, fill=_NO_WEIGHT),
        np.arange(most + 1),
    )
    return table.FlipLevel._make(arrays)


def _phase_level(case: Case, classes: int, is_tight: bool) -> table.PhaseLevel:
    phase_n = case.scheme.phase_n
    kinds, log_orders = multisets(classes * case.q, phase_n)
    size = _size(len(kinds), 2 * case.patterns, is_tight)
    survivors = phase_n if is_tight else bucket(phase_n, 8, 2)
    kinds = padded(padded(kinds, size).T, survivors, fill=-1)
    return table.PhaseLevel(*on_device(kinds, padded(log_orders - np.log(case.q), size, fill=_NO_WEIGHT)))


def _size(rows: int, row_work: int, is_tight: bool) -> int:
    if is_tight:
        return snug(rows)
    if rows > 2048:
        return bucket(rows, 4096, 2)
    fewest = min(bucket(2**12 // row_work, 1, 4), 256)
    return min(bucket(rows, fewest, 8), 4096)
