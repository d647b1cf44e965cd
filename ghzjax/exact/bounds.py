"""Two-sided bounds for long codes, as balls at flint's current precision. They need no table.

With one rival flip the loss is Φ(2), a sum over the difference of two counts. ln(1 + x) is a Bernstein
function, so inclusion and exclusion give

    (K - 1) Φ(2) - (K - 1) (K - 2) D / 2  <=  Φ(K)  <=  (K - 1) Φ(2),    D = 2 Φ(2) - Φ(3).
"""

from fractions import Fraction

from flint import arb, ctx

from ..protocols import TABLE, Cell
from .entropies import coset_entropy, integer_weights

_EXACT_TRIPLES = 100  # up to this n, D itself is summed; it takes about n³ / 36 terms


def gain(fidelity: Fraction, cell: Cell) -> arb:
    a, b = _flips(fidelity, cell)
    known = a**cell.n + (cell.patterns - 1) * b**cell.n if TABLE[cell.protocol].blind else a**cell.n
    excess = (fidelity * cell.q**cell.m - 1) / (cell.q**cell.m - 1)
    return known * information(ball(excess) ** cell.n / known, cell.q)


def loss(fidelity: Fraction, cell: Cell, *, sharp: bool = False) -> tuple[arb, arb]:
    """A lower and an upper bound. A `sharp` lower bound costs more."""
    if fidelity == 1:
        return arb(0), arb(0)
    (a, b), n = _flips(fidelity, cell), cell.n
    (K, coefficient), *less = cell.loss_terms
    pair, inner = _pair(a, b, cell), less[0][0] if less else 1
    upper = (K - inner) * pair * ball(coefficient)
    if K == 2:
        return upper, upper
    if sharp and n <= _EXACT_TRIPLES:
        weights, scale = integer_weights(fidelity, cell)
        overlap = 2 * pair - coset_entropy(cell, 3, weights) / scale
    else:
        overlap = (3 * (a * b * b).root(3) + (cell.patterns - 3) * b) ** n / 2
    lower = upper - (K - 1) * (K - 2) // 2 * overlap * ball(coefficient)
    return lower.max(pair / (cell.m - 1) if less else pair * ball(coefficient)), upper


def can_sharpen(cell: Cell) -> bool:
    return cell.n <= _EXACT_TRIPLES and cell.loss_terms[0][0] > 2


def information(bias: arb, q: int) -> arb:
    """g(l) = [(1 + (q - 1) l) ln(1 + (q - 1) l) + (q - 1) (1 - l) ln(1 - l)] / q, by its series where l is
    small.
    """
    size = abs(bias).upper() * q
    if not size < 2.0**-32:
        return (xlogx(1 + (q - 1) * bias) + (q - 1) * xlogx(1 - bias)) / q
    total, power, last = arb(0), bias, 2
    for last in range(2, ctx.prec // 32 + 4):
        power *= bias
        total += power * ((1 - q) ** last + q - 1) / (last * (last - 1))
    return (total + arb(0, 1) * size ** (last + 1)) / q


def xlogx(x: arb) -> arb:
    """For a number that is known not to be negative, though its ball may reach zero."""
    if x > 0:
        return x * x.log()
    most = abs(x).upper()
    return arb(0, 1) * (most.sqrt() + most * most)


def ball(value: Fraction) -> arb:
    return arb(value.numerator) / value.denominator


def _flips(fidelity: Fraction, cell: Cell) -> tuple[arb, arb]:
    x = (1 - fidelity) / (cell.q**cell.m - 1)
    return ball(fidelity + (cell.q - 1) * x), ball(cell.q * x)


def _pair(a: arb, b: arb, cell: Cell) -> arb:
    """Φ(2) = T_0 ln 2 + Σ_(d>0) T_d [(1 + y) ln(1 + y) - y ln y], with y = (b / a)^d.

    T_d is the coefficient of z^d in (a z + b / z + c)^n, with c = (Q - 2) b. Differentiating that power gives
    (n - d + 1) a T_(d-1) = c d T_d + (n + d + 1) b T_(d+1), which has no subtraction to widen the balls.
    """
    n, ratio = cell.n, b / a
    rest, log_r = (cell.patterns - 2) * ratio, -ratio.log()
    term, above, y, total = a**n, arb(0), ratio**n, arb(0)
    for d in range(n, 0, -1):
        total += term * ((1 + y) * y.log1p() + y * log_r * d)
        term, above, y = (rest * term * d + ratio * above * (n + d + 1)) / (n - d + 1), term, y / ratio
    return total + term * arb.const_log2()
