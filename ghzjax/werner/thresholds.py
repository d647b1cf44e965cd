"""Threshold fidelities of Werner states."""

import numpy as np

from ..engine import fidelities, roots, routes
from ..engine.sources import Werner
from ..results import Threshold, with_codes
from ..support import checks
from ..support.types import Integers, Lengths
from .arguments import players_and_schemes


def threshold(
    m: Integers,
    n: Lengths,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Threshold:
    """The fidelity of Werner states above which `rate` is positive. A whole table is solved at once.

    Args:
        m: Numbers of players, from 2 to 256.
        n: Lengths of the repetition code, from 1 to 100,000, or `Code`s. m and n broadcast.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        method: "auto", the default, takes the cheapest method that is exact, and samples only where none is.
            The others are "classes", "contour", "pairs", "chebyshev", "placements" and "sampled".
        samples: The draws for a sampled value. By default there are 16,384, or 2,400,000 / n by class.
        seed: The seed of those draws; 0 by default.

    Returns:
        A `Threshold`, whose fields have the broadcast shape.

    >>> threshold(3, [5, 139]).value.round(8)
    array([0.76749068, 0.73662044])
    """
    options = routes.checked_options(method, samples, seed)
    q = checks.dimension(q)
    players, schemes = players_and_schemes(m, n, q, protocol)
    cases, owners = fidelities.cases_of(Werner(np.nan, players, q), schemes)
    found = roots.thresholds(list(cases), options)
    table = Threshold(
        m=np.array([case.m for case in cases])[owners],
        n=np.array([case.n for case in cases])[owners],
        value=found.value[owners],
        error=found.error[owners],
        method=routes.names_of(found.method)[owners],
        steps=found.steps.astype(int)[owners],
    )
    return with_codes(table, schemes.given)
