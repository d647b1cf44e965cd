"""Rates that may be below the smallest float."""

import numpy as np
from numpy.typing import ArrayLike


def log_rate(margin: ArrayLike, log_gain: ArrayLike, copies: ArrayLike, q: int) -> np.ndarray:
    """ln of a rate that may be below the smallest float, and -inf where it is not positive."""
    with np.errstate(divide="ignore"):
        return (
            log_gain
            + np.log(-np.expm1(-np.maximum(margin, 0)))
            - np.log(np.multiply(copies, np.log(float(q))))
        )
