"""Figures from a scan, a landscape or an assessment.

Each function draws on the caller's axes, or on new ones, and returns them.

Narrow a scan with its own `sel` first: `plot.rates(scan.sel(m=3, n=[1, 5, 15]))`.
"""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

    from .lab.results import Assessment

__all__ = ["assessment", "heatmap", "rates", "thresholds"]

_CELL = ("protocol", "q", "m", "n")
_MOST_POINTS = 2000  # along an axis; a denser scan is thinned, since no figure resolves more
_MOST_CURVES = 200
_AXES, _RATE = {"F": "fidelity $F$", "n": "code length $n$"}, "rate (GHZ states per copy)"


def rates(scan: "Dataset", ax: "Axes | None" = None) -> "Axes":
    """Rate against F, or against a landscape's longest axis. The view starts at zero if any rate is positive.

    Args:
        scan: A dataset from `scan` or `landscape`.
        ax: The matplotlib axes to draw on. By default new ones are made.

    Returns:
        The axes.
    """
    data, ax = _prepare(scan, "rate", ax)
    along = "F" if _is_werner(scan) else max(map(str, data.dims[:-1]), key=data.sizes.__getitem__)
    for style, curve in _curves(data, along):
        ax.plot(curve[along], curve, marker="o" if curve.size == 1 else None, **style)
    if (data > 0).any():
        ax.set_ylim(0, 1.04 * float(data.max()))
    ax.margins(x=0)
    return _finish(ax, scan, data, along, _RATE)


def thresholds(scan: "Dataset", ax: "Axes | None" = None) -> "Axes":
    """Threshold against n, with one curve for each protocol, q and m. Where none could distil is shaded.

    Args:
        scan: A dataset from `scan`.
        ax: The matplotlib axes to draw on. By default new ones are made.

    Returns:
        The axes.
    """
    from .werner.bounds import impossible_below

    data, ax = _prepare(scan, "threshold", ax)
    for style, curve in _curves(data, "n"):
        ax.plot(curve.n, curve, marker="o" if curve.size <= 60 else None, markersize=3, **style)
    if data.n.max() >= 100 * data.n.min():
        ax.set_xscale("log")
    else:
        ax.locator_params("x", integer=True)
    bound, q, m = min(
        (float(impossible_below(m, q=q)), q, m)
        for q in data.q.values.tolist()
        for m in data.m.values.tolist()
    )
    bottom = min(bound - 0.01, ax.get_ylim()[0])
    ax.axhspan(bottom, bound, color="0.85", label=f"impossible one-way at $q = {q}$, $m = {m}$")
    ax.set_ylim(bottom=bottom)
    return _finish(ax, scan, data, "n", "threshold fidelity")


def heatmap(scan: "Dataset", ax: "Axes | None" = None) -> "Axes":
    """Rate over F and n, or over two axes of a landscape at the best n, with the contour where it is zero.

    Args:
        scan: A dataset from `scan` or `landscape`.
        ax: The matplotlib axes to draw on. By default new ones are made.

    Returns:
        The axes.
    """
    data, ax = _prepare(scan, "rate", ax)
    margin = _variable(scan, "margin")
    varying = [str(name) for name in data.dims if data.sizes[name] > 1 and name != "n"]
    if _is_werner(scan):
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
    x, y = [*varying, "n"][:2]
    best = y != "n" and data.sizes["n"] > 1
    if best:  # below the threshold, long codes all have rates near zero, so the shortest one's is shown
        data, margin = data.max("n").where(margin.max("n") > 0, data.isel(n=0, drop=True)), margin.max("n")
    rate, sign = (array.squeeze().transpose(y, x).values for array in (data, margin))
    # Rates fall exponentially with n, so colour is logarithmic on both sides of zero.
    norm = require("matplotlib.colors", "plot").SymLogNorm(1e-6 if y == "n" else 1e-2, vmin=-1, vmax=1)
    mesh = ax.pcolormesh(data[x], data[y], rate, norm=norm, cmap="RdBu", shading="nearest", rasterized=True)
    ticks = [-1, -1e-2, -1e-4, 0, 1e-4, 1e-2, 1] if y == "n" else None
    ax.figure.colorbar(mesh, ax=ax, label="rate at the best $n$" if best else _RATE, ticks=ticks)
    if (sign > 0).any() and (sign < 0).any():
        ax.contour(data[x], data[y], np.clip(sign, -1e3, 1e3), levels=[0], colors="black", linewidths=1.2)
        ax.plot([], [], color="black", linewidth=1.2, label="zero rate")
    ax.set_xlim(float(data[x][0]), float(data[x][-1]))
    ax.locator_params("y", integer=y == "n")
    return _finish(ax, scan, data, x, _AXES.get(y, y))


def assessment(found: "Assessment", axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
    """The largest weights, and the rate against n with a band of one standard error.

    Args:
        found: What `assess` returned.
        axes: Two matplotlib axes to draw on. By default new ones are made.

    Returns:
        The two axes.
    """
    if axes is None:
        axes = require("matplotlib.pyplot", "plot").subplots(1, 2, figsize=(10, 3.8), layout="constrained")[1]
    left, right = axes
    _draw_weights(found, left)
    n, rate, error = (column[found.curve.n <= max(12, 2 * found.n)] for column in found.curve)
    right.axhline(0, color="0.6", linewidth=0.8)
    right.plot(n, rate, marker="o", markersize=3)
    right.fill_between(n, rate - error, rate + error, alpha=0.3)
    if found.n:
        right.errorbar(found.n, found.rate, found.rate_error, fmt="*", markersize=11, color="darkorange")
    right.locator_params("x", integer=True)
    title = found.verdict + f": {found.protocol}, phase_n = {found.phase_n}" * bool(found.protocol)
    right.set(xlabel=_AXES["n"], ylabel=_RATE, title=title + " (a lower bound)" * found.lower_bound)
    return axes


def _draw_weights(found: "Assessment", ax: "Axes") -> None:
    if found.state is None:  # partial data bound only the first weight
        ax.bar(["no error"], [found.fidelity], yerr=[found.fidelity_error], capsize=3, width=0.4)
        ax.set(xlim=(-1, 1), ylim=(0, 1))
    else:
        largest = np.argsort(-found.state.ravel(), kind="stable")[:16]
        labels = np.transpose(np.unravel_index(largest, found.state.shape))
        errors = None if found.state_error is None else found.state_error.ravel()[largest]
        names = [f"{phase}|{''.join(map(str, flips))}" for phase, *flips in labels]
        ax.bar(names, found.state.ravel()[largest], yerr=errors, capsize=3, log=True)
        ax.tick_params("x", labelrotation=60)
    title = f"fidelity {'≥ ' * found.lower_bound}{found.fidelity:.4f}"
    ax.set(xlabel="error: phase | flips", ylabel="weight", title=title)


def _is_werner(scan: "Dataset") -> bool:
    return "best_n" not in scan.data_vars


def _prepare(scan: "Dataset", name: str, ax: "Axes | None") -> tuple["DataArray", "Axes"]:
    if name not in getattr(scan, "data_vars", ()):
        came = "one without it, such as a landscape" if hasattr(scan, "data_vars") else type(scan).__name__
        raise TypeError(
            f"scan must be a dataset from ghzjax.scan or ghzjax.landscape, with a {name}; got {came}"
        )
    if not scan.attrs.get("complete", True):
        warnings.warn("this scan is unfinished, so parts of the figure are missing", stacklevel=3)
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return _variable(scan, name), ax


def _variable(scan: "Dataset", name: str) -> "DataArray":
    """A variable with all its axes, sorted and thinned along n and the real ones."""
    data = scan[name]
    if "best_code" in scan.data_vars:  # an axis of codes takes the place of n
        data = data.rename(code="n")
    axes: tuple[str, ...] = _CELL if name == "threshold" else (*_CELL, "F")
    if not _is_werner(scan):
        axes = (*(str(axis) for axis in dict.fromkeys([*data.dims, *data.coords]) if axis != "n"), "n")
    for axis in set(data.dims) - set(_CELL[:-1] if _is_werner(scan) else ()):
        order = np.argsort(data[axis].values)
        if axis != "n" and len(order) > _MOST_POINTS:
            order = order[np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int)]
        data = data.isel({axis: order})
    return data.expand_dims([axis for axis in axes if axis not in data.dims]).transpose(*axes)


def _label(data: "DataArray", names: list[str]) -> str:
    def one(name: str, value: str | float) -> str:
        return (
            value
            if isinstance(value, str)
            else f"${name} = {value}$"
            if name in _CELL
            else f"{name} = {value:g}"
        )

    return ", ".join(one(name, data[name].item()) for name in names)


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
    for i, place in enumerate(itertools.product(*(range(data.sizes[name]) for name in others))):
        curve = data.isel(dict(zip(others, place, strict=True)))
        dashes = ("-", "--", ":", "-.")[i // shades % 4]
        named = count <= 16 or i % shades in np.linspace(0, shades - 1, max(2, 12 * shades // count)).astype(
            int
        )
        label = _label(curve, varying) if named else ""
        yield {"color": colours[i % shades], "linestyle": dashes, "linewidth": 1.3, "label": label}, curve


def _finish(ax: "Axes", scan: "Dataset", data: "DataArray", along: str, ylabel: str) -> "Axes":
    title = _label(data, [str(name) for name in data.dims if name != along and data.sizes[name] == 1])
    if not _is_werner(scan) and "protocol" in scan.attrs:
        title = f"{scan.protocol}, $m = {scan.attrs['m']}$, {title}".rstrip(", ")
        title += ", two-way" * scan.attrs.get("two_way", 0)
    ax.set(
        xlabel=_AXES.get(along, along),
        ylabel=ylabel,
        title=title + ("" if scan.attrs.get("complete", True) else " (unfinished)"),
    )
    if entries := len(ax.get_legend_handles_labels()[1]):
        ax.legend(fontsize="small", ncols=1 + (entries - 1) // 10, framealpha=0.85)
    return ax
