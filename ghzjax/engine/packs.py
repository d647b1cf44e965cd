"""What the methods for Werner states share, as they lay their tables out for the kernels."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernels.tiles import Tiles
from ..kernels.werner import yields
from ..kernels.werner.launch import Kernel, Pack
from .layout import Layout
from .options import Demand
from .padding import bucket, on_device, padded
from .schemes import Case

SLOTS = 64  # cases in a pack
_FEW_POINTS = 4
_SOME_POINTS = 96


class Room(NamedTuple):
    """What a pack holds."""

    slots: int
    rows: int = 0


def pack(cases: Sequence[Case], slots: int, own: tuple | None = None, shared: tuple | None = None) -> Pack:
    (codes,) = on_device(padded([_code(case) for case in cases], slots))
    return Pack(codes=codes, own=own, shared=shared)


def kernel(log_loss: Callable, layout: Layout, *, points: int, rows: int = 0, footprint: int = 1) -> Kernel:
    """`footprint` is about how many numbers a point keeps in an accelerator's memory."""
    together = max(4 * layout.area // (points * footprint), 1) if layout.accelerated else 1
    return Kernel(log_loss, Tiles(cpu=not layout.accelerated, rows=rows), points, together)


def job_points(demand: Demand, most: int) -> int:
    """The fidelities in a job: one of a few powers of two."""
    if demand.layout.accelerated:
        return min(bucket(demand.points, 1, 2), 1024)
    if demand.points <= _FEW_POINTS:
        return 1
    return min(32, most) if demand.points <= _SOME_POINTS else most


def runs(rows: dict[int, int], room: Room) -> Iterator[list[int]]:
    """Members in order, in runs that fit a pack, given the rows of each."""
    run: list[int] = []
    used = 0
    for member, count in rows.items():
        if len(run) == room.slots or used + count > room.rows:
            yield run
            run = []
            used = 0
        run.append(member)
        used += count
    if run:
        yield run


def _code(case: Case) -> np.ndarray:
    uniform = Fraction(1, case.q**case.m)
    fields = {
        "n": case.n,
        "q": case.q,
        "patterns": case.patterns,
        "uniform": uniform,
        "uniform_rest": uniform - Fraction(float(uniform)),
        "blind": case.protocol.blind,
        "cancellation": case.scale.cancellation,
        "k": case.scheme.k,
    }
    return np.array([fields[name] for name in yields.Code._fields], float)
