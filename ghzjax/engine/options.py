"""What a caller may say about the method."""

import warnings
from typing import NamedTuple

import numpy as np

from ..support import checks
from ..tables.sampling import MAX_SAMPLES, Sampling

METHODS = ("auto", "classes", "contour", "placements", "sampled", "pairs", "chebyshev")
MAX_SAMPLED_LENGTH = 10_000
TILTED_SAMPLES = 2**14
_FEWEST = 64  # each half of the samples needs a variance


class Options(NamedTuple):
    method: str = "auto"
    sampling: Sampling = Sampling()

    @property
    def tilted_samples(self) -> int:
        return max(self.sampling.samples or TILTED_SAMPLES, _FEWEST)

    @property
    def keys(self) -> np.ndarray:
        """Where the random streams of the loss and of the gain start."""
        return np.random.SeedSequence(self.sampling.seed).generate_state(2, np.uint64)


def options(method: object, samples: object, seed: object) -> Options:
    count = 0 if samples is None else checks.integer("samples", samples, 1, MAX_SAMPLES)
    return Options(checks.choice("method", method, METHODS), Sampling(count, checks.integer("seed", seed, 0)))


def warn_if_inexact(bound: np.ndarray, function: str) -> None:
    """For the pairs method when it is asked for by name, where its bound may be wide."""
    if bound.max() > 1e-9:
        warnings.warn(
            f"method 'pairs' may be off by {bound.max():.1e} in the margin here; {function} gives each error",
            stacklevel=5,
        )
