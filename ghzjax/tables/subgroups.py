"""Subgroups of the flip patterns, each given by its cosets: an array [coset, member] of patterns."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .cache import cached
from .placements import digits, sums


def count_subspaces(q: int, width: int) -> int:
    """The nonzero subspaces for a prime q: a sum of Gaussian binomials."""
    return sum(
        math.prod(q ** (width - i) - 1 for i in range(k)) // math.prod(q ** (k - i) - 1 for i in range(k))
        for k in range(1, width + 1)
    )


@cached
def subgroups(loss: str, q: int, width: int) -> tuple[np.ndarray, ...]:
    """The subgroups whose entropies make up a loss, in stacks [subgroup, coset, member] of equal size."""
    unit = np.eye(width, dtype=int)
    match loss:
        case "marginal":  # everything, then all receivers but one
            stacks = [[unit], [np.delete(unit, i, axis=0) for i in range(width)]]
        case "chain":  # the receivers who have not yet been told
            stacks = [[unit[i:]] for i in range(width + 1)]
        case "cut":  # a flip of player 0 looks like a flip of all the others
            stacks = [[line[None] for line in (np.ones(width, int), *unit)]]
        case "joint":
            stacks = [list(_echelon_bases(q, width, k)) for k in range(1, width + 1)]
        case _:
            stacks = [[unit]]
    return tuple(np.stack([_cosets(basis, q) for basis in stack]) for stack in stacks)


def _echelon_bases(q: int, width: int, dimension: int) -> Iterator[np.ndarray]:
    for pivots in itertools.combinations(range(width), dimension):
        basis = np.eye(width, dtype=int)[list(pivots)]
        free = basis.cumsum(axis=1).astype(bool) & ~basis.any(axis=0)
        for entries in itertools.product(range(q), repeat=int(free.sum())):
            basis[free] = entries
            yield basis.copy()


def _cosets(basis: np.ndarray, q: int) -> np.ndarray:
    dimension, width = basis.shape
    vectors = digits(q, dimension) @ basis % q if dimension else np.zeros((1, width), int)
    members = vectors @ q ** np.arange(width)[::-1]
    leaders = sums(q, width)[:, members].min(axis=1)
    return np.argsort(leaders, kind="stable").reshape(-1, len(members))
