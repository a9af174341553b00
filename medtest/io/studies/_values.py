"""The numbers of many mediators: left in the file if they can be read there, and otherwise spooled."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lookup.inputs import Floats, Numbers
from medtest.io._errors import MAX_MATRIX_CELLS, check_limit
from medtest.io.files._blocks import Block, Indices
from medtest.io.files._cells import missing_numbers
from medtest.io.files._numbers import NumberReader
from medtest.io.files._source import Axis, Source
from medtest.study import Changed, Chunk, Mediators, Spool, StoredMediators, by_mediators


class Values:
    """Gathers the numbers of a file's blocks, and gives mediators that last until the file is closed.

    `columns` are the mediators, or with `subjects_in="columns"` the subjects.
    """

    def __init__(self, source: Source, reader: NumberReader, columns: Indices, subjects_in: Axis) -> None:
        self._source, self._reader, self._columns, self._subjects_in = source, reader, columns, subjects_in
        self._spool = source.cleanup.enter_context(Spool(source.name))
        stored = source.stored
        self._stored = stored if stored is not None and (stored.places[columns] >= 0).all() else None
        self._rows: list[Indices] = []
        self._cells = 0

    def read(self, block: Block) -> Floats | None:
        """A block's numbers, unless they can stay in the file."""
        return None if self._stored else self._reader.read(block, self._columns)

    def add(self, rows: Indices, numbers: Floats | None, share_read: float) -> None:
        """Add what `read` gave, or some rows of it. `share_read` projects the size of the whole."""
        self._rows.append(rows)
        if numbers is not None:
            self._cells += numbers.size
            check_limit(self._source.name, self._cells / share_read, MAX_MATRIX_CELLS, "values")
            (self._spool.add_subjects if self._subjects_in == "rows" else self._spool.add_mediators)(numbers)

    def mediators(
        self, names: list[str], chosen: Indices | None = None, subjects: Indices | None = None
    ) -> Mediators:
        """Some of the mediators and of the subjects, by their positions among those that were added."""
        if self._stored is None:
            return StoredMediators(list(names), self._spool.grid(), chosen, subjects)
        grid, sides = self._stored.grid, (np.concatenate(self._rows) - 1, self._stored.places[self._columns])
        if self._subjects_in == "rows":
            grid, sides = grid.T, sides[::-1]
        chosen, subjects = (
            side if own is None else side[own] for side, own in zip(sides, (chosen, subjects), strict=True)
        )
        found = StoredMediators(list(names), by_mediators(grid, self._spool), chosen, subjects)
        codes = missing_numbers(self._source.options.missing)
        return _WithoutCodes(found, codes) if len(codes) else found


class _WithoutCodes(Changed):
    def __init__(self, source: Mediators, codes: Floats) -> None:
        super().__init__(source)
        self._codes = codes

    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        return partial(_blanked, self._codes)


def _blanked(codes: Floats, values: Numbers) -> Chunk:
    return Chunk(np.where(np.isin(values, codes), np.nan, values.astype(np.float64)), {})
