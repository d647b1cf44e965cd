"""ghzjax two-way."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..protocols import PROTOCOLS, Cell
from ..support.files import write_atomically
from . import noise, options, sources
from .output import Row, Table, emit, note, protect

if TYPE_CHECKING:
    from ..support.types import Floats

_CHECKS = {"F": "F (flips)", "P": "P (phase)", "": "start"}


@click.command("two-way")
@options.fidelities()
@options.players()
@options.state
@noise.option
@click.option("--target", type=float, help="Reach this fidelity with the fewest copies.")
@click.option("--schedule", help="Run these rounds, such as FPF, in place of a search.")
@click.option("--max-rounds", type=int, default=12, show_default=True, help="The longest schedule to try.")
@click.option(
    "--protocol", default="joint", show_default=True, help=f"For hashing; among {', '.join(PROTOCOLS)}."
)
@click.option("--gate-error", type=float, default=0.0, help="Chance of a Pauli error after each CNOT.")
@click.option("--readout-error", type=float, default=0.0, help="Chance of misreading each result.")
@click.option(
    "--circuit", type=options.PATH, callback=options.writable, help="Write a Stim circuit to this file."
)
@options.output
def two_way(
    F: "Floats",
    m: list[int],
    target: float | None,
    schedule: str | None,
    max_rounds: int,
    protocol: str,
    gate_error: float,
    readout_error: float,
    circuit: Path | None,
    style: str | None,
    output: Path | None,
    **source: options.Value,
) -> None:
    """Rounds of checking and discarding before hashing, for qubits."""
    import numpy as np

    from ..states import werner
    from ..support import checks
    from ..two_way import circuits, rounds, schedules

    protect(source["state"], circuit)
    protect(circuit, output)
    given = sources.states(F, m, [2], output, **source)
    if (len(given) or len(F) * len(m)) > 1:
        raise ValueError("two-way takes one state: give -F, -m and --noise one value each")
    if given and given[0].data and given[0].data.lower_bound:
        raise ValueError(
            "two-way rounds need the whole state, and all-Z and all-X data give only a one-way bound"
        )
    state = np.asarray(rounds.qubit_state(given[0].state if given else werner(F[0], m[0])))
    cell, faults = checks.cell(state.ndim, 1, 2, protocol), rounds.Faults.checked(gate_error, readout_error)
    summary = ""
    if schedule is None:
        found = schedules.best_schedule(
            state,
            target=target,
            max_rounds=max_rounds,
            protocol=protocol,
            gate_error=gate_error,
            readout_error=readout_error,
        )
        schedule = found.schedule or found.closest or ""
        if found.closest is not None:
            summary = (
                f"the target {target} is out of reach in {max_rounds} rounds; "
                f"the highest fidelity is {found.fidelity:.9f}"
            )
        elif found.schedule is None:
            summary = f"no schedule of up to {max_rounds} rounds distils"
            summary += "; a positive partial transpose rules out every protocol" * schedules.is_ppt(state)
    elif target is not None:
        raise ValueError("give --schedule to run those rounds, or --target to search, but not both")
    schedule = rounds.rounds_of(schedule)
    rows = _rows(state, schedule, cell, gate_error, readout_error)
    if circuit is not None:
        write_atomically(circuit, circuits.stim_circuit(state, schedule, faults).encode())
    if summary and (style not in (None, "table") or output):
        note(summary)
    title = f"Two-way: schedule {schedule or 'without rounds'}, m={cell.m}"
    footer = (
        f"rate: after hashing by {cell.protocol}" if faults.absent else "no rate: hashing needs perfect gates"
    )
    header = ["round", "check", "success", "fidelity", "copies", "rate"][: 5 + faults.absent]
    body = [[*map(_text, header, map(row.get, header))] for row in rows]
    emit(rows, lambda _: [Table(title, header, body, f"{footer}\n{summary}".strip())], style, output)


def _rows(state: "Floats", schedule: str, cell: Cell, gate_error: float, readout_error: float) -> list[Row]:
    import numpy as np

    from ..support.precision import eagerly
    from ..two_way import rounds, schedules

    steps = [
        rounds.recurrence(state, schedule[:i], gate_error=gate_error, readout_error=readout_error)
        for i in range(len(schedule) + 1)
    ]
    rates = np.full(len(steps), math.nan)
    if not (gate_error or readout_error):
        with eagerly():
            rates = schedules.hashed(np.array([step.state for step in steps]), np.arange(len(steps)), cell)
    return [
        {
            "round": i,
            "check": schedule[i - 1 : i] if i else "",
            "success": float(step.success[-1]) if i else 1.0,
            "fidelity": float(step.fidelity),
            "copies": float(step.copies),
            "rate": float(rates[i] / step.copies),
        }
        for i, step in enumerate(steps)
    ]


def _text(name: str, value: object) -> str:
    if name == "check":
        return _CHECKS[str(value)]
    return f"{value:.9f}" if name == "fidelity" else f"{value:.6g}"
