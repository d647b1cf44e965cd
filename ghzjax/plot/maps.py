"""The rate over two axes."""

from typing import TYPE_CHECKING

import numpy as np

from ..support.extras import require
from . import frames

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
    from xarray import DataArray, Dataset


def heatmap(scan: "Dataset", ax: "Axes | None" = None, *, log: bool = False) -> "Axes":
    """Rate over F and n, or over two axes of a landscape at the best n. Where nothing distils is grey.

    Args:
        scan: A dataset from `scan` or `landscape`.
        ax: The matplotlib axes to draw on. By default new ones are made.
        log: Whether the colours are logarithmic, which shows the small rates of long codes.

    Returns:
        The axes.
    """
    data, ax = frames.prepare(scan, "rate", ax)
    margin = frames.variable(scan, "margin")
    x, y = _two_axes(scan, data)
    is_at_best_n = y != "n" and data.sizes["n"] > 1
    if is_at_best_n:
        data = data.max("n", skipna=False)
        margin = margin.max("n", skipna=False)
    rates = data.squeeze().transpose(y, x).values
    margins = margin.squeeze().transpose(y, x).values
    xs = data[x].values
    ys = data[y].values

    ax.set(xscale=frames.scale_of(xs), yscale=frames.scale_of(ys))
    colours = require("matplotlib", "plot").colormaps["viridis"].with_extremes(under=frames.GREY)
    norm, shown = _colour_scale(rates, margins, log)
    mesh = ax.pcolormesh(_edges(xs), _edges(ys), shown, norm=norm, cmap=colours, rasterized=True)
    name = frames.BEST_RATE if is_at_best_n else frames.RATE
    ax.figure.colorbar(mesh, ax=ax, label=f"{name}\ngrey: nothing distils", extend="min")

    has_codes = ys.dtype.kind not in "iuf"
    if has_codes:
        ax.set_yticks(range(len(ys)), ys)
    elif y == "n" and ax.get_yscale() == "linear":
        ax.locator_params("y", integer=True)
    if (margins > 0).any() and (margins < 0).any():
        heights = np.arange(len(ys)) if has_codes else ys
        ax.contour(xs, heights, np.clip(margins, -1e3, 1e3), levels=[0], colors="black", linewidths=1.2)
    ax.set_xlim(xs[0], xs[-1])
    return frames.finish(ax, scan, data, x, "code" if has_codes else frames.AXES.get(y, y))


def _two_axes(scan: "Dataset", data: "DataArray") -> list[str]:
    varying = [str(name) for name in data.dims if data.sizes[name] > 1 and name != "n"]
    if frames.is_werner(scan):
        for name in set(varying) - {"F"}:
            raise ValueError(
                f"a heat map needs one {name}; the scan has {data[name].values.tolist()}. Select one"
            )
    if len(varying) > 2:
        raise ValueError(
            f"a heat map has two axes, and {', '.join(varying)} all vary. Fix the others with sel or --at"
        )
    if len(varying) + (data.sizes["n"] > 1) < 2:
        raise ValueError("a heat map needs at least two values of n and two of F, or of each of two axes")
    return [*varying, "n"][:2]


def _colour_scale(rates: np.ndarray, margins: np.ndarray, log: bool) -> tuple["Normalize", np.ndarray]:
    """A norm, and the rates within its range. Just the points that do not distil lie below it."""
    norms = require("matplotlib.colors", "plot")
    if log:
        lowest, highest = frames.logarithmic_range(rates)
        norm = norms.LogNorm(lowest, highest)
        below = lowest / 10
    else:
        lowest = 0
        norm = norms.Normalize(lowest, rates[rates > 0].max(initial=0) or 1)
        below = -1
    return norm, np.where(margins <= 0, below, np.maximum(rates, lowest))


def _edges(values: np.ndarray) -> np.ndarray:
    """Halfway between the values, on the scale that they are drawn on."""
    if values.dtype.kind not in "iuf":
        return np.arange(len(values) + 1) - 0.5
    is_log = frames.scale_of(values) == "log"
    places = np.log(values) if is_log else values
    padded = np.r_[2 * places[0] - places[1], places, 2 * places[-1] - places[-2]]
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges
