"""ghzjax scan and ghzjax plot."""

import contextlib
import io
import math
from pathlib import Path
from typing import Any

import click

from ..support.extras import require
from ..support.files import check_writable, write_atomically
from . import options
from .output import note_printed_protocols

MAX_CSV_ROWS = 10**6
MAX_PANELS = 16
_FIGURES = ("png", "pdf", "svg")


@click.command()
@options.fidelities(required=True)
@options.players(required=True)
@options.lengths(required=True)
@options.family()
@options.method
@click.option(
    "-o", "--output", type=options.PATH, required=True, help="A Zarr store, or FILE.csv for a small scan."
)
@click.option("--certify", is_flag=True, help="Prove the thresholds too.")
@click.option("--overwrite", is_flag=True, help="Replace whatever is at the output path.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
def scan(output: Path, scheduler: str | None, **arguments: Any) -> None:
    """Rates and thresholds over a whole grid. The same command resumes an unfinished store."""
    from ..scans.request import AXES
    from ..scans.run import scan

    as_csv = output.suffix.lower() == ".csv"
    if as_csv:
        check_writable(output)
        if output.exists() and not arguments["overwrite"]:
            raise ValueError(f"{output} exists. Choose another path, or replace it with --overwrite")
        if (rows := math.prod(len(arguments[name]) for name in AXES)) > MAX_CSV_ROWS:
            raise ValueError(
                f"a CSV scan may have {MAX_CSV_ROWS:,} rows; got {rows:,}. Write to a .zarr store"
            )
    cluster = require("distributed", "cluster").Client(scheduler) if scheduler else contextlib.nullcontext()
    with cluster as client:
        result = scan(store=None if as_csv else output, client=client, **arguments)
    if as_csv:
        write_atomically(output, result.to_dataframe(AXES).to_csv(lineterminator="\n").encode())
    note_printed_protocols(arguments["protocol"])


@click.command()
@click.argument("store", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, required=True, help="A .png, .pdf or .svg file.")
@click.option(
    "--kind",
    type=click.Choice(["rates", "thresholds", "heatmap"], case_sensitive=False),
    default="rates",
    show_default=True,
    help="Rate against F, threshold against n, or rate over both.",
)
@options.players()
@options.lengths()
@options.family(q=None, protocol=None)
def plot(store: Path, output: Path, kind: str, **selection: Any) -> None:
    """Draw a stored scan, or the part of it that -m, -n, -q and --protocol select."""
    suffix = output.suffix.lower().removeprefix(".")
    if suffix not in _FIGURES:
        raise ValueError(f"-o must end in .png, .pdf or .svg; got {output}")
    check_writable(output)
    figures = require("matplotlib.figure", "plot")
    from .. import plot as draw
    from ..scans.datasets import open_store

    panels = _panels(_select(open_store(store), selection), kind)
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = figures.Figure((5.2 * columns, 3.8 * rows), layout="constrained")
    for i, panel in enumerate(panels, start=1):
        getattr(draw, kind)(panel, figure.add_subplot(rows, columns, i))
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix, dpi=200)
    write_atomically(output, picture.getvalue())


def _select(dataset: Any, selection: dict[str, Any]) -> Any:
    for name, values in selection.items():
        held = dataset[name].values.tolist()
        if absent := [value for value in values or () if value not in held]:
            raise ValueError(f"the scan has no {name}={absent[0]}; it has {', '.join(map(str, held))}")
    return dataset.sel({name: values for name, values in selection.items() if values})


def _panels(dataset: Any, kind: str) -> list[Any]:
    panels = [dataset]
    names = ("protocol", "q") if kind == "thresholds" else ("protocol", "q", "m")
    for name in names:
        panels = [panel.isel({name: i}) for panel in panels for i in range(dataset.sizes[name])]
    if len(panels) > MAX_PANELS:
        raise ValueError(
            f"a figure may have {MAX_PANELS} panels; got {len(panels)}. Select with -m, -q or --protocol"
        )
    return panels
