"""Warnings for the functions that return values without their errors."""

import warnings

import numpy as np

from ..kernels.terms import Terms
from .evaluation import routes_of
from .options import Options
from .schemes import Schemes
from .sources import Source

_WIDE_BOUND = 1e-9
_CALLER = 5  # frames up from a warning: this module, a helper, the public function and its wrapper


def warn_if_may_sample(source: Source, schemes: Schemes, options: Options, remedy: str) -> None:
    """For a traced call, which cannot say afterwards what it did. `remedy` is what gives the errors."""
    if options.method != "auto":
        return
    if cases := [case for case, route in routes_of(source, schemes, options) if route[-1].samples]:
        warnings.warn(
            f"this call is traced, and {cases[0]} has no exact table, so its value may be sampled; "
            f"{remedy} gives each error and method",
            stacklevel=_CALLER,
        )


def warn_if_inexact(found: Terms, remedy: str) -> None:
    """For the pairs method when it is asked for by name, where its bound may be wide."""
    if (widest := np.max(np.asarray(found.doubt))) > _WIDE_BOUND:
        warnings.warn(
            f"method 'pairs' may be off by {widest:.1e} in the margin here; {remedy} gives each error",
            stacklevel=_CALLER,
        )


def warn_if_unclear(found: Terms) -> None:
    if (is_unclear := found.sampled & (found.sign() == 0)).any():
        warnings.warn(
            f"the sampled margin {found.margin[is_unclear][0]:.2g} has a standard error of "
            f"{found.margin_error[is_unclear][0]:.1g}, so its sign is unclear; more samples may settle it",
            stacklevel=_CALLER,
        )
