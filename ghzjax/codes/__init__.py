"""Inner codes for qubits: the usual ones, the search for the best, and their circuits."""

from typing import TYPE_CHECKING

from ..support.lazy import on_demand

__all__ = [
    "BestCode",
    "circuit",
    "concatenate",
    "every_css",
    "five_qubit",
    "golay",
    "iceberg",
    "repetition",
    "search",
    "shor",
    "steane",
    "surface",
]

if TYPE_CHECKING:
    from .circuits import circuit
    from .listing import every_css
    from .named import concatenate, five_qubit, golay, iceberg, repetition, shor, steane, surface
    from .searching import BestCode, search
else:
    __getattr__ = on_demand(
        __name__,
        {
            "codes.circuits": ("circuit",),
            "codes.listing": ("every_css",),
            "codes.named": (
                "concatenate",
                "five_qubit",
                "golay",
                "iceberg",
                "repetition",
                "shor",
                "steane",
                "surface",
            ),
            "codes.searching": ("BestCode", "search"),
        },
    )


def __dir__() -> list[str]:
    return __all__
