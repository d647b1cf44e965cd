"""What counts as a channel."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from . import checks
from .precision import is_traced, traced_float64
from .types import Array
from .weights import nan_unless

Channel: TypeAlias = "Array | Sequence[object]"  # Kraus operators: arrays, or QuTiP's
_TOLERANCE = 1e-6


def kraus(name: str, channel: Channel) -> Array:
    """Complex operators [operator, row, column].

    A bad concrete channel raises, and a bad traced one is NaN.
    """
    if is_traced(channel):
        operators: Array = traced_float64(name, channel).astype(complex)
    else:
        if type(channel).__name__ == "Kraus":  # Qiskit's
            channel = channel.data  # type: ignore[union-attr]
        if isinstance(channel, list | tuple):
            channel = [operator.full() if hasattr(operator, "full") else operator for operator in channel]
        operators = checks.complexes(name, channel)
    if operators.ndim != 3 or not 2 <= operators.shape[1] == operators.shape[2]:
        raise ValueError(
            f"{name} must be Kraus operators of shape (operators, q, q); got {operators.shape}. "
            "Write one operator U as [U]"
        )
    total = (operators.conj()[:, :, :, None] * operators[:, :, None, :]).sum(axis=(0, 1))
    miss = total - np.eye(len(total), dtype=complex)
    worst = (miss.real**2 + miss.imag**2).max()
    if is_traced(worst):
        return nan_unless(worst <= _TOLERANCE**2, operators)
    if not worst <= _TOLERANCE**2:
        raise ValueError(
            f"{name} is not trace preserving: "
            f"the sum of K†K differs from the identity by {np.sqrt(worst):.3g}"
        )
    return operators
