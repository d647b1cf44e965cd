"""ghzjax threshold."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import click

import ghzjax as gj

from . import noise as noises
from . import options, proofs, sources
from .output import (
    Row,
    Table,
    describe,
    emit,
    grouped,
    note_printed_protocols,
    pivot,
    records,
    with_error,
)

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
    if (count := len(protocol) * len(q) * len(m) * len(n)) > MAX_ROWS:
        raise ValueError(f"a table may have {MAX_ROWS:,} cells; got {count:,}")
    digits = proofs.checked_digits(certify, digits, output)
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
    rows: list[Row] = []
    outcomes: list[gj.Certificate | str] = []
    for name, dimension in itertools.product(protocol, q):
        own, proved = _of_werner(m, n, {"protocol": name, "q": dimension}, sampling, digits)
        rows += own
        outcomes += proved
    note_printed_protocols(protocol)
    if certify is not None:
        proofs.keep([outcome for outcome in outcomes if not isinstance(outcome, str)], digits, certify)
    emit(rows, _tables, style, output)


def _of_werner(
    m: list[int], n: list[int], family: Row, sampling: Row, digits: int
) -> tuple[list[Row], list["gj.Certificate | str"]]:
    """The rows of one protocol and q, and with `digits` their proofs."""
    rows: dict[tuple[int, float], Row] = {}
    outcomes = []
    if finite := list(filter(math.isfinite, n)):
        found = gj.threshold([[players] for players in m], finite, **family, **sampling)
        solved = list(
            records(m=found.m, n=found.n, threshold=found.value, error=found.error, method=found.method)
        )
        if digits:
            outcomes = gj.certificates.prove(found, **family, digits=digits, parallel=True)
            solved = [
                row | proofs.columns(outcome, digits) for row, outcome in zip(solved, outcomes, strict=True)
            ]
        rows = {(row["m"], row["n"]): row for row in solved}
    for players in m if math.inf in n else ():
        limit = float(gj.limit_threshold(players, q=family["q"]))
        row = {"m": players, "n": math.inf, "threshold": limit, "error": 1e-15, "method": "limit"}
        rows[players, math.inf] = row | (
            proofs.columns("the limit is no finite code", digits) if digits else {}
        )
    return [family | rows[cell] for cell in itertools.product(m, n)], outcomes


def _of_noise(model: noises.Model, n: list[int], protocol: str, settings: Row) -> Iterator[Row]:
    axes = model.axes(unknown=1)
    (free,) = model.noises.keys() - axes.keys()
    worst = 0.999 * model.noises[free].worst(model.q)
    for point, length in itertools.product(sources.points(axes), n):

        def family(value: float, point: dict[str, float] = point) -> object:
            return model(**point, **{free: value})

        row: Row = {"protocol": protocol, "q": model.q, "m": model.m, "n": length}
        row |= dict.fromkeys(("threshold", "error", "method"))
        clean, noisy = (model(**point, **{free: value}) for value in (0.0, worst))
        if gj.state_evaluate(clean, length, protocol=protocol, **settings).margin <= 0:
            row["method"] = "never distils"
        elif (
            noisy.reshape(model.q, -1)[:, 0].sum() > 1 - 1e-15
            or gj.state_evaluate(noisy, length, protocol=protocol, **settings).margin > 0
        ):
            row["method"] = "always distils"  # without flips there is no loss
        else:
            found = gj.state_threshold(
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
