"""Proved brackets around thresholds."""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..protocols import Cell
from ..tables.codes import Code
from .codes import CodeCell
from .signs import OutOfReachError, balance, bounding_margin, checked_cell

_FLOAT_DIGITS = 14


class VerificationError(ArithmeticError):
    """Exact arithmetic contradicts a certificate, or a floating-point threshold."""


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that the rate is negative at `lower` and positive at `upper`, so a threshold lies between."""

    protocol: str
    q: int
    m: int
    n: int
    lower: Fraction
    upper: Fraction
    code: Code | None = None  # on n copies; None is the repetition code

    @classmethod
    def of(cls, cell: Cell | CodeCell, lower: Fraction, upper: Fraction) -> "Certificate":
        return cls(cell.protocol, cell.q, cell.m, cell.n, lower, upper, getattr(cell, "code", None))

    def __repr__(self) -> str:
        lower, upper = self.decimals
        return f"Certificate({self.cell}: {lower} < threshold < {upper})"

    @property
    def cell(self) -> Cell | CodeCell:
        return checked_cell(self.m, self.code or self.n, self.q, self.protocol)

    @property
    def places(self) -> int:
        """The largest k for which the bracket is no wider than 10^-k."""
        return len(str(int(1 / (self.upper - self.lower)))) - 1

    @property
    def decimals(self) -> tuple[str, str]:
        """Both ends as text, exactly, and to the same number of places."""
        denominator = math.lcm(self.lower.denominator, self.upper.denominator)
        places = next((p for p in range(1, denominator.bit_length() + 1) if 10**p % denominator == 0), None)
        if places is None or min(self.lower, self.upper) < 0:
            return str(self.lower), str(self.upper)
        lower, upper = (
            f"{int(end)}.{int(end % 1 * 10**places):0{places}d}" for end in (self.lower, self.upper)
        )
        return lower, upper

    def verify(self) -> None:
        """Prove the claim again, from the parameters alone. Raises VerificationError if that fails."""
        cell = self.cell
        lower, upper = self.decimals
        if not 0 <= self.lower < self.upper <= 1:
            raise VerificationError(f"{cell}: the ends {lower} and {upper} are not in order within [0, 1]")
        try:
            at_lower, at_upper = balance(self.lower, cell), balance(self.upper, cell)
        except OutOfReachError as error:
            raise VerificationError(f"{cell}: the claim is not proved, since {error}") from None
        if at_lower > 0:
            raise VerificationError(f"{cell}: the rate is positive at the lower end, {lower}")
        if at_upper < 0:
            raise VerificationError(f"{cell}: the rate is negative at the upper end, {upper}")


def widened(certificate: Certificate, digits: int) -> Certificate:
    """With its ends moved outward to multiples of 10^-digits."""
    scale = 10**digits
    lower, upper = math.floor(certificate.lower * scale), math.ceil(certificate.upper * scale)
    return Certificate.of(certificate.cell, Fraction(lower, scale), Fraction(upper, scale))


def prove(cell: Cell | CodeCell, value: float, error: float, digits: int) -> Certificate:
    """The two neighbouring multiples of 10^-digits around a threshold that is within `error` of `value`.

    Where the bounds for long codes cannot tell on which side of a multiple it lies, the bracket has the most
    `places` that they allow, up to `digits`.
    """
    least, most = Fraction(value) - Fraction(error), Fraction(value) + Fraction(error)
    scale, coarse = 10**digits, 10 ** min(digits, _FLOAT_DIGITS)
    ends = (
        max(math.floor(least * coarse), 0) * scale // coarse,
        min(math.ceil(most * coarse), coarse) * scale // coarse,
    )
    wrong = VerificationError(
        f"THE FLOATING-POINT THRESHOLD IS WRONG: exact arithmetic finds no sign change of {cell} "
        f"within {error:.1e} of {value!r}. This is a fault in ghzjax or its back end; please report it"
    )
    with contextlib.suppress(OutOfReachError):
        points = [(end, balance(Fraction(end, scale), cell)) for end in ends]
        if not points[0][1] < 0 < points[1][1]:
            raise wrong
        low = _crossing(lambda x: balance(Fraction(x, scale), cell), points, *ends)
        return Certificate.of(cell, Fraction(low, scale), Fraction(low + 1, scale))
    assert isinstance(cell, Cell)  # any other code has its table
    found = _between_bounds(cell, value, digits + 2)
    if found.lower > most or found.upper < least:
        raise wrong
    reached = max(min(found.places, digits), 1)
    shortest = (widened(found, k) for k in range(reached, digits + 2))
    return next(
        (bracket for bracket in shortest if bracket.places >= reached),
        widened(found, digits + 2 if found.places else 2),
    )


def _between_bounds(cell: Cell, value: float, digits: int) -> Certificate:
    """From where the upper bound on the margin changes sign to where the lower bound does."""
    scale = 10**digits

    def root(above: bool) -> int:
        def margin(x: int) -> Fraction:
            return bounding_margin(Fraction(x, scale), cell, above)

        near = min(max(int(Fraction(value) * scale), 1), scale - 2 - scale // 10**7)
        points = [(x, margin(x)) for x in (near, near + 1 + scale // 10**7)]
        low = max((x for x, y in points if y < 0), default=0)
        low = _crossing(margin, points, low, min((x for x, y in points if y > 0), default=scale))
        if low == 0 and margin(0) > 0:
            raise OutOfReachError(f"{cell} has no exact table, and its bounds prove nothing")
        return low

    return Certificate.of(cell, Fraction(root(True), scale), Fraction(root(False) + 1, scale))


def _crossing(
    function: Callable[[int], Fraction], points: list[tuple[int, Fraction]], low: int, high: int
) -> int:
    """An integer where a function is negative, and positive at the next, by secants from two points."""
    steps = itertools.count(1)
    while high - low > 1:
        (x0, y0), (x1, y1) = points
        guess = round(x1 - y1 * (x1 - x0) / (y1 - y0)) if y0 != y1 else -1
        if not low <= guess <= high or next(steps) % 12 == 0:  # an occasional bisection makes the end certain
            guess = (low + high) // 2
        guess = min(max(guess, low + 1), high - 1)
        points = [points[1], (guess, function(guess))]
        low, high = (guess, high) if points[1][1] < 0 else (low, guess)
    return low
