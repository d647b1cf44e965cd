"""The one table of protocols: which gain and which loss each has."""

from fractions import Fraction
from types import ModuleType
from typing import Literal, NamedTuple, TypeVar

Stack = TypeVar("Stack")


class Protocol(NamedTuple):
    blind: bool  # the phase is decoded without the help of the flips
    loss: Literal["total", "marginal", "chain", "joint", "cut"]
    pooled: str | None = None  # for a maximum taken per syndrome: the protocol that takes it afterwards
    worst_phase: bool = (
        False  # only the mean bias of the phase is measured, so the gain is the least that fits
    )

    def candidates(self, left: list[Stack], xp: ModuleType) -> Stack:
        """The entropies whose maximum is the loss, from those within each stack of `tables.subgroups`."""
        match self.loss:
            case "marginal":
                return xp.subtract(*left)
            case "chain":
                return -xp.diff(xp.concatenate(left), axis=0)
            case "joint":
                return xp.concatenate([xp.divide(x, dimension) for dimension, x in enumerate(left, start=1)])
        return left[0]


TABLE = {
    "ss": Protocol(False, "total"),
    "ms": Protocol(True, "marginal", pooled="ms-pooled"),
    "cl": Protocol(False, "chain", pooled="cl-pooled"),
    "ms-pooled": Protocol(True, "marginal"),
    "cl-pooled": Protocol(False, "chain"),
    "joint": Protocol(False, "joint"),
    "cut": Protocol(False, "cut"),
}
PROTOCOLS = tuple(TABLE)
# For a key, each receiver corrects their own bits from what player 0 announces.
TABLE["bb84"] = Protocol(False, "marginal", worst_phase=True)
TABLE["six-state"] = Protocol(False, "marginal")
KEY_PROTOCOLS = ("bb84", "six-state", "joint")
PROTOCOLS_AND_KEYS = tuple(TABLE)


class Cell(NamedTuple):
    """One entry of a threshold table: everything that fixes a yield, except the fidelity."""

    protocol: str
    q: int
    m: int
    n: int

    def __str__(self) -> str:
        return f"{self.protocol} at q={self.q}, m={self.m}, n={self.n}"

    @property
    def patterns(self) -> int:
        """Q, the number of flip patterns of one copy."""
        return self.q ** (self.m - 1)

    @property
    def needs_placements(self) -> bool:
        """With one receiver or one syndrome, the place of the maximum makes no difference."""
        return TABLE[self.protocol].pooled is not None and self.m > 2 and self.n > 1

    @property
    def loss_terms(self) -> tuple[tuple[int, Fraction], ...]:
        """Pairs (K, coefficient) with loss = sum of coefficient * Φ(K), for a Werner state.

        Φ(K) is the entropy of the flip, given the syndrome and the flip's coset modulo K patterns.
        """
        patterns, one = self.patterns, Fraction(1)
        match TABLE[self.protocol].loss:
            case "joint":
                return ((patterns, one / (self.m - 1)),)
            case "cut":
                return ((self.q, one),)
            case "marginal" | "chain" if self.m > 2:
                return ((patterns, one), (patterns // self.q, -one))
        return ((patterns, one),)
