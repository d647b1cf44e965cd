"""Every table and figure of Ho and Chau's paper, recomputed and set beside the published values."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import paper_audit as paper
from common import Row, options, panels, write_csv
from rich.console import Console
from rich.progress import track

import ghzjax as gj

NAMES = {"ss": "Shor-Smolin", "ms": "Maneva-Smolin", "cl": "Chen-Lo"}
CONSOLE = Console(stderr=True)


def stage(name: str, items: list[Any]) -> Any:
    """A bar on a terminal, and one line in a log."""
    if not CONSOLE.is_terminal:
        CONSOLE.print(f"{name}: {len(items)}")
    return track(items, name, console=CONSOLE, disable=not CONSOLE.is_terminal)


def write_table(stem: Path, rows: list[Row]) -> None:
    def text(key: str, value: Any) -> str:
        if isinstance(value, float):
            value = f"{value:.1e}" if key == "standard_error" else f"{value:.5f}"
        return f"${value}$" if key == "difference" else str(value)

    write_csv(stem.with_suffix(".csv"), rows)
    columns = [key for key in rows[0] if any(row[key] != "" for row in rows)]
    header, *body = (
        " & ".join(line).replace("_", " ") + r" \\"
        for line in (columns, *([text(key, row[key]) for key in columns] for row in rows))
    )
    lines = [rf"\begin{{tabular}}{{{'r' * len(columns)}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    stem.with_suffix(".tex").write_text("\n".join([*lines, r"\end{tabular}", ""]))


def draw(path: Path, protocol: str, q: int, quick: bool) -> None:
    figure, axes = panels(2, 2)
    lengths = [1] if quick else [2, 3, 4, 5, 7, 11, 15]
    for m, ax in zip(range(2, 6), axes, strict=True):
        F = np.linspace(np.floor(20 * gj.limit_threshold(m, q=q) - 0.5) / 20, 1, 64)
        gj.plot.rates(gj.scan(F, m, lengths, q=q, protocol=protocol, samples=20_000, progress=False), ax)
        ax.set_title(f"$m = {m}$")
    figure.suptitle(f"{NAMES[protocol]}, $q = {q}$")
    figure.savefig(path, dpi=130)


def main() -> None:
    out, quick = options(__doc__, "paper")
    entries = [entry for entry in paper.published() if not quick or (entry["m"] <= 3 and entry["n"] <= 3)]
    rows = [paper.audit(entry) for entry in stage("table entries", entries)]
    families = [(protocol, q) for q, protocol in itertools.product((2, 3), NAMES)]
    for number, (protocol, q) in enumerate(stage("figures", families), start=2):
        write_table(out / f"table{number}_{protocol}_q{q}", paper.select(rows, protocol=protocol, q=q))
        draw(out / f"yield_{protocol}_q{q}.png", protocol, q, quick)
    tables = {
        "table1_summary": lambda: paper.summary(rows),
        "prior_art": paper.prior_art,
        "best_thresholds": lambda: paper.best_thresholds(rows, 4 if quick else 10_000),
    }
    for name in stage("other tables", list(tables)):
        write_table(out / name, tables[name]())
    found = paper.findings(rows) | paper.spot_checks(quick)
    report = "".join(
        f"| {what} | {result} |\n" for what, result in [("what", "result"), ("---", "---"), *found.items()]
    )
    (out / "findings.md").write_text(report, encoding="utf-8")
    print(f"{report}\nTables and figures are in {out}")


if __name__ == "__main__":
    main()
