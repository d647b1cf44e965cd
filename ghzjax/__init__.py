"""Yields and threshold fidelities of one-way GHZ distillation.

The names in `__all__`, with those of `ghzjax.states` and `ghzjax.plot`, are the public interface. Each is
imported on first use, so that importing ghzjax does not load JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .protocols import PROTOCOLS
from .version import __version__

if TYPE_CHECKING:
    from . import plot, states
    from .bounds import limit_threshold, paper_bound
    from .exact.certificates import Certificate, VerificationError
    from .exact.signs import UndecidedError, exact_sign
    from .lengths import best_length
    from .proofs import certify
    from .rates import evaluate, margin, rate
    from .results import BestLength, Evaluation, Threshold
    from .scans.run import scan
    from .states.yields import state_margin, state_rate, state_threshold
    from .thresholds import threshold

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
    "bounds": ("limit_threshold", "paper_bound"),
    "exact.certificates": ("Certificate", "VerificationError"),
    "exact.signs": ("UndecidedError", "exact_sign"),
    "lengths": ("best_length",),
    "proofs": ("certify",),
    "rates": ("evaluate", "margin", "rate"),
    "results": ("BestLength", "Evaluation", "Threshold"),
    "scans.run": ("scan",),
    "states.yields": ("state_margin", "state_rate", "state_threshold"),
    "thresholds": ("threshold",),
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "states"):
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'ghzjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
