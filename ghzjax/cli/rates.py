"""ghzjax rate."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from . import noise, options, schemes, sources
from .output import (
    Row,
    Table,
    describe,
    emit,
    grouped,
    note,
    note_printed_protocols,
    pivot,
    records,
    significant,
    with_error,
    with_footer,
)

if TYPE_CHECKING:
    from ..support.types import Floats

MAX_ROWS = 10**6
_LONG = 1000  # an n that may have been meant as a number of copies


@click.command()
@options.fidelities()
@options.players()
@options.lengths()
@schemes.code
@schemes.keep
@schemes.copies
@options.family()
@options.state
@noise.option
@options.phase_n
@options.method
@options.output
def rate(
    F: "Floats",
    m: list[int],
    n: list | None,
    code: tuple["gj.Code", ...],
    q: list[int],
    protocol: list[str],
    phase_n: int | None,
    method: str,
    samples: int | None,
    seed: int,
    style: str | None,
    output: Path | None,
    **source: options.Value,
) -> None:
    """GHZ states out per copy in. Below the threshold it is negative."""
    settings: Row = {"method": method, "samples": samples, "seed": seed}
    n = schemes.chosen(n, code)
    rule = schemes.rule(source)
    protocol = schemes.protocols(protocol, rule)
    given = sources.states(F, m, q, output, phase_n=phase_n, **source)
    if rule or code:
        sources.check_whole(given, f"--{next(iter(rule), 'code')}")
    if rule and not given:
        given = sources.werner_states(F, m, q)
    if (count := len(protocol) * len(n) * (len(given) or len(q) * len(m) * len(F))) > MAX_ROWS:
        raise ValueError(f"rate prints up to {MAX_ROWS:,} rows; got {count:,}. Use ghzjax scan")
    if given:
        rows = list(
            _state_rates(given, n, protocol, settings | {"phase_n": options.second_level(phase_n)}, rule)
        )
    else:
        rows = list(_werner_rates(F, m, n, q, protocol, settings))
    note_printed_protocols(protocol)
    has_rivals = any(source.has_rivals for source in given) if given else max(m) > 2 and F.min() < 1
    schemes.note_if_joint_is_better(protocol, has_rivals)
    if any(row["method"] == "sampled" and abs(row["margin"]) < 3 * row["margin_error"] for row in rows):
        note(
            "a sampled rate is within three standard errors of zero, so its sign is unclear; raise --samples"
        )
    if not rule and any(row["n"] >= _LONG and abs(row["rate"]) < 1e-100 for row in rows):
        note(
            "-n is the length of one block, among infinitely many; for the yield of N copies, use --copies N"
        )
    names = list(given[0].point) if given else ["F"]

    def tables(rows: list[Row]) -> list[Table]:
        rows = schemes.for_tables(rows)
        return with_footer(_tables(rows, names) if names else _state_tables(rows), schemes.footer(rows[0]))

    emit(rows, tables, style, output)


def _werner_rates(
    F: "Floats", m: list[int], n: list[int], q: list[int], protocols: list[str], settings: Row
) -> Iterator[Row]:
    import numpy as np

    players, lengths, fidelities = np.ix_(np.array(m), np.array(n), F)
    entries = np.broadcast_to(lengths, (len(m), len(n), len(F))).ravel()
    for name, dimension in itertools.product(protocols, q):
        found = vars(gj.evaluate(fidelities, players, lengths, q=dimension, protocol=name, **settings))
        for entry, fields in zip(entries, records(m=found.pop("m"), n=found.pop("n"), **found), strict=True):
            yield {"protocol": name, "q": dimension} | fields | schemes.columns(entry, {})


def _state_rates(
    given: list[sources.Source], n: list, protocols: list[str], settings: Row, rule: Row
) -> Iterator[Row]:
    for name, (state, point, *_) in itertools.product(protocols, given):
        found = vars(gj.state_evaluate(state, n, protocol=name, **settings, **rule))
        first = {key: found.pop(key) for key in ("m", "n", "F", "rate", "margin")}
        for entry, fields in zip(
            n, records(**first, phase_n=[settings["phase_n"]] * len(n), **found), strict=True
        ):
            outputs = {"outputs": fields["rate"] * rule["copies"]} if "copies" in rule else {}
            yield (
                {"protocol": name, "q": len(state)} | fields | point | schemes.columns(entry, rule) | outputs
            )


def _entry(row: Row) -> str:
    if "outputs" in row:
        return f"{significant(row['rate'], row['rate_error'])} ({max(math.floor(row['outputs']), 0):,} out)"
    if abs(row["rate"]) < 1e-300:  # beyond floats, but the margin still has the sign
        return "+0" if row["margin"] > 0 else "-0"
    if row["method"] == "sampled" and row["rate_error"] > 1e-6 * abs(row["rate"]):
        return with_error(row["rate"], row["rate_error"])
    return significant(row["rate"], row["rate_error"])


def _footer(rows: list[Row]) -> str:
    sampled = ", ".join(str(n) for n, method in grouped(rows, "n", "method") if method == "sampled")
    return sampled and f"sampled at n={sampled}; (..) is the standard error"


def _tables(rows: list[Row], names: list[str]) -> list[Table]:
    """n against the parameter with the most values, and a table for each value of the others."""
    along = max(names, key=lambda name: len(grouped(rows, name)))
    others, tables = [name for name in names if name != along], []
    for group in grouped(rows, "protocol", "q", "m", *others).values():
        down, across = ("n", along) if len(grouped(group, along)) == 1 else (along, "n")
        title = f"Rate: {group[0]['protocol']}, {describe(group[0], 'q', 'm', *others)}"
        tables.append(pivot(title, group, down, across, _entry)._replace(footer=_footer(group)))
    return tables


def _state_tables(rows: list[Row]) -> list[Table]:
    table = pivot(f"Rate: {describe(rows[0], 'q', 'm', 'F', 'phase_n')}", rows, "n", "protocol", _entry)
    return [
        table._replace(header=[text.removeprefix("protocol=") for text in table.header], footer=_footer(rows))
    ]
