"""Yields and threshold fidelities of one-way GHZ distillation.

The names in `__all__`, with those of its modules `states`, `channels`, `codes`, `certificates` and `plot`,
are the public interface. Each is imported on first use, so that importing ghzjax does not load JAX.
"""

from typing import TYPE_CHECKING

from .protocols import PROTOCOLS
from .support.lazy import on_demand
from .support.version import __version__

if TYPE_CHECKING:
    from . import certificates, channels, codes, plot, states
    from .codes.purifying import Purification, purify
    from .devices import check_device
    from .exact.certificates import Certificate, VerificationError
    from .exact.signs import UndecidedError, exact_sign
    from .exact.states import state_sign
    from .lab.assessment import assess
    from .lab.keys import KeyRate, assess_key
    from .lab.measurement import Measurement, read_measurement
    from .lab.results import Assessment
    from .lengths import best_length, state_best_length
    from .results import BestLength, Evaluation, LimitError, Threshold
    from .scans.datasets import open_store
    from .scans.grids import scan
    from .scans.landscapes import landscape
    from .states.finite import copies_needed
    from .states.keys import key_rate
    from .states.thresholds import state_threshold
    from .states.yields import state_evaluate, state_margin, state_rate
    from .tables.codes import Code
    from .two_way.circuits import schedule_circuit
    from .two_way.results import Schedule
    from .two_way.rounds import Recurrence, recurrence
    from .two_way.schedules import best_schedule, schedule_rate
    from .werner.bounds import impossible_below, limit_threshold, paper_bound
    from .werner.proofs import certify
    from .werner.rates import evaluate, margin, rate
    from .werner.thresholds import threshold

__all__ = [
    "PROTOCOLS",
    "Assessment",
    "BestLength",
    "Certificate",
    "Code",
    "Evaluation",
    "KeyRate",
    "LimitError",
    "Measurement",
    "Purification",
    "Recurrence",
    "Schedule",
    "Threshold",
    "UndecidedError",
    "VerificationError",
    "__version__",
    "assess",
    "assess_key",
    "best_length",
    "best_schedule",
    "certificates",
    "certify",
    "channels",
    "check_device",
    "codes",
    "copies_needed",
    "evaluate",
    "exact_sign",
    "impossible_below",
    "key_rate",
    "landscape",
    "limit_threshold",
    "margin",
    "open_store",
    "paper_bound",
    "plot",
    "purify",
    "rate",
    "read_measurement",
    "recurrence",
    "scan",
    "schedule_circuit",
    "schedule_rate",
    "state_best_length",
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
    "codes": (),
    "codes.purifying": ("Purification", "purify"),
    "tables.codes": ("Code",),
    "states.finite": ("copies_needed",),
    "states.keys": ("key_rate",),
    "lab.keys": ("KeyRate", "assess_key"),
    "plot": (),
    "states": (),
    "werner.bounds": ("impossible_below", "limit_threshold", "paper_bound"),
    "exact.certificates": ("Certificate", "VerificationError"),
    "exact.signs": ("UndecidedError", "exact_sign"),
    "lengths": ("best_length", "state_best_length"),
    "certificates": (),
    "devices": ("check_device",),
    "lab.measurement": ("Measurement", "read_measurement"),
    "scans.datasets": ("open_store",),
    "two_way.circuits": ("schedule_circuit",),
    "werner.proofs": ("certify",),
    "werner.rates": ("evaluate", "margin", "rate"),
    "results": ("BestLength", "Evaluation", "LimitError", "Threshold"),
    "scans.grids": ("scan",),
    "exact.states": ("state_sign",),
    "lab.assessment": ("assess",),
    "lab.results": ("Assessment",),
    "scans.landscapes": ("landscape",),
    "states.thresholds": ("state_threshold",),
    "states.yields": ("state_evaluate", "state_margin", "state_rate"),
    "two_way.rounds": ("Recurrence", "recurrence"),
    "two_way.results": ("Schedule",),
    "two_way.schedules": ("best_schedule", "schedule_rate"),
    "werner.thresholds": ("threshold",),
}

if not TYPE_CHECKING:
    __getattr__ = on_demand(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
