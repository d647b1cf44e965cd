"""Scans and landscapes as xarray datasets."""

import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..support.types import FilePath
from .request import Chunk, Request, Results

if TYPE_CHECKING:
    import xarray


class Memory:
    """Takes the place of a store for a scan that is not kept."""

    def __init__(self, request: Request) -> None:
        import xarray

        self.request = request
        variables = {
            name: (
                request.dims(name),
                np.full(request.shape[: v.rank], v.blank, v.dtype),
                {"long_name": v.long_name},
            )
            for name, v in request.variables.items()
        }
        self.dataset = xarray.Dataset(variables, request.axes, request.attributes(complete=True))

    def has(self, chunk: Chunk) -> bool:
        return False

    def write(self, chunk: Chunk, results: Results) -> None:
        for name, region, part in self.request.parts(chunk, results):
            self.dataset[name].values[region] = part


def open_store(path: FilePath) -> "xarray.Dataset":
    """Open a stored scan or landscape, finished or not.

    Args:
        path: The store, from this release or an earlier one.

    Returns:
        An xarray Dataset, whose data is read only when it is used.
    """
    import xarray
    import zarr

    from . import store

    if not Path(path).exists():
        raise ValueError(f"{path} does not exist")
    if problem := store.unreadable(store.attributes(Path(path))):
        raise ValueError(f"{path} {problem}")
    if store.transposed(Path(path)):
        warnings.warn(
            f"{path} was written with Zarr's array.order set to F, so its values may be scrambled; "
            "running the same scan again puts that right",
            stacklevel=2,
        )
    with contextlib.suppress(OSError):  # a store that is only readable may open all the same
        store.repair(Path(path))
    try:
        # Given a name, xarray would read "a::b" as a chain of URLs.
        return xarray.open_zarr(
            zarr.storage.LocalStore(Path(path), read_only=True), chunks=None, zarr_format=2
        )
    except (ValueError, KeyError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
