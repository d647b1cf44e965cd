"""What partial data say about the phase and about the flips, and the bounds that follow, in bits."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..support.types import Floats
from . import matrices
from .data import Data
from .statistics import Number, Redraw
from .tallies import Histogram

MAX_STATE = 10  # qubits, for which the worst state that fits is written out
_NUMBERS = ("phase", "population", "coherence", "fidelity")


class Evidence(NamedTuple):
    m: int | None  # a population and a coherence hold for any m
    flips: Histogram | None = None  # of the all-Z basis, with player 0's bit made 0
    parities: Mapping[tuple[int, ...], Number] = MappingProxyType({})  # <Z...Z> on these players
    phase: Number | None = None  # the expectation of one stabiliser of X and Y
    population: Number | None = None  # of 0...0 and 1...1
    coherence: Number | None = None  # 2 |ρ[0...0, 1...1]|
    fidelity: Number | None = None

    @classmethod
    def of_histogram(cls, outcomes: Histogram) -> "Evidence":
        m = outcomes.bits.shape[1]
        # No flip and a lone flip are always listed, so that resampling can draw them.
        listed = Histogram(np.eye(2, m, m - 1, np.uint8), np.zeros(2), 0.0)
        flips = outcomes._replace(bits=outcomes.bits ^ outcomes.bits[:, :1]).joined(listed).merged()
        if m <= MAX_STATE:
            dense = flips.dense()
            flips = Histogram(dense.bits[: 2 ** (m - 1)], dense.counts[: 2 ** (m - 1)], dense.shots)
        return cls(m, flips=flips)

    @property
    def statistical(self) -> bool:
        numbers = [*filter(None, (getattr(self, name) for name in _NUMBERS)), *self.parities.values()]
        has_shots = self.flips is None or self.flips.shots > 0
        return has_shots and not any(math.isnan(found.error) for found in numbers)

    @property
    def knows_flips(self) -> bool:
        return self.flips is not None or self.population is not None or len(self.tree()) > 0

    @property
    def has_bound(self) -> bool:
        return bool(self.fidelity or self.coherence or (self.phase and self.knows_flips))

    def redrawn(self, redraw: Redraw) -> "Evidence":
        once = redraw._replace(draws=1)

        def moved(found: Number) -> Number:
            return Number(found.value + found.error * once.noise(1).item(), found.error)

        flips = self.flips and self.flips._replace(counts=once.shares(self.flips.counts, self.flips.shots)[0])
        numbers = {name: moved(found) for name in _NUMBERS if (found := getattr(self, name))}
        parities = {players: moved(found) for players, found in self.parities.items()}
        return self._replace(flips=flips, parities=parities, **numbers)  # type: ignore[arg-type]

    def error_rates(self) -> Floats:
        """[player, player]: how often their bits differ, or NaN."""
        if self.flips is not None:
            bits = self.flips.bits.astype(float)
            both = (bits.T * (self.flips.counts / self.flips.counts.sum())) @ bits
            return np.add.outer(both.diagonal(), both.diagonal()) - 2 * both
        rates = np.full((self.m or 0,) * 2, np.nan)
        for players, found in self.parities.items():
            if len(players) == 2:
                rates[players] = rates[players[::-1]] = np.clip((1 - found.value) / 2, 0, 1)
        return rates

    def tree(self) -> list[tuple[int, int, float]]:
        """Pairs that connect all players with the least entropy, and their error rates; or none.

        Each pair is a player who is already connected, and then a new one.
        """
        rates = self.error_rates()
        if len(rates) == 0:
            return []
        costs = np.nan_to_num(np.minimum(rates, 1 - rates), nan=np.inf)
        nearest = np.zeros(len(rates), int)
        is_left = np.arange(len(rates)) > 0
        edges = []
        while is_left.any():  # Prim's algorithm
            distance = np.where(is_left, costs[nearest, np.arange(len(rates))], np.inf)
            new = int(distance.argmin())
            if distance[new] == np.inf:
                return []
            edges.append((int(nearest[new]), new, float(rates[nearest[new], new])))
            is_left[new] = False
            nearest[costs[new] < distance] = new
        return edges

    def least_population(self) -> float:
        if self.flips is not None:  # the pattern without flips is listed first
            return float(self.flips.counts[0] / self.flips.counts.sum())
        if self.population:
            return _within_unit(self.population.value)
        edges = self.tree()
        return _within_unit(1 - sum(rate for *_, rate in edges)) if edges else 0.0

    def least_fidelity(self) -> float:
        if self.fidelity:
            return _within_unit(self.fidelity.value)
        population = self.least_population()
        options = [0.0]
        if self.coherence:  # which is never above the population
            options.append((max(population, self.coherence.value) + self.coherence.value) / 2)
        if self.phase:
            options.append(population - (1 - self.phase.value) / 2)
        return _within_unit(max(options))

    def gains(self) -> tuple[float, float]:
        """Lower bounds from the stabiliser, and from the coherence of the pattern without flips."""
        by_phase = _information(self.phase.value) if self.phase else 0.0
        population, bias = self._unflipped()
        return by_phase, population * _information(bias)

    def loss(self) -> float:
        """An upper bound. One hash of the flips reveals a hash of every pair's parity, so a tree suffices."""
        options = [1.0]
        if edges := self.tree():
            options.append(max(binary_entropy(rate) for *_, rate in edges))
        if self.population and self.population.value > 0.5:
            options.append(binary_entropy(self.population.value))
        return min(options)

    def rate(self) -> float:
        """A lower bound for `joint` at n = 1. Given F alone, the worst case is a Werner Bell pair."""
        fidelity = self.least_fidelity()
        by_fidelity = 1 - binary_entropy(fidelity) - (1 - fidelity) * math.log2(3)
        return max(max(self.gains()) - self.loss(), by_fidelity)

    def worst_state(self) -> Floats | None:
        """Where all the flips are known. Of the states that fit, it has the least gain at every n."""
        flips = self._flip_weights()
        if flips is None or not self.has_bound:
            return None
        by_phase, by_coherence = self.gains()
        if self.phase and by_phase >= by_coherence:
            bias = np.full(len(flips), np.clip(self.phase.value, -1, 1))
        else:
            bias = np.eye(1, len(flips))[0] * self._unflipped()[1]
        return np.reshape([flips * (1 + bias), flips * (1 - bias)], (2,) * (self.m or 0)) / 2

    def _unflipped(self) -> tuple[float, float]:
        """The weight of the pattern without flips, where it is known, and its phase bias."""
        if self.flips is None and not self.population:
            return 1.0, self.coherence.value if self.coherence else 0.0
        population = self.least_population()
        if self.coherence:
            coherence = self.coherence.value
        else:
            coherence = 2 * self.fidelity.value - population if self.fidelity else 0.0
        return population, float(np.clip(coherence / max(population, 1e-300), -1, 1))

    def _flip_weights(self) -> Floats | None:
        if self.m is None or self.m > MAX_STATE:
            return None
        if self.flips is not None:
            return self.flips.counts / self.flips.counts.sum()
        if len(self.parities) < 2 ** (self.m - 1) - 1:
            return None
        expectations = np.ones(2 ** (self.m - 1))
        for players, found in self.parities.items():
            expectations[sum(2 ** (self.m - 1 - i) for i in players if i)] = found.value
        raw = per_qubit(expectations[None], np.array([[1, 1], [1, -1]]) / 2, self.m - 1)[0]
        return np.asarray(matrices.nearest_distribution(raw))


def as_data(evidence: Evidence, missing: str) -> Data:
    def resample(redraw: Redraw, _: object) -> Floats:
        return np.array([np.ravel(evidence.redrawn(redraw).worst_state()) for _ in range(redraw.draws)])  # type: ignore[arg-type]

    state = evidence.worst_state()
    can_resample = state is not None and evidence.statistical
    return Data(
        state,
        resample=resample if can_resample else None,
        lower_bound=True,
        evidence=evidence,
        missing=missing,
    )


def binary_entropy(chance: float) -> float:
    return -sum(p * math.log2(p) for p in (chance, 1 - chance) if 0 < p < 1)


def z_type(operator: str) -> tuple[int, ...]:
    """The players on whom an operator is Z."""
    return tuple(player for player, letter in enumerate(operator) if letter == "Z")


def per_qubit(rows: np.ndarray, matrix: np.ndarray, m: int) -> np.ndarray:
    """Each row times the m-fold Kronecker power of a matrix."""
    for _ in range(m):
        rows = np.einsum("ij,bjr->bri", matrix, rows.reshape(len(rows), len(matrix), -1))
    return rows.reshape(len(rows), -1)


def _information(bias: float) -> float:
    return 1 - binary_entropy((1 - bias) / 2)


def _within_unit(value: float) -> float:
    return min(max(value, 0.0), 1.0)
