"""Rates and thresholds as curves."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..support.extras import require
from . import frames

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

_MOST_CURVES = 200
_MOST_LABELS = 16
_DASHES = ("-", "--", ":", "-.")


def rates(scan: "Dataset", ax: "Axes | None" = None, *, envelope: bool = False, log: bool = False) -> "Axes":
    """Rate against F, or against a landscape's longest axis. The view starts at zero if any rate is positive.

    Args:
        scan: A dataset from `scan` or `landscape`.
        ax: The matplotlib axes to draw on. By default new ones are made.
        envelope: Whether to draw the best rate over n, in place of a curve for each n.
        log: Whether the rate's axis is logarithmic, which shows that long codes win near the threshold.

    Returns:
        The axes.
    """
    data, ax = frames.prepare(scan, "rate", ax)
    along = "F" if frames.is_werner(scan) else max(map(str, data.dims[:-1]), key=data.sizes.__getitem__)
    if envelope:
        data = data.max("n", skipna=False)
    ax.set_xscale(frames.scale_of(data[along].values))
    if log:
        lowest, highest = frames.logarithmic_range(data.values)
        ax.set(yscale="log", ylim=(lowest, 2 * highest))
        # A curve keeps its neighbours below zero, so that it is seen to plunge at its threshold.
        data = data.where((data > 0).rolling({along: min(3, data.sizes[along])}, 1, center=True).sum() > 0)
    elif (data > 0).any():
        ax.set_ylim(0, 1.04 * float(data.max()))
    for style, curve in _curves(data, along):
        ax.plot(curve[along], curve, marker="o" if curve.count() == 1 else None, **style)
    ax.margins(x=0.02 if log else 0)
    frames.add_legend(ax)
    return frames.finish(ax, scan, data, along, frames.BEST_RATE if envelope else frames.RATE)


def thresholds(scan: "Dataset", ax: "Axes | None" = None) -> "Axes":
    """Threshold against n, with one curve for each protocol, q and m. Where none could distil is shaded.

    Args:
        scan: A dataset from `scan`.
        ax: The matplotlib axes to draw on. By default new ones are made.

    Returns:
        The axes.
    """
    data, ax = frames.prepare(scan, "threshold", ax)
    for style, curve in _curves(data, "n"):
        ax.plot(curve.n, curve, marker="o" if curve.size <= 60 else None, markersize=3, **style)
    if data.n.max() >= 100 * data.n.min() or frames.scale_of(data.n.values) == "log":
        ax.set_xscale("log")
    else:
        ax.locator_params("x", integer=True)
    frames.add_legend(ax, above=_shade_the_impossible(ax, data))
    return frames.finish(ax, scan, data, "n", "threshold fidelity")


def _shade_the_impossible(ax: "Axes", data: "DataArray") -> float:
    """Shade what is impossible for every curve, with its name in it. Returns its share of the height."""
    from ..werner.bounds import impossible_below

    pairs = itertools.product(data.q.values.tolist(), data.m.values.tolist())
    bound, q, m = min((float(impossible_below(m, q=q)), q, m) for q, m in pairs)
    top = max(ax.get_ylim()[1], bound + 0.01)
    top += 0.3 * (top - bound) * (len(ax.lines) > 1)  # room for the legend
    share = 0.1
    bottom = bound - (top - bound) * share / (1 - share)
    ax.axhspan(bottom, bound, color=frames.GREY)
    name = f"impossible one-way at $q = {q}$, $m = {m}$"
    ax.text(0.5, share / 2, name, transform=ax.transAxes, ha="center", va="center", fontsize="small")
    ax.set_ylim(bottom, top)
    return share


def _curves(data: "DataArray", along: str) -> Iterator[tuple[dict, "DataArray"]]:
    """Colour follows the last axis that varies, and dashes follow the others."""
    others = [str(name) for name in data.dims if name != along]
    varying = [name for name in others if data.sizes[name] > 1]
    count = data.size // data.sizes[along]
    if count > _MOST_CURVES:
        raise ValueError(
            f"a figure may have {_MOST_CURVES} curves; got {count}. Select fewer {' or '.join(varying)}"
        )
    shades = data.sizes[varying[-1]] if varying else 1
    colours = require("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 0.85, shades))
    named_shades = np.arange(shades)
    if count > _MOST_LABELS:
        named_shades = np.linspace(0, shades - 1, max(2, 12 * shades // count)).astype(int)
    for i, place in enumerate(itertools.product(*(range(data.sizes[name]) for name in others))):
        curve = data.isel(dict(zip(others, place, strict=True)))
        family, shade = divmod(i, shades)
        style = {
            "color": colours[shade],
            "linestyle": _DASHES[family % len(_DASHES)],
            "linewidth": 1.3,
            "label": frames.label(curve, varying) if shade in named_shades else "",
        }
        yield style, curve
