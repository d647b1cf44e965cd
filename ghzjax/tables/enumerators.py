"""A code on Werner states, where an entry of its table is a polynomial Σ_w A_w F^(n-w) x^w.

A_w counts the errors on w copies that lead to the entry. Syndromes whose entries have the same polynomials
form a class, as partitions do for the repetition code.
"""

import math
from typing import NamedTuple

import numpy as np

from ..results import LimitError
from . import syndromes
from .binary import sums_of, walsh_hadamard
from .cache import cached
from .codes import Code

_MAX_POLYNOMIALS = 2**22
_RANDOM_BITS = 28  # with the table's 24, a sum of such numbers is exact in a float


class Enumerators(NamedTuple):
    counts: np.ndarray  # [polynomial, w]
    entries: np.ndarray  # [δ, γ, class]: which polynomial
    sizes: np.ndarray  # [class]: its syndromes


@cached
def enumerators(code: Code, m: int, only_passed: bool) -> Enumerators:
    """By MacWilliams' identity, from the weights of the parities that the table's bits span."""
    masks = syndromes.parities_of(code, m)
    weights = np.zeros(2 ** len(masks), np.uint8)
    for column in masks.T:
        weights += sums_of(column, np.min_scalar_type(2**m - 1).type) != 0
    logical = 2 ** (code.k * m)
    marks = _marks(weights, code.n).reshape(logical, -1)
    places, sizes = _classes(marks[:, :1] if only_passed else marks, marks.shape[1])
    _, first, entries = np.unique(marks.ravel()[places], return_index=True, return_inverse=True)
    if len(first) > _MAX_POLYNOMIALS:
        raise LimitError(
            f"{code} has {len(first):,} weight enumerators, which is too many; "
            'state_rate with method="syndromes" needs none'
        )
    counts = _counts(weights, places.ravel()[first], code.n, m)
    return Enumerators(
        counts, entries.reshape(2**code.k, -1, len(sizes)).astype(np.int32), sizes.astype(float)
    )


def _marks(weights: np.ndarray, n: int) -> np.ndarray:
    """[entry]: a random linear function of its polynomial, in 64 bits. Equal marks mean equal polynomials."""
    chance = np.random.default_rng(0)
    marks = np.zeros(len(weights), np.uint64)
    for _ in range(3):
        values = chance.integers(2**_RANDOM_BITS, size=n + 1).astype(float)
        marks *= np.uint64(0x9E3779B97F4A7C15)
        marks += walsh_hadamard(values[weights]).astype(np.int64).view(np.uint64)
    return marks


def _classes(marks: np.ndarray, syndrome_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries [logical, class] of one syndrome in each class, and the classes' sizes.

    A logical correction changes no entropy, so each syndrome's highest mark is moved to the front first.
    """
    turned = np.arange(len(marks), dtype=np.int32)[:, None] ^ marks.argmax(axis=0).astype(np.int32)
    mixed = np.take_along_axis(marks, turned, axis=0)
    mixed ^= mixed >> np.uint64(29)  # or else sums of different polynomials would agree
    mixed *= np.random.default_rng(1).integers(2**63, size=(len(marks), 1), dtype=np.uint64) | np.uint64(1)
    _, first, sizes = np.unique(mixed.sum(axis=0), return_index=True, return_counts=True)
    return turned[:, first].astype(np.int64) * syndrome_count + first, sizes


def _counts(weights: np.ndarray, entries: np.ndarray, n: int, m: int) -> np.ndarray:
    """[entry, w], in exact integers until the end, since the identity's terms cancel."""
    exact = np.int64 if n * m <= 62 else object
    totals = np.zeros((len(entries), n + 1), exact)
    for weight in np.flatnonzero(np.bincount(weights)).tolist():
        signed = walsh_hadamard((weights == weight).astype(np.float32))[entries].astype(np.int64)
        krawtchouk = [_krawtchouk(w, weight, n, 2**m) for w in range(n + 1)]
        totals += np.outer(signed.astype(exact), np.array(krawtchouk, exact))
    return (totals // len(weights)).astype(float)


def _krawtchouk(degree: int, x: int, n: int, letters: int) -> int:
    total = 0
    for i in range(degree + 1):
        ways = math.comb(x, i) * math.comb(n - x, degree - i)
        total += (-1) ** i * ways * (letters - 1) ** (degree - i)
    return total
