"""One block of a code, as the text of a Stim circuit."""

import numpy as np

from ..states.arguments import checked_state
from ..support import checks
from ..support.types import Reals
from ..tables.codes import Code, checks_of, logicals, word_of
from ..two_way.circuits import HOW_TO_SAMPLE, prepare
from .purifying import checked_code


def circuit(state: Reals, code: Code | int) -> str:
    """One block of a code as a Stim circuit, in which every player measures the checks on their own qubits.

    Args:
        state: Concrete qubit weights, of shape (2,) * m. They become correlated errors on perfect states.
        code: A `Code`, or the length of a repetition code.

    Returns:
        The circuit. Copy c holds the qubits c m to c m + m - 1, and its detectors are the syndrome. Each
        survivor then has m observables: its phase, and the flips of players 1 to m - 1. Sample the circuit
        itself, since an approximate detector error model gives wrong fidelities.
    """
    weights = np.asarray(checked_state(checks.reals("state", state)))
    code = checked_code(code, weights)
    m = weights.ndim
    lines = [f"# The code {code.name} on {code.n} noisy GHZ states of {m} players.", HOW_TO_SAMPLE]
    for copy in range(code.n):
        lines += prepare(weights, range(copy * m, copy * m + m))

    def product(operator: int, player: int) -> str:
        word = word_of(operator, code.n)
        return "*".join(f"{letter}{copy * m + player}" for copy, letter in enumerate(word) if letter != "I")

    for check in checks_of(code):
        lines += ["TICK", "MPP " + " ".join(product(check, player) for player in range(m))]
        is_of_flips = check % 2**code.n == 0
        compared = [(0, player) for player in range(1, m)] if is_of_flips else [tuple(range(m))]
        lines += ["DETECTOR " + " ".join(f"rec[{player - m}]" for player in players) for players in compared]
    for survivor, (x, z) in enumerate(zip(*logicals(code), strict=True)):
        phase = "*".join(product(x, player) for player in range(m))
        flips = [f"{product(z, 0)}*{product(z, player)}" for player in range(1, m)]
        lines += ["TICK", " ".join(["MPP", phase, *flips])]
        lines += [f"OBSERVABLE_INCLUDE({survivor * m + i}) rec[{i - m}]" for i in range(m)]
    return "\n".join([*lines, ""])
