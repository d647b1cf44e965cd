"""Tile sizes and tricks, by back end."""

from typing import NamedTuple


class Tiles(NamedTuple):
    rows: int  # classes in a tile
    points: int  # values of F in the widest tile
    grid: int  # nodes of the contour method's real integral in a tile
    together: int  # jobs that run side by side; each may belong to another cell
    tricks: bool  # a hand-made logarithm, and branches that skip work: both pay only on a CPU


CPU = Tiles(rows=512, points=256, grid=64, together=1, tricks=True)  # a tile stays in the cache
ACCELERATOR = Tiles(rows=2048, points=512, grid=512, together=16, tricks=False)


def for_backend(backend: str) -> Tiles:
    return CPU if backend == "cpu" else ACCELERATOR
