"""ghzjax purify."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from ..support.files import write_atomically
from . import noise, options, schemes, sources
from .output import Row, Table, emit

if TYPE_CHECKING:
    from ..support.types import Floats


@click.command()
@options.fidelities()
@options.players()
@options.state
@noise.option
@schemes.code
@options.lengths()
@click.option("--search", is_flag=True, help="Find the best code of each length in -n.")
@click.option("-k", type=int, help="With --search: the survivors of a block.  [default: 1]")
@click.option(
    "--seed", type=int, default=0, show_default=True, help="Seed of a search that is not exhaustive."
)
@schemes.keep
@click.option(
    "--circuit", type=options.PATH, callback=options.writable, help="Write a Stim circuit to this file."
)
@options.output
def purify(
    F: "Floats",
    m: list[int],
    code: tuple["gj.Code", ...],
    n: list[int] | None,
    search: bool,
    k: int | None,
    seed: int,
    keep: str | None,
    circuit: Path | None,
    style: str | None,
    output: Path | None,
    **source: options.Value,
) -> None:
    """The fidelity after one block of a code, without hashing, for qubits."""
    state = sources.one_whole_state("purify", F, m, output, circuit, **source).state
    entries = schemes.chosen(n, code)
    if (search and code) or (k is not None and not search):
        raise ValueError("--search takes -n and -k, in place of --code")
    if circuit and len(entries) > 1:
        raise ValueError("--circuit needs one code")
    keep = keep or "all"
    rows = []
    for entry in entries:
        how: Row = {}
        if search:
            found = gj.codes.search(state, entry, k=1 if k is None else k, keep=keep, seed=seed)
            chosen = found.code
            how = {"exhaustive": found.exhaustive}
        else:
            chosen = entry if code else gj.codes.repetition(entry)
        left = gj.purify(state, chosen, keep=keep)
        numbers = {"fidelity": float(left.fidelity), "success": float(left.success)}
        size = {"m": state.ndim, "code": chosen.name, "n": chosen.n, "k": chosen.k}
        rows.append(size | numbers | {"keep": keep, "two_way": keep == "passed"} | how)
    if circuit:
        write_atomically(circuit, gj.codes.circuit(state, chosen).encode())
    title = f"One block, without hashing: m={state.ndim}, F={state.flat[0]:.10g}"
    emit(rows, lambda rows: [_table(title, rows)], style, output)


def _table(title: str, rows: list[Row]) -> Table:
    def line(row: Row) -> list[str]:
        how = ["exhaustive" if row["exhaustive"] else "local"] if "exhaustive" in row else []
        return [
            row["code"],
            str(row["n"]),
            str(row["k"]),
            f"{row['fidelity']:.9f}",
            f"{row['success']:.6g}",
            *how,
        ]

    header = ["code", "n", "k", "fidelity", "success", *["search"] * ("exhaustive" in rows[0])]
    return Table(title, header, [*map(line, rows)], schemes.footer(rows[0]))
