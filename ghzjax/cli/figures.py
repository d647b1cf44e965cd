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
def plot(store: Path, output: Path, kind: str | None, at: tuple[str, ...], **selection: list | None) -> None:
    """Draw a stored scan or landscape, or the part of it that the options select."""
    new(output, 1)
    panels = [dataset := _select(gj.open_store(store), selection, at)]
    if dataset.attrs["format"] == "ghzjax-landscape":
        kind = kind or (
            "heatmap"
            if sum(size > 1 for axis, size in dataset.sizes.items() if axis not in ("n", "code")) > 1
            else None
        )
    else:
        for name in ("protocol", "q") if kind == "thresholds" else ("protocol", "q", "m"):
            panels = [panel.isel({name: i}) for panel in panels for i in range(dataset.sizes[name])]
    if len(panels) > MAX_PANELS:
        raise ValueError(
            f"a figure may have {MAX_PANELS} panels; got {len(panels)}. Select with -m, -q or --protocol"
        )
    figure, axes = new(output, len(panels))
    for panel, ax in zip(panels, axes, strict=True):
        getattr(gj.plot, kind or "rates")(panel, ax)
    save(figure, output)


def new(path: Path, panels: int) -> tuple["Figure", list["Axes"]]:
    """Fails before long work, if the figure could not be saved."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"a figure must end in .png, .pdf or .svg; got {path}")
    check_writable(path)
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    figure = require("matplotlib.figure", "plot").Figure((5.2 * columns, 3.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]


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
