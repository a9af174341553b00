"""Mediators that stay in their file, or in their sparse matrix, until a block of them is fitted."""

from collections.abc import Callable, Hashable
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Numbers
from medtest.progress import stage
from medtest.study._grid import PIECE_CELLS, LazyMatrix
from medtest.study._passes import on_cluster
from medtest.study._source import Chunk, Mediators
from medtest.study._spool import Spool

Positions: TypeAlias = NDArray[np.int64]

# Chunks of this many mediators are read in place, however many subjects there are.
_FEW = 1024
_MOST_CELLS_ON_A_WORKER = 2**25


class StoredMediators(Mediators):
    """The rows `chosen` and the columns `subjects` of a grid that has a mediator a row; by default all."""

    def __init__(
        self,
        names: list[Hashable],
        grid: LazyMatrix,
        chosen: Positions | None = None,
        subjects: Positions | None = None,
    ) -> None:
        super().__init__(names)
        if subjects is not None and np.array_equal(subjects, np.arange(grid.shape[1])):
            subjects = None
        self._grid, self._chosen, self._subjects = grid, chosen, subjects
        self.shared = grid.shared
        self.grain = min(grid.chunks[0], max(_FEW, _MOST_CELLS_ON_A_WORKER // grid.shape[1]))

    def values(self, start: int, stop: int) -> Numbers:
        return self.part(start, stop)().values

    def part(self, start: int, stop: int) -> Callable[[], Chunk]:
        rows = np.arange(start, stop) if self._chosen is None else self._chosen[start:stop]
        return partial(_read, self._grid, rows, self._subjects)


def _read(grid: LazyMatrix, rows: Positions, subjects: Positions | None) -> Chunk:
    """Read these rows, in C order. The order of sums follows it, and must not depend on the format."""
    if (np.diff(rows) == 1).all():
        values = grid.rows(slice(int(rows[0]), int(rows[-1]) + 1))
    else:
        window = rows // max(grid.chunks[0], PIECE_CELLS // 4 // grid.shape[1])
        cuts = [0, *(np.flatnonzero(np.diff(window)) + 1), len(rows)]
        near = (rows[start:stop] for start, stop in pairwise(cuts))
        values = np.concatenate(
            [grid.rows(slice(int(own.min()), int(own.max()) + 1))[own - own.min()] for own in near]
        )
    values = np.ascontiguousarray(values)
    return Chunk(values if subjects is None else values.take(subjects, axis=1), {})


def by_mediators(grid: LazyMatrix, spool: Spool) -> LazyMatrix:
    """The grid itself, or a copy in `spool` if a few rows cannot be had without reading most others."""
    is_handy = not grid.slow and grid.chunks[0] <= max(_FEW, 2 * PIECE_CELLS // grid.shape[1])
    if is_handy or (grid.shared and on_cluster()):
        return grid
    with stage("Reading the matrix") as report:
        spool.add_grid(grid, report)
    return spool.grid()
