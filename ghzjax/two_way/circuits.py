"""A schedule as the text of a Stim circuit."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..support import checks
from ..support.types import Floats, Reals
from .rounds import Faults, Round, qubit_state, rounds_of

MAX_LINES = 2**21
HOW_TO_SAMPLE = (
    "# Sample this circuit itself. Its errors exclude each other, so it has no exact detector error model."
)


def schedule_circuit(state: Reals, schedule: str, *, gate_error: float = 0, readout_error: float = 0) -> str:
    """A schedule of rounds as the text of a Stim circuit.

    Args:
        state: Concrete qubit weights, of shape (2,) * m. They become correlated errors on perfect states.
        schedule: Rounds such as "FPF" or "F P[1]", read from the left.
        gate_error: The chance that a CNOT is followed by one of the 15 two-qubit Pauli errors; 0 by default.
        readout_error: The chance that a result is misread; 0 by default.

    Returns:
        The circuit. Copy c holds the qubits c m to c m + m - 1, and a shot passes if no detector fires. The
        kept copy is then read without noise: observable 0 is its phase, and observable i player i's flip.
        Sample the circuit itself: an approximate detector error model gives wrong fidelities.
    """
    weights = np.asarray(qubit_state(checks.reals("state", state)))
    return stim_circuit(weights, schedule, Faults.checked(gate_error, readout_error))


def stim_circuit(state: Floats, schedule: str, faults: Faults) -> str:
    m = state.ndim
    rounds = rounds_of(schedule, m)
    copies = 2 ** len(rounds)
    if copies * (each := np.count_nonzero(state) + m + 5) > MAX_LINES:
        most = int(MAX_LINES // each).bit_length() - 1
        raise ValueError(f"a circuit for this state may have {most} rounds; got {len(rounds)}")
    held = [range(copy * m, copy * m + m) for copy in range(copies)]
    lines = [
        f"# Rounds '{' '.join(schedule.upper().split())}' on {copies} noisy GHZ states of {m} players. "
        f"Keep a shot if no detector fires.",
        HOW_TO_SAMPLE,
    ]
    for qubits in held:
        lines += prepare(state, qubits)
    for move in rounds:
        lines.append("TICK")
        for kept, spent in zip(held[::2], held[1::2], strict=True):
            lines += _round(move, kept, spent, faults)
        held = held[::2]
    lines += [
        "TICK",
        "MPP " + "*".join(f"X{i}" for i in range(m)) + "".join(f" Z0*Z{i}" for i in range(1, m)),
    ]
    return "\n".join([*lines, *(f"OBSERVABLE_INCLUDE({i}) rec[{i - m}]" for i in range(m)), ""])


def prepare(state: Floats, qubits: range) -> Iterator[str]:
    yield f"H {qubits[0]}"
    yield "CX " + _pairs((qubits[0], other) for other in qubits[1:])
    left, word = 1.0, "CORRELATED_ERROR"
    for error in np.argwhere(state).tolist():
        if any(error):
            paulis = " ".join(f"{'X' if i else 'Z'}{qubits[i]}" for i in np.flatnonzero(error))
            weight = float(state[tuple(error)])
            yield f"{word}({weight / max(left, weight)!r}) {paulis}"
            left, word = left - weight, "ELSE_CORRELATED_ERROR"


def _round(move: Round, kept: range, spent: range, faults: Faults) -> Iterator[str]:
    kind = move.kind
    for player in move.twist:
        yield f"S {kept[player]} {spent[player]}"
        yield f"S_DAG {kept[0]} {spent[0]}"
    pairs, m = (
        _pairs(zip(kept, spent, strict=True) if kind == "F" else zip(spent, kept, strict=True)),
        len(kept),
    )
    yield f"CX {pairs}"
    if faults.gate:
        yield f"DEPOLARIZE2({float(faults.gate)!r}) {pairs}"
    noise = f"({float(faults.readout)!r})" if faults.readout else ""
    yield f"{'M' if kind == 'F' else 'MX'}{noise} {' '.join(map(str, spent))}"
    for check in [(0, i) for i in range(1, m)] if kind == "F" else [tuple(range(m))]:
        yield "DETECTOR " + " ".join(f"rec[{i - m}]" for i in check)


def _pairs(pairs: Iterable[tuple[int, int]]) -> str:
    return " ".join(f"{control} {target}" for control, target in pairs)
