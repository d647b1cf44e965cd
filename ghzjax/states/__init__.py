"""GHZ-diagonal states. A state is an array p[phase, flip_1, ..., flip_(m-1)] of shape (q,) * m."""

from typing import TYPE_CHECKING

from ..support.lazy import on_demand

__all__ = ["from_density_matrix", "load", "pauli_links", "werner"]

if TYPE_CHECKING:
    from ..lab.reader import load
    from .builders import from_density_matrix, pauli_links, werner
else:
    __getattr__ = on_demand(
        __name__,
        {
            "lab.reader": ("load",),
            "states.builders": ("from_density_matrix", "pauli_links", "werner"),
        },
    )


def __dir__() -> list[str]:
    return __all__
