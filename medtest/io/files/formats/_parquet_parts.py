"""A large Parquet file, of which only some columns or rows are read at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from lookup.inputs import Numbers
from medtest.io.files._blocks import ColumnBlock
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.formats._tables import reported, stored
from medtest.io.files.headings import find_heading
from medtest.study import PIECE_CELLS, LazyMatrix

# Each query costs as much as the file has columns, so a column brings its neighbours along.
_NEIGHBOURS, _NEIGHBOURS_CELLS = 256, 2**19


def is_large(height: int, width: int) -> bool:
    return height * width > PIECE_CELLS


def in_parts(
    file: File,
    scan: pl.LazyFrame,
    height: int,
    index: list[pl.Series],
    typed: Callable[[pl.DataFrame], pl.DataFrame],
) -> Source:
    """A Parquet file that is read in parts, as they are needed.

    `index` are columns that the file only describes, and `typed` gives types to columns that have been read.
    """
    schema = scan.collect_schema()
    numeric = np.array([kind.is_float() or kind.is_integer() for kind in schema.values()])
    path = file.path.absolute() if file.plain is not None and file.path.is_file() else None
    reader = _Reader(scan, path)
    grid = LazyMatrix((height, len(numeric)), reader.numbers, (height, 1), shared=path is not None, slow=True)
    places = np.r_[np.where(numeric, np.arange(len(numeric)), -1), np.full(len(index), -1)]
    names = [*schema, *(column.name for column in index)]

    def read(columns: slice) -> list[pl.Series]:
        return typed(reported(file.name, reader.table, slice(0, height), columns)).get_columns()

    block = ColumnBlock(np.arange(height) + 1, _Columns(read, height, len(numeric), index))
    source = file.source(
        names, lambda: iter([block]), find_heading([names], file.name, file.wanted, 1).declared
    )
    return replace(source, stored=stored(file, grid, places))


class _Reader:
    """Reads parts of a Parquet file. It is pickled as its path, and opens the file again on a worker."""

    def __init__(self, scan: pl.LazyFrame | None, path: Path | None) -> None:
        self._scan, self._path = scan, path

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reader, (None, self._path)

    def table(self, rows: slice, columns: slice) -> pl.DataFrame:
        scan = self._scan
        if scan is None:
            scan = pl.scan_parquet(str(self._path), glob=False, parallel="none", use_statistics=False)
        chosen = scan.select(pl.selectors.by_index(range(columns.start, columns.stop)))
        return chosen.slice(rows.start, rows.stop - rows.start).collect(engine="in-memory")

    def numbers(self, rows: slice, columns: slice) -> Numbers:
        """These cells as numbers, with NaN in columns of text."""
        table = self.table(rows, columns)
        values = np.full(table.shape[::-1], np.nan)
        for row, cells in zip(values, table, strict=True):
            if cells.dtype.is_float() or cells.dtype.is_integer():
                row[:] = (cells.cast(pl.Float64) if cells.null_count() else cells).to_numpy()
        return values.T


class _Columns(Mapping[int, pl.Series]):
    """Each column is read when it is asked for. Only those that were read last are kept."""

    def __init__(
        self, read: Callable[[slice], list[pl.Series]], height: int, width: int, further: list[pl.Series]
    ) -> None:
        self._read, self._width, self._further = read, width, further
        self._step = int(np.clip(_NEIGHBOURS_CELLS // height, 1, _NEIGHBOURS))
        self._last: tuple[int, list[pl.Series]] = (-1, [])

    def __getitem__(self, index: int) -> pl.Series:
        if index >= self._width:
            return self._further[index - self._width]
        first, last = index - index % self._step, self._last
        if last[0] != first:
            self._last = last = first, self._read(slice(first, min(first + self._step, self._width)))
        return last[1][index - first]

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return self._width + len(self._further)
