"""A Werner state as the repetition code sees it, its gain, and the yield that a loss leaves."""

import enum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..numerics import information, kept, log, log1p, log_complement, pin
from ..terms import EPSILON, Estimate, Scale, Terms, terms_of


class Variable(enum.Enum):
    """What the numbers that name Werner states are."""

    FIDELITY = enum.auto()
    INFIDELITY = enum.auto()  # 1 - F, which keeps the digits that F loses near 1
    LOG_RATIO = enum.auto()  # ln r, from which only the loss is evaluated


class Code(NamedTuple):
    """A cell as floating-point numbers, so that one compilation serves them all."""

    n: Array
    q: Array
    patterns: Array  # Q
    uniform: Array  # q^-m, rounded
    uniform_rest: Array  # what the rounding left over
    blind: Array  # 1 for the blind gain, 0 for the informed
    cancellation: Array  # the most that the loss's own subtraction can magnify an error
    k: Array  # survivors of a block


class Both(NamedTuple):
    """What a kernel returns if the gain is not the repetition code's."""

    gain: Estimate
    loss: Estimate


class Noise(NamedTuple):
    a: Array  # probability of no flip
    b: Array  # probability of each other flip pattern
    log_a: Array
    log_flip: Array  # ln(1 - a)
    log_r: Array  # ln(a / b)
    decay: Array  # s = 2 sqrt(ab) + (Q - 2) b; every loss is s^n times a moderate factor
    log_decay: Array
    bias: Array  # of the phase, given no flip: (F - x) / a
    log_bias: Array  # ln of its size


def noise(point: Array, code: Code, variable: Variable = Variable.FIDELITY) -> Noise:
    """At F = q^-m and F = 1 a logarithm diverges, so derivatives there are those of a point just beside."""
    q, patterns = code.q, code.patterns
    if variable is Variable.LOG_RATIO:
        a = 1 / (1 + (patterns - 1) * jnp.exp(-point))
        return _noise(a, a, a * jnp.exp(-point), -a * jnp.expm1(-point), code)
    if variable is Variable.INFIDELITY:
        infidelity = pin(point, point == 0, EPSILON / 2)
        fidelity = 1 - infidelity
    else:
        fidelity = pin(jnp.where(_valid(point), point, 0.5), point == 1, 1 - EPSILON / 2)
        infidelity = 1 - fidelity
    errors = q * patterns - 1
    x = infidelity / errors
    excess = _excess(fidelity, code)
    contrast = pin(excess, excess == 0, 1e-20 * code.uniform) * (q * patterns / errors)
    return _noise(fidelity, fidelity + (q - 1) * x, q * x, contrast, code)


def _noise(fidelity: Array, a: Array, b: Array, contrast: Array, code: Code) -> Noise:
    """contrast = a - b, to full relative precision."""
    q, patterns = code.q, code.patterns
    flip = (patterns - 1) * b
    bias = contrast / a
    decay = 2 * jnp.sqrt(a * b) + (patterns - 2) * b
    below = log_complement((q - 1) * jnp.abs(bias), q * fidelity / a) - jnp.log(q - 1)
    return Noise(
        a=a,
        b=b,
        log_a=log_complement(a, flip),
        log_flip=log_complement(flip, a),
        log_r=-log_complement(b / a, bias),
        decay=decay,
        log_decay=log_complement(decay, (contrast / (jnp.sqrt(a) + jnp.sqrt(b))) ** 2),
        bias=bias,
        log_bias=jnp.where(bias > 0, log_complement(jnp.abs(bias), b / a), below),
    )


def log_gain(state: Noise, code: Code) -> Array:
    """ln of c g((F - x)^n / c), where c is a^n for the informed gain and a^n + (Q - 1) b^n for the blind."""
    n, others = code.n, code.q - 1
    odds = jnp.log(code.patterns - 1) - n * state.log_r
    dilution = code.blind * (
        jnp.where(odds > 0, odds, 0.0) + log1p(jnp.exp(jnp.where(odds > 0, -odds, odds)))
    )
    log_bias = kept(n * state.log_bias - dilution, state.b)
    sign = jnp.where((state.bias < 0) & (n % 2 == 1), -1.0, 1.0)

    def share(sign: Array, log_size: Array) -> Array:
        bias = sign * jnp.exp(log_size)
        return information(bias, 1 + bias)

    shares = others * share(sign, log_bias + jnp.log(others)) + share(-sign, log_bias)
    return n * state.log_a + dilution + 2 * log_bias + log(kept(shares * others / code.q, state.b))


def terms(state: Noise, code: Code, given: "tuple[Array, Array] | Both", method: int) -> Terms:
    """The yield that a kernel's logarithm of the loss and its error leave."""
    unit = code.n * jnp.log(code.q)
    if isinstance(given, Both):
        gain, loss = given
    else:
        # The gain sums logarithms of the size of ln q, whose rounding shows when q is huge.
        gain = Estimate(kept(log_gain(state, code), state.b), 4 * EPSILON * unit)
        loss = Estimate(*given)
    loss = Estimate(kept(loss.log, state.b), loss.error)
    number = jnp.full_like(loss.log, method)
    found = terms_of(jnp, gain, loss, number, Scale(code.n, unit, code.cancellation))
    return found._replace(doubt=loss.error)


def at_the_edges(found: Terms, point: Array, code: Code, variable: Variable) -> Terms:
    """The exact values for a perfect state and for white noise, and NaN for a fidelity outside [0, 1]."""
    if variable is Variable.LOG_RATIO:
        return found
    fidelity = point if variable is Variable.FIDELITY else 1 - point
    is_perfect = point == (1 if variable is Variable.FIDELITY else 0)
    log_gain = pin(found.log_gain, _excess(fidelity, code) == 0, -jnp.inf)
    log_loss = pin(found.log_loss, is_perfect, -jnp.inf)
    validity = jnp.where(_valid(fidelity), 1.0, jnp.nan)
    return found._replace(
        log_gain=log_gain * validity,
        log_loss=log_loss * validity,
        rate=pin(found.rate, is_perfect, code.k / code.n) * validity,
        margin=(log_gain - log_loss) * validity,
    )


def _valid(fidelity: Array) -> Array:
    return (fidelity >= 0) & (fidelity <= 1)


def _excess(fidelity: Array, code: Code) -> Array:
    return (fidelity - code.uniform) - code.uniform_rest
