"""ghzjax threshold."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from . import noise as noises
from . import options, proofs, schemes, sources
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
    with_footer,
)

if TYPE_CHECKING:
    from ..support.types import Array

MAX_ROWS = 10**6
_PLACES = 10  # in a table; CSV and JSON keep every digit


@click.command()
@options.players(required=True)
@options.lengths(limit=True)
@schemes.code
@schemes.keep
@schemes.copies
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
    n: list | None,
    code: tuple["gj.Code", ...],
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
    n = schemes.chosen(n, code)
    rule = schemes.rule(sampling)
    protocol = schemes.protocols(protocol, rule)
    if (count := len(protocol) * len(q) * len(m) * len(n)) > MAX_ROWS:
        raise ValueError(f"a table may have {MAX_ROWS:,} cells; got {count:,}")
    digits = proofs.checked_digits(certify, digits, output)
    has_key = bool(set(protocol) - set(gj.PROTOCOLS))
    if (noise or rule or has_key) and (certify is not None or math.inf in n):
        flag = "noise" if noise else next(iter(rule), "protocol bb84 or six-state")
        raise ValueError(f"--certify and -n inf are for Werner states, not for --{flag}")
    if phase_n is not None and not noise:
        raise ValueError("--phase-n needs --noise")
    rows: list[Row] = []
    outcomes: list[gj.Certificate | str] = []
    tables: Callable[[list[Row]], list[Table]] = _tables
    if noise:
        models = [noises.model(noise, *shape) for shape in itertools.product(q, m)]
        sampling["phase_n"] = options.second_level(phase_n)
        for model, name in itertools.product(models, protocol):
            rows += _of_noise(model, n, name, sampling, rule)
        tables = functools.partial(_noise_tables, names=list(models[0].axes(unknown=1)))
    elif rule or has_key:
        for name, dimension, players, entry in itertools.product(protocol, q, m, n):
            rows.append(_with_rule(name, dimension, players, entry, sampling, rule))
    else:
        for name, dimension in itertools.product(protocol, q):
            own, proved = _of_werner(m, n, {"protocol": name, "q": dimension}, sampling, digits)
            rows += own
            outcomes += proved
    note_printed_protocols(protocol)
    has_rivals = any(model.has_rivals for model in models) if noise else max(m) > 2 and n != [math.inf]
    schemes.note_if_joint_is_better(protocol, has_rivals)
    if certify is not None:
        proofs.keep([outcome for outcome in outcomes if not isinstance(outcome, str)], digits, certify)
    emit(
        rows,
        lambda rows: with_footer(tables(schemes.for_tables(rows)), schemes.footer(rows[0])),
        style,
        output,
    )


def _of_werner(
    m: list[int], n: list, family: Row, sampling: Row, digits: int
) -> tuple[list[Row], list["gj.Certificate | str"]]:
    """The rows of one protocol and q, and with `digits` their proofs."""
    rows: dict[tuple[int, object], Row] = {}
    outcomes = []
    if finite := [entry for entry in n if entry != math.inf]:
        found = gj.threshold([[players] for players in m], finite, **family, **sampling)
        solved = list(
            records(m=found.m, n=found.n, threshold=found.value, error=found.error, method=found.method)
        )
        if digits:
            outcomes = gj.certificates.prove(found, **family, digits=digits, parallel=True)
            solved = [
                row | proofs.columns(outcome, digits) for row, outcome in zip(solved, outcomes, strict=True)
            ]
        cells = zip(itertools.product(m, finite), solved, strict=True)
        rows = {(players, _key(entry)): row | schemes.columns(entry, {}) for (players, entry), row in cells}
    for players in m if math.inf in n else ():
        limit = float(gj.limit_threshold(players, q=family["q"]))
        row = {"m": players, "n": math.inf, "threshold": limit, "error": 1e-15, "method": "limit"}
        rows[players, math.inf] = row | (
            proofs.columns("the limit is no finite code", digits) if digits else {}
        )
    return [family | rows[players, _key(entry)] for players, entry in itertools.product(m, n)], outcomes


def _key(entry: object) -> object:
    return getattr(entry, "name", entry)


def _with_rule(protocol: str, q: int, m: int, entry: "int | gj.Code", sampling: Row, rule: Row) -> Row:
    """Werner states as weights, since only those take the rule."""
    white = float(q) ** -m
    family = functools.partial(gj.states.werner, m=m, q=q)
    solved = _solved(
        family, 1 - 1e-9, white + 1e-3 * (1 - white), entry, sampling | rule | {"protocol": protocol}
    )
    return {"protocol": protocol, "q": q, "m": m} | solved | schemes.columns(entry, rule)


def _of_noise(model: noises.Model, n: list, protocol: str, settings: Row, rule: Row) -> Iterator[Row]:
    axes = model.axes(unknown=1)
    (free,) = model.noises.keys() - axes.keys()
    worst = 0.999 * model.noises[free].worst(model.q)
    for point, entry in itertools.product(sources.points(axes), n):

        def family(value: float, point: dict[str, float] = point) -> "Array":
            return model(**point, **{free: value})

        solved = _solved(family, 0.0, worst, entry, settings | rule | {"protocol": protocol})
        named = {"noise": free, "phase_n": settings["phase_n"]}
        yield (
            {"protocol": protocol, "q": model.q, "m": model.m}
            | solved
            | named
            | point
            | schemes.columns(entry, rule)
        )


def _solved(
    family: Callable[[float], "Array"], best: float, worst: float, entry: "int | gj.Code", settings: Row
) -> Row:
    row: Row = {"n": getattr(entry, "n", entry), "threshold": None, "error": None}
    noisy = family(worst)
    if not _distils(family(best), entry, settings):
        return row | {"method": "never distils"}
    has_no_flips = noisy.reshape(len(noisy), -1)[:, 0].sum() > 1 - 1e-15  # and so no loss
    if (has_no_flips and "copies" not in settings) or _distils(noisy, entry, settings):
        return row | {"method": "always distils"}
    found = gj.state_threshold(family, best, worst, entry, full_output=True, **settings)
    return row | {"threshold": float(found.value), "error": float(found.error), "method": str(found.method)}


def _distils(state: "Array", entry: "int | gj.Code", settings: Row) -> bool:
    if settings["protocol"] in gj.PROTOCOLS:
        return bool(gj.state_evaluate(state, entry, **settings).margin > 0)
    keep = settings.get("keep", "all")
    return bool(gj.key_rate(state, entry, protocol=settings["protocol"], keep=keep) > 0)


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
