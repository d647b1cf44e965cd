"""Random placements within each partition class, for cells whose placements are too many to list."""

from typing import NamedTuple

import numpy as np

from .classes import log_weights
from .partitions import Partitions, partitions

MAX_PATTERNS = 1024
MAX_BY_CLASS_N = 24
MAX_SAMPLES = 2**21
_DEFAULT_COPIES = 2_400_000  # samples times n: a short code's samples are cheaper, and scatter more
_FEWEST = 16  # per class, so that each has a variance


class Sampling(NamedTuple):
    samples: int = 0  # 0 asks for the default
    seed: int = 0


def sampling_fits(patterns: int, n: int) -> bool:
    return patterns <= MAX_PATTERNS and n <= MAX_BY_CLASS_N


def sample(patterns: int, n: int, sampling: Sampling) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays [sample, slot]: distinct patterns, and the copies in each."""
    table = partitions(n, min(patterns, n), False)
    parts = _parts(table, min(patterns, n))
    samples = sampling.samples or _DEFAULT_COPIES // n
    draws = np.maximum(np.rint(samples * _shares(table, parts, patterns, n)), _FEWEST)
    counts = np.repeat(parts, draws.astype(np.int64), axis=0)

    # The raw stream of a bit generator, unlike NumPy's distributions, is the same in every version.
    source = np.random.PCG64([sampling.seed, patterns, n])
    places = np.empty(counts.shape[::-1], np.int16)
    for slot in reversed(range(len(places))):  # decode a Lehmer code
        places[slot] = source.random_raw(len(counts)) % np.uint64(patterns - slot)
        places[slot + 1 :] += places[slot + 1 :] >= places[slot]
    return places.T, counts


def _parts(table: Partitions, slots: int) -> np.ndarray:
    parts = np.zeros((len(table.length), slots), np.int16)
    parts[np.arange(slots) < table.length[:, None]] = np.repeat(table.sizes.ravel(), table.repeats.ravel())
    return parts


def _shares(table: Partitions, parts: np.ndarray, patterns: int, n: int) -> np.ndarray:
    """Each class's share of the flip entropy, averaged over fidelities around the thresholds."""
    largest = parts[:, 0]
    shares = []
    for a in (0.5, 0.6, 0.7, 0.8, 0.95):
        log_r = np.log(a * (patterns - 1) / (1 - a))
        y = np.exp((parts[:, 1:] - largest[:, None]) * log_r).sum(axis=1)
        y += (patterns - parts.shape[1]) * np.exp(-largest * log_r)
        weight = np.exp(log_weights(table, n, patterns, patterns)) * a**largest * (1 - a) ** (n - largest)
        share = weight * ((1 + y) * np.log1p(y) + y * np.log1p(1 / y))
        shares.append(share / share.sum())
    return np.mean(shares, axis=0)
