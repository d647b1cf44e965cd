"""Numbers with errors, and drawing data again."""

import math
from typing import NamedTuple

import numpy as np

from ..support.types import Floats

TRAINING = 0.8  # the share of the shots that is not held out
_PRIOR = 2.0  # shots spread evenly before resampling, so that an outcome which was never seen has an error


class Number(NamedTuple):
    value: float
    error: float = math.nan

    @classmethod
    def of_signs(cls, mean: float, shots: float) -> "Number":
        """The mean of outcomes ±1."""
        shrunk = mean * shots / (shots + _PRIOR)
        return cls(mean, math.sqrt(max(1 - shrunk**2, 0) / shots) if shots > 0 else math.nan)


class Redraw(NamedTuple):
    """Either the whole experiment again, or the training share of the one that was done."""

    generator: np.random.Generator
    draws: int
    training: bool = False

    def shares(self, counts: Floats, shots: float) -> Floats:
        """[draw, outcome]: the frequencies."""
        seen = counts * (shots / counts.sum())
        if self.training:
            drawn = self.generator.binomial(np.rint(seen).astype(int), TRAINING, (self.draws, len(seen)))
            drawn = drawn + 1e-12 * seen  # of very few shots, none may be kept
        else:
            chances = seen + _PRIOR / len(seen)
            drawn = self.generator.multinomial(max(round(shots), 1), chances / chances.sum(), self.draws)
        return drawn / drawn.sum(axis=1, keepdims=True)

    def noise(self, size: int) -> Floats:
        """[draw, size], in standard errors. A share of the shots differs from all of them by less."""
        scale = math.sqrt(1 / TRAINING - 1) if self.training else 1.0
        return scale * self.generator.normal(size=(self.draws, size))


def shots_in(counts: Floats) -> float:
    """Only whole numbers are shots; otherwise NaN."""
    are_whole = (counts == np.round(counts)).all() and counts.sum() < 2**62
    return float(counts.sum()) if are_whole else math.nan
