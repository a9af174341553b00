"""Parquet, with the index that pandas keeps in it."""

import json
from typing import IO

import polars as pl

from medtest.io._errors import MAX_COLUMNS, MAX_ROWS, FileError, check_limit
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.formats._tables import from_columns

HAS_SHEETS = False
# polars' streaming engine takes memory by the square of the columns, and aborts on some 100,000.
_WIDE = 1000


def recognises(start: bytes) -> bool:
    return start.startswith(b"PAR1\x15")


def read(file: File) -> Source:
    stream = file.seekable()
    try:
        scan = pl.scan_parquet(stream)
        width = len(scan.collect_schema())
        check_limit(file.name, width, MAX_COLUMNS, "columns")
        if width > _WIDE:
            scan = pl.scan_parquet(stream, parallel="none", use_statistics=False)
        else:
            check_limit(file.name, scan.select(pl.len()).collect().item(), MAX_ROWS, "rows")
        table = scan.collect(engine="in-memory")
        columns = [*table.get_columns(), *_range_index(stream, table)]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise FileError(f"{file.name} cannot be read as Parquet ({error}): copy or export it again") from None
    return from_columns(file, [column.name for column in columns], columns)


def _range_index(stream: IO[bytes], table: pl.DataFrame) -> list[pl.Series]:
    """An index of evenly spaced IDs, which pandas describes instead of storing it."""
    stream.seek(0)
    try:
        (index,) = json.loads(pl.read_parquet_metadata(stream)["pandas"])["index_columns"]
        name, ids = index["name"], range(index["start"], index["stop"], index["step"])
    except (KeyError, TypeError, ValueError):
        return []
    if len(ids) != table.height or name in table.columns or (name is None and ids == range(len(ids))):
        return []
    return [pl.Series("__index_level_0__" if name is None else str(name), ids)]
