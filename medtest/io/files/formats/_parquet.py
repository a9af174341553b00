"""Parquet and Arrow (Feather), with the order of their categories and the index that pandas keeps.

A large Parquet file is not loaded whole: only some of its columns or rows are read at a time.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from lookup.inputs import Numbers
from lookup.messages import needs_extra
from medtest.io._errors import MAX_COLUMNS, MAX_MATRIX_CELLS, MAX_ROWS, FileError, check_limit
from medtest.io.files._blocks import ColumnBlock
from medtest.io.files._headings import find_heading
from medtest.io.files._source import File, Source
from medtest.io.files.formats._tables import from_columns, read_part, stored_matrix
from medtest.study import PIECE_CELLS, LazyMatrix

# polars' streaming engine takes memory by the square of the columns, and aborts on some 100,000.
_WIDE_PARQUET = 1000
_ARROW = b"ARROW1\0"

# Each query costs as much as the file has columns, so a column brings its neighbours along.
_NEIGHBOURS, _NEIGHBOURS_CELLS = 256, 2**19


def is_parquet_or_arrow(start: bytes) -> bool:
    return start.startswith((b"PAR1\x15", _ARROW))


def read_parquet_or_arrow(file: File) -> Source:
    stream, is_arrow = file.seekable(), file.start.startswith(_ARROW)
    try:
        scan = pl.scan_ipc(stream) if is_arrow else pl.scan_parquet(stream)
        width = len(scan.collect_schema())
        check_limit(file.name, width, MAX_COLUMNS, "columns")
        if width > _WIDE_PARQUET and not is_arrow:
            scan = pl.scan_parquet(stream, parallel="none", use_statistics=False)
        height = scan.select(pl.len()).collect(engine="in-memory").item()
        check_limit(file.name, height, MAX_ROWS, "rows")
        index = [] if is_arrow else _range_index(stream, height, scan.collect_schema())
        if file.options.in_parts and height * width > PIECE_CELLS and not is_arrow:
            return _in_parts(file, stream, scan, height, index)
        check_limit(file.name, height * width, MAX_MATRIX_CELLS, "values")
        table = _with_ordered_categories(scan.collect(engine="in-memory"), file, stream)
        columns = [*table.get_columns(), *index]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        kind = "Arrow" if is_arrow else "Parquet"
        raise FileError(f"{file.name} cannot be read as {kind} ({error}): copy or export it again") from None
    return from_columns(file, [column.name for column in columns], columns)


def _with_ordered_categories(table: pl.DataFrame, file: File, stream: IO[bytes]) -> pl.DataFrame:
    """The table with each ordered category as an Enum. polars loses their order, and pyarrow keeps it."""
    if not (names := [name for name, dtype in table.schema.items() if dtype == pl.Categorical]):
        return table
    with needs_extra("cli", f"Reading the categories of {file.name}"):
        from pyarrow import feather, parquet
    stream.seek(0)
    if file.start.startswith(_ARROW):
        stored = feather.read_table(stream, columns=names)
    else:
        stored = parquet.ParquetFile(stream).read(names)
    for name, cells in zip(stored.column_names, stored.unify_dictionaries().columns, strict=True):
        if getattr(cells.type, "ordered", False) and cells.num_chunks:
            levels = pl.Enum(cells.chunk(0).dictionary.drop_null().to_pylist())
            table = table.with_columns(pl.col(name).cast(pl.String).cast(levels))
    return table


def _range_index(stream: IO[bytes], height: int, schema: pl.Schema) -> list[pl.Series]:
    """An index of evenly spaced IDs, which pandas describes instead of storing it."""
    stream.seek(0)
    try:
        (index,) = json.loads(pl.read_parquet_metadata(stream)["pandas"])["index_columns"]
        name, ids = index["name"], range(index["start"], index["stop"], index["step"])
    except (KeyError, TypeError, ValueError):
        return []
    if len(ids) != height or name in schema or (name is None and ids == range(len(ids))):
        return []
    return [pl.Series("__index_level_0__" if name is None else str(name), ids)]


def _in_parts(
    file: File, stream: IO[bytes], scan: pl.LazyFrame, height: int, index: list[pl.Series]
) -> Source:
    """A large Parquet file, whose columns are read when they are needed. `index` is from `_range_index`."""
    schema = scan.collect_schema()
    numeric = np.array([kind.is_float() or kind.is_integer() for kind in schema.values()])
    path = file.path.absolute() if file.is_on_disk else None
    reader = _PartReader(scan, path)
    lazy_matrix = LazyMatrix(
        (height, len(numeric)), reader.numbers, (height, 1), shared=path is not None, slow=True
    )
    places = np.r_[np.where(numeric, np.arange(len(numeric)), -1), np.full(len(index), -1)]
    names = [*schema, *(column.name for column in index)]

    def read(columns: slice) -> list[pl.Series]:
        table = read_part(file.name, reader.table, slice(0, height), columns)
        return _with_ordered_categories(table, file, stream).get_columns()

    block = ColumnBlock(np.arange(height) + 1, _LazyColumns(read, height, len(numeric), index))
    declared = find_heading([names], file.name, file.wanted, 1).declared
    source = file.source(names, lambda: iter([block]), declared)
    return replace(source, stored=stored_matrix(file, lazy_matrix, places))


class _PartReader:
    """Reads parts of a Parquet file. It is pickled as its path, and opens the file again on a worker."""

    def __init__(self, scan: pl.LazyFrame | None, path: Path | None) -> None:
        self._scan, self._path = scan, path

    def __reduce__(self) -> tuple[type["_PartReader"], tuple[None, Path | None]]:
        return _PartReader, (None, self._path)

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


class _LazyColumns(Mapping[int, pl.Series]):
    """The columns of a file, each read when it is asked for. Only the latest batch is kept in memory."""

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
