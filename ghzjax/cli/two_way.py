"""ghzjax two-way."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from ..protocols import PROTOCOLS
from ..support.files import write_atomically
from . import noise, options, sources
from .output import Row, Table, emit, note

if TYPE_CHECKING:
    from ..support.types import Array, Floats

_CHECKS = {"F": "F (flips)", "P": "P (phase)", "": "start"}


@click.command("two-way")
@options.fidelities()
@options.players()
@options.state
@noise.option
@click.option("--target", type=float, help="Reach this fidelity with the fewest copies.")
@click.option("--schedule", help="Run these rounds, such as FPF, in place of a search.")
@click.option(
    "--moves",
    type=click.Choice(["basic", "all"], case_sensitive=False),
    default="basic",
    show_default=True,
    help="With all, a search tries twisted rounds, parity hashing and the code XXXX ZZZZ too.",
)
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
    moves: str,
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
    given = sources.one_whole_state("two-way", F, m, output, circuit, **source)
    state = given.state
    faults = {"gate_error": gate_error, "readout_error": readout_error}
    is_perfect = not any(faults.values())
    summary = ""
    found = None
    if schedule is None:
        found = gj.best_schedule(
            state, target=target, max_rounds=max_rounds, protocol=protocol, moves=moves, **faults
        )
        schedule = found.schedule or found.closest or ""
        if found.closest is not None:
            summary = (
                f"the target {target} is out of reach in {max_rounds} rounds; "
                f"the highest fidelity is {found.fidelity:.9f}"
            )
        elif found.schedule is None:
            summary = f"no schedule of up to {max_rounds} rounds distils, with --moves {moves}"
            if given.is_ppt:
                summary += "; a positive partial transpose rules out every protocol"
        if not found.exhaustive:
            summary = f"{summary}\nthe search was not exhaustive".strip()
    elif target is not None:
        raise ValueError("give --schedule to run those rounds, or --target to search, but not both")
    schedule = schedule.upper()
    rows = _rows(state, schedule, protocol, faults)
    footer = (
        f"rate: after hashing by {protocol.lower()}" if is_perfect else "no rate: hashing needs perfect gates"
    )
    if found and found.ending != "hashing":
        rows.append(
            rows[-1] | {"round": len(rows), "check": found.ending, "success": math.nan, "rate": found.rate}
        )
        footer += f", or in the last row by {ending_of(found)}"
    if circuit is not None:
        write_atomically(circuit, gj.schedule_circuit(state, schedule, **faults).encode())
    if summary and (style not in (None, "table") or output):
        note(summary)
    title = f"Two-way: schedule {schedule or 'without rounds'}, m={state.ndim}"
    header = ["round", "check", "success", "fidelity", "copies", "rate"][: 5 + is_perfect]
    body = [[*map(_text, header, map(row.get, header))] for row in rows]
    emit(rows, lambda _: [Table(title, header, body, f"{footer}\n{summary}".strip())], style, output)


def ending_of(found: "gj.Schedule") -> str:
    basis = f" in the {found.parity_basis} basis" * (found.parity_basis != "Z")
    return {"hashing": "hashing", "parity": f"parity hashing{basis}", "iceberg": "the code XXXX ZZZZ"}[
        found.ending
    ]


def _rows(state: "Array", schedule: str, protocol: str, faults: dict[str, float]) -> list[Row]:
    """The start, and the state after each round."""
    gj.recurrence(state, schedule, **faults)  # so that an error quotes the whole schedule
    rows = []
    words = re.findall(r"[FP](?:\[.*?\])?", "".join(schedule.split()))
    for count in range(len(words) + 1):
        rounds = "".join(words[:count])
        left = gj.recurrence(state, rounds, **faults)
        rate = math.nan if any(faults.values()) else gj.schedule_rate(state, rounds, protocol=protocol)
        rows.append(
            {
                "round": count,
                "check": words[count - 1] if count else "",
                "success": float(left.success[-1]) if count else 1.0,
                "fidelity": float(left.fidelity),
                "copies": float(left.copies),
                "rate": rate,
            }
        )
    return rows


def _text(name: str, value: object) -> str:
    if name == "check":
        return _CHECKS.get(str(value), str(value))
    if value != value:  # an ending has no chance of passing of its own
        return ""
    return f"{value:.9f}" if name == "fidelity" else f"{value:.6g}"
