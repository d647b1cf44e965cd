"""ghzjax threshold and ghzjax verify."""

import itertools
import math
from pathlib import Path
from typing import Any

import click

from ..protocols import Cell
from ..support.files import check_writable
from ..support.progress import progress_bar
from . import options
from .output import Row, Table, emit, grouped, note, note_printed_protocols, pivot, with_error

MAX_ROWS = 10**6
_PLACES = 10  # in a table; CSV and JSON keep every digit


@click.command()
@options.players(required=True)
@options.lengths(limit=True, required=True)
@options.family()
@options.method
@click.option(
    "--certify",
    is_flag=False,
    flag_value="",
    metavar="[FILE.json]",
    help="Prove the thresholds, and keep the proofs.",
)
@click.option("--digits", type=int, help="Decimal places to prove.  [default: 12]")
@options.output
def threshold(
    m: list[int],
    n: list[Any],
    q: list[int],
    protocol: list[str],
    certify: str | None,
    digits: int | None,
    **rest: Any,
) -> None:
    """The fidelity below which a protocol distils nothing."""
    from ..engine import methods
    from ..support import checks
    from ..werner.bounds import limit_threshold
    from ..werner.thresholds import solve_cells

    settings = methods.options(rest["method"], rest["samples"], rest["seed"])
    if (count := len(protocol) * len(q) * len(m) * len(n)) > MAX_ROWS:
        raise ValueError(f"a table may have {MAX_ROWS:,} cells; got {count:,}")
    digits = _check_certify(certify, digits, rest["output"])
    for dimension in q:
        checks.players(m, checks.dimension(dimension))
    for length in filter(math.isfinite, n):
        checks.integer("n", length, 1, checks.MAX_LENGTH)
    cells = [Cell(*fields) for fields in itertools.product(protocol, q, m, n)]
    finite = [cell for cell in cells if cell.n < math.inf]
    found = {}
    if finite:
        solved = solve_cells(finite, settings)
        columns = (solved.value.tolist(), solved.error.tolist(), solved.method.tolist())
        found = dict(zip(finite, zip(*columns, strict=True), strict=True))
    rows = []
    for cell in cells:
        result = found.get(cell) or (float(limit_threshold(cell.m, q=cell.q)), 1e-15, "limit")
        rows.append(cell._asdict() | dict(zip(("threshold", "error", "method"), result, strict=True)))
    note_printed_protocols(protocol)
    proofs = _prove(cells, rows, digits) if certify is not None else []
    if certify and proofs:
        from ..exact import files

        files.save(Path(certify), proofs)
    elif certify:
        note(f"no cell could be proved, so {certify} is not written")
    emit(rows, _tables, rest["style"], rest["output"])


@click.command()
@click.argument("file", type=options.PATH)
@options.output
def verify(file: Path, style: str | None, output: Path | None) -> None:
    """Prove stored certificates again, from their parameters alone."""
    from ..exact import files
    from ..exact.certificates import Certificate, VerificationError, decimals

    if output is not None and output.resolve() == file.resolve():
        raise ValueError(f"-o would overwrite the certificates in {file}; choose another file")
    claims = files.load(file)
    cells = [Cell(claim.protocol, claim.q, claim.m, claim.n) for claim in claims]
    outcomes = _on_all_cores("verifying", Certificate.verify, [(claim,) for claim in claims], cells)
    rows = [
        cell._asdict()
        | dict(zip(("lower", "upper"), decimals(claim), strict=True))
        | {"verified": failure is None}
        for cell, claim, failure in zip(cells, claims, outcomes, strict=True)
    ]
    emit(
        rows,
        lambda rows: [Table("", list(rows[0]), [list(map(str, r.values())) for r in rows])],
        style,
        output,
    )
    if failures := [failure for failure in outcomes if failure is not None]:
        raise VerificationError(f"{len(failures)} of {len(claims)} certificates failed, first {failures[0]}")


def _check_certify(certify: str | None, digits: int | None, output: Path | None) -> int:
    if certify is None:
        if digits is not None:
            raise ValueError("--digits needs --certify")
        return 0
    from ..exact.signs import MAX_DIGITS
    from ..support import checks

    if certify:
        if not certify.lower().endswith(".json"):
            raise ValueError(f"--certify takes a file that ends in .json; got {certify}")
        check_writable(Path(certify))
        if output is not None and output.resolve() == Path(certify).resolve():
            raise ValueError(f"--certify and -o both name {certify}; give each its own file")
    return checks.integer("digits", 12 if digits is None else digits, 1, MAX_DIGITS)


def _on_all_cores(what: str, function: Any, tasks: list[tuple], cells: list[Cell]) -> list[Any]:
    from ..exact import workers

    outcomes: list[Any] = [None] * len(tasks)
    with progress_bar(what, len(tasks)) as advance:
        for i, outcome in workers.each(function, tasks, list(map(workers.rows, cells))):
            outcomes[i] = outcome
            advance()
    return outcomes


def _prove(cells: list[Cell], rows: list[Row], digits: int) -> list[Any]:
    """Add `lower`, `upper` and `unproved` to every row."""
    from ..exact import certificates, signs

    provable = {}
    for cell, row in zip(cells, rows, strict=True):
        reason = {"limit": "the limit is no finite code", "sampled": "sampled"}.get(row["method"])
        reason = reason or (None if signs.has_table(cell) else "too large for an exact table")
        row |= {"lower": None, "upper": None, "unproved": reason}
        if reason is None:
            provable[cell] = row
    tasks = [(cell, row["threshold"], row["error"], digits) for cell, row in provable.items()]
    proofs = []
    outcomes = _on_all_cores("proving", certificates.prove, tasks, list(provable))
    for row, outcome in zip(provable.values(), outcomes, strict=True):
        if isinstance(outcome, certificates.VerificationError):
            raise outcome
        if isinstance(outcome, ArithmeticError):
            row["unproved"] = "undecided at the highest precision"
        else:
            row["lower"], row["upper"] = certificates.decimals(outcome)
            proofs.append(outcome)
    return proofs


def _entry(row: Row) -> str:
    if row["method"] == "sampled" and row["error"] > 10**-_PLACES:
        return with_error(row["threshold"], row["error"])
    places = min(_PLACES, int(-math.log10(2 * row["error"])))
    return f"{row['threshold']:.{places}f}" + ("" if "lower" not in row else "*" if row["lower"] else " ")


def _tables(rows: list[Row]) -> list[Table]:
    tables = []
    for (protocol, q), group in grouped(rows, "protocol", "q").items():
        footer = []
        if proved := [row["lower"] for row in group if row.get("lower")]:
            footer.append(f"* proved in exact arithmetic, to within 1e-{len(proved[0]) - 2}")
        if any(row["method"] == "sampled" for row in group):
            footer.append("(..) sampled, with the standard error of the last digits")
        for (reason,), unproved in grouped([row for row in group if row.get("unproved")], "unproved").items():
            footer.append(
                f"unproved, {reason}: " + "; ".join(f"m={row['m']}, n={row['n']}" for row in unproved)
            )
        table = pivot(f"Threshold fidelity: {protocol}, q={q}", group, "n", "m", _entry)
        tables.append(table._replace(footer="\n".join(footer)))
    return tables
