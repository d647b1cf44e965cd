"""GHZ-diagonal states. A state is an array p[phase, flip_1, ..., flip_(m-1)] of shape (q,) * m."""

from .builders import from_density_matrix, pauli_links, werner
from .reader import load

__all__ = ["from_density_matrix", "load", "pauli_links", "werner"]
