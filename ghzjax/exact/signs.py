"""The certain sign of a rate."""

import bisect
import threading
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import flint

from ..protocols import TABLE, Cell
from ..support import checks
from ..tables.classes import MAX_ROWS, count_classes
from ..tables.placements import placements_fit
from .entropies import gain_and_loss

MAX_BITS = 2**16
MAX_DIGITS = 1000
MAX_LENGTH = 2500
_SPARE_BITS = 128
_MAX_WORK = 2**27  # classes times n, since the integers grow with n
_PRECISION = threading.Lock()  # flint has one precision for all threads


class UndecidedError(ArithmeticError):
    """The precision reached its cap while the ball around a rate still held zero."""


def exact_sign(F: Any, m: int, n: int, *, q: int = 2, protocol: str = "ss", max_bits: int = MAX_BITS) -> int:
    """The sign of `rate`, proved: -1 or +1. Raises UndecidedError if `max_bits` do not settle it.

    F is a Fraction, a decimal string, or a float, which stands for its exact binary value.

    >>> exact_sign("0.8096", 2, 5), exact_sign("0.8097", 2, 5)
    (-1, 1)
    """
    cell = checks.cell(m, n, q, protocol)
    fidelity, max_bits = rational("F", F), checks.integer("max_bits", max_bits, 2, 2**24)
    return 1 if balance(fidelity, cell, max_bits) > 0 else -1


def rational(name: str, value: Any) -> Fraction:
    """A number in [0, 1], exactly."""
    came = checks.show(value)
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | str):
        raise TypeError(f"{name} must be a Fraction, a decimal string or a float; got {came}")
    try:
        if not isinstance(value, Rational):
            value = Fraction(value) if isinstance(value, str) and "/" in value else Decimal(value)  # type: ignore[arg-type]
        inside = 0 <= value <= 1
    except (InvalidOperation, ValueError, ZeroDivisionError):
        inside = False
    if not inside:
        raise ValueError(f"{name} must be a number in [0, 1], such as 0.75; got {came}")
    if isinstance(value, Decimal) and abs(int(value.as_tuple().exponent)) > 2 * MAX_DIGITS:
        raise ValueError(f"{name} must have at most {2 * MAX_DIGITS} decimal places; got {came}")
    return Fraction(value)


def has_table(cell: Cell) -> bool:
    if cell.needs_placements:
        return placements_fit(cell.q, cell.m, cell.n)
    return cell.n <= MAX_LENGTH and count_classes(cell) <= min(MAX_ROWS, _MAX_WORK / cell.n)


def require_table(cell: Cell) -> None:
    if not has_table(cell):
        most = bisect.bisect_left(range(1, cell.n), True, key=lambda n: not has_table(cell._replace(n=n)))
        other = f", and {TABLE[cell.protocol].pooled} goes further" if cell.needs_placements else ""
        raise ValueError(f"{cell} has no exact table: they reach n={most} there{other}")


def balance(fidelity: Fraction, cell: Cell, max_bits: int = MAX_BITS) -> Fraction:
    """About gain - loss, with a sign that is certain."""
    require_table(cell)
    bits = min(_SPARE_BITS + fidelity.denominator.bit_length() + cell.n, max_bits)
    while True:
        with _PRECISION, flint.ctx.workprec(bits):
            gain, loss = gain_and_loss(fidelity, cell)
            ball = gain - loss
            if ball > 0 or ball < 0:  # a comparison of balls is true only when it is certain
                mantissa, exponent = ball.mid().man_exp()
                return int(mantissa) * Fraction(2) ** int(exponent)
        if bits == max_bits:
            raise UndecidedError(f"the sign of {cell} near F={float(fidelity)} is undecided at {bits} bits")
        bits = min(2 * bits, max_bits)
