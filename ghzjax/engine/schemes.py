"""What is done with the states: the inner code and the protocol."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.terms import Scale
from ..protocols import TABLE, Cell, Protocol
from ..support.types import Indices
from ..tables.codes import Code

MAX_PHASE_N = 1000
KEEPS = ("all", "passed")
MAX_COPIES = 10**18
FAILURE = 1e-6


class Scheme(NamedTuple):
    protocol: str
    n: int  # copies in the code
    phase_n: int = 1  # survivors of that code in a second one, against phase errors
    code: Code | None = None  # None is the repetition code against flips
    keep: str = "all"
    copies: int = 0  # in all the blocks together; 0 is the limit of many
    failure: float = FAILURE  # with `copies`, the chance that any output is wrong

    @property
    def asymptotic(self) -> "Scheme":
        return self._replace(copies=0, failure=FAILURE)

    @property
    def k(self) -> int:
        """The survivors of a block."""
        return 1 if self.code is None else self.code.k

    @property
    def discards(self) -> bool:
        """Whether a block with a syndrome is thrown away."""
        return self.keep == "passed"

    @property
    def repeats(self) -> bool:
        """Whether repetition codes, on one level or two, are followed by hashing all of many blocks."""
        return self.code is None and not self.discards and not self.copies

    @property
    def block(self) -> int:
        """The copies that one block takes."""
        return self.n * self.phase_n

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's procedure: one repetition code, and then hashing."""
        return self.repeats and self.phase_n == 1


class Schemes(NamedTuple):
    """An array of schemes, in which each is listed once."""

    distinct: tuple[Scheme, ...]
    places: Indices  # for each entry, which of them it is
    codes: tuple[Code | int, ...] = ()  # each entry as the caller gave it, if any of them was a Code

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
    def given(self) -> np.ndarray | None:
        """The caller's entries, if any of them was a Code."""
        return np.array(self.codes, object).reshape(self.shape) if self.codes else None

    @property
    def lengths(self) -> Indices:
        if self.codes:
            return np.reshape([getattr(code, "n", code) for code in self.codes], self.shape)[()]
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
        scheme = self.scheme
        text = str(self.cell)
        if scheme.code is not None:
            text = f"{scheme.protocol} at q={self.q}, m={self.m}, with the code {scheme.code.name}"
        return text + f", phase_n={scheme.phase_n}" * (scheme.phase_n > 1) + ", keep=passed" * scheme.discards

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
