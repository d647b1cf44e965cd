"""Linear algebra over two elements. A vector is the bits of an integer."""

from collections.abc import Iterable, Sequence

import numpy as np

_HADAMARD_BITS = 6  # of the matrices that make up a transform


class Span:
    """A subspace that grows, and that can write its members in the vectors that were added."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._by_lead: dict[int, tuple[int, int]] = {}  # a reduced vector, and which added ones sum to it
        self.basis: list[int] = []
        for vector in vectors:
            self.add(vector)

    def add(self, vector: int) -> bool:
        """Says whether it was new."""
        rest, recipe = self._reduced(vector)
        if rest:
            self._by_lead[rest.bit_length()] = (rest, recipe | 1 << len(self.basis))
            self.basis.append(vector)
        return bool(rest)

    def coordinates(self, vector: int) -> int | None:
        """Bit i says whether basis[i] is in the sum."""
        rest, recipe = self._reduced(vector)
        return None if rest else recipe

    def echelon(self) -> tuple[int, ...]:
        """The one basis in which no vector has another's leading bit."""
        rows: list[int] = []
        for _, (row, _) in sorted(self._by_lead.items()):
            for lower in reversed(rows):
                row = min(row, row ^ lower)
            rows.append(row)
        return tuple(rows)

    def _reduced(self, vector: int) -> tuple[int, int]:
        recipe = 0
        while known := self._by_lead.get(vector.bit_length()):
            vector ^= known[0]
            recipe ^= known[1]
        return vector, recipe


def dual(rows: Iterable[int], width: int) -> list[int]:
    """A basis of the vectors that are orthogonal to all the rows."""
    leads = {row.bit_length() - 1: row for row in Span(rows).echelon()}
    free = (bit for bit in range(width) if bit not in leads)
    return [1 << bit | sum(1 << lead for lead, row in leads.items() if row >> bit & 1) for bit in free]


def sums_of(vectors: Sequence[int] | np.ndarray, dtype: type = np.int64) -> np.ndarray:
    """[i, ...]: the sum of the vectors [vector, ...] that the bits of i choose."""
    vectors = np.asarray(vectors, dtype)
    sums: np.ndarray = np.zeros((2 ** len(vectors), *vectors.shape[1:]), dtype)
    for bit, vector in enumerate(vectors):
        np.bitwise_xor(sums[: 2**bit], vector, out=sums[2**bit : 2 ** (bit + 1)])
    return sums


def walsh_hadamard(values: np.ndarray) -> np.ndarray:
    """Σ_u (-1)^(u·e) values[u, ...], along the first axis."""
    shape = values.shape
    done = 1
    while done < shape[0]:
        size = min(2**_HADAMARD_BITS, shape[0] // done)
        signs = 1 - 2 * (np.bitwise_count(np.arange(size)[:, None] & np.arange(size)) % 2).astype(
            values.dtype
        )
        is_last_axis = done * size == values.size
        values = values.reshape(-1, size) @ signs if is_last_axis else signs @ values.reshape(done, size, -1)
        done *= size
    return values.reshape(shape)
