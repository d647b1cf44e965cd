"""The syndromes of a Bell pair's repetition code, by how far the majority of its copies leads."""

import math

import numpy as np

from .cache import cached
from .partitions import log_factorials

_DEVIATIONS = 9.5  # a lead of more standard deviations has a weight below 1e-19


def widest_lead(n: int) -> int:
    """That still matters."""
    return min(n, math.ceil(_DEVIATIONS * math.sqrt(n)) + 2)


@cached
def lead_chances(n: int, width: int) -> np.ndarray:
    """[lead]: the chance that n fair coins give one side that lead, for leads below `width`."""
    leads = np.arange(n % 2, min(n + 1, width), 2)
    log_factorial = log_factorials(n)
    log_ways = log_factorial[n] - log_factorial[(n + leads) // 2] - log_factorial[(n - leads) // 2]
    chances = np.zeros(width)
    chances[leads] = np.exp(log_ways - n * math.log(2)) * np.where(leads > 0, 2, 1)
    return chances
