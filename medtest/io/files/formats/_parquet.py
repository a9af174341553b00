"""Parquet and Arrow (Feather), with the order of their categories and the index that pandas keeps."""

import json
from functools import partial
from typing import IO

import polars as pl

from lookup.messages import needs_extra
from medtest.io._errors import MAX_COLUMNS, MAX_MATRIX_CELLS, MAX_ROWS, FileError, check_limit
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.formats._parquet_parts import in_parts, is_large
from medtest.io.files.formats._tables import from_columns

HAS_SHEETS = False
# polars' streaming engine takes memory by the square of the columns, and aborts on some 100,000.
_WIDE = 1000
_ARROW = b"ARROW1\0"


def recognises(start: bytes) -> bool:
    return start.startswith((b"PAR1\x15", _ARROW))


def read(file: File) -> Source:
    stream, is_arrow = file.seekable(), file.start.startswith(_ARROW)
    try:
        scan = pl.scan_ipc(stream) if is_arrow else pl.scan_parquet(stream)
        width = len(scan.collect_schema())
        check_limit(file.name, width, MAX_COLUMNS, "columns")
        if width > _WIDE and not is_arrow:
            scan = pl.scan_parquet(stream, parallel="none", use_statistics=False)
        height = scan.select(pl.len()).collect(engine="in-memory").item()
        check_limit(file.name, height, MAX_ROWS, "rows")
        index = [] if is_arrow else _range_index(stream, height, scan.collect_schema())
        if file.options.in_parts and is_large(height, width) and not is_arrow:
            return in_parts(file, scan, height, index, partial(_in_order, file=file, stream=stream))
        check_limit(file.name, height * width, MAX_MATRIX_CELLS, "values")
        columns = [*_in_order(scan.collect(engine="in-memory"), file, stream).get_columns(), *index]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        kind = "Arrow" if is_arrow else "Parquet"
        raise FileError(f"{file.name} cannot be read as {kind} ({error}): copy or export it again") from None
    return from_columns(file, [column.name for column in columns], columns)


def _in_order(table: pl.DataFrame, file: File, stream: IO[bytes]) -> pl.DataFrame:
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
