"""Thresholds found by Newton's method, then proved."""

from ..exact.certificates import Certificate, prove
from ..exact.signs import MAX_DIGITS, OutOfReachError, checked_cell, require_provable
from ..support import checks
from ..tables.codes import Code
from .thresholds import threshold


def certify(m: int, n: int | Code, *, q: int = 2, protocol: str = "ss", digits: int = 12) -> Certificate:
    """A proved bracket around the threshold of Werner states: two neighbouring multiples of 10^-digits.

    A code too long for an exact table is proved from bounds. Its ends may then need more places, but are
    still at most 10^-digits apart; if the bounds cannot do that, ValueError says how many places they reach.

    Args:
        m: The number of players.
        n: The length of the repetition code, or a `Code`.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        digits: The decimal places to prove, from 1 to 1,000; 12 by default.

    Returns:
        A `Certificate`. Raises VerificationError if the floating-point threshold is further off than its
        stated error.

    >>> certify(2, 5, digits=20)
    Certificate(ss at q=2, m=2, n=5: 0.80964391195371017762 < threshold < 0.80964391195371017763)
    """
    cell = checked_cell(m, n, q, protocol)
    digits = checks.integer("digits", digits, 1, MAX_DIGITS)
    require_provable(cell)
    start = threshold(cell.m, n, q=cell.q, protocol=cell.protocol)
    proof = prove(cell, float(start.value), float(start.error), digits)
    if (reached := proof.places) < digits:
        raise OutOfReachError(
            f"{cell} has no exact table, and its bounds reach {reached} places, not {digits}: they prove "
            f"{' < threshold < '.join(proof.decimals)}" + f". Ask for digits={reached}" * (reached > 0)
        )
    return proof
