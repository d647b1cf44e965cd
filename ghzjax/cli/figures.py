"""ghzjax plot, and figure files."""

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from ..support.extras import require
from ..support.files import check_writable, write_atomically
from . import options

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset

MAX_PANELS = 16
_FLAGS = {"rates": {"envelope", "log"}, "thresholds": set(), "heatmap": {"log"}}


@click.command()
@click.argument("store", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, required=True, help="A .png, .pdf or .svg file.")
@click.option(
    "--kind",
    type=click.Choice(["rates", "thresholds", "heatmap"], case_sensitive=False),
    help="Curves of the rate, threshold against n, or the rate over two axes.  "
    "[default: rates, or heatmap for a landscape over two axes]",
)
@options.players()
@options.lengths()
@options.family(q=None, protocol=None)
@click.option(
    "--at", multiple=True, metavar="AXIS=VALUE", help="Fix an axis of a landscape at its nearest value."
)
@click.option("--envelope", is_flag=True, help="Draw the best rate over n, in place of a curve for each n.")
@click.option("--log", is_flag=True, help="Give the rate a logarithmic axis, or logarithmic colours.")
def plot(
    store: Path,
    output: Path,
    kind: str | None,
    at: tuple[str, ...],
    envelope: bool,
    log: bool,
    **selection: list | None,
) -> None:
    """Draw a stored scan or landscape, or the part of it that the options select."""
    new(output, 1)
    dataset = _select(gj.open_store(store), selection, at)
    kind = kind or _usual_kind(dataset, envelope)
    flags = {name: True for name, is_set in {"envelope": envelope, "log": log}.items() if is_set}
    for name in flags.keys() - _FLAGS[kind]:
        raise ValueError(f"--{name} does not apply to --kind {kind}")
    panels = _panels(dataset, kind, envelope)
    if len(panels) > MAX_PANELS:
        raise ValueError(
            f"a figure may have {MAX_PANELS} panels; got {len(panels)}. Select with -m, -q or --protocol"
        )
    figure, axes = new(output, len(panels))
    for panel, ax in zip(panels, axes, strict=True):
        getattr(gj.plot, kind)(panel, ax, **flags)
    save(figure, output)


def _is_landscape(dataset: "Dataset") -> bool:
    return dataset.attrs["format"] == "ghzjax-landscape"


def _usual_kind(dataset: "Dataset", envelope: bool) -> str:
    varying = [axis for axis, size in dataset.sizes.items() if size > 1 and axis not in ("n", "code")]
    return "heatmap" if _is_landscape(dataset) and len(varying) > 1 and not envelope else "rates"


def _panels(dataset: "Dataset", kind: str, envelope: bool) -> list["Dataset"]:
    """Each protocol and q has its own panel. So has each m, unless it is one curve."""
    if _is_landscape(dataset):
        return [dataset]
    is_one_curve = kind == "thresholds" or (kind == "rates" and (envelope or dataset.sizes["n"] == 1))
    panels = [dataset]
    for name in ("protocol", "q") if is_one_curve else ("protocol", "q", "m"):
        panels = [panel.isel({name: i}) for panel in panels for i in range(dataset.sizes[name])]
    return panels


def new(path: Path, panels: int) -> tuple["Figure", list["Axes"]]:
    """Fails before long work, if the figure could not be saved."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"a figure must end in .png, .pdf or .svg; got {path}")
    check_writable(path)
    rows = math.isqrt(panels)
    columns = math.ceil(panels / rows)
    figure = require("matplotlib.figure", "plot").Figure((5.2 * columns, 3.8 * rows), layout="constrained")
    grid = figure.add_gridspec(rows, 2 * columns)  # in half panels, so that a short row can be centred
    axes = []
    for row in range(rows):
        count = min(columns, panels - row * columns)
        starts = range(columns - count, columns + count, 2)
        axes += [figure.add_subplot(grid[row, start : start + 2]) for start in starts]
    return figure, axes


def save(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=200)
    write_atomically(path, picture.getvalue())


def _select(dataset: "Dataset", selection: dict[str, list | None], at: tuple[str, ...]) -> "Dataset":
    for name, values in selection.items():
        held = dataset[name].values.tolist() if name in dataset.dims else [dataset.attrs.get(name)]
        if absent := [value for value in values or () if value not in held]:
            raise ValueError(f"the scan has no {name}={absent[0]}; it has {', '.join(map(str, held))}")
    dataset = dataset.sel(
        {name: values for name, values in selection.items() if values and name in dataset.dims}
    )
    for name, _, text in (fixed.partition("=") for fixed in at):
        try:
            dataset = dataset.isel({name: [abs(dataset[name].values - float(text)).argmin()]})
        except (KeyError, ValueError, TypeError):
            axes = ", ".join(map(str, dataset.dims))
            raise ValueError(f"--at takes AXIS=NUMBER, with AXIS among {axes}; got {name}={text}") from None
    return dataset
