"""The subgroups and rival flips of a loss, laid out for the kernels, and the sizes of a sampled run."""

import numpy as np

from ...kernels.states.draws import COPIES, Effort
from ...kernels.states.entropies import Cosets
from ...kernels.states.pairs import Rivals
from ...protocols import TABLE, Cell
from ...tables.cache import cached
from ...tables.placements import sums
from ...tables.subgroups import count_subspaces, subgroups
from ..shapes import accelerated, area, bucket, on_device


@cached
def cosets(cell: Cell) -> tuple[Cosets, ...]:
    def laid_out(stack: np.ndarray) -> Cosets:
        labels = np.argsort(stack.reshape(len(stack), -1), axis=1) // stack.shape[2]
        return Cosets(*on_device(stack.transpose(2, 0, 1).astype(np.int32), labels.astype(np.int32)))

    return tuple(map(laid_out, subgroups(TABLE[cell.protocol].loss, cell.q, cell.m - 1)))


@cached
def rivals(cell: Cell) -> Rivals:
    protocol = TABLE[cell.protocol]
    inside = []  # for each stack, [subgroup, t]
    for stack in subgroups(protocol.loss, cell.q, cell.m - 1):
        inside.append(np.zeros((len(stack), cell.patterns)))
        np.put_along_axis(inside[-1], stack[:, 0], 1.0, axis=1)
    repeats = inside[0].sum(axis=0) if protocol.loss == "cut" else np.ones(cell.patterns)
    shares = np.ones((1, cell.patterns)) if protocol.pooled else protocol.candidates(inside, np)
    used = np.flatnonzero(repeats)[1:]
    shifts = sums(cell.q, cell.m - 1)[used]
    first = np.argsort(shifts < np.arange(cell.patterns), axis=1, kind="stable")[:, : cell.patterns // 2]
    couples = np.array([first, np.take_along_axis(shifts, first, axis=1)])
    return Rivals._make(on_device(shifts, couples, repeats[used], shares[:, used]))


def effort(cell: Cell, samples: int, symmetric: bool) -> Effort:
    """Blocks of samples that fill a tile."""
    width = count_subspaces(cell.q, cell.m - 1) // 8 if cell.protocol == "joint" else 1
    numbers = cell.patterns * max(width, 1 if symmetric else cell.patterns // 4)
    block = max(bucket(max(area(), 2**18) // numbers, 1, 2), 128)
    tiles = bucket(-(-cell.n // COPIES), 1, 2) if accelerated() else None
    return Effort(samples=samples, block=min(block, bucket(samples // 2, 1, 2)), tiles=tiles)
