"""The states to evaluate, and the structure in them that a method can use."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.terms import EPSILON
from ..kernels.werner.yields import Variable
from ..support.precision import namespace
from ..support.types import Array, Floats, Indices

_EQUAL_WEIGHTS = 8e-15  # relative; what rounding leaves between the errors of a Werner state
_EQUAL_SLOPES = 1e-12
_NEARLY_PURE = 1e-4  # below this 1 - F, the error weights know it better than F does
# The loss is stationary at independent flips, so this relative change of the weights stays below rounding.
_UNCORRELATED = 1e-9
_NO_WEIGHT = 1e-40


class Structure(enum.Enum):
    WERNER = enum.auto()  # every error has the same weight
    INDEPENDENT = enum.auto()  # qubits, whose receivers flip independently
    ANY = enum.auto()


class Kind(NamedTuple):
    """What is known of some states."""

    structures: tuple[Structure, ...]  # the one to use first comes first
    variable: Variable = Variable.FIDELITY  # that names them best, as Werner states


WERNER = Kind((Structure.WERNER,))
UNKNOWN = Kind((Structure.ANY,))
_WERNER_WEIGHTS = Kind((Structure.WERNER, Structure.ANY))
_NEARLY_PURE_WERNER = _WERNER_WEIGHTS._replace(variable=Variable.INFIDELITY)
_INDEPENDENT = Kind((Structure.INDEPENDENT, Structure.ANY))
# A perfect state has no loss and white noise has no gain. As weights they keep a finite margin, because a
# zero weight counts as 1e-60. So Werner's methods come last for them.
_EXTREME_WERNER = Kind((Structure.INDEPENDENT, Structure.ANY, Structure.WERNER))


class Werner(NamedTuple):
    """Werner states. F and m broadcast with each other, and with the schemes."""

    F: "Array | float"
    m: "int | Indices"
    q: int
    directions: Floats | None = None  # [direction, ...]: changes of F
    variable: Variable = Variable.FIDELITY  # what F holds

    @property
    def size(self) -> int:
        return np.size(self.F)

    def take(self, rows: Indices) -> "Werner":
        """Some states of a flat batch, ready for a row of schemes."""
        return self._replace(F=np.asarray(self.F)[rows, None])

    def kinds(self) -> list[tuple[Kind, Indices]]:
        return [(WERNER, np.arange(self.size))]


class Weights(NamedTuple):
    """Checked states p[..., phase, flip_1, ..., flip_(m-1)]. In a result, the schemes' axes follow theirs."""

    p: Array
    m: int
    directions: Floats | None = None  # [direction, ...]: changes of p

    @classmethod
    def one(cls, state: Array) -> "Weights":
        return cls(state, state.ndim)

    @property
    def q(self) -> int:
        return self.p.shape[-1]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the batch."""
        return self.p.shape[: self.p.ndim - self.m]

    @property
    def size(self) -> int:
        return self.p.size // self.q**self.m

    def take(self, rows: "Indices | slice") -> "Weights":
        """Some states, as a flat batch."""
        flat = (self.size, *(self.q,) * self.m)
        directions = None if self.directions is None else self.directions.reshape(-1, *flat)[:, rows]
        return Weights(self.p.reshape(flat)[rows], self.m, directions)

    def kinds(self) -> list[tuple[Kind, Indices]]:
        """Each kind that occurs among concrete states, with their places in the flat batch."""
        left = np.ones(self.size, bool)
        found = []
        for kind, holds in self._tests():
            if (rows := np.flatnonzero(left & holds)).size:
                found.append((kind, rows))
                left[rows] = False
            if not left.any():
                break
        return found

    def with_constant_bias(self) -> "Weights":
        """Qubit states with the same flips and the same mean phase, which is now independent of them."""
        xp = namespace(self.p)

        def product(first: Array, second: Array) -> Array:
            """The phase of one and the flips of the other."""
            phases = first.reshape(*first.shape[: -self.m], 2, -1).sum(axis=-1, keepdims=True)
            flips = second.reshape(*second.shape[: -self.m], 2, -1).sum(axis=-2, keepdims=True)
            both = xp.multiply(phases, flips)
            return both.reshape(*both.shape[:-2], *(2,) * self.m)

        if self.directions is None:
            return Weights(product(self.p, self.p), self.m)
        slopes = product(self.directions, self.p) + product(self.p, self.directions)
        return Weights(product(self.p, self.p), self.m, np.asarray(slopes))

    def as_werner(self, variable: Variable) -> Werner:
        """A flat batch of Werner states, ready for a row of schemes."""

        def named(weights: Array) -> Array:
            flat = weights.reshape(*weights.shape[: -self.m], -1)
            return flat[..., :1] if variable is Variable.FIDELITY else flat[..., 1:].sum(-1, keepdims=True)

        directions = None if self.directions is None else np.asarray(named(self.directions))
        return Werner(named(self.p), self.m, self.q, directions, variable)

    def _tests(self) -> Iterator[tuple[Kind, "Array | bool"]]:
        weights = np.ascontiguousarray(self.p.reshape(self.size, -1).T)
        werner = is_werner(weights)
        for direction in () if self.directions is None else self.directions:
            # A slope that leaves the Werner states is not one that their kernels know.
            werner &= is_werner(direction.reshape(self.size, -1).T, _EQUAL_SLOPES)
        if werner.any():
            infidelity = weights[1:].sum(axis=0)
            is_white = np.abs(weights[0] - weights[1]) <= EPSILON * weights[0]
            yield _EXTREME_WERNER, werner & (is_white | (infidelity < EPSILON / 2))
            yield _NEARLY_PURE_WERNER, werner & (infidelity < _NEARLY_PURE)
            yield _WERNER_WEIGHTS, werner
        if self.q == 2:
            yield _INDEPENDENT, has_independent_flips(weights.reshape(2, -1, self.size).sum(axis=0))
        yield UNKNOWN, True


Source = Werner | Weights


def is_werner(weights: Array, tolerance: float = _EQUAL_WEIGHTS) -> Array:
    """For weights[label, ...], concrete or traced."""
    errors = weights[1:]
    return errors.max(axis=0) - errors.min(axis=0) <= tolerance * abs(errors[0])


def has_independent_flips(flips: Array) -> Array:
    """For the weights [pattern, ...] of qubits' flips, concrete or traced."""
    xp = namespace(flips)
    batch = flips.shape[1:]
    product = xp.ones_like(flips[:1])
    while len(product) < len(flips):
        marginal = flips.reshape(len(product), 2, -1, *batch).sum(axis=(0, 2))
        product = (product[:, None] * marginal[None]).reshape(-1, *batch)
    return (abs(flips - product) <= _UNCORRELATED * product + _NO_WEIGHT).all(axis=0)
