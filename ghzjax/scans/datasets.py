"""Scans and landscapes as xarray datasets."""

import contextlib
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..support.types import FilePath
from .request import Chunk, Request, Results

if TYPE_CHECKING:
    import xarray


class Memory:
    """Takes the place of a store for a scan that is not kept. Nobody sees it until every chunk is in."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.arrays = {
            name: np.empty(request.shape[: variable.rank], variable.dtype)
            for name, variable in request.variables.items()
        }

    def has(self, chunk: Chunk) -> bool:
        return False

    def write(self, chunk: Chunk, results: Results) -> None:
        for name, region, part in self.request.parts(chunk, results):
            self.arrays[name][region] = part

    def dataset(self) -> "xarray.Dataset":
        import xarray

        request = self.request
        variables = {
            name: (request.dims(name), self.arrays[name], {"long_name": variable.long_name})
            for name, variable in request.variables.items()
        }
        return xarray.Dataset(variables, request.axes, request.attributes(complete=True))


@contextlib.contextmanager
def loading_xarray() -> Iterator[None]:
    """Loading takes a second, so it goes on beside the first chunks, which mostly wait for the compiler."""

    def load() -> None:
        import xarray

        xarray.Dataset(coords={"n": np.arange(2)})  # the first one imports yet more

    with ThreadPoolExecutor(1) as beside:
        beside.submit(load)  # should this fail, so does the import that follows it, with the same error
        yield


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
