"""Rows as CSV and JSON with every digit, and tables for reading as text and LaTeX."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from ..support import interrupts
from ..support.files import resolved, write_atomically, writing_to
from . import latex

Row = dict[str, Any]  # columns of any type that JSON has
_SUFFIXES = {".csv": "csv", ".json": "json", ".tex": "latex"}


class Table(NamedTuple):
    title: str
    header: list[str]
    body: list[list[str]]
    footer: str = ""


def note(message: str) -> None:
    click.echo(f"ghzjax: note: {message}", err=True)


def note_printed_protocols(protocols: Iterable[str]) -> None:
    if {"ms", "cl"} & set(protocols):
        note("ms and cl follow the paper's equations, which differ from its tables; see: ghzjax manual paper")


def protect(path: Path | None, *outputs: Path | None) -> None:
    if path is not None and any(
        output is not None and resolved(output) == resolved(path) for output in outputs
    ):
        raise ValueError(f"writing the output would overwrite {path}; choose another file")


def records(**columns: object) -> Iterator[Row]:
    import numpy as np

    values = (np.asarray(column).ravel().tolist() for column in columns.values())
    return (dict(zip(columns, fields, strict=True)) for fields in zip(*values, strict=True))


def describe(row: Row, *names: str) -> str:
    return ", ".join(f"{name}={row[name]:.10g}" for name in names)


def emit(
    rows: list[Row], tables: Callable[[list[Row]], list[Table]], style: str | None, path: Path | None
) -> None:
    rows = [{k: None if v != v else v for k, v in row.items()} for row in rows]  # NaN is left empty
    style = style or _SUFFIXES.get(path.suffix.lower() if path else "", "table")
    if style == "csv":
        text = as_csv(rows)
    elif style == "json":  # which has no infinity
        finite = [
            {k: str(v) if isinstance(v, float) and math.isinf(v) else v for k, v in row.items()}
            for row in rows
        ]
        text = "[\n" + ",\n".join(json.dumps(row, allow_nan=False) for row in finite) + "\n]\n"
    elif style == "latex":
        text = "\n".join(latex.table(*table) for table in tables(rows))
    else:
        text = "\n".join(map(_as_text, tables(rows)))
    if path is None:
        with writing_to("standard output"), interrupts.whole():
            click.echo(text, nl=False)
    else:
        write_atomically(path, text.encode())


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def grouped(rows: list[Row], *keys: str) -> dict[tuple, list[Row]]:
    groups: dict[tuple, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def pivot(title: str, rows: list[Row], down: str, across: str, text: Callable[[Row], str]) -> Table:
    """A grid with one entry for each row."""
    has_codes = "code" in rows[0]
    header = ["code" if has_codes and down == "n" else down]
    header += [
        value if has_codes and across == "n" else f"{across}={value}" for (value,) in grouped(rows, across)
    ]
    body = [
        [value if isinstance(value, str) else f"{value:.15g}", *map(text, line)]
        for (value,), line in grouped(rows, down).items()
    ]
    return Table(title, header, body)


def with_footer(tables: list[Table], text: str) -> list[Table]:
    return [table._replace(footer=f"{table.footer}\n{text}".strip()) for table in tables]


def with_error(value: float, error: float) -> str:
    """0.62485(12): the digits in brackets are the standard error of the last ones."""
    places = 1 - math.floor(math.log10(error))
    if places > 9 and abs(value) < 1e-4:
        exponent = math.floor(math.log10(max(abs(value), error)))
        return f"{with_error(value / 10.0**exponent, error / 10.0**exponent)}e{exponent}"
    places = max(places, 0)
    return f"{value:.{places}f}({round(error * 10**places)})"


def significant(value: float, error: float, most: int = 6) -> str:
    """Only the digits that the error leaves standing."""
    if abs(value) <= error:
        return f"0±{error:.0e}"
    digits = min(most, max(1, int(math.log10(abs(value) / error)))) if error else most
    return f"{value:#.{digits}g}"


def _as_text(table: Table) -> str:
    """Plain aligned columns, which no terminal width can truncate."""
    if not table.header:  # names and values
        width = max(len(name) for name, _ in table.body)
        return "\n".join([*(f"{name:<{width}}  {value}" for name, value in table.body), table.footer]) + "\n"
    widths = [max(map(len, column)) for column in zip(table.header, *table.body, strict=True)]
    rule = ["-" * width for width in widths]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in (table.header, rule, *table.body)]
    return "\n".join(filter(None, [table.title, *lines, table.footer])) + "\n"
