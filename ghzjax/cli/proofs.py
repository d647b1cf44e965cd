"""ghzjax verify, and the proofs of ghzjax threshold --certify."""

from pathlib import Path

import click

import ghzjax as gj

from ..support.files import check_writable, resolved
from . import options
from .output import Row, Table, emit, note, protect

_MAX_DIGITS = 1000


@click.command()
@click.argument("file", type=options.PATH)
@options.output
def verify(file: Path, style: str | None, output: Path | None) -> None:
    """Prove stored certificates again, from their parameters alone."""
    protect(file, output)
    claims = gj.certificates.load(file)
    outcomes = gj.certificates.verify(claims, parallel=True)
    rows = [
        _claim_row(claim) | {"verified": not failure} for claim, failure in zip(claims, outcomes, strict=True)
    ]
    if any(claim.code for claim in claims):
        names = (claim.code.name if claim.code else f"repetition-{claim.n}" for claim in claims)
        rows = [row | {"code": name} for row, name in zip(rows, names, strict=True)]
    table = Table("", list(rows[0]), [[str(value) for value in row.values()] for row in rows])
    emit(rows, lambda _: [table], style, output)
    if failures := [failure for failure in outcomes if failure is not None]:
        raise gj.VerificationError(
            f"{len(failures)} of {len(claims)} certificates failed, first {failures[0]}"
        )


def _claim_row(claim: "gj.Certificate") -> Row:
    lower, upper = claim.decimals
    return {
        "protocol": claim.protocol,
        "q": claim.q,
        "m": claim.m,
        "n": claim.n,
        "lower": lower,
        "upper": upper,
    }


def checked_digits(certify: str | None, digits: int | None, output: Path | None) -> int:
    if certify is None:
        if digits is not None:
            raise ValueError("--digits needs --certify")
        return 0
    from ..support import checks

    if certify:
        if not certify.lower().endswith(".json"):
            raise ValueError(f"--certify takes a file that ends in .json; got {certify}")
        check_writable(Path(certify))
        gj.certificates.check_replaceable(certify)
        if output is not None and resolved(output) == resolved(Path(certify)):
            raise ValueError(f"--certify and -o both name {certify}; give each its own file")
    return checks.integer("digits", 12 if digits is None else digits, 1, _MAX_DIGITS)


def columns(outcome: "gj.Certificate | str", digits: int) -> Row:
    """What a proof, or the reason that there is none, adds to the row of a threshold."""
    if isinstance(outcome, str):
        return {"lower": None, "upper": None, "unproved": outcome, "places": None}
    lower, upper = outcome.decimals
    return {"lower": lower, "upper": upper, "unproved": None, "places": min(outcome.places, digits)}


def keep(proofs: list["gj.Certificate"], digits: int, file: str) -> None:
    """Say which proofs fall short, and write them all if a file is named."""
    if short := sum(proof.places < digits for proof in proofs):
        note(
            f"{short} of the thresholds are proved to fewer than {digits} places: "
            "their codes are too long for an exact table, and too short for the bounds to close"
        )
    if file and proofs:
        gj.certificates.save(file, proofs)
    elif file:
        note(f"no threshold could be proved, so {file} is not written")
