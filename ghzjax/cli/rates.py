"""ghzjax rate and ghzjax best, for Werner states and for state files."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..protocols import PROTOCOLS, Cell
from . import options
from .output import Row, Table, emit, grouped, note, note_printed_protocols, pivot, significant, with_error

MAX_ROWS = 10**6
_STATE_ERROR = 1e-12  # relative to gain + loss; what a table assumes in order to choose its digits


@click.command()
@options.fidelities()
@options.players()
@options.lengths(required=True)
@options.family()
@options.state
@options.method
@options.output
def rate(
    F: Any,
    m: Any,
    n: list[int],
    q: list[int],
    protocol: list[str],
    style: str | None,
    output: Path | None,
    **rest: Any,
) -> None:
    """GHZ states out per copy in. Below the threshold it is negative."""
    state, phase_n = _load_state(F, m, q, rest.pop("state"), rest.pop("phase_n"), output)
    if state is None:
        rows, tables = list(_werner_rates(F, m, n, q, protocol, rest)), _rate_tables
    elif rest != {"method": "auto", "samples": None, "seed": 0}:
        raise ValueError("--method, --samples and --seed do not apply to --state, whose tables are exact")
    else:
        rows, tables = list(_state_rates(state, n, protocol, phase_n)), _state_tables
    note_printed_protocols(protocol)
    emit(rows, tables, style, output)


@click.command()
@options.fidelities()
@options.players()
@options.family(protocol=None)
@options.state
@click.option("--max-n", type=int, help="The longest code to try.  [default: 200, or 30 with --state]")
@options.output
def best(F: Any, m: Any, q: list[int], protocol: list[str] | None, max_n: int | None, **rest: Any) -> None:
    """The code length with the highest rate, for each protocol."""
    from ..states.yields import best_state_length
    from ..support import checks
    from ..support.precision import eagerly
    from ..werner.lengths import best_length

    state, phase_n = _load_state(F, m, q, rest["state"], rest["phase_n"], rest["output"])
    if max_n is not None:
        checks.integer("--max-n", max_n, 1, checks.MAX_LENGTH)
    shapes = list(itertools.product(q, m if state is None else [state.ndim]))
    rows: list[Row] = []
    for name, (dimension, players) in itertools.product(protocol or PROTOCOLS, shapes):
        cell = checks.cell(players, max_n or 1, dimension, name)
        # Protocols that nobody named go as far as they can, rather than stopping the others.
        most = max_n if protocol else _reach(cell, state, phase_n, max_n)
        if most == 0:
            continue
        if state is None:
            found, fidelities = best_length(F, players, q=dimension, protocol=name, max_n=most), F
        else:
            with eagerly():
                found, fidelities = best_state_length(state, name, phase_n, most), state.flat[0]
        extra = {} if state is None else {"phase_n": phase_n}
        rows += [cell._asdict() | fields | extra for fields in _records(F=fidelities, **vars(found))]
    if not rows:
        raise ValueError("no protocol has a table that fits this state")
    note_printed_protocols(row["protocol"] for row in rows)
    emit(rows, _best_tables, rest["style"], rest["output"])


def _reach(cell: Cell, state: Any, phase_n: int, max_n: int | None) -> int | None:
    from ..engine import levels, methods

    if state is None:
        return max_n and methods.longest(cell)
    try:
        levels.require_fit(cell._replace(n=1), phase_n)
    except ValueError as error:
        note(f"left out: {error}")
        return 0
    return max_n and levels.longest(cell, phase_n)


def _load_state(
    F: Any, m: Any, q: list[int], path: Path | None, phase_n: int | None, output: Path | None
) -> tuple[Any, int]:
    if path is None:
        if F is None or m is None:
            raise ValueError("give -F and -m for a Werner state, or --state FILE")
        if phase_n is not None:
            raise ValueError("--phase-n needs --state")
        return None, 1
    if F is not None or m is not None or len(q) > 1:
        raise ValueError("--state takes the place of -F and -m, and needs a single -q")
    if output is not None and output.resolve() == path.resolve():
        raise ValueError(f"-o would overwrite the state in {path}; choose another file")
    import numpy as np

    from ..engine import levels
    from ..states import load
    from ..support import checks

    phase_n = checks.integer("--phase-n", 1 if phase_n is None else phase_n, 1, levels.MAX_PHASE_N)
    return np.asarray(load(path, q=q[0])), phase_n


def _records(**columns: Any) -> Iterator[Row]:
    import numpy as np

    values = (np.ravel(column).tolist() for column in columns.values())
    return (dict(zip(columns, fields, strict=True)) for fields in zip(*values, strict=True))


def _werner_rates(
    F: Any, m: list[int], n: list[int], q: list[int], protocols: list[str], settings: Row
) -> Iterator[Row]:
    import numpy as np

    from ..engine import batch, methods
    from ..werner.rates import evaluate

    if (count := len(protocols) * len(q) * len(m) * len(n) * len(F)) > MAX_ROWS:
        raise ValueError(f"rate prints up to {MAX_ROWS:,} rows; got {count:,}. Use ghzjax scan")
    players, lengths, fidelities = np.ix_(np.array(m), np.array(n), F)
    families = list(itertools.product(protocols, q))
    for name, dimension in families:  # refuse before any work
        batch.plan(batch.cells_of(players, lengths, dimension, name)[0], 1, methods.options(**settings))
    for name, dimension in families:
        found = vars(evaluate(fidelities, players, lengths, q=dimension, protocol=name, **settings))
        for fields in _records(m=found.pop("m"), n=found.pop("n"), **found):
            yield {"protocol": name, "q": dimension} | fields


def _state_rates(state: Any, n: list[int], protocols: list[str], phase_n: int) -> Iterator[Row]:
    from ..engine import levels
    from ..states.yields import state_margin, state_rate
    from ..support import checks

    cells = [checks.cell(state.ndim, length, len(state), name) for name in protocols for length in n]
    for cell in cells:
        levels.require_fit(cell, phase_n)
    for cell in cells:
        rate, margin = (
            float(f(state, cell.n, protocol=cell.protocol, phase_n=phase_n))
            for f in (state_rate, state_margin)
        )
        yield cell._asdict() | {"F": float(state.flat[0]), "rate": rate, "margin": margin, "phase_n": phase_n}


def _rate_entry(row: Row) -> str:
    if abs(row["rate"]) < 1e-300:  # beyond floats, but the margin still has the sign
        return "+0" if row["margin"] > 0 else "-0"
    error = row.get("rate_error", _STATE_ERROR * abs(row["rate"] / math.tanh(row["margin"] / 2 or 1)))
    if row.get("method") == "sampled" and error > 1e-6 * abs(row["rate"]):
        return with_error(row["rate"], error)
    return significant(row["rate"], error)


def _rate_tables(rows: list[Row]) -> list[Table]:
    tables = []
    for (protocol, q, m), group in grouped(rows, "protocol", "q", "m").items():
        down, across = ("n", "F") if len(grouped(group, "F")) == 1 else ("F", "n")
        table = pivot(f"Rate: {protocol}, q={q}, m={m}", group, down, across, _rate_entry)
        sampled = ", ".join(str(n) for n, method in grouped(group, "n", "method") if method == "sampled")
        tables.append(
            table._replace(footer=sampled and f"sampled at n={sampled}; (..) is the standard error")
        )
    return tables


def _describe(row: Row) -> str:
    return f"q={row['q']}, m={row['m']}, F={row['F']:.10g}" + (
        f", phase_n={row['phase_n']}" if "phase_n" in row else ""
    )


def _state_tables(rows: list[Row]) -> list[Table]:
    table = pivot(f"Rate: {_describe(rows[0])}", rows, "n", "protocol", _rate_entry)
    return [table._replace(header=[text.removeprefix("protocol=") for text in table.header])]


def _best_tables(rows: list[Row]) -> list[Table]:
    from decimal import Decimal

    def line(row: Row) -> list[str]:
        if row["n"] == 0:
            return [row["protocol"], "0", "0", f"none distils up to n={row['max_n']}"]
        remark = "the longest tried; a longer code may do better" if row["at_limit"] else ""
        return [row["protocol"], str(row["n"]), f"{Decimal(row['log_rate']).exp():.3e}", remark]

    groups = grouped(rows, "q", "m", "F").values()
    return [
        Table(f"Best code: {_describe(g[0])}", ["protocol", "n", "rate", "remark"], list(map(line, g)))
        for g in groups
    ]
