"""The real circuit, simulated by stim, against the tables."""

from collections import Counter

import numpy as np
import pytest

from ghzjax.tables.classes import log_weights
from ghzjax.tables.partitions import partitions
from tests import brute_force

stim = pytest.importorskip("stim")
F, M, N, SHOTS = 0.7, 3, 3, 400_000


@pytest.fixture(scope="module")
def shots():
    """(phase, flips, syndrome) of the survivor, counted."""
    circuit, copies = stim.Circuit(), np.arange(N * M).reshape(N, M).tolist()
    for first, *others in copies:
        circuit.append("H", [first])
        circuit.append("CNOT", [qubit for other in others for qubit in (first, other)])
        x = (1 - F) / (2**M - 1)
        for earlier, (phase, *flips) in enumerate(list(np.ndindex((2,) * M))[1:]):
            error = [stim.target_z(first)] * phase + [
                stim.target_x(o) for o, f in zip(others, flips, strict=True) if f
            ]
            circuit.append("ELSE_CORRELATED_ERROR" if earlier else "E", error, x / (1 - earlier * x))
    (first, *others), *targets = copies
    for target in targets:  # MXOR
        circuit.append("CNOT", [qubit for pair in zip(copies[0], target, strict=True) for qubit in pair])
    circuit.append(
        "CNOT", [qubit for other in others for qubit in (first, other)]
    )  # read the survivor's label
    circuit.append("H", [first])
    circuit.append("M", range(N * M))
    bits = circuit.compile_sampler(seed=1).sample(SHOTS).reshape(SHOTS, N, M).astype(int)
    syndromes = bits[:, 1:, 1:] ^ bits[:, 1:, :1]
    return Counter(
        (b[0], tuple(b[1:]), tuple(map(tuple, s)))
        for b, s in zip(bits[:, 0].tolist(), syndromes.tolist(), strict=True)
    )


def assert_consistent(observed, probabilities):
    expected = SHOTS * np.array(probabilities)
    assert sum(observed) == SHOTS
    assert (np.abs(observed - expected) < 4.5 * np.sqrt(expected)).all()


def test_the_circuit_matches_the_class_table(shots):
    classes = Counter()
    for (_, _, syndrome), count in shots.items():
        classes[tuple(sorted(Counter([(0, 0), *syndrome]).values(), reverse=True))] += count
    table, b = partitions(N, N, False), 2 * (1 - F) / 7
    a, parts = (
        1 - 3 * b,
        [tuple(np.repeat(*row).tolist()) for row in zip(table.sizes, table.repeats, strict=True)],
    )
    flips = [
        sum((b / a) ** (c[0] - k) for k in c + (0,) * (4 - len(c))) * a ** c[0] * (1 - a) ** (N - c[0])
        for c in parts
    ]
    assert_consistent([classes[c] for c in parts], np.exp(log_weights(table, N, 4, 4)) * flips)


def test_the_circuit_matches_the_brute_force(shots):
    survivor = brute_force.repeat(brute_force.labelled(brute_force.werner(F, M, 2)), N, brute_force.Ring(2))
    assert_consistent(
        [shots[phase, flips, known[2::2]] for phase, flips, known in survivor], list(survivor.values())
    )
