"""The variables and attributes of a scan, in memory and on disk. docs/scans.md describes them."""

from typing import Any, NamedTuple

import jax
import numpy as np

from ..support.version import __version__
from .request import AXES, Request

FORMAT, VERSION = "ghzjax-scan", 1


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    long_name: str

    @property
    def blank(self) -> Any:
        return np.nan if self.dtype == "<f8" else np.zeros((), self.dtype)


_CELL = AXES[:-1]
_ALWAYS = {
    "rate": Variable(AXES, "<f8", "GHZ states out per copy in"),
    "margin": Variable(AXES, "<f8", "ln gain - ln loss"),
    "margin_error": Variable(AXES, "<f8", "absolute error of the margin; a standard error where sampled"),
    "sign": Variable(AXES, "|i1", "sign of the rate; 0 where it is not settled"),
    "method": Variable(_CELL, "<U10", "method of the rate and the margin"),
    "threshold": Variable(_CELL, "<f8", "threshold fidelity"),
    "threshold_error": Variable(
        _CELL, "<f8", "absolute error of the threshold; a standard error where sampled"
    ),
    "threshold_method": Variable(_CELL, "<U10", "method of the threshold"),
}
_CERTIFIED = {
    "threshold_lower": Variable(_CELL, "<U14", "proved lower bound, as an exact decimal; empty if unproved"),
    "threshold_upper": Variable(_CELL, "<U14", "proved upper bound, as an exact decimal; empty if unproved"),
}


def variables(request: Request) -> dict[str, Variable]:
    return _ALWAYS | _CERTIFIED if request.certify else _ALWAYS


def attributes(request: Request, *, complete: bool) -> dict[str, Any]:
    """Truth values are 0 and 1, so that a dataset can be saved as netCDF too."""
    settings = {
        key: int(value) if isinstance(value, bool) else value for key, value in request.settings.items()
    }
    versions = {"format": FORMAT, "format_version": VERSION, "ghzjax_version": __version__}
    return versions | {"jax_version": jax.__version__, "complete": int(complete)} | settings


def unreadable(attributes: dict[str, Any]) -> str | None:
    """Why a store with these attributes cannot be read, if it cannot."""
    if attributes.get("format") != FORMAT:
        return "exists, and is not a ghzjax scan"
    if attributes.get("format_version") != VERSION:
        return (
            f"has format version {attributes.get('format_version')}, and this ghzjax reads version {VERSION}"
        )
    return None


def shaped(request: Request, results: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A chunk's results, with the type of their variables and the shape of its region."""
    return {
        name: np.asarray(part, variables(request)[name].dtype)[None, None, None]
        for name, part in results.items()
    }
