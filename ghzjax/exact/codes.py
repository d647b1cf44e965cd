"""Gain and loss under any code, from a table of integers. Only their logarithms are balls."""

import collections
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, fmpz

from ..protocols import TABLE
from ..tables import syndromes
from ..tables.binary import sums_of
from ..tables.codes import Code
from ..tables.subgroups import count_subspaces

MAX_BITS = 18
_MAX_WORK = 2**26  # entries times entropies


class CodeCell(NamedTuple):
    """A `Cell` whose code is not the repetition code."""

    protocol: str
    q: int
    m: int
    n: int
    code: Code

    def __str__(self) -> str:
        return f"{self.protocol} at q={self.q}, m={self.m}, with the code {self.code.name}"

    @property
    def entries(self) -> int:
        return 2 ** syndromes.bits(self.code, self.m)

    @property
    def why_unprovable(self) -> str | None:
        if self.entries > 2**MAX_BITS:
            bits = self.entries.bit_length() - 1
            return f"{self} has no exact table: it needs 2^{bits} entries, and proofs reach 2^{MAX_BITS}"
        if self.protocol == "joint" and self.entries * count_subspaces(2, self.m - 1) > _MAX_WORK:
            return f"{self} has too many subspaces for a proof; cl-pooled and cut bound it from both sides"
        return None


def werner_weights(fidelity: Fraction, m: int) -> tuple[Fraction, ...]:
    return (fidelity, *[(1 - fidelity) / (2**m - 1)] * (2**m - 1))


def balance(weights: Sequence[Fraction], cell: CodeCell) -> arb:
    """gain - loss, times a positive number."""
    protocol = TABLE[cell.protocol]
    table = _table(tuple(weights), cell.code, cell.m)
    flips = table.sum(axis=0)
    known = table.sum(axis=1, keepdims=True) if protocol.blind else table
    gain = arb(2).log() * cell.code.k * flips.sum() + _xlogx(known).sum() - _xlogx(known.sum(axis=0)).sum()

    # Syndromes with the same flips have the same loss.
    alike = collections.Counter(map(tuple, flips.T))
    distinct = np.array(list(alike), object).T
    own = _xlogx(distinct).sum(axis=0)
    left = [
        np.array([_xlogx(distinct[members].sum(axis=0)).sum(axis=0) - own for members in stack])
        for stack in syndromes.cosets(protocol.loss, cell.m, cell.code.k)
    ]
    candidates = protocol.candidates(left, np)
    largest = np.frompyfunc(arb.max, 2, 1).reduce
    if protocol.pooled:
        candidates = largest(candidates, keepdims=True)
    loss = largest((candidates * np.array(list(alike.values()), object)).sum(axis=1))
    return (gain - loss) / flips.sum()


@functools.lru_cache(maxsize=2)
def _table(weights: tuple[Fraction, ...], code: Code, m: int) -> np.ndarray:
    """[δ, γ, s]: the numerators, copy by copy and label by label."""
    denominator = math.lcm(*(weight.denominator for weight in weights))
    numerators = [fmpz(int(weight * denominator)) for weight in weights]
    table = np.full(2 ** syndromes.bits(code, m), fmpz(0), object)
    table[0] = fmpz(1)
    reached = np.zeros(1, int)
    for columns in syndromes.shifts(code, m):
        old = table[reached]
        table[reached] = fmpz(0)
        scaled = {numerator: old * numerator for numerator in set(numerators)}
        moves = sums_of(columns)
        for numerator, move in zip(numerators, moves, strict=True):
            table[reached ^ move] += scaled[numerator]
        reached = np.unique(reached[:, None] ^ np.unique(moves))
    return table.reshape(2**code.k, 2 ** (code.k * (m - 1)), -1)


def _xlogx(values: np.ndarray) -> np.ndarray:
    @functools.cache
    def one(x: fmpz) -> arb:
        return arb(0) if x == 0 else arb(x).log() * x

    return np.frompyfunc(one, 1, 1)(values)
