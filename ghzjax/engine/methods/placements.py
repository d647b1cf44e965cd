"""Werner states under the paper's `ms` and `cl`, summed exactly over placements."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.werner import placements
from ...kernels.werner.launch import Kernel, Pack
from ...tables.cache import cached
from ...tables.partitions import log_factorials
from ...tables.placements import count_placements, placements_fit
from ...tables.sampling import Sampling
from ...tables.splits import Splits, splits
from .. import packs
from ..options import Demand, Options
from ..padding import bucket, on_device, padded, snug
from ..schemes import Case
from .base import MANY_POINTS, Group, WernerMethod, one_by_one

# Nanoseconds for a placement.
TO_BUILD = 3000.0
FOR_A_POINT = 10.0
_JOBS = 32  # in a launch


class Shape(NamedTuple):
    rows: int
    blocks: int
    depth: int  # distinct counts in a block
    slots: int  # occupied blocks in a split
    receivers: int


# Small tables are padded to this, since a compilation costs more than their padding.
_SMALL = Shape(rows=2**16, blocks=2**15, depth=8, slots=24, receivers=10)


class Placements(WernerMethod):
    name = "placements"

    def suits(self, case: Case) -> bool:
        return case.scheme.is_plain and case.protocol.pooled is not None and case.m > 2

    def fits(self, case: Case) -> bool:
        return placements_fit(case.q, case.m, case.n)

    def refusal(self, case: Case, longest: int) -> str:
        return too_large(case, "placement tables", longest)

    def cost(self, case: Case, points: int) -> float:
        return count_placements(case.q, case.m, case.n) * (TO_BUILD + points * FOR_A_POINT)

    def is_automatic(self, case: Case, options: Options) -> bool:
        return case.cell.needs_placements

    def runs(self, cases: Iterator[Case]) -> Iterator[list[Case]]:
        return one_by_one(cases)

    def sampling(self, demand: Demand) -> Sampling | None:
        """How placements are drawn, where they are not all listed."""
        return None

    def groups(self, cases: dict[int, Case], demand: Demand) -> Iterator[Group]:
        is_tight = demand.is_tight or demand.points >= MANY_POINTS
        for member, case in cases.items():
            pack = functools.partial(_pack, case, self.sampling(demand), is_tight)
            if is_tight:
                kernel = _tight_kernel(placements.Table._make(pack().shared or ()), demand)
            else:
                kernel = packs.kernel(placements.log_loss, demand.layout, points=packs.job_points(demand, 8))
            yield Group([member], kernel, _JOBS, pack)


def too_large(case: Case, what: str, longest: int) -> str:
    reach = f"n={longest}" if longest else "no n"
    return (
        f"{case} is too large: {what} reach {reach} there; protocol {case.protocol.pooled} has no such limit"
    )


def _tight_kernel(table: placements.Table, demand: Demand) -> Kernel:
    """With loops of known length, and as many points in a job as fill a tile."""
    footprint = table.gaps.size + 3 * len(table.share)
    area = demand.layout.area * (4 if demand.layout.accelerated else 1)
    most = int(np.clip(bucket(area // footprint, 1, 2) // 2, 8, 1024))
    points = min(packs.job_points(demand, most), most)
    kernel = packs.kernel(placements.log_loss, demand.layout, points=points, footprint=footprint)
    return kernel._replace(tiles=kernel.tiles._replace(passes=(len(table.blocks), len(table.before))))


@cached
def _pack(case: Case, sampling: Sampling | None, is_tight: bool) -> Pack:
    table = splits(case.cell, sampling)
    shape = _shape(table, is_tight)
    classes = table.before[:, 0]  # the first split of a row is its partition class
    drawn = np.bincount(classes, table.merged)
    others = table.repeats.astype(float)
    others[:, 0] -= 1
    gaps = (table.sizes[:, :1] - table.sizes).astype(float)
    freedom = np.zeros(len(drawn)) if sampling is None else 1 / np.maximum(drawn - 1, 1)
    arrays = {
        "slots": table.blocks.shape[1],
        "receivers": case.m - 1,
        "largest": padded(table.sizes[:, 0].astype(float), shape.blocks),
        "gaps": padded(gaps.T, shape.depth, shape.blocks),
        "repeats": padded(others.T, shape.depth, shape.blocks),
        "blocks": padded(table.blocks.T, shape.slots, shape.rows),
        "vacancy": padded(table.vacant * table.block_size * np.log(table.block_size), shape.rows),
        "before": padded(table.before.T, shape.receivers, shape.rows),
        "after": padded(table.after.T, shape.receivers, shape.rows),
        "share": padded(table.merged / drawn[classes], shape.rows),
        "syndromes": padded(_syndromes(table, case, len(drawn)), shape.blocks),
        "freedom": padded(freedom, shape.blocks),
    }
    laid_out = placements.Table(**dict(zip(arrays, on_device(*arrays.values()), strict=True)))
    if is_tight and sampling is None:  # it shares no compilation with sampled tables, so needs no variance
        laid_out = laid_out._replace(freedom=None)
    return packs.pack([case], 1, shared=laid_out)


def _shape(table: Splits, is_tight: bool) -> Shape:
    blocks, depth = table.sizes.shape
    rows = max(len(table.merged), len(table.blocks))
    slots = table.blocks.shape[1]
    receivers = table.before.shape[1]
    if is_tight:
        return Shape(rows=snug(rows), blocks=snug(blocks), depth=depth, slots=slots, receivers=receivers)
    is_small = max(rows, blocks) <= _SMALL.rows
    rows = bucket(max(rows, blocks), 2**10, 8) if is_small else bucket(max(rows, blocks), 2**18, 4)
    return Shape(
        rows=rows,
        blocks=bucket(blocks, min(rows, _SMALL.blocks), 8),
        depth=max(depth, _SMALL.depth),
        slots=max(slots, _SMALL.slots) if is_small else bucket(slots, 4, 4),
        receivers=max(receivers, _SMALL.receivers) if is_small else bucket(receivers, 5, 2),
    )


def _syndromes(table: Splits, case: Case, classes: int) -> np.ndarray:
    """How many each partition class holds."""
    sizes = table.sizes[:classes]
    repeats = table.repeats[:classes]
    log_factorial = log_factorials(case.n)
    orders = np.exp(log_factorial[-1] - (repeats * log_factorial[sizes]).sum(axis=1))
    every_way = math.factorial(case.patterns)
    arrangements = [every_way // math.prod(map(math.factorial, row)) for row in repeats[1:]]
    return orders * np.array([0, *arrangements], float) / case.patterns
