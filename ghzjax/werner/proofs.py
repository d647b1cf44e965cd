"""Thresholds found by Newton's method, then proved."""

from ..exact.certificates import Certificate, prove
from ..exact.signs import MAX_DIGITS, require_table
from ..support import checks
from .thresholds import threshold


def certify(m: int, n: int, *, q: int = 2, protocol: str = "ss", digits: int = 12) -> Certificate:
    """A proved bracket around the threshold: two neighbouring multiples of 10^-digits.

    Raises VerificationError if the floating-point threshold is further off than its stated error.

    >>> certify(2, 5, digits=20)
    Certificate(ss at q=2, m=2, n=5: 0.80964391195371017762 < threshold < 0.80964391195371017763)
    """
    cell, digits = checks.cell(m, n, q, protocol), checks.integer("digits", digits, 1, MAX_DIGITS)
    require_table(cell)
    start = threshold(cell.m, cell.n, q=cell.q, protocol=cell.protocol)
    return prove(cell, float(start.value), float(start.error), digits)
