"""Scans as xarray datasets."""

import os
from pathlib import Path

import numpy as np
import xarray

from . import layout
from .request import Chunk, Request


class Memory:
    """Takes the place of a store for a scan that is not kept."""

    def __init__(self, request: Request) -> None:
        self.request = request
        variables = {
            name: (
                v.dims,
                np.full(request.shape[: len(v.dims)], v.blank, v.dtype),
                {"long_name": v.long_name},
            )
            for name, v in layout.variables(request).items()
        }
        self.dataset = xarray.Dataset(variables, request.axes, layout.attributes(request, complete=True))

    def has(self, chunk: Chunk) -> bool:
        return False

    def write(self, chunk: Chunk, results: dict[str, np.ndarray]) -> None:
        for name, part in layout.shaped(self.request, results).items():
            self.dataset[name].values[chunk.region] = part


def open_store(path: str | os.PathLike[str]) -> xarray.Dataset:
    """A stored scan, finished or not. Its data is read only when it is used."""
    if not Path(path).exists():
        raise ValueError(f"{path} does not exist")
    try:
        dataset = xarray.open_zarr(Path(path), chunks=None, consolidated=True)
    except (OSError, ValueError, KeyError):
        raise ValueError(f"{path} is not a ghzjax scan") from None
    if problem := layout.unreadable(dataset.attrs):
        raise ValueError(f"{path} {problem}")
    return dataset
