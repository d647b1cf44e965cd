"""Yields and threshold fidelities of one-way GHZ distillation.

The names in `__all__`, with those of `ghzjax.states` and `ghzjax.plot`, are the public interface. Each is
imported on first use, so that importing ghzjax does not load JAX.
"""

from typing import TYPE_CHECKING

from .protocols import PROTOCOLS
from .support.lazy import on_demand
from .support.version import __version__

if TYPE_CHECKING:
    from . import plot, states
    from .exact.certificates import Certificate, VerificationError
    from .exact.signs import UndecidedError, exact_sign
    from .results import BestLength, Evaluation, Threshold
    from .scans.run import scan
    from .states.yields import state_margin, state_rate, state_threshold
    from .werner.bounds import limit_threshold, paper_bound
    from .werner.lengths import best_length
    from .werner.proofs import certify
    from .werner.rates import evaluate, margin, rate
    from .werner.thresholds import threshold

__all__ = [
    "PROTOCOLS",
    "BestLength",
    "Certificate",
    "Evaluation",
    "Threshold",
    "UndecidedError",
    "VerificationError",
    "__version__",
    "best_length",
    "certify",
    "evaluate",
    "exact_sign",
    "limit_threshold",
    "margin",
    "paper_bound",
    "plot",
    "rate",
    "scan",
    "state_margin",
    "state_rate",
    "state_threshold",
    "states",
    "threshold",
]

_HOMES = {
    "plot": (),
    "states": (),
    "werner.bounds": ("limit_threshold", "paper_bound"),
    "exact.certificates": ("Certificate", "VerificationError"),
    "exact.signs": ("UndecidedError", "exact_sign"),
    "werner.lengths": ("best_length",),
    "werner.proofs": ("certify",),
    "werner.rates": ("evaluate", "margin", "rate"),
    "results": ("BestLength", "Evaluation", "Threshold"),
    "scans.run": ("scan",),
    "states.yields": ("state_margin", "state_rate", "state_threshold"),
    "werner.thresholds": ("threshold",),
}

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
