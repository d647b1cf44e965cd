"""Figures from a scan, a landscape or an assessment.

Each function draws on the caller's axes, or on new ones, and returns them.

Narrow a scan with its own `sel` first: `plot.rates(scan.sel(m=3, n=[1, 5, 15]))`.
"""

from .assessments import assessment
from .curves import rates, thresholds
from .maps import heatmap

__all__ = ["assessment", "heatmap", "rates", "thresholds"]
