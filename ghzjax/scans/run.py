"""The public function `scan`."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jax.typing import ArrayLike

from ..engine import methods
from ..support import checks
from ..support.progress import progress_bar
from ..werner.rates import Integers
from . import cluster
from .compute import compute
from .request import request

if TYPE_CHECKING:
    import xarray

MAX_POINTS_IN_MEMORY = 10**8


def scan(
    F: ArrayLike,
    m: Integers,
    n: Integers,
    *,
    q: Integers = 2,
    protocol: str | list[str] = "ss",
    store: str | os.PathLike[str] | None = None,
    client: Any = None,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    certify: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Rates, margins and signs over (protocol, q, m, n, F), and thresholds over (protocol, q, m, n).

    With `store`, results go to that Zarr store chunk by chunk, and the same call resumes an unfinished one.
    `client` is a Dask client; without one, all local devices are used. Naming a `method` turns the Chebyshev
    panels off. `certify` proves the thresholds. The progress bar shows only on a terminal.

    >>> result = scan([0.7, 0.8, 0.9], m=[3, 4], n=5)
    >>> result.sign.squeeze().values
    array([[-1,  1,  1],
           [-1,  1,  1]], dtype=int8)
    """
    from . import datasets
    from .store import opened

    wanted = request(F, m, n, q, protocol, methods.options(method, samples, seed), certify)
    if client is not None and not hasattr(client, "nthreads"):
        raise TypeError(f"client must be a distributed.Client; got {checks.show(client)}")
    if store is None:
        if (points := math.prod(wanted.shape)) > MAX_POINTS_IN_MEMORY:
            raise ValueError(
                f"a scan in memory may have {MAX_POINTS_IN_MEMORY:,} points; got {points:,}. Give a store"
            )
        memory = datasets.Memory(wanted)
        _fill(memory, client, progress)
        return memory.dataset
    with opened(Path(store), wanted, overwrite) as target:
        try:
            _fill(target, client, progress)
            target.finish()
        except (OSError, KeyboardInterrupt) as error:
            error.add_note(f"{store} keeps the finished chunks, and the same scan resumes it")
            raise
    return datasets.open_store(store)


def _fill(target: Any, client: Any, progress: bool) -> None:
    done = {chunk.name for chunk in target.request.chunks() if target.has(chunk)}
    missing = (chunk for chunk in target.request.chunks() if chunk.name not in done)
    results = (
        ((chunk, compute(chunk)) for chunk in missing) if client is None else cluster.results(client, missing)
    )
    with progress_bar("scanning", target.request.count_chunks(), len(done), show=progress) as advance:
        for chunk, values in results:
            target.write(chunk, values)
            advance()
