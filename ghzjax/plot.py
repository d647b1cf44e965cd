"""Figures from a scan. Each function draws on the caller's axes, or on new ones, and returns them.

Narrow a scan with its own `sel` first: `plot.rates(scan.sel(m=3, n=[1, 5, 15]))`.
"""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .support.extras import require

__all__ = ["heatmap", "rates", "thresholds"]

_CELL = ("protocol", "q", "m", "n")
_MOST_POINTS = 2000  # along F; a denser scan is thinned, since no figure resolves more
_MOST_CURVES = 200
_FIDELITY, _LENGTH, _RATE = "fidelity $F$", "code length $n$", "rate (GHZ states per copy)"


def rates(scan: Any, ax: Any = None) -> Any:
    """Rate against F, with one curve for each cell. The view starts at zero if any rate is positive."""
    data, ax = _prepare(scan, "rate", ax)
    for style, curve in _curves(data, "F"):
        ax.plot(curve.F, curve, marker="o" if curve.size == 1 else None, **style)
    if (data > 0).any():
        ax.set_ylim(0, 1.04 * float(data.max()))
    ax.margins(x=0)
    return _finish(ax, scan, data, "F", _FIDELITY, _RATE)


def thresholds(scan: Any, ax: Any = None) -> Any:
    """Threshold against n, with one curve for each protocol, q and m."""
    data, ax = _prepare(scan, "threshold", ax)
    for style, curve in _curves(data, "n"):
        ax.plot(curve.n, curve, marker="o" if curve.size <= 60 else None, markersize=3, **style)
    if data.n.max() >= 100 * data.n.min():
        ax.set_xscale("log")
    else:
        ax.xaxis.get_major_locator().set_params(integer=True)
    return _finish(ax, scan, data, "n", _LENGTH, "threshold fidelity")


def heatmap(scan: Any, ax: Any = None) -> Any:
    """Rate over F and n for one protocol, q and m, with the contour where it is zero."""
    data, ax = _prepare(scan, "rate", ax)
    for name in _CELL[:-1]:
        if data.sizes[name] > 1:
            raise ValueError(
                f"a heat map needs one {name}; the scan has {data[name].values.tolist()}. Select one"
            )
    if min(data.sizes["n"], data.sizes["F"]) < 2:
        raise ValueError("a heat map needs at least two values of n and two of F")
    rate, margin = data.squeeze().values, _variable(scan, "margin").squeeze().values
    # Rates fall exponentially with n, so colour is logarithmic on both sides of zero.
    norm = require("matplotlib.colors", "plot").SymLogNorm(1e-6, vmin=-1, vmax=1)
    mesh = ax.pcolormesh(data.F, data.n, rate, norm=norm, cmap="RdBu", shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=_RATE, ticks=[-1, -1e-2, -1e-4, 0, 1e-4, 1e-2, 1])
    if (margin > 0).any() and (margin < 0).any():
        ax.contour(data.F, data.n, np.clip(margin, -1e3, 1e3), levels=[0], colors="black", linewidths=1.2)
        ax.plot([], [], color="black", linewidth=1.2, label="zero rate")
    ax.set_xlim(float(data.F[0]), float(data.F[-1]))
    ax.yaxis.get_major_locator().set_params(integer=True)
    return _finish(ax, scan, data, "n", _FIDELITY, _LENGTH)


def _prepare(scan: Any, name: str, ax: Any) -> tuple[Any, Any]:
    if name not in getattr(scan, "data_vars", ()):
        raise TypeError(
            f"scan must be a dataset from ghzjax.scan, with its {name}; got {type(scan).__name__}"
        )
    if not scan.attrs.get("complete", True):
        warnings.warn("this scan is unfinished, so parts of the figure are missing", stacklevel=3)
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return _variable(scan, name), ax


def _variable(scan: Any, name: str) -> Any:
    """A variable with all its axes, sorted along n and F."""
    data = scan[name]
    axes = _CELL if name == "threshold" else (*_CELL, "F")
    for axis in {"n", "F"} & set(data.dims):
        order = np.argsort(data[axis].values)
        if axis == "F" and len(order) > _MOST_POINTS:
            order = order[np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int)]
        data = data.isel({axis: order})
    return data.expand_dims([axis for axis in axes if axis not in data.dims]).transpose(*axes)


def _label(data: Any, names: list[str]) -> str:
    return ", ".join(str(data[k].item()) if k == "protocol" else f"${k} = {data[k].item()}$" for k in names)


def _curves(data: Any, along: str) -> Iterator[tuple[dict[str, Any], Any]]:
    """Colour follows the last axis that varies, and dashes follow the others."""
    others = [name for name in data.dims if name != along]
    varying = [name for name in others if data.sizes[name] > 1]
    count = data.size // data.sizes[along]
    if count > _MOST_CURVES:
        raise ValueError(
            f"a figure may have {_MOST_CURVES} curves; got {count}. Select fewer {' or '.join(varying)}"
        )
    shades = data.sizes[varying[-1]] if varying else 1
    colours = require("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 0.85, shades))
    for i, place in enumerate(itertools.product(*(range(data.sizes[name]) for name in others))):
        curve = data.isel(dict(zip(others, place, strict=True)))
        dashes = ("-", "--", ":", "-.")[i // shades % 4]
        named = count <= 16 or i % shades in np.linspace(0, shades - 1, max(2, 12 * shades // count)).astype(
            int
        )
        label = _label(curve, varying) if named else ""
        yield {"color": colours[i % shades], "linestyle": dashes, "linewidth": 1.3, "label": label}, curve


def _finish(ax: Any, scan: Any, data: Any, along: str, xlabel: str, ylabel: str) -> Any:
    title = _label(data, [name for name in _CELL if name != along and data.sizes[name] == 1])
    ax.set(
        xlabel=xlabel,
        ylabel=ylabel,
        title=title + ("" if scan.attrs.get("complete", True) else " (unfinished)"),
    )
    if entries := len(ax.get_legend_handles_labels()[1]):
        ax.legend(fontsize="small", ncols=1 + (entries - 1) // 10, framealpha=0.85)
    return ax
