"""GHZ-diagonal states. A state is an array p[phase, flip_1, ..., flip_(m-1)] of shape (q,) * m."""

from typing import TYPE_CHECKING

from ..support.lazy import on_demand

__all__ = [
    "from_counts",
    "from_density_matrix",
    "from_error_rates",
    "from_expectations",
    "load",
    "pauli_links",
    "through",
    "werner",
]

if TYPE_CHECKING:
    from .builders import from_density_matrix, from_error_rates, pauli_links, through, werner
    from .measured import from_counts, from_expectations, load
else:
    __getattr__ = on_demand(
        __name__,
        {
            "states.measured": ("from_counts", "from_expectations", "load"),
            "states.builders": (
                "from_density_matrix",
                "from_error_rates",
                "pauli_links",
                "through",
                "werner",
            ),
        },
    )


def __dir__() -> list[str]:
    return __all__
