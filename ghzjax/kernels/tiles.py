"""Tile sizes and tricks, by back end."""

from typing import NamedTuple


class Tiles(NamedTuple):
    rows: int  # classes in the tallest tile
    points: int  # values of F in the widest tile
    area: int  # the most numbers in a tile, derivatives included; on a CPU they stay in the cache
    grid: int  # nodes of the contour method's real integral in a tile
    together: int  # jobs that run side by side; each may belong to another cell
    tricks: bool  # a hand-made logarithm, and branches that skip work: both pay only on a CPU

    def fitted(self, points: int, order: int) -> "Tiles":
        """With as many rows as fit. Each order of forward mode doubles the numbers in a row."""
        return self._replace(rows=max(1, min(self.rows, self.area // (points << order))))


CPU = Tiles(rows=512, points=256, area=2**16, grid=64, together=1, tricks=True)
ACCELERATOR = Tiles(rows=2048, points=512, area=2**22, grid=512, together=16, tricks=False)


def for_backend(backend: str) -> Tiles:
    return CPU if backend == "cpu" else ACCELERATOR
