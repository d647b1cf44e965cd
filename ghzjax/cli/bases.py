"""ghzjax bases."""

import itertools
import json
from pathlib import Path

import click

from ..support.files import write_atomically
from . import options
from .output import Row, Table, emit, note

_MOST_PLAYERS = {"least": 256, "stabilisers": 10, "full": 7}
_GIVES = {
    "least": "a lower bound on the rate",
    "stabilisers": "the rate itself, if the phase is calibrated",
    "full": "the whole density matrix, and so the best local gates",
}
_GATES = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}


@click.command()
@click.option("-m", type=int, required=True, help="The number of players.")
@click.option(
    "--set",
    "which",
    type=click.Choice(list(_GIVES), case_sensitive=False),
    help="Two bases, 2^(m-1) + 1, or 3^m.  [default: stabilisers, or least beyond 10 players]",
)
@click.option("--qasm", type=options.PATH, metavar="FOLDER", help="Write an OpenQASM 2 file for each basis.")
@click.option(
    "--format", "style", type=click.Choice(options.FORMATS, case_sensitive=False), help="Of the list."
)
@click.option(
    "-o", "--output", type=options.PATH, callback=options.writable, help="Write an empty counts file."
)
def bases(m: int, which: str | None, qasm: Path | None, style: str | None, output: Path | None) -> None:
    """What to measure for ghzjax assess. Player 0 is the leftmost letter, and the leftmost digit."""
    which = which or ("stabilisers" if m <= _MOST_PLAYERS["stabilisers"] else "least")
    if not 2 <= m <= _MOST_PLAYERS[which]:
        raise ValueError(f"with --set {which}, -m must be from 2 to {_MOST_PLAYERS[which]}; got {m}")
    names = _listed(m, which)
    files = {output: json.dumps({name: {} for name in names}, indent=1) + "\n"} if output else {}
    if qasm:
        files |= {qasm / f"{_stem(name)}.qasm": _circuit(name) for name in names}
    for path, text in files.items():
        if path.is_file() and path.read_bytes() != text.encode():
            raise ValueError(
                f"{path} exists and may hold your data or circuit; move it, or choose another path"
            )
    if qasm:
        qasm.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_atomically(path, text.encode())
    if output:
        note(
            f'fill in each basis of {output} as in {{"{"0" * m}": 480, ...}}, and run ghzjax assess {output}'
        )
    rows: list[Row] = [{"basis": name} for name in names]
    footer = f"these give {_GIVES[which]}; outcome 0 is the eigenvalue +1"
    emit(rows, lambda _: [Table("", ["basis"], [[name] for name in names], footer)], style, None)


def _listed(m: int, which: str) -> list[str]:
    if which == "least":
        return ["Z" * m, "X" * m]
    if which == "full":
        return [*map("".join, itertools.product("ZXY", repeat=m))]
    across = map("".join, itertools.product("XY", repeat=m))
    return ["Z" * m, *(name for name in across if name.count("Y") % 2 == 0)]


def _stem(basis: str) -> str:
    return basis if len(basis) <= 64 else f"all-{basis[0]}"  # a file's name is limited


def _circuit(basis: str) -> str:
    """Qiskit prints bit 0 on the right, so player 0's result goes to the last bit."""
    m = len(basis)
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{m}];", f"creg c[{m}];"]
    lines.append("// Prepare the state here. Player i holds q[i].")
    lines += [f"{gate} q[{i}];" for i, letter in enumerate(basis) for gate in _GATES[letter]]
    lines += [f"measure q[{i}] -> c[{m - 1 - i}];" for i in range(m)]
    return "\n".join([*lines, ""])
