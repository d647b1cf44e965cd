"""Upper bounds on a rate that cost less than the rate does, so that a search can skip codes."""

import math

import numpy as np

from ..kernels.terms import log_rate
from ..support.types import Floats
from ..tables.placements import digits, sums
from .schemes import Case, Scheme
from .sources import has_independent_flips

_MAX_PATTERNS = 512
_LONGEST_SUMMED = 128
_SLACK = 1e-9  # against rounding


def log_ceilings(state: Floats, longest: Case) -> Floats:
    """[n - 1]: an upper bound on ln rate, which is -inf where a code cannot distil."""
    lengths = np.arange(1, longest.n + 1)
    if not longest.scheme.is_plain or longest.patterns > _MAX_PATTERNS:
        return -np.log(lengths * longest.scheme.phase_n)
    transform = np.fft.fft(np.maximum(state.reshape(longest.q, -1), 1e-60), axis=0)
    gain = _most_gain(transform, lengths) + _SLACK
    flips = transform[0].real
    loss = _least_loss(flips, longest, lengths)
    if longest.protocol.pooled and longest.q == 2 and has_independent_flips(flips):
        for n in lengths[(gain > loss) & (lengths <= _LONGEST_SUMMED)].tolist():
            loss[n - 1] = max(loss[n - 1], _loss_of_the_least_sure(flips, n) - _SLACK)
    return log_rate(gain - loss, gain, lengths * math.log(longest.q))


def lower_losses(case: Case) -> list[tuple[Scheme, float]]:
    """Schemes that yield at least as much, when they are charged only this share of their loss."""
    scheme = case.scheme
    if scheme.copies:
        return [(scheme.asymptotic, 1.0)]
    if scheme.protocol == "ms":  # an informed gain is often exact where a blind one must be sampled
        return [(scheme._replace(protocol="cl-pooled"), 1.0), (scheme._replace(protocol="ms-pooled"), 1.0)]
    if scheme.protocol in ("cl", "ms-pooled"):
        return [(scheme._replace(protocol="cl-pooled"), 1.0)]
    if case.protocol.loss == "joint":  # its largest entropy is at least that of a line, and of everything
        return [(scheme._replace(protocol="cut"), 1.0), (scheme._replace(protocol="ss"), 1 / (case.m - 1))]
    return []


def _most_gain(transform: np.ndarray, lengths: np.ndarray) -> Floats:
    """ln of the χ² distance Σ_k (Σ_α w |l_k|²)^n, or of ln 2 times that for qubits."""
    q = len(transform)
    moments = (np.abs(transform[1:]) ** 2 / transform[0].real).sum(axis=1)
    distance = np.logaddexp.reduce(np.outer(np.log(moments + 1e-300), lengths), axis=0)
    distance = np.minimum(distance, math.log(q - 1))
    return distance + math.log(math.log(2)) if q == 2 else distance


def _least_loss(weight: Floats, case: Case, lengths: np.ndarray) -> Floats:
    """ln of M_t(1/2)^n ln 2 exp(-E|ln R_t| / 2) for the strongest rival t.

    The mean is under the weights sqrt(w(α) w(α + t)), and is bounded by the root mean square.
    """
    shifted = weight[_rival_shifts(case)]
    tilt = np.sqrt(weight * shifted)
    ratios = np.log(weight / shifted)
    overlap = tilt.sum(axis=1, keepdims=True)
    mean = (tilt * ratios).sum(axis=1, keepdims=True) / overlap
    square = (tilt * ratios**2).sum(axis=1, keepdims=True) / overlap
    spread = np.sqrt(lengths * square + lengths * (lengths - 1) * mean**2)
    strongest = (lengths * np.log(overlap) - spread / 2).max(axis=0)
    return strongest + math.log(math.log(2) / case.scale.cancellation)


def _loss_of_the_least_sure(flips: Floats, n: int) -> float:
    """ln of the loss of `ms` and `cl` for qubits whose receivers flip independently, or a little less.

    Each receiver's entropy then depends on their own count of flips alone, so the chance that none exceeds
    some level is a product, and the mean of the largest is the integral of its complement.
    """
    receivers = len(flips).bit_length() - 1
    flipped = (digits(2, receivers).T @ flips / flips.sum()).clip(1e-60, 1 - 1e-16)[:, None]
    counts = np.arange(n + 1)
    ways = np.array([math.comb(n, count) for count in counts], float)
    chances = ways * flipped**counts * (1 - flipped) ** (n - counts)  # [receiver, count]
    gaps = abs((n - 2 * counts) * (np.log1p(-flipped) - np.log(flipped)))
    odds = np.exp(-gaps)
    entropies = np.log1p(odds) + gaps * odds / (1 + odds)
    levels = np.unique(np.r_[0, entropies.ravel()])
    is_above = entropies[None] > levels[:-1, None, None]
    one_above = (chances * is_above).sum(axis=2).clip(0, 1 - 1e-16)  # [level, receiver]
    any_above = -np.expm1(np.log1p(-one_above).sum(axis=1))
    loss = float(any_above @ np.diff(levels))
    return math.log(loss) if loss > 1e-250 else -math.inf


def _rival_shifts(case: Case) -> np.ndarray:
    """[rival, pattern]. Across a cut, only the flips of single players are rivals."""
    shifts = sums(case.q, case.m - 1)
    if case.protocol.loss != "cut":
        return shifts[1:]
    singles = case.q ** np.arange(case.m - 1)
    return shifts[[*singles, singles.sum()]]
