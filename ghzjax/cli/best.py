"""ghzjax best."""

import functools
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from ..protocols import PROTOCOLS
from ..support.machine import cores
from ..support.progress import progress_bar
from . import noise, options, schemes, sources
from .output import Row, Table, describe, emit, grouped, note, note_printed_protocols, records

if TYPE_CHECKING:
    from ..support.types import Floats

_RECEIVERS_TALK = (
    "this state distils one-way if the receivers talk both ways, since cut is positive and F > 1/2;\n"
    "the rate of cut is only a ceiling on that yield. See: ghzjax manual impossible"
)


@click.command()
@options.fidelities()
@options.players()
@options.family(protocol=None)
@options.state
@noise.option
@options.phase_n
@schemes.copies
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

    rule = schemes.rule(source)
    given = sources.states(F, m, q, output, phase_n=phase_n, **source)
    if rule:
        sources.check_whole(given, "--copies")
        given = given or [source._replace(point={}) for source in sources.werner_states(F, m, q)]
    if max_n is not None:
        checks.integer("--max-n", max_n, 1, checks.MAX_N)
    if given:
        rows = list(_of_states(given, protocol, options.second_level(phase_n), max_n, rule))
    else:
        rows = list(_of_werner(F, m, q, protocol, max_n))
    if not rows:
        raise ValueError("no protocol reaches this state")
    rows = [row | {"ceiling": row["protocol"] == "cut"} for row in rows]
    note_printed_protocols(row["protocol"] for row in rows)
    measured = given and given[0].measurement
    if measured and measured.matrix is None and not any(row["n"] for row in rows):
        note("these data, in this frame, give nothing; ghzjax assess says what to measure next")
    names = ["q", "m", "F", *(["phase_n", *given[0].point] if given else [])]
    if style in ("csv", "json") and any(map(_needs_talk, grouped(rows, *names).values())):
        note(" ".join(_RECEIVERS_TALK.split()))
    emit(rows, lambda rows: [_table(group, names) for group in grouped(rows, *names).values()], style, output)


def _of_werner(
    F: "Floats", m: list[int], q: list[int], protocols: list[str] | None, max_n: int | None
) -> Iterator[Row]:
    for name, dimension, players in itertools.product(protocols or PROTOCOLS, q, m):
        search = functools.partial(gj.best_length, F, players, q=dimension, protocol=name)
        found = search(max_n=max_n) if protocols else _as_far_as_it_goes(search, max_n)
        impossible = gj.impossible_below(players, q=dimension) >= F
        for fields in records(F=F, **vars(found), impossible=impossible):
            yield {"protocol": name, "q": dimension, "m": players} | fields


def _of_states(
    given: list[sources.Source], protocols: list[str] | None, phase_n: int, max_n: int | None, rule: Row
) -> Iterator[Row]:
    def one(name: str, source: sources.Source) -> Row | None:
        row = {"protocol": name, "q": len(source.state), "m": source.state.ndim, "n": 0}
        search = functools.partial(gj.state_best_length, source.state, protocol=name, phase_n=phase_n, **rule)
        try:
            found = search(max_n=max_n) if protocols else _as_far_as_it_goes(search, max_n)
        except gj.LimitError:
            if protocols:
                raise
            note(f"{name} is left out: it does not reach {describe(row, 'q', 'm')}, phase_n={phase_n}")
            return None
        (fields,) = records(F=source.state.flat[0], **vars(found), phase_n=phase_n)
        outputs = {"outputs": fields["rate"] * rule["copies"]} if rule else {}
        return row | fields | {"impossible": _is_impossible(source)} | source.point | rule | outputs

    jobs = list(itertools.product(protocols or (("cl-pooled", "joint") if rule else PROTOCOLS), given))
    # A search mostly waits for the compiler, which works on one core, so several run at once.
    with progress_bar("searching", len(jobs)) as advance, ThreadPoolExecutor(min(cores(), 4)) as pool:
        for row in pool.map(one, *zip(*jobs, strict=True)):
            if row is not None:
                yield row
            advance()


def _as_far_as_it_goes(search: Callable[..., "gj.BestLength"], max_n: int | None) -> "gj.BestLength":
    try:
        return search(max_n=max_n)
    except gj.LimitError as error:
        if not error.longest:
            raise
        return search(max_n=error.longest)


def _is_impossible(source: sources.Source) -> bool:
    """Whether no one-way protocol can work."""
    errors = source.state.ravel()[1:]
    is_werner = source.is_diagonal and errors.max() - errors.min() <= 1e-15
    is_low = source.state.flat[0] <= gj.impossible_below(source.state.ndim, q=len(source.state))
    return bool(is_werner and is_low) or source.is_ppt


def _needs_talk(rows: list[Row]) -> bool:
    """For the rows of one state."""
    return {row["protocol"] for row in rows if row["n"]} == {"cut"} and rows[0]["F"] > 0.5


def _table(rows: list[Row], names: list[str]) -> Table:
    def line(row: Row) -> list[str]:
        remarks = ["a ceiling, not a protocol"] * row["ceiling"]
        remarks += [f"none distils up to n={row['max_n']}"] * (row["n"] == 0)
        remarks += ["the longest tried; a longer code may do better"] * row["at_limit"]
        remarks += [f"{int(row.get('outputs', 0)):,} out"] * ("outputs" in row and row["n"] > 0)
        rate = f"{Decimal(row['log_rate']).exp():.3e}" if row["n"] else "0"
        return [row["protocol"], str(row["n"]), rate, "; ".join(remarks)]

    footer = "impossible: no one-way protocol can work on this state" * rows[0]["impossible"]
    if _needs_talk(rows):
        footer = _RECEIVERS_TALK
    return Table(
        f"Best code: {describe(rows[0], *names)}",
        ["protocol", "n", "rate", "remark"],
        [*map(line, rows)],
        footer or schemes.footer(rows[0]),
    )
