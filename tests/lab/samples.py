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


def stabiliser_counts(state, shots, source):
    """Shots in the all-Z basis and in each string of X and Y with an even number of Y, without a matrix."""
    m = state.ndim
    flips = state.reshape(2, -1).sum(axis=0)
    biases = state[0].ravel() - state[1].ravel()
    counts = {"Z" * m: source.multinomial(shots, np.concatenate([flips, flips[::-1]]) / 2).tolist()}
    for ys in range(2**m):
        if ys.bit_count() % 2 == 0:
            signs = (-1.0) ** (np.bitwise_count(np.arange(len(flips)) & ys) + ys.bit_count() // 2)
            even = int(source.binomial(shots, np.clip((1 + signs @ biases) / 2, 0, 1)))
            counts[f"{ys:0{m}b}".translate(str.maketrans("01", "XY"))] = {"0": even, "1": shots - even}
    return counts
