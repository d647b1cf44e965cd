"""What all figures share: the data put in order, the scales of the axes, and the labels."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ..support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray, Dataset

CELL = ("protocol", "q", "m", "n")
AXES = {"F": "fidelity $F$", "n": "code length $n$"}
RATE = "rate (GHZ states per copy)"
BEST_RATE = "rate at the best $n$"
SMALLEST_RATE = 1e-12  # where a logarithmic scale ends, unless every rate is that small
GREY = "0.85"
_MOST_POINTS = 2000  # along an axis; a denser scan is thinned, since no figure resolves more


def is_werner(scan: "Dataset") -> bool:
    return "best_n" not in scan.data_vars


def prepare(scan: "Dataset", name: str, ax: "Axes | None") -> tuple["DataArray", "Axes"]:
    if name not in getattr(scan, "data_vars", ()):
        came = "one without it, such as a landscape" if hasattr(scan, "data_vars") else type(scan).__name__
        raise TypeError(
            f"scan must be a dataset from ghzjax.scan or ghzjax.landscape, with a {name}; got {came}"
        )
    if not scan.attrs.get("complete", True):
        warnings.warn("this scan is unfinished, so parts of the figure are missing", stacklevel=3)
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return variable(scan, name), ax


def variable(scan: "Dataset", name: str) -> "DataArray":
    """A variable with all its axes, sorted and thinned along n and the real ones."""
    data = scan[name]
    if "best_code" in scan.data_vars:  # an axis of codes takes the place of n
        data = data.rename(code="n")
    axes: tuple[str, ...] = CELL if name == "threshold" else (*CELL, "F")
    if not is_werner(scan):
        axes = (*(str(axis) for axis in dict.fromkeys([*data.dims, *data.coords]) if axis != "n"), "n")
    for axis in set(data.dims) - set(CELL[:-1] if is_werner(scan) else ()):
        order = np.argsort(data[axis].values)
        if axis != "n" and len(order) > _MOST_POINTS:
            order = order[np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int)]
        data = data.isel({axis: order})
    return data.expand_dims([axis for axis in axes if axis not in data.dims]).transpose(*axes)


def scale_of(values: np.ndarray) -> str:
    """Logarithmic, if sorted values are spread much more evenly by their ratios than by their differences."""
    if values.dtype.kind not in "iuf" or len(values) < 3 or values[0] <= 0:
        return "linear"
    return "log" if 2 * _unevenness(np.log(values)) < _unevenness(values) else "linear"


def _unevenness(values: np.ndarray) -> float:
    """How far the values stray from an even spacing, as a share of their range."""
    even = np.linspace(values[0], values[-1], len(values))
    return float(abs(values - even).max() / np.ptp(values))


def logarithmic_range(rates: np.ndarray) -> tuple[float, float]:
    positive = rates[rates > 0]
    if not positive.size:
        raise ValueError("a logarithmic scale needs a positive rate, and there is none")
    highest = float(positive.max())
    lowest = max(float(positive.min()), min(SMALLEST_RATE, 1e-3 * highest))
    return min(lowest, highest / 10), highest


def label(data: "DataArray", names: list[str]) -> str:
    return ", ".join(_equation(name, data[name].item()) for name in names)


def _equation(name: str, value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"${name} = {value}$" if name in CELL else f"{name} = {value:g}"


def finish(ax: "Axes", scan: "Dataset", data: "DataArray", along: str, ylabel: str) -> "Axes":
    title = label(data, [str(name) for name in data.dims if name != along and data.sizes[name] == 1])
    if not is_werner(scan) and "protocol" in scan.attrs:
        title = f"{scan.protocol}, $m = {scan.attrs['m']}$, {title}".rstrip(", ")
        title += ", two-way" * scan.attrs.get("two_way", 0)
    if not scan.attrs.get("complete", True):
        title += " (unfinished)"
    ax.set(xlabel=AXES.get(along, along), ylabel=ylabel, title=title)
    return ax


def add_legend(ax: "Axes", above: float = 0) -> None:
    """It finds the emptiest place above that share of the height."""
    if entries := len(ax.get_legend_handles_labels()[1]):
        room = (0, above, 1, 1 - above)
        columns = 1 + (entries - 1) // 8
        ax.legend(fontsize="small", ncols=columns, framealpha=0.85, loc="best", bbox_to_anchor=room)
