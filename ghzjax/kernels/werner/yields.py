"""A Werner state as the repetition code sees it, its gain, and the yield that a loss leaves."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..numerics import information, log, log1p, log_complement, pin

MARGIN, RATE, LOG_GAIN, LOG_LOSS, ERROR, DOUBT, METHOD = range(7)  # the rows of a result
_EPSILON = 2.0**-52


class Code(NamedTuple):
    """A cell as floating-point numbers, so that one compilation serves them all."""

    n: Array
    q: Array
    patterns: Array  # Q
    uniform: Array  # q^-m, rounded
    uniform_rest: Array  # what the rounding left over
    blind: Array  # 1 for the blind gain, 0 for the informed
    cancellation: Array  # the most that the loss's own subtraction can magnify an error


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


def noise(fidelity: Array, code: Code) -> Noise:
    """At F = q^-m and F = 1 a logarithm diverges, so derivatives there are those of a point just beside."""
    q, patterns = code.q, code.patterns
    fidelity = pin(jnp.where(_valid(fidelity), fidelity, 0.5), fidelity == 1, 1 - _EPSILON / 2)
    errors = q * patterns - 1
    x = (1 - fidelity) / errors
    excess = _excess(fidelity, code)
    contrast = pin(excess, excess == 0, 1e-20 * code.uniform) * (q * patterns / errors)
    return _noise(fidelity, fidelity + (q - 1) * x, q * x, contrast, code)


def noise_at(log_r: Array, code: Code) -> Noise:
    """From ln r, which has more floats near F = 1 than F has. Only a loss should use the result."""
    a = 1 / (1 + (code.patterns - 1) * jnp.exp(-log_r))
    return _noise(a, a, a * jnp.exp(-log_r), -a * jnp.expm1(-log_r), code)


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
    log_bias = kept(n * state.log_bias - dilution, state)
    sign = jnp.where((state.bias < 0) & (n % 2 == 1), -1.0, 1.0)

    def share(sign: Array, log_size: Array) -> Array:
        bias = sign * jnp.exp(log_size)
        return information(bias, 1 + bias)

    shares = others * share(sign, log_bias + jnp.log(others)) + share(-sign, log_bias)
    return n * state.log_a + dilution + 2 * log_bias + log(kept(shares * others / code.q, state))


def loss_rounding(code: Code, log_loss: Array) -> Array:
    return _EPSILON * code.cancellation * (128 + 8 * code.n + 4 * abs(log_loss))


def outcome(fidelity: Array, state: Noise, code: Code, log_loss: Array, doubt: Array) -> list[Array]:
    """Margin, rate, ln gain, ln loss and the margin's error, which are NaN outside [0, 1].

    `doubt` is the loss's own relative error, beyond rounding.
    """
    gain, log_loss = kept(log_gain(state, code), state), kept(log_loss, state)
    rate = (jnp.exp(gain) - jnp.exp(log_loss)) / (code.n * jnp.log(code.q))
    error = doubt + loss_rounding(code, log_loss) + _EPSILON * 4 * (jnp.abs(gain) + code.n * jnp.log(code.q))
    perfect = fidelity == 1
    gain = pin(gain, _excess(fidelity, code) == 0, -jnp.inf)
    log_loss = pin(log_loss, perfect, -jnp.inf)
    results = [gain - log_loss, pin(rate, perfect, 1 / code.n), gain, log_loss, error]
    return [result * jnp.where(_valid(fidelity), 1.0, jnp.nan) for result in results]


def kept(x: Array, state: Noise) -> Array:
    """x itself. The CPU compiler forms a sum again wherever it is used, but keeps a quotient."""
    return x / lax.stop_gradient(jnp.maximum(state.b - 1, 1.0))


def _valid(fidelity: Array) -> Array:
    return (fidelity >= 0) & (fidelity <= 1)


def _excess(fidelity: Array, code: Code) -> Array:
    return (fidelity - code.uniform) - code.uniform_rest
