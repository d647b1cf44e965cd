"""ghzjax verify, and the proofs of ghzjax threshold --certify."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from ..protocols import Cell
from ..support.files import check_writable
from ..support.progress import progress_bar
from . import options
from .output import (
    Row,
    Table,
    emit,
    note,
    protect,
)

if TYPE_CHECKING:
    from ..exact.certificates import Certificate

Result = TypeVar("Result")


@click.command()
@click.argument("file", type=options.PATH)
@options.output
def verify(file: Path, style: str | None, output: Path | None) -> None:
    """Prove stored certificates again, from their parameters alone."""
    from ..exact import files
    from ..exact.certificates import Certificate, VerificationError, decimals

    protect(file, output)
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


def checked_digits(certify: str | None, digits: int | None, output: Path | None) -> int:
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


def _on_all_cores(
    what: str, function: Callable[..., Result], tasks: list[tuple], cells: list[Cell]
) -> list[Result | ArithmeticError]:
    from ..exact import workers

    outcomes = {}
    with progress_bar(what, len(tasks)) as advance:
        for i, outcome in workers.each(function, tasks, list(map(workers.rows, cells))):
            outcomes[i] = outcome
            advance()
    return [outcomes[i] for i in range(len(tasks))]


def prove(cells: list[Cell], rows: list[Row], digits: int) -> list["Certificate"]:
    """Add `lower`, `upper`, `unproved` and `places` to every row."""
    from ..exact import certificates, signs

    provable = {}
    for cell, row in zip(cells, rows, strict=True):
        reason = {"limit": "the limit is no finite code", "sampled": "sampled"}.get(row["method"])
        reason = reason or (None if signs.is_provable(cell) else "too large for an exact table")
        row |= {"lower": None, "upper": None, "unproved": reason, "places": None}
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
        elif (reached := certificates.places(outcome)) == 0:
            row["unproved"] = "too large for an exact table, and the bounds are too far apart"
        else:
            row["places"] = min(reached, digits)
            row["lower"], row["upper"] = certificates.decimals(outcome)
            proofs.append(outcome)
    if short := [row for row in rows if (row["places"] or digits) < digits]:
        note(
            f"{len(short)} of the thresholds are proved to fewer than {digits} places: "
            f"their codes are too long "
            "for an exact table, and too short for the bounds to close"
        )
    return proofs
