"""ghzjax assess."""

import math
from pathlib import Path

import click

import ghzjax as gj

from . import figures, options
from .output import Row, Table, emit, note, protect, with_error


@click.command()
@click.argument("file", type=options.PATH)
@click.option("-q", type=int, default=2, show_default=True, help="Qudit dimension.")
@options.reading
@click.option("--align/--no-align", default=True, help="Whether to look for local gates that help.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the search and the resampling.")
@click.option(
    "--plot", "figure", type=options.PATH, help="Draw the weights and the rates: .png, .pdf or .svg."
)
@options.output
def assess(
    file: Path, figure: Path | None, style: str | None, output: Path | None, **settings: options.Value
) -> None:
    """From counts, expectations, a matrix or weights to one recommendation."""
    protect(file, output, figure)
    protect(figure, output)
    canvas = figure and figures.new(figure, 2)
    found = gj.assess(file, **settings)
    if found.order and not settings["order"]:
        note("assuming --order big, with player 0 as the leftmost digit; Qiskit's is --order little")
    if figure and canvas:
        gj.plot.assessment(found, canvas[1])
        figures.save(canvas[0], figure)
    emit([_row(found)], lambda _: [_table(found)], style, output)


def _row(found: "gj.Assessment") -> Row:
    plain = {name: value for name, value in vars(found).items() if name not in ("state", "curve", "two_way")}
    return (
        {"verdict": None, "q": len(found.state), "m": found.state.ndim}
        | plain
        | {
            "gates": "; ".join(found.gate_names),
            "players": " ".join(map(str, found.players)),
            "two_way_schedule": found.two_way and found.two_way.schedule,
            "two_way_rate": found.two_way and found.two_way.rate,
        }
    )


def _table(found: "gj.Assessment") -> Table:
    def number(value: float, error: float = math.nan) -> str:
        return with_error(value, error) if error > 1e-12 * abs(value) else f"{value:.6g}"

    bound = " (a lower bound)" * found.lower_bound
    lines = {"one-way verdict": found.verdict, "fidelity": number(found.fidelity, found.fidelity_error)}
    if found.lower_bound:
        lines["fidelity"] += ", of the worst state that fits"
    turns = {f"gate on player {i}": name for i, name in enumerate(found.gate_names) if name != "I"}
    lines |= turns or {"gates": "none"}
    if found.protocol:
        lines["protocol"] = f"{found.protocol}, n={found.n}, phase_n={found.phase_n}"
        lines["order of players"] = "any" if found.protocol == "joint" else ", ".join(map(str, found.players))
        lines["rate"] = number(found.rate, found.rate_error) + bound
    if found.fix_first:
        lines["fix first"] = f"{found.fix_first}; without it the rate is {found.rate_if_fixed:.3g}"
    lines["ceiling (cut)"] = f"{found.ceiling:.6g}; not a protocol"
    if found.ppt:
        lines["two-way"] = "nothing: a positive partial transpose rules out every protocol"
    elif found.two_way and found.two_way.schedule:
        lines["two-way"] = (
            f"rate {found.two_way.rate:.6g}, by hashing after the rounds {found.two_way.schedule}"
        )
    elif found.two_way:
        lines["two-way"] = "none found" if found.two_way.schedule is None else "no round helps"
    footer = (
        "(..) is the standard error"
        if found.fidelity_error >= 0
        else "these data carry no statistics, so no errors"
    )
    return Table("", [], [*map(list, lines.items())], footer)
