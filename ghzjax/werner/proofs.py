"""Thresholds found by Newton's method, then proved."""

from ..exact.certificates import Certificate, decimals, places, prove
from ..exact.signs import MAX_DIGITS, OutOfReachError, require_provable
from ..support import checks
from .thresholds import threshold


def certify(m: int, n: int, *, q: int = 2, protocol: str = "ss", digits: int = 12) -> Certificate:
    """A proved bracket around the threshold: two neighbouring multiples of 10^-digits.

    A code too long for an exact table is proved from bounds. Its ends may then need more places, but are
    still at most 10^-digits apart; if the bounds cannot do that, ValueError says how many places they reach.
    Raises VerificationError if the floating-point threshold is further off than its stated error.

    >>> certify(2, 5, digits=20)
    Certificate(ss at q=2, m=2, n=5: 0.80964391195371017762 < threshold < 0.80964391195371017763)
    """
    cell, digits = checks.cell(m, n, q, protocol), checks.integer("digits", digits, 1, MAX_DIGITS)
    require_provable(cell)
    start = threshold(cell.m, cell.n, q=cell.q, protocol=cell.protocol)
    proof = prove(cell, float(start.value), float(start.error), digits)
    if (reached := places(proof)) < digits:
        raise OutOfReachError(
            f"{cell} has no exact table, and its bounds reach {reached} places, not {digits}: they prove "
            f"{' < threshold < '.join(decimals(proof))}" + f". Ask for digits={reached}" * (reached > 0)
        )
    return proof
