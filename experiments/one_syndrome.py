"""A reading of the paper's method that comes close to its Maneva-Smolin and Chen-Lo tables.

One syndrome stands for each partition: the sorted counts, placed in patterns 0, 1, 2, ... For Chen-Lo the
chain starts at the pattern's least significant digit, and its first term is replaced by the entropy of the
most significant digit. This is a fit to the tables: not a protocol, nor knowledge of the authors' program.
"""

import math
from collections import Counter

import numpy as np
from benchmarks.baselines import partitions


def threshold(protocol: str, q: int, m: int, n: int) -> float:
    patterns = q ** (m - 1)
    classes = [parts + (0,) * (patterns - len(parts)) for parts in partitions(n, patterns)]
    orders = math.factorial(n) * math.factorial(patterns - 1)
    syndromes = np.array(
        [orders / math.prod(map(math.factorial, (*c, *Counter(c).values()))) for c in classes]
    )
    counts = np.reshape(classes, (-1, *(q,) * (m - 1)))
    digits = tuple(range(1, m))

    def distils(F: float) -> bool:
        x = (1 - F) / (q**m - 1)
        a, b = F + (q - 1) * x, q * x
        weights = a**counts * b ** (n - counts)
        total = weights.sum(axis=digits, keepdims=True)

        def entropy(*kept: int) -> np.ndarray:
            marginal = weights.sum(axis=tuple(set(digits) - set(kept)), keepdims=True)
            return -(marginal * np.log(marginal / total)).sum(axis=digits)

        if protocol == "ms":
            terms, known = [entropy(digit) for digit in digits], a**n + (patterns - 1) * b**n
        else:
            terms, known = (
                [entropy(1), *(entropy(*digits[i:]) - entropy(*digits[i + 1 :]) for i in range(m - 2))],
                a**n,
            )
        phases = (1 + (F - x) ** n / known * np.array([q - 1] + [-1] * (q - 1))) / q
        return known * (phases @ np.log(q * phases)) > syndromes @ np.max(terms, axis=0)

    low, high = 0.5, 0.9
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if distils(middle) else (middle, high)
    return high
