"""What is done with the states: the inner code and the protocol."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.terms import Scale
from ..protocols import TABLE, Cell, Protocol
from ..support.types import Indices

MAX_PHASE_N = 1000


class Scheme(NamedTuple):
    protocol: str
    n: int  # copies in the repetition code against flips
    phase_n: int = 1  # survivors of that code in a second one, against phase errors

    @property
    def block(self) -> int:
        """The copies that one block takes."""
        return self.n * self.phase_n

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's procedure: one repetition code, and then hashing."""
        return self.phase_n == 1


class Schemes(NamedTuple):
    """An array of schemes, in which each is listed once."""

    distinct: tuple[Scheme, ...]
    places: Indices  # for each entry, which of them it is

    @classmethod
    def of(cls, schemes: Sequence[Scheme], shape: tuple[int, ...] = (-1,)) -> "Schemes":
        numbers: dict[Scheme, int] = {}
        places = [numbers.setdefault(scheme, len(numbers)) for scheme in schemes]
        return cls(tuple(numbers), np.array(places).reshape(shape))

    @classmethod
    def of_lengths(cls, scheme: Scheme, lengths: Indices) -> "Schemes":
        """One scheme at several n, in their shape."""
        distinct, places = np.unique(lengths, return_inverse=True)
        schemes = tuple(scheme._replace(n=n) for n in distinct.tolist())
        return cls(schemes, places.reshape(lengths.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape

    @property
    def lengths(self) -> Indices:
        return np.array([scheme.n for scheme in self.distinct])[self.places]


class Case(NamedTuple):
    """One scheme, on states of one shape. A method is chosen for each case."""

    scheme: Scheme
    q: int
    m: int

    @classmethod
    def of(cls, cell: Cell) -> "Case":
        return cls(Scheme(cell.protocol, cell.n), cell.q, cell.m)

    def __str__(self) -> str:
        second_level = f", phase_n={self.scheme.phase_n}" if self.scheme.phase_n > 1 else ""
        return f"{self.cell}{second_level}"

    @property
    def n(self) -> int:
        return self.scheme.n

    @property
    def cell(self) -> Cell:
        """The first level alone, as the tables and the exact checker know it."""
        return Cell(self.scheme.protocol, self.q, self.m, self.scheme.n)

    @property
    def patterns(self) -> int:
        """Q, the number of flip patterns of one copy."""
        return self.q ** (self.m - 1)

    @property
    def protocol(self) -> Protocol:
        return TABLE[self.scheme.protocol]

    @property
    def scale(self) -> Scale:
        subtracts = self.protocol.loss in ("marginal", "chain")
        return Scale(
            copies=np.float64(self.scheme.block),
            unit=np.float64(self.scheme.block * math.log(self.q)),
            cancellation=np.float64(self.m - 1 if subtracts else 1),
        )

    def with_scheme(self, **changes: object) -> "Case":
        return self._replace(scheme=self.scheme._replace(**changes))  # type: ignore[arg-type]
