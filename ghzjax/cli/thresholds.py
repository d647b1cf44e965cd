"""ghzjax threshold and ghzjax verify."""

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from ..protocols import Cell
from ..support.files import check_writable
from ..support.progress import progress_bar
from . import noise as noises
from . import options, sources
from .output import (
    Row,
    Table,
    describe,
    emit,
    grouped,
    note,
    note_printed_protocols,
    pivot,
    protect,
    with_error,
)

if TYPE_CHECKING:
    from ..exact.certificates import Certificate

Result = TypeVar("Result")
MAX_ROWS = 10**6
_PLACES = 10  # in a table; CSV and JSON keep every digit


@click.command()
@options.players(required=True)
@options.lengths(limit=True, required=True)
@options.family()
@noises.option
@options.phase_n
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
    n: list[int],
    q: list[int],
    protocol: list[str],
    certify: str | None,
    digits: int | None,
    noise: tuple[noises.Noise, ...],
    phase_n: int | None,
    style: str | None,
    output: Path | None,
    **sampling: options.Value,
) -> None:
    """The fidelity below which a protocol distils nothing, or the value of the one --noise that has none."""
    from ..engine.options import options as checked_options
    from ..engine.werner import roots
    from ..support import checks
    from ..werner.bounds import limit_threshold

    settings = checked_options(**sampling)
    if (count := len(protocol) * len(q) * len(m) * len(n)) > MAX_ROWS:
        raise ValueError(f"a table may have {MAX_ROWS:,} cells; got {count:,}")
    digits = _check_certify(certify, digits, output)
    if noise and (certify is not None or math.inf in n):
        raise ValueError("--certify and -n inf are for Werner states, not for --noise")
    if noise:
        models = [noises.model(noise, *shape) for shape in itertools.product(q, m)]
        sampling["phase_n"] = options.second_level(phase_n)
        solved_for = [
            row for model in models for name in protocol for row in _of_noise(model, n, name, sampling)
        ]
        note_printed_protocols(protocol)
        return emit(
            solved_for, lambda rows: _noise_tables(rows, list(models[0].axes(unknown=1))), style, output
        )
    if phase_n is not None:
        raise ValueError("--phase-n needs --noise")
    for dimension in q:
        checks.players(m, checks.dimension(dimension))
    for length in filter(math.isfinite, n):
        checks.integer("n", length, 1, checks.MAX_LENGTH)
    cells = [Cell(*fields) for fields in itertools.product(protocol, q, m, n)]
    finite = [cell for cell in cells if cell.n < math.inf]
    found = {}
    if finite:
        solved = roots.solve(finite, settings)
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
    emit(rows, _tables, style, output)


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


def _prove(cells: list[Cell], rows: list[Row], digits: int) -> list["Certificate"]:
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


def _of_noise(model: noises.Model, n: list[int], protocol: str, settings: Row) -> Iterator[Row]:
    from ..states.thresholds import state_threshold
    from ..states.yields import state_evaluate

    axes = model.axes(unknown=1)
    (free,) = model.noises.keys() - axes.keys()
    worst = 0.999 * model.noises[free].worst(model.q)
    for point, length in itertools.product(sources.points(axes), n):

        def family(value: float, point: dict[str, float] = point) -> object:
            return model(**point, **{free: value})

        row = Cell(protocol, model.q, model.m, length)._asdict() | dict.fromkeys(
            ("threshold", "error", "method")
        )
        clean, noisy = (model(**point, **{free: value}) for value in (0.0, worst))
        if state_evaluate(clean, length, protocol=protocol, **settings).margin <= 0:
            row["method"] = "never distils"
        elif (
            noisy.reshape(model.q, -1)[:, 0].sum() > 1 - 1e-15
            or state_evaluate(noisy, length, protocol=protocol, **settings).margin > 0
        ):
            row["method"] = "always distils"  # without flips there is no loss
        else:
            found = state_threshold(
                family, 0.0, worst, length, protocol=protocol, full_output=True, **settings
            )
            row |= {"threshold": float(found.value), "error": float(found.error), "method": str(found.method)}
        yield row | {"noise": free, "phase_n": settings["phase_n"]} | point


def _noise_tables(rows: list[Row], names: list[str]) -> list[Table]:
    return [
        pivot(
            f"Threshold of {g[0]['noise']}: {g[0]['protocol']}, {describe(g[0], 'q', *names)}",
            g,
            "n",
            "m",
            _entry,
        )
        for g in grouped(rows, "protocol", "q", *names).values()
    ]


def _entry(row: Row) -> str:
    if row["threshold"] is None:
        return row["method"]
    if row["method"] == "sampled" and row["error"] > 10**-_PLACES:
        return with_error(row["threshold"], row["error"])
    places = min(_PLACES, int(-math.log10(2 * row["error"])))
    places = min(places, row.get("places") or places)
    return f"{row['threshold']:.{places}f}" + ("" if "lower" not in row else "*" if row["lower"] else " ")


def _tables(rows: list[Row]) -> list[Table]:
    tables = []
    for (protocol, q), group in grouped(rows, "protocol", "q").items():
        footer = []
        if proved := [row for row in group if row.get("lower")]:
            most = max(row["places"] for row in rows if row["lower"])
            footer.append(f"* proved in exact arithmetic, to within 1e-{most}")
            footer += [
                f"m={row['m']}, n={row['n']}: proved to {row['places']} places, "
                f"from {row['lower']} to {row['upper']}"
                for row in proved
                if row["places"] < most
            ]
        if any(row["method"] == "sampled" for row in group):
            footer.append("(..) sampled, with the standard error of the last digits")
        for (reason,), unproved in grouped([row for row in group if row.get("unproved")], "unproved").items():
            footer.append(
                f"unproved, {reason}: " + "; ".join(f"m={row['m']}, n={row['n']}" for row in unproved)
            )
        table = pivot(f"Threshold fidelity: {protocol}, q={q}", group, "n", "m", _entry)
        tables.append(table._replace(footer="\n".join(footer)))
    return tables
