"""The paper's definitions, by listing every error pattern. Slow and obvious; it imports nothing of ghzjax."""

import itertools
import math
import operator
from collections import defaultdict

import numpy as np


class Ring:
    """Z/qZ."""

    def __init__(self, q):
        self.q = q

    def add(self, x, y):
        return (x + y) % self.q

    def subtract(self, x, y):
        return (x - y) % self.q

    def multiply(self, x, y):
        return x * y % self.q


class FieldOfFour:
    """GF(4), with 2 and 3 standing for the roots of x² + x + 1."""

    q = 4
    add = subtract = staticmethod(operator.xor)

    def multiply(self, x, y):
        return x and y and (x + y - 2) % 3 + 1


def werner(F, m, q):
    state = np.full((q,) * m, (1 - F) / (q**m - 1))
    state.flat[0] = F
    return state


def labelled(state):
    """{(phase, flips, what the players know): probability} for one copy."""
    return {(error[0], error[1:], ()): state[error] for error in np.ndindex(state.shape)}


def repeat(copies, n, ring, against="flips"):
    """The survivor of a repetition code: MXOR from the first copy onto the others, which are measured."""
    survivor = defaultdict(float)
    for pattern in itertools.product(copies.items(), repeat=n):
        (phase, flips, known), probability = pattern[0]
        known = (known,)
        for (other_phase, other_flips, other_known), weight in pattern[1:]:
            probability *= weight
            if against == "flips":
                known += (other_known, tuple(map(ring.subtract, other_flips, flips)))
                phase = ring.add(phase, other_phase)
            else:
                known += (other_known, ring.subtract(other_phase, phase))
                flips = tuple(map(ring.add, flips, other_flips))
        survivor[phase, flips, known] += probability
    return survivor


def subspaces(ring, width):
    """{subspace: its dimension}, for all but the zero subspace."""
    vectors = list(itertools.product(range(ring.q), repeat=width))
    found, frontier = {}, [frozenset(vectors[:1])]
    for dimension in range(1, width + 1):
        frontier = {_extend(ring, space, v) for space in frontier for v in vectors} - set(found)
        frontier = {space for space in frontier if len(space) == ring.q**dimension}
        found |= dict.fromkeys(frontier, dimension)
    return found


def _extend(ring, space, vector):
    multiples = [[ring.multiply(c, x) for x in vector] for c in range(ring.q)]
    return frozenset(tuple(map(ring.add, u, w)) for u in space for w in multiples)


def rates(state, n, phase_n=1, ring=None):
    """The rate of every protocol."""
    q, width = state.shape[0], state.ndim - 1
    ring = ring or Ring(q)
    by_syndrome = defaultdict(dict)
    survivor = repeat(repeat(labelled(state), n, ring), phase_n, ring, against="phases")
    for (phase, flips, known), probability in survivor.items():
        by_syndrome[known][phase, flips] = probability

    def H(view):
        """For each syndrome s: Pr(s) H(view | s), in base q."""
        result = []
        for outcomes in by_syndrome.values():
            marginal = defaultdict(float)
            for (phase, flips), probability in outcomes.items():
                marginal[view(phase, flips)] += probability
            total = sum(marginal.values())
            result.append(-sum(p * math.log(p / total, q) for p in marginal.values() if p > 0))
        return np.array(result)

    def within_cosets(space):
        return (flip - H(lambda _, flips: min(tuple(map(ring.add, flips, v)) for v in space))).sum()

    both, phase, flip = H(lambda *error: error), H(lambda phase, _: phase), H(lambda _, flips: flips)
    marginals = np.array([H(lambda _, flips, i=i: flips[i]) for i in range(width)])
    chain = np.diff([H(lambda _, flips, i=i: flips[:i]) for i in range(width + 1)], axis=0)
    informed = (phase - (phase + flip - both)).sum()  # H(δ) - I(δ; γ)
    zero = [(0,) * width]
    cuts = [_extend(ring, zero, vector) for vector in [(1,) * width, *np.eye(width, dtype=int).tolist()]]
    costs = {
        "ss": both.sum(),
        "ms": marginals.max(axis=0).sum() + phase.sum(),
        "cl": chain.max(axis=0).sum() + informed,
        "ms-pooled": marginals.sum(axis=1).max() + phase.sum(),
        "cl-pooled": chain.sum(axis=1).max() + informed,
        "joint": max(within_cosets(V) / dimension for V, dimension in subspaces(ring, width).items())
        + informed,
        "cut": max(map(within_cosets, cuts)) + informed,
    }
    return {protocol: (1 - cost) / (n * phase_n) for protocol, cost in costs.items()}
