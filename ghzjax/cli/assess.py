"""ghzjax assess."""

import math
from pathlib import Path

import click

import ghzjax as gj

from . import figures, options
from .output import Row, Table, emit, note, protect, with_error
from .two_way import ending_of

_WORDS = (
    "one-way: player 0 sends messages, and never listens\n"
    "hashing: random checks across many copies; a rate is its limit for infinitely many"
)
_NOT_COLUMNS = ("state", "state_error", "curve", "two_way")


@click.command()
@click.argument("file", type=options.PATH, required=False)
@click.option(
    "--population", metavar="P", help="In place of a file: the weight of 0...0 and 1...1, as 0.94(1)."
)
@click.option("--coherence", metavar="C", help="With it: the amplitude of the parity oscillation.")
@click.option("--fidelity", metavar="F", help="In place of a file: the fidelity alone.")
@click.option("-q", type=int, default=2, show_default=True, help="Qudit dimension.")
@options.reading
@click.option("--align/--no-align", default=True, help="Whether to look for local gates that help.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the search and the resampling.")
@click.option(
    "--plot", "figure", type=options.PATH, help="Draw the weights and the rates: .png, .pdf or .svg."
)
@options.output
def assess(
    file: Path | None, figure: Path | None, style: str | None, output: Path | None, **settings: options.Value
) -> None:
    """From counts, expectations, a matrix or weights to one recommendation."""
    numbers = {name: settings.pop(name) for name in ("population", "coherence", "fidelity")}
    numbers = {name: text for name, text in numbers.items() if text is not None}
    if (file is None) == (not numbers):
        raise ValueError("give a FILE, or --population and --coherence, or --fidelity")
    protect(file, output, figure)
    protect(figure, output)
    canvas = figure and figures.new(figure, 2)
    found = gj.assess(file or numbers, **settings)
    if found.order == "big" and not settings["order"]:
        note("assuming --order big, with player 0 as the leftmost digit; Qiskit's is --order little")
    if figure and canvas:
        gj.plot.assessment(found, canvas[1])
        figures.save(canvas[0], figure)
    emit([_row(found)], lambda _: [_table(found)], style, output)


def _row(found: "gj.Assessment") -> Row:
    """Later columns are added at the end, so that none moves."""
    plain = {name: value for name, value in vars(found).items() if name not in _NOT_COLUMNS}
    later = {name: plain.pop(name) for name in list(plain)[list(plain).index("rate_low") :]}
    return (
        {"verdict": None, "q": found.gates.shape[1], "m": len(found.players) or None}
        | plain
        | {
            "gates": "; ".join(found.gate_names),
            "players": " ".join(map(str, found.players)),
            "two_way_schedule": found.two_way and found.two_way.schedule,
            "two_way_rate": found.two_way and found.two_way.rate,
        }
        | later
        | {"two_way_ending": found.two_way and found.two_way.ending}
    )


def _table(found: "gj.Assessment") -> Table:
    bound = " (a lower bound)" * found.lower_bound
    verdict = found.verdict
    if verdict == "none found" and not found.ppt:
        verdict += ": these data, in this frame, give nothing"
    lines = {"one-way verdict": verdict, "fidelity": _number(found.fidelity, found.fidelity_error) + bound}
    turns = {f"gate on player {i}": name for i, name in enumerate(found.gate_names) if name != "I"}
    lines |= turns or {"gates to apply first": "none"}
    if found.protocol:
        lines["rate"] = f"{_number(found.rate, found.rate_error)} perfect states for each noisy one{bound}"
        if not math.isnan(found.rate_low):
            lines["rate, with 97.5% confidence"] = f"at least {found.rate_low:.3g}"
        if found.rate > 0:
            lines["copies for the first one"] = _copies(found)
        lines["protocol"] = f"{found.protocol} hashing, {_code(found)}"
        if found.protocol != "joint":
            lines["order of players"] = ", ".join(map(str, found.players))
    if found.fix_first:
        lines["error to fix first"] = f"{found.fix_first}; without it the rate is {found.rate_if_fixed:.3g}"
    if found.state is not None:
        lines["no hashing step can exceed"] = f"{found.ceiling:.3g}"
    if found.ppt or found.two_way:
        lines["if player 0 listens too"] = _two_way(found)
    if found.advice:
        lines["measure next"] = found.advice
    if found.fidelity_error >= 0:
        footer = "(..) is the standard error of the last digits"
    elif found.rate_error > 0:
        footer = "(..) is the gap to the nearest physical matrix, since these data carry no statistics"
    else:
        footer = "these data carry no statistics, so no errors"
    return Table("", [], [*map(list, lines.items())], f"{footer}\n{_WORDS}")


def _number(value: float, error: float) -> str:
    return with_error(value, error) if error > 1e-12 * abs(value) else f"{value:.6g}"


def _copies(found: "gj.Assessment") -> str:
    if math.isinf(found.copies_needed):
        return "more than 1e18"
    if not math.isnan(found.copies_needed):
        return f"{found.copies_needed:,.0f}, with a chance of 1e-6 that it is faulty"
    reason = "these data leave the state open" if found.lower_bound else "this code has no finite bound here"
    return f"not known, since {reason}; the rate alone needs {1 / found.rate:.2g}"


def _code(found: "gj.Assessment") -> str:
    against_flips = (
        f"a repetition code on n={found.n} copies" if found.n > 1 else "no code against flips (n=1)"
    )
    against_phases = f", and one against phase errors on phase_n={found.phase_n}" * (found.phase_n > 1)
    return f"with {against_flips}{against_phases}"


def _two_way(found: "gj.Assessment") -> str:
    if found.ppt or found.two_way is None:
        return "nothing: a positive partial transpose rules out every protocol"
    best = found.two_way
    if best.schedule is None:
        return "none found, among the moves that were tried"
    if not best.schedule and best.ending == "hashing":
        return "none of the moves that were tried does better than hashing"
    return f"rate {best.rate:.3g}, by {ending_of(best)}" + f" after the rounds {best.schedule}" * bool(
        best.schedule
    )
