"""What `assess` found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..support.extras import require
from . import frames

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..lab.results import Assessment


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
    title = f"{found.verdict}: {found.protocol} hashing" if found.protocol else found.verdict
    if (found.phase_n or 1) > 1:
        title += f", after a phase code of {found.phase_n}"
    right.set(
        xlabel=frames.AXES["n"], ylabel=frames.RATE, title=title + " (a lower bound)" * found.lower_bound
    )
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
