"""Yields and threshold fidelities of one-way GHZ distillation.

The names in `__all__`, with those of `ghzjax.states`, `ghzjax.channels` and `ghzjax.plot`, are the public
interface. Each is imported on first use, so that importing ghzjax does not load JAX.
"""

from typing import TYPE_CHECKING

from .protocols import PROTOCOLS
from .support.lazy import on_demand
from .support.version import __version__

if TYPE_CHECKING:
    from . import channels, plot, states
    from .exact.certificates import Certificate, VerificationError
    from .exact.signs import UndecidedError, exact_sign
    from .exact.states import state_sign
    from .lab.assessment import Assessment, assess
    from .results import BestLength, Evaluation, Threshold
    from .scans.grids import scan
    from .scans.landscapes import landscape
    from .states.thresholds import state_threshold
    from .states.yields import state_evaluate, state_margin, state_rate
    from .two_way.rounds import Recurrence, recurrence
    from .two_way.schedules import Schedule, best_schedule
    from .werner.bounds import impossible_below, limit_threshold, paper_bound
    from .werner.lengths import best_length
    from .werner.proofs import certify
    from .werner.rates import evaluate, margin, rate
    from .werner.thresholds import threshold

__all__ = [
    "PROTOCOLS",
    "Assessment",
    "BestLength",
    "Certificate",
    "Evaluation",
    "Recurrence",
    "Schedule",
    "Threshold",
    "UndecidedError",
    "VerificationError",
    "__version__",
    "assess",
    "best_length",
    "best_schedule",
    "certify",
    "channels",
    "evaluate",
    "exact_sign",
    "impossible_below",
    "landscape",
    "limit_threshold",
    "margin",
    "paper_bound",
    "plot",
    "rate",
    "recurrence",
    "scan",
    "state_evaluate",
    "state_margin",
    "state_rate",
    "state_sign",
    "state_threshold",
    "states",
    "threshold",
]

_HOMES = {
    "channels": (),
    "plot": (),
    "states": (),
    "werner.bounds": ("impossible_below", "limit_threshold", "paper_bound"),
    "exact.certificates": ("Certificate", "VerificationError"),
    "exact.signs": ("UndecidedError", "exact_sign"),
    "werner.lengths": ("best_length",),
    "werner.proofs": ("certify",),
    "werner.rates": ("evaluate", "margin", "rate"),
    "results": ("BestLength", "Evaluation", "Threshold"),
    "scans.grids": ("scan",),
    "exact.states": ("state_sign",),
    "lab.assessment": ("Assessment", "assess"),
    "scans.landscapes": ("landscape",),
    "states.thresholds": ("state_threshold",),
    "states.yields": ("state_evaluate", "state_margin", "state_rate"),
    "two_way.rounds": ("Recurrence", "recurrence"),
    "two_way.schedules": ("Schedule", "best_schedule"),
    "werner.thresholds": ("threshold",),
}

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
