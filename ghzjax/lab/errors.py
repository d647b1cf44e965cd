"""Honest error bars for the rate of a measured state.

The rate is convex in the weights, so noise raises the rate of the estimated state, by several standard errors
from five players on. So the rate is also scored on held-out shots: its tangent is taken at a smoothed state
from the training shots, and evaluated on the others. That errs low, and the truth lies between the two.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engine import routes
from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import Case, Schemes
from ..engine.sources import Weights
from ..kernels.terms import Terms
from ..readers import matrices
from ..readers.data import Data
from ..readers.statistics import TRAINING, Redraw
from ..results import LimitError
from ..support.types import Floats
from ..tables.sampling import Sampling
from . import codes, frames, tangents

CONFIDENCE = 1.96  # standard errors, for a one-sided 97.5%
SPLITS = 24
FEWEST_DRAWS = 64
MOST_DRAWS = 1000
DRAW_WORK = 2**23  # numbers, for all the draws
_SAMPLES = 1024  # for each draw, where a code is sampled
_LEAST_SPREAD = 1e-3  # the variance that is granted to the phase's distribution among the flip patterns


class Trial(NamedTuple):
    """One code on the estimated state, as the search found it."""

    case: Case
    terms: Terms


class Rated(NamedTuple):
    """One code, with its errors. They are NaN where the data have no statistics."""

    case: Case
    rate: float
    error: float
    low: float
    sigmas: float  # by which the code distils, or if negative fails to
    gains: Floats  # of the rate, in each of some other states


class Resampler:
    """Draws of a state in its frame. The frame and the order of the players are held fixed."""

    def __init__(self, data: Data, frame: np.ndarray, players: tuple[int, ...], seed: int) -> None:
        self.data = data
        self.frame = frame
        self.players = players
        self.generator = np.random.default_rng([seed, 1])
        self.options = Options(sampling=Sampling(_SAMPLES, seed), is_passing=True, is_rough=True)
        self.state = codes.reordered(frames.weights_in(data, frame), players)
        self.again = np.empty((0, self.state.size))
        if data.resample is not None:
            self.again = self._raw(MOST_DRAWS if self.state.size <= 64 else 256, training=False)
            self.training = self._raw(SPLITS, training=True)

    @property
    def state_error(self) -> Floats | None:
        """About the estimate itself, so that the bias of moving weights to a distribution counts too."""
        if len(self.again) == 0:
            return None
        misses = np.asarray(matrices.nearest_distribution(self.again)) - self.state.ravel()
        return np.sqrt((misses**2).mean(axis=0)).reshape(self.state.shape)

    def work(self, case: Case) -> float:
        """About how many numbers a state like this one takes."""
        ((kind, _),) = Weights.one(self.state).kinds()
        return routes.route(case, kind, self.options)[-1].cost(case, 1) / 10

    def rate(self, trials: list[Trial], others: Floats) -> list[Rated]:
        """The errors of some codes, and their gains in other states [state, weight], from one batch."""
        cases = [trial.case for trial in trials]
        count = np.clip(DRAW_WORK // sum(map(self.work, cases)), FEWEST_DRAWS, MOST_DRAWS)
        again = self.again[: int(count)]
        plain = np.vstack([self.state.ravel(), others, matrices.nearest_distribution(again)])
        found = self._evaluate(plain, cases)
        gains = found.rate[1 : 1 + len(others)] - found.rate[0]
        if len(again) == 0:
            return [
                Rated(case, float(terms.rate), math.nan, math.nan, math.nan, own)
                for (case, terms), own in zip(trials, gains.T, strict=True)
            ]

        smoothed = _smoothed(self.training, self.again, self.state.shape[0]).clip(min=tangents.LEAST_WEIGHT)
        # Centred as the folds of one partition are, so that the luck of the splits cancels.
        centre = self.training.mean(axis=0)
        held_out = centre + TRAINING / (1 - TRAINING) * SPLITS / (SPLITS - 1) * (centre - self.training)
        # The tangents are also taken along fresh noise, which shows the scatter of the held-out score.
        noise = self.again[:SPLITS] - self.again.mean(axis=0)
        directions = np.array([held_out - smoothed, noise])
        scored = tangents.along(lambda states: self._evaluate(states, cases), smoothed, directions)
        drawn = slice(1 + len(others), None)

        def scatter(name: str) -> tuple[Floats, Floats]:
            """The standard error, and the gap between the two estimates."""
            values = getattr(found, name)
            to_held_out, along_noise = getattr(scored.slopes, name)
            gap = values[0] - (getattr(scored, name) + to_held_out).mean(axis=0)
            of_the_score = np.sqrt((along_noise**2).mean(axis=0))
            return np.maximum(values[drawn].std(axis=0), 0.8 * of_the_score), np.maximum(gap, 0)

        gain_spread = found.log_gain[drawn].std(axis=0)
        by_case = zip(trials, *scatter("rate"), *scatter("margin"), gain_spread, strict=True)
        return [_rated(trial, *numbers, own) for (trial, *numbers), own in zip(by_case, gains.T, strict=True)]  # type: ignore[call-arg]

    def _raw(self, count: int, *, training: bool) -> Floats:
        """[draw, weight], which may be negative."""
        assert self.data.resample is not None
        has_matrix = self.data.matrix is not None
        raw = self.data.resample(
            Redraw(self.generator, count, training), frames.basis_states(self.frame) if has_matrix else None
        )
        drawn = raw.reshape(count, *self.state.shape)
        return codes.reordered(
            drawn if has_matrix else frames.shifted(drawn, self.frame), self.players
        ).reshape(count, -1)

    def _evaluate(self, states: Floats, cases: list[Case]) -> Terms:
        source = Weights(states.reshape(len(states), *self.state.shape), self.state.ndim)
        schemes = Schemes.of([case.scheme for case in cases])
        try:
            return evaluate(source, schemes, self.options, ("rate", "margin", "log_gain")).each(np.asarray)
        except LimitError:  # only the symmetry of the state itself was within reach
            unknown = np.full((len(states), len(cases)), np.nan)
            return Terms(rate=unknown, margin=unknown, log_gain=unknown)


def _rated(
    trial: Trial,
    spread: float,
    gap: float,
    margin_spread: float,
    margin_gap: float,
    gain_spread: float,
    gains: Floats,
) -> Rated:
    case, terms = trial
    spread = math.hypot(spread, terms.rate_error)
    # Once the gap stands out from the noise, the rate moves toward the middle of it.
    rate = terms.rate - max(gap - spread, 0) / 2
    error = math.hypot(spread, gap / 2)
    if case.scheme.block == 1:
        return Rated(
            case,
            float(rate),
            error,
            float(terms.rate - gap - CONFIDENCE * spread),
            float(rate / error),
            gains,
        )
    # The rate of a code is exponential in the weights, so its bound comes from logarithms, which are not.
    margin_spread = math.hypot(margin_spread, terms.margin_error)
    margin = terms.margin - margin_gap - CONFIDENCE * margin_spread
    log_gain = terms.log_gain - (margin_gap + CONFIDENCE * gain_spread if margin > 0 else 0)
    low = (math.exp(log_gain) - math.exp(min(log_gain - margin, 12))) / case.scale.unit
    sigmas = float(terms.margin / margin_spread)
    return Rated(case, float(max(rate, low)), error, float(low), sigmas, gains)


def _smoothed(training: Floats, again: Floats, q: int) -> Floats:
    """[split, weight]: states without zeros, whose phases are shrunk toward those of the flipped patterns."""
    raw = training.reshape(len(training), q, -1)
    drawn = again.reshape(len(again), q, -1)
    drawn_flips = drawn.sum(axis=1)
    shots = (
        TRAINING * abs(1 - (drawn_flips.mean(axis=0) ** 2).sum()) / max(drawn_flips.var(axis=0).sum(), 1e-30)
    )
    shots = max(shots, 1.0)

    # As Good and Turing say, the patterns that were never seen weigh as much as those that were seen once.
    flips = np.maximum(raw.sum(axis=1, keepdims=True), 0)
    seen_once = ((flips * shots > 0.5) & (flips * shots < 1.5)).sum(axis=2, keepdims=True)
    weights = flips + (1 + seen_once) / (shots * raw.shape[2])

    flipped = raw[:, :, 1:].sum(axis=2, keepdims=True)
    phase_noise = (drawn - drawn_flips[:, None] / q)[:, :, 1:].sum(axis=2).var(axis=0).mean()
    mass = flipped.sum(axis=1, keepdims=True)
    usual = np.clip(1 / q + mass * (flipped - mass / q) / (mass**2 + 4 * phase_noise + 1e-30), 0, 1)
    departures = raw - flips * usual
    noise = (drawn - drawn_flips[:, None] * usual.mean(axis=0)[None]).var(axis=0).mean(axis=0) / TRAINING
    excess = ((departures**2).mean(axis=1, keepdims=True) - noise)[:, :, 1:].sum(axis=2, keepdims=True)
    spread = np.maximum(excess / (weights[:, :, 1:] ** 2).sum(axis=2, keepdims=True), _LEAST_SPREAD)
    spread = np.where(
        np.arange(raw.shape[2]) == 0, 1.0, spread
    )  # the pattern without flips is unlike the others
    phases = usual + departures * flips * spread / (flips**2 * spread + noise + 1e-30)

    # No phase is ruled out more surely than the shots allow.
    doubt = np.sqrt(np.minimum(noise / weights**2, spread))
    phases = np.maximum(phases, np.minimum(np.maximum(doubt, 1 / shots) / 2, 1 / q))
    states = weights * phases / phases.sum(axis=1, keepdims=True)
    return states.reshape(len(training), -1) / weights.sum(axis=(1, 2))[:, None]
