"""What every method returns, the one allowance for rounding, and the yield that follows from them.

The same lines run inside a compiled kernel and on NumPy arrays.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from ..results import SIGMAS, signs
from ..support.types import Numbers

EPSILON = 2.0**-52
SAMPLED = 0  # the number of the method "sampled"; the engine numbers the others
_LARGEST_LOG = 12.0  # no gain or loss of one block is above e^12 nats, however wide its error
_UNASKED: Numbers = None


class Estimate(NamedTuple):
    """A gain or a loss."""

    log: Numbers
    error: Numbers  # absolute in the logarithm, beyond rounding


class Scale(NamedTuple):
    """What turns a gain and a loss into a yield with an error."""

    copies: Numbers  # in a block
    unit: Numbers  # rate = (gain - loss) / unit
    cancellation: Numbers  # the most that the loss's own subtractions can magnify its rounding


class Terms(NamedTuple):
    """A gain and a loss, and what follows from them. A field that nobody asked for is None.

    Errors are absolute. They are standard errors where the method samples, and otherwise bounds.
    """

    log_gain: Numbers = _UNASKED
    log_loss: Numbers = _UNASKED
    gain_error: Numbers = _UNASKED  # in the logarithm, and
    loss_error: Numbers = _UNASKED  # likewise
    doubt: Numbers = _UNASKED  # the part of those two that is the method's own, and not rounding
    method: Numbers = _UNASKED  # its number
    rate: Numbers = _UNASKED
    rate_error: Numbers = _UNASKED
    margin: Numbers = _UNASKED
    margin_error: Numbers = _UNASKED
    slopes: "Terms" = _UNASKED  # along the source's directions, which are its first axis

    @property
    def sampled(self) -> Numbers:
        return self.method == SAMPLED

    def sign(self, sigmas: int = SIGMAS) -> np.ndarray:
        """-1 or +1, and 0 where the error leaves it open."""
        return signs(self.margin, self.margin_error, self.sampled, sigmas)

    def only(self, fields: tuple[str, ...]) -> "Terms":
        """A compiler drops the work of the fields that are left out."""
        return Terms(**{name: getattr(self, name) for name in fields})

    def each(self, function: Callable[..., Numbers], *others: "Terms") -> "Terms":
        """A function of each field that is present, and of the same field of others."""
        return jax.tree.map(function, self, *others)


ALL_FIELDS = Terms._fields[:-1]


def rounding(log_term: Numbers, copies: Numbers) -> Numbers:
    """The allowance for rounding in the logarithm of a sum over `copies`. It is tested, and not proved."""
    return EPSILON * (128 + 8 * copies + 4 * abs(log_term))


def terms_of(xp: ModuleType, gain: Estimate, loss: Estimate, method: Numbers, scale: Scale) -> Terms:
    """`xp` is NumPy or jax.numpy."""
    gain_error = gain.error + rounding(gain.log, scale.copies)
    loss_error = loss.error + rounding(loss.log, scale.copies) * scale.cancellation

    def combined(first: Numbers, second: Numbers) -> Numbers:
        """Standard errors add in squares, and bounds add."""
        return xp.where(method == SAMPLED, xp.hypot(first, second), first + second)

    def absolute(log: Numbers, error: Numbers) -> Numbers:
        """A bound on e^(log + error) - e^log."""
        return xp.exp(xp.minimum(log + error, _LARGEST_LOG)) * xp.minimum(error, 1.0)

    return Terms(
        log_gain=gain.log,
        log_loss=loss.log,
        gain_error=gain_error,
        loss_error=loss_error,
        doubt=gain.error + loss.error,
        method=method,
        rate=(xp.exp(gain.log) - xp.exp(loss.log)) / scale.unit,
        rate_error=combined(absolute(gain.log, gain_error), absolute(loss.log, loss_error)) / scale.unit,
        margin=gain.log - loss.log,
        margin_error=combined(gain_error, loss_error),
    )


def log_rate(margin: Numbers, log_gain: Numbers, unit: Numbers) -> np.ndarray:
    """ln of a rate that may be below the smallest float, and -inf where it is not positive."""
    with np.errstate(divide="ignore"):
        return log_gain + np.log(-np.expm1(-np.maximum(margin, 0))) - np.log(unit)
