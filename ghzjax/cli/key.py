"""ghzjax key."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from . import noise, options, sources
from .output import Row, Table, emit, protect, with_error

if TYPE_CHECKING:
    from ..support.types import Floats

_SECURITY = "asymptotic, and against collective attacks; this is no finite-key proof"


@click.command("key")
@options.fidelities()
@options.players()
@options.state
@noise.option
@click.option("--qber", metavar="LIST", help="Each receiver's bit error against player 0: 0.016,0.014(2).")
@click.option("--phase-error", metavar="Q", help="With --qber: the error rate of the all-X parity.")
@click.option(
    "--keep",
    type=click.Choice(["all", "passed"], case_sensitive=False),
    help="Allow only this rule; passed is advantage distillation.  [default: the better]",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the resampling.")
@options.output
def conference_key(
    F: "Floats",
    m: list[int],
    qber: str | None,
    phase_error: str | None,
    keep: str | None,
    seed: int,
    style: str | None,
    output: Path | None,
    **source: options.Value,
) -> None:
    """Conference key rates, for each protocol that the data support."""
    reading = {name: source[name] for name in ("order", "key", "columns", "kind")}
    has_model = F is not None or m is not None or bool(source["noise"])
    ways = [has_model, source["state"] is not None, qber is not None or phase_error is not None]
    if sum(ways) != 1 or (qber is None) != (phase_error is None):
        raise ValueError("give -F and -m, or --noise and -m, or --state FILE, or --qber and --phase-error")
    given: object
    if has_model:
        given = sources.one_whole_state("key", F, m, output, **source).state
    else:
        protect(source["state"], output)
        given = source["state"] or {"phase_error": phase_error, "qber": (qber or "").split(",")}
    found = gj.assess_key(given, keep=keep, seed=seed, **reading)
    rows = [best._asdict() | {"two_way": best.keep == "passed" and best.n > 1} for best in found]
    emit(rows, lambda rows: [_table(rows)], style, output)


def _table(rows: list[Row]) -> Table:
    def line(row: Row) -> list[str]:
        remarks = ["two-way"] * row["two_way"]
        remarks += ["assumes independent errors"] * row["assumes_independence"]
        remarks += ["no key found"] * (row["n"] == 0)
        if row["rate_low"] is not None and row["n"]:
            remarks.append(f"at least {row['rate_low']:.3g}" if row["rate_low"] > 0 else "unclear")
        has_error = (row["rate_error"] or math.nan) > 0 and row["n"]
        rate = with_error(row["rate"], row["rate_error"]) if has_error else f"{row['rate']:.7g}"
        return [row["protocol"], str(row["n"]), row["keep"], rate, "; ".join(remarks)]

    header = ["protocol", "n", "keep", "rate", "remark"]
    return Table("Conference key, in bits for each round", header, [*map(line, rows)], _SECURITY)
