"""The certain sign of a rate."""

import bisect
import functools
import math
import threading
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Rational, Real

import flint

from ..protocols import TABLE, Cell
from ..support import checks
from ..tables.classes import MAX_ROWS, count_classes
from ..tables.codes import Code, check_players, repeats
from ..tables.placements import placements_fit
from . import bounds, codes
from .codes import CodeCell
from .entropies import gain_and_loss

MAX_BITS = 2**16
MAX_DIGITS = 1000
MAX_TABLE_N = 2500
SPARE_BITS = 128
_SMALL_TABLE = 2000  # classes; with more, the bounds get the first try
_MAX_WORK = 2**27  # classes times n, since the integers grow with n
_PRECISION = threading.Lock()  # flint has one precision for all threads


class UndecidedError(ArithmeticError):
    """A sign is not proved: the precision reached its cap, or the bounds for long codes lie on both sides."""


class OutOfReachError(UndecidedError, ValueError):
    """No precision would help: the cell has no table, and its bounds are too far apart."""


def exact_sign(
    F: object, m: int, n: int | Code, *, q: int = 2, protocol: str = "ss", max_bits: int = MAX_BITS
) -> int:
    """The sign of `rate`, proved.

    Args:
        F: A Fraction, a decimal string, or a float, which stands for its exact binary value.
        m: The number of players.
        n: The length of the repetition code, or a `Code`.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        max_bits: The highest precision to try; 65,536 by default.

    Returns:
        -1 or +1. Raises UndecidedError if `max_bits` do not settle it, or if the code is too long for a
        table and F is too close to the threshold for the bounds.

    >>> exact_sign("0.8096", 2, 5), exact_sign("0.8097", 2, 5)
    (-1, 1)
    """
    cell = checked_cell(m, n, q, protocol)
    fidelity, max_bits = rational("F", F), checks.integer("max_bits", max_bits, 2, 2**24)
    return 1 if balance(fidelity, cell, max_bits) > 0 else -1


def checked_cell(m: object, n: object, q: object, protocol: object) -> Cell | CodeCell:
    """A repetition code keeps its own proofs, however it is written."""
    if not isinstance(n, Code):
        return checks.cell(m, n, q, protocol)
    cell = checks.cell(m, n.n, q, protocol)
    if repeats(n) == "Z":
        return cell
    check_players(n, cell.q, cell.m, cell.protocol, TABLE[cell.protocol].blind)
    return CodeCell(*cell, n)


def rational(name: str, value: object, most: float = 1) -> Fraction:
    """A number from 0 to `most`, exactly."""
    came = checks.show(value)
    checks.warn_if_coarse(name, value)
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | str):
        raise TypeError(f"{name} must be a Fraction, a decimal string or a float; got {came}")
    try:
        if not isinstance(value, Rational):
            value = Fraction(value) if isinstance(value, str) and "/" in value else Decimal(value)  # type: ignore[arg-type]
        inside = 0 <= value <= most and value < math.inf  # type: ignore[operator]
    except (InvalidOperation, ValueError, ZeroDivisionError):
        inside = False
    if not inside:
        allowed = "in [0, 1]" if most == 1 else "of 0 or more"
        raise ValueError(f"{name} must be a number {allowed}, such as 0.75; got {came}")
    if isinstance(value, Decimal) and abs(int(value.as_tuple().exponent)) > 2 * MAX_DIGITS:
        raise ValueError(f"{name} must have at most {2 * MAX_DIGITS} decimal places; got {came}")
    return Fraction(value)  # type: ignore[arg-type]


def has_table(cell: Cell) -> bool:
    if cell.needs_placements:
        return placements_fit(cell.q, cell.m, cell.n)
    return cell.n <= MAX_TABLE_N and count_classes(cell) <= min(MAX_ROWS, _MAX_WORK / cell.n)


def is_provable(cell: Cell | CodeCell) -> bool:
    if isinstance(cell, CodeCell):
        return cell.why_unprovable is None
    return not cell.needs_placements or has_table(cell)


def require_provable(cell: Cell | CodeCell) -> None:
    if isinstance(cell, CodeCell):
        if cell.why_unprovable:
            raise ValueError(cell.why_unprovable)
    elif not is_provable(cell):
        most = bisect.bisect_left(range(1, cell.n), True, key=lambda n: not has_table(cell._replace(n=n)))
        raise ValueError(
            f"{cell} has no exact table: they reach n={most} there, "
            f"and {TABLE[cell.protocol].pooled} goes further"
        )


def balance(fidelity: Fraction, cell: Cell | CodeCell, max_bits: int = MAX_BITS) -> Fraction:
    """About gain - loss, with a sign that is certain."""
    require_provable(cell)
    what = f"{cell} near F={float(fidelity)}"
    if isinstance(cell, CodeCell):
        weights = codes.werner_weights(fidelity, cell.m)
        return decide(functools.partial(codes.balance, weights, cell), _bits(fidelity), max_bits, what)
    if not cell.needs_placements and (not has_table(cell) or count_classes(cell) > _SMALL_TABLE):
        try:
            return decide(lambda: _enclosed(fidelity, cell, what), _bits(fidelity), max_bits, what)
        except OutOfReachError:
            if not has_table(cell):
                raise

    def difference() -> flint.arb:
        gain, loss = gain_and_loss(fidelity, cell)
        return gain - loss

    return decide(difference, _bits(fidelity) + cell.n, max_bits, what)


def bounding_margin(fidelity: Fraction, cell: Cell, above: bool) -> Fraction:
    """About a bound on the margin from above or below, squeezed into [-1, 1], with a sign that is certain."""

    def squeezed() -> flint.arb:
        gain, loss = bounds.gain(fidelity, cell), bounds.loss(fidelity, cell, sharp=above)[not above]
        return (gain - loss) / (gain + loss)

    return decide(squeezed, _bits(fidelity), MAX_BITS, f"{cell} near F={float(fidelity)}")


def decide(compute: Callable[[], flint.arb], bits: int, max_bits: int, what: str) -> Fraction:
    """The middle of a ball, at a precision that is doubled until the ball excludes zero."""
    while True:
        with _PRECISION, flint.ctx.workprec(bits := min(bits, max_bits)):
            ball = compute()
            if ball > 0 or ball < 0:  # a comparison of balls is true only when it is certain
                mantissa, exponent = ball.mid().man_exp()
                return int(mantissa) * Fraction(2) ** max(int(exponent), -(2**20))
        if bits == max_bits:
            raise UndecidedError(f"the sign of {what} is undecided at {bits} bits")
        bits *= 2


def _bits(fidelity: Fraction) -> int:
    return SPARE_BITS + fidelity.denominator.bit_length()


def _enclosed(fidelity: Fraction, cell: Cell, what: str) -> flint.arb:
    gain = bounds.gain(fidelity, cell)
    for sharp in (False, True)[: 1 + bounds.can_sharpen(cell)]:
        lower, upper = bounds.loss(fidelity, cell, sharp=sharp)
        if gain > upper or gain < lower:
            return gain - (upper if gain > upper else lower)
    if lower < gain < upper:
        raise OutOfReachError(f"{what} has no exact table, and is too close to the threshold for the bounds")
    return flint.arb(0, 1)
