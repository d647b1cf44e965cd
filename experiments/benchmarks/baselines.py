"""Other ways to compute the Shor-Smolin rate of qubits, for the benchmark to compare with."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np


def partitions(n: int, most: int, largest: int | None = None) -> Iterator[tuple[int, ...]]:
    """The partitions of n into at most `most` parts."""
    if n == 0:
        yield ()
    elif most:
        for first in range(-(-n // most), min(n, largest or n) + 1):
            yield from ((first, *rest) for rest in partitions(n - first, most - 1, first))


class Baselines:
    """The classes of one cell, listed once so that neither method is timed on listing them."""

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n, patterns = m, n, 2 ** (m - 1)
        self.classes = []
        for parts in partitions(n, patterns):
            occupancy = Counter(parts + (0,) * (patterns - len(parts)))
            ways = math.factorial(n) * math.factorial(patterns - 1)
            ways //= math.prod(map(math.factorial, (*parts, *occupancy.values())))
            self.classes.append((ways, occupancy))
        self.gaps = np.zeros((len(self.classes), n + 1))
        self.weights = np.zeros((n + 1, len(self.classes)))
        for row, (ways, occupancy) in enumerate(self.classes):
            largest = max(occupancy)
            self.weights[largest, row] = ways
            for count, repeats in occupancy.items():
                self.gaps[row, largest - count] = repeats - (count == largest)
        self.linear = self.weights @ self.gaps * np.arange(n + 1)

    def papers_method(self, F: Fraction) -> float:
        """Exact fractions for the probabilities of each syndrome class, and logarithms last."""
        n, x = self.n, (1 - F) / (2**self.m - 1)
        a = F + x
        outcomes = [[((2 * x) ** (n - count) * a**count / 2, 2)] for count in range(n)]
        outcomes.append([((a**n + sign * (F - x) ** n) / 2, 1) for sign in (1, -1)])
        entropy = 0.0
        for ways, occupancy in self.classes:
            joint = [
                (p, repeats * phases) for count, repeats in occupancy.items() for p, phases in outcomes[count]
            ]
            syndrome = sum(p * repeats for p, repeats in joint)
            entropy -= sum(float(ways * repeats * p) * math.log2(p / syndrome) for p, repeats in joint)
        return (1 - entropy) / n

    def batched_numpy(self, F: np.ndarray, block: int = 64) -> np.ndarray:
        """The kernel's formula: two matrix products and one log1p for each class and point, in blocks."""
        n, x = self.n, (1 - F) / (2**self.m - 1)
        log_a, log_b, index = np.log(F + x), np.log(2 * x), np.arange(n + 1)
        loss = np.empty(len(F))
        for start in range(0, len(F), block):
            part = slice(start, start + block)
            log_r = log_a[part] - log_b[part]
            powers = np.exp(-np.outer(index, log_r))
            y = self.gaps @ powers
            spread = np.log1p(y)
            y += 1
            spread *= y
            groups = self.weights @ spread + log_r * (self.linear @ powers)
            loss[part] = (groups * np.exp(np.outer(index, log_r) + n * log_b[part])).sum(axis=0)
        bias = ((F - x) / (F + x)) ** n
        gain = np.exp(n * log_a) * ((1 + bias) * np.log1p(bias) + (1 - bias) * np.log1p(-bias)) / 2
        return (gain - loss) / (n * math.log(2))

    def plain_jax(self, F: jax.Array) -> jax.Array:
        """The formula written out class by class, with no care for range or rounding."""
        n, x = self.n, (1 - F) / (2**self.m - 1)
        a, b, loss = F + x, 2 * x, jnp.zeros_like(F)
        for ways, occupancy in self.classes:
            most = max(occupancy)
            terms = [(most - c, (k - (c == most)) * (b / a) ** (most - c)) for c, k in occupancy.items()]
            y, linear = sum(term for _, term in terms), sum(gap * term for gap, term in terms)
            loss += ways * a**most * b ** (n - most) * ((1 + y) * jnp.log1p(y) + jnp.log(a / b) * linear)
        bias = ((F - x) / a) ** n
        gain = a**n * ((1 + bias) * jnp.log1p(bias) + (1 - bias) * jnp.log1p(-bias)) / 2
        return (gain - loss) / (n * math.log(2))


def sampled_loss(state: np.ndarray, n: int, samples: int) -> tuple[float, float]:
    """The tilted sampler with its control variate, in plain NumPy: the loss and its relative
    standard error.
    """
    source, w = np.random.default_rng(0), state.reshape(2, -1).sum(axis=0)
    shifted = w[np.arange(len(w))[:, None] ^ np.arange(len(w))]
    tilts = np.sqrt(w * shifted[1:])
    overlaps = tilts.sum(axis=1)
    total = (overlaps**n).sum()
    rivals = source.choice(len(tilts), samples, p=overlaps**n / total)
    logs = source.multinomial(n, (tilts / overlaps[:, None])[rivals]) @ np.log(shifted)
    gaps = logs.max(axis=1, keepdims=True) - logs
    others = np.exp(-gaps)
    others[np.arange(samples), logs.argmax(axis=1)] = 0
    y, root = others.sum(axis=1), np.sqrt(others).sum(axis=1)
    f = ((1 + y) * np.log1p(y) + (gaps * others).sum(axis=1)) / (root * (2 + root) - y)

    gap = np.abs(logs[np.arange(samples), rivals + 1] - logs[:, 0])
    control = np.cosh(gap / 2) * np.log1p(np.exp(-gap)) + gap * np.exp(-gap / 2) / 2
    step = 0.05
    tau = np.arange(step / 2, 12.5, step)
    moments = (tilts[:, :, None] * np.cos(np.log(w / shifted[1:])[:, :, None] * tau)).sum(axis=1)
    known = step * (moments**n / (2 * (0.25 + tau**2) * np.cosh(np.pi * tau))).sum() / total
    f -= np.cov(f, control)[0, 1] / control.var() * (control - known)
    return total * f.mean(), f.std() / f.mean() / math.sqrt(samples)
