"""What the scripts share: their two options, and writing results."""

import argparse
import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import ghzjax as gj

Row = dict[str, Any]


def options(description: str | None, folder: str) -> tuple[Path, bool]:
    """The output folder, which then exists, and whether to run at a tiny size."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results", folder), help="default: %(default)s")
    parser.add_argument("--quick", action="store_true", help="a tiny run, to check the script")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments.out, arguments.quick


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure((4.8 * columns, 3.6 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def spread_lengths(longest: int) -> np.ndarray:
    """Every n up to 30, where odd and even codes differ, then evenly in ln n."""
    return np.union1d(np.arange(1, min(longest, 30) + 1), np.geomspace(1, longest, 40).round()).astype(int)


def lowest_threshold(m: int, longest: int, *, q: int = 2, protocol: str = "ss") -> tuple[int, float]:
    """The n up to `longest` with the lowest threshold, found by closing in on it, and that threshold."""
    lengths = spread_lengths(longest)
    while True:
        values = gj.threshold(m, lengths, q=q, protocol=protocol).value
        best = int(values.argmin())
        low, high = lengths[max(best - 1, 0)], lengths[min(best + 1, len(lengths) - 1)]
        if high - low <= 2:
            return int(lengths[best]), float(values[best])
        lengths = np.unique(np.linspace(low, high, 9).round().astype(int))
