"""Proved brackets around thresholds."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

from ..protocols import Cell
from ..support import checks
from .signs import balance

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

    def __repr__(self) -> str:
        lower, upper = decimals(self)
        return f"Certificate({_cell(self)}: {lower} < threshold < {upper})"

    def verify(self) -> None:
        """Prove the claim again, from the parameters alone. Raises VerificationError if it is false."""
        cell, (lower, upper) = _cell(self), decimals(self)
        if not 0 <= self.lower < self.upper <= 1:
            raise VerificationError(f"{cell}: the ends {lower} and {upper} are not in order within [0, 1]")
        if balance(self.lower, cell) > 0:
            raise VerificationError(f"{cell}: the rate is positive at the lower end, {lower}")
        if balance(self.upper, cell) < 0:
            raise VerificationError(f"{cell}: the rate is negative at the upper end, {upper}")


def decimals(certificate: Certificate) -> tuple[str, str]:
    """Both ends, exactly, to the same number of places."""
    lower, upper = certificate.lower, certificate.upper
    denominator = math.lcm(lower.denominator, upper.denominator)
    places = next((p for p in range(1, denominator.bit_length() + 1) if 10**p % denominator == 0), None)
    if places is None or min(lower, upper) < 0:
        return str(lower), str(upper)
    first, second = (f"{int(end)}.{int(end % 1 * 10**places):0{places}d}" for end in (lower, upper))
    return first, second


def prove(cell: Cell, value: float, error: float, digits: int) -> Certificate:
    """The two neighbouring multiples of 10^-digits around a threshold that is within `error` of `value`."""
    scale, coarse = 10**digits, 10 ** min(digits, _FLOAT_DIGITS)
    low = max(math.floor((Fraction(value) - Fraction(error)) * coarse), 0) * scale // coarse
    high = min(math.ceil((Fraction(value) + Fraction(error)) * coarse), coarse) * scale // coarse
    points = [(end, balance(Fraction(end, scale), cell)) for end in (low, high)]
    if not points[0][1] < 0 < points[1][1]:
        raise VerificationError(
            f"THE FLOATING-POINT THRESHOLD IS WRONG: exact arithmetic finds no sign change of {cell} "
            f"within {error:.1e} of {value!r}. This is a fault in ghzjax or its back end; please report it"
        )
    steps = itertools.count(1)
    while high - low > 1:
        (x0, y0), (x1, y1) = points
        if y0 == y1 or next(steps) % 12 == 0:  # an occasional bisection makes the end certain
            guess = (low + high) // 2
        else:
            guess = min(max(round(x1 - y1 * (x1 - x0) / (y1 - y0)), low + 1), high - 1)
        points = [points[1], (guess, balance(Fraction(guess, scale), cell))]
        low, high = (guess, high) if points[1][1] < 0 else (low, guess)
    return Certificate(*cell, Fraction(low, scale), Fraction(high, scale))


def _cell(certificate: Certificate) -> Cell:
    return checks.cell(certificate.m, certificate.n, certificate.q, certificate.protocol)
