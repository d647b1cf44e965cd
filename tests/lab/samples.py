"""Simulated laboratory data, straight from density matrices."""

import functools
import itertools

import numpy as np

WEIGHTS = np.array([[0.84, 0.05, 0.02, 0.01], [0.04, 0.02, 0.01, 0.01]]).reshape(2, 2, 2)
INVERTED = np.array([[0.48, 0, 0, 0.45], [0, 0.02, 0.03j, 0], [0, -0.03j, 0.02, 0], [0.45, 0, 0, 0.48]])
STABILISER_BASES = ["ZZZ", "XXX", "XYY", "YXY", "YYX"]
ALL_BASES = [*map("".join, itertools.product("XYZ", repeat=3))]
_TO_Z = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}


def matrix_of(state):
    q, rho = len(state), 0
    for (phase, *flips), weight in np.ndenumerate(state):
        ket = np.zeros(state.shape, complex)
        for j in range(q):
            ket[tuple((j + np.array([0, *flips])) % q)] = np.exp(2j * np.pi * phase * j / q) / np.sqrt(q)
        rho = rho + weight * np.outer(ket, ket.conj())
    return rho


def rotated(rho, gates):
    unitary = functools.reduce(np.kron, gates)
    return unitary @ rho @ unitary.conj().T


def random_gates(m, seed, q=2):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(m, q, q, 2)) @ [1, 1j])[0]


def counts_of(rho, bases, shots=2000, source=None):
    """Without a source of chance, the expected counts."""
    counts = {}
    for basis in bases:
        chances = np.diag(rotated(rho, [_TO_Z[letter] for letter in basis])).real.clip(0)
        row = source.multinomial(shots, chances) if source else (shots * chances).round(9)
        counts[basis] = {f"{i:0{len(basis)}b}": count for i, count in enumerate(row.tolist())}
    return counts
