"""Threshold fidelities of Werner states."""

from ..engine.options import options
from ..engine.werner import batch, roots
from ..results import Threshold
from ..support.types import Integers


def threshold(
    m: Integers,
    n: Integers,
    *,
    q: int = 2,
    protocol: str = "ss",
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> Threshold:
    """The fidelity above which `rate` is positive. m and n broadcast, and all cells are solved together.

    >>> threshold(3, [5, 139]).value.round(8)
    array([0.76749068, 0.73662044])
    """
    settings = options(method, samples, seed)
    cells, owners = batch.cells_of(m, n, q, protocol)
    return Threshold(**{name: field[owners] for name, field in vars(roots.solve(cells, settings)).items()})
