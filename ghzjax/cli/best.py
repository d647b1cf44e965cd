"""ghzjax best."""

import itertools
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..protocols import PROTOCOLS
from ..support.progress import progress_bar
from . import noise, options, sources
from .output import Row, Table, describe, emit, grouped, note, note_printed_protocols, records

if TYPE_CHECKING:
    from ..support.types import Floats


@click.command()
@options.fidelities()
@options.players()
@options.family(protocol=None)
@options.state
@noise.option
@options.phase_n
@click.option("--max-n", type=int, help="The longest code to try.  [default: 200 with -F, else 10,000]")
@options.output
def best(
    F: "Floats",
    m: list[int],
    q: list[int],
    protocol: list[str] | None,
    phase_n: int | None,
    max_n: int | None,
    style: str | None,
    output: Path | None,
    **source: options.Value,
) -> None:
    """The code length with the highest rate, for each protocol.

    Protocols that are not named go as far as they can, rather than stopping the others.
    """
    from ..support import checks

    given = sources.states(F, m, q, output, phase_n=phase_n, **source)
    if max_n is not None:
        checks.integer("--max-n", max_n, 1, checks.MAX_LENGTH)
    if given:
        rows = list(_of_states(given, protocol, options.second_level(phase_n), max_n))
    else:
        rows = list(_of_werner(F, m, q, protocol, max_n))
    if not rows:
        raise ValueError("no protocol reaches this state")
    rows = [row | {"ceiling": row["protocol"] == "cut"} for row in rows]
    note_printed_protocols(row["protocol"] for row in rows)
    names = ["q", "m", "F", *(["phase_n", *given[0].point] if given else [])]
    emit(rows, lambda rows: [_table(group, names) for group in grouped(rows, *names).values()], style, output)


def _of_werner(
    F: "Floats", m: list[int], q: list[int], protocols: list[str] | None, max_n: int | None
) -> Iterator[Row]:
    from ..engine.werner import methods
    from ..support import checks
    from ..werner.bounds import impossible_below
    from ..werner.lengths import best_length

    for name, dimension, players in itertools.product(protocols or PROTOCOLS, q, m):
        cell = checks.cell(players, max_n or 1, dimension, name)
        most = max_n if protocols else max_n and methods.longest(cell)
        found = best_length(F, players, q=dimension, protocol=name, max_n=most)
        for fields in records(F=F, **vars(found), impossible=impossible_below(players, q=dimension) >= F):
            yield cell._asdict() | fields


def _of_states(
    given: list[sources.Source], protocols: list[str] | None, phase_n: int, max_n: int | None
) -> Iterator[Row]:
    from ..engine.states.evaluation import werner_fidelity
    from ..engine.states.search import reach, search
    from ..lab.assessment import is_ppt
    from ..lab.data import Data
    from ..support.precision import eagerly
    from ..werner.bounds import impossible_below

    jobs = list(itertools.product(protocols or PROTOCOLS, given))
    with eagerly(), progress_bar("searching", len(jobs)) as advance:
        for name, (state, point, data) in jobs:
            cell = {"protocol": name, "q": len(state), "m": state.ndim, "n": 0}
            if not (most := reach(state, name, phase_n, max_n)) and not protocols:
                note(
                    f"{name} is left out, since it does not reach {describe(cell, 'q', 'm')}, "
                    f"phase_n={phase_n}"
                )
                continue
            trials = search(state, name, phase_n, max_n if protocols else most)
            if not trials.best.n and (trials.terms.sampled & (trials.terms.sign == 0)).any():
                note(
                    f"{name}: some sampled margins are within three standard errors of zero, "
                    f"so their sign is unclear"
                )
            data = data or Data(state)
            twirled = data.matrix is None and not data.lower_bound
            below = twirled and (werner_fidelity(state) or 1) <= impossible_below(state.ndim, q=len(state))
            (fields,) = records(F=state.flat[0], **vars(trials.best), phase_n=phase_n)
            yield cell | fields | {"impossible": bool(below) or is_ppt(data)} | point
            advance()


def _table(rows: list[Row], names: list[str]) -> Table:
    def line(row: Row) -> list[str]:
        remarks = ["a ceiling, not a protocol"] * row["ceiling"]
        remarks += [f"none distils up to n={row['max_n']}"] * (row["n"] == 0)
        remarks += ["the longest tried; a longer code may do better"] * row["at_limit"]
        rate = f"{Decimal(row['log_rate']).exp():.3e}" if row["n"] else "0"
        return [row["protocol"], str(row["n"]), rate, "; ".join(remarks)]

    footer = "impossible: no one-way protocol can work on this state" * rows[0]["impossible"]
    return Table(
        f"Best code: {describe(rows[0], *names)}",
        ["protocol", "n", "rate", "remark"],
        [*map(line, rows)],
        footer,
    )
