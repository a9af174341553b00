"""Write delimited text."""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from medtest.io._formulas import formula_rows
from medtest.io.files import Indices, as_text, casts_to_text, one_ahead

_SAMPLE = 4000
_HASH_BITS, _HASH_FACTOR = 16, np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Lines:
    """Rows that start with finished text, separators included, and go on with the columns `beside`."""

    text: pl.Series
    beside: pl.DataFrame


class TextWriter:
    """Writes rows as text. With `for_spreadsheet`, formulas get an apostrophe, and `formulas` counts them."""

    def __init__(self, separator: str, decimal: str, *, for_spreadsheet: bool) -> None:
        self._separator, self._decimal, self._for_spreadsheet = separator, decimal, for_spreadsheet
        self.formulas, self.first_formula = 0, ""

    def write(
        self, sink: Callable[[memoryview], object], names: list[str], parts: Iterable[pl.DataFrame | Lines]
    ) -> None:
        header = io.StringIO()
        writer = csv.writer(header, delimiter=self._separator, lineterminator="\r\n")
        writer.writerow(self._as_written(pl.Series(names, dtype=pl.String)))
        sink(memoryview(header.getvalue()[:-2].encode() + b"\n"))
        with one_ahead(iter(parts)) as ready, one_ahead(self._pieces(ready)) as pieces:
            for piece in pieces:
                with piece.getbuffer() as whole, whole[: piece.tell()] as filled:
                    sink(filled)

    def _pieces(self, parts: Iterable[pl.DataFrame | Lines]) -> Iterator[io.BytesIO]:
        """The text of each part, in a buffer that is filled up to its position."""
        # Fresh memory costs more than formatting does. A piece is written while the next is made, so three
        # buffers in turn are never overwritten too soon.
        for part, piece in zip(parts, itertools.cycle([io.BytesIO() for _ in range(3)])):
            columns = (
                [part.text, *self._beside(part.beside)] if isinstance(part, Lines) else self._columns(part)
            )
            piece.seek(0)
            pl.DataFrame({str(index): column for index, column in enumerate(columns)}).write_csv(
                piece,
                include_header=False,
                separator=self._separator,
                quote_style="never" if isinstance(part, Lines) else "necessary",
            )
            yield piece

    def _columns(self, table: pl.DataFrame) -> list[pl.Series]:
        return [self._as_written(column) for column in table]

    def _beside(self, table: pl.DataFrame) -> list[pl.Series]:
        """The columns as quoted text. Rows that repeat, as tabled p-values do, are formatted once."""
        if len(table) < _SAMPLE or 2 * table.head(_SAMPLE).n_unique() > _SAMPLE:
            return [self._quoted(column) for column in self._columns(table)]
        models, chosen = _alike(table)
        text = pl.DataFrame(self._columns(table[models])).write_csv(
            include_header=False, separator=self._separator, line_terminator="\0"
        )
        return [pl.Series(text.split("\0")).gather(chosen)]

    def _as_written(self, cells: pl.Series) -> pl.Series:
        if cells.dtype == pl.Float64 and self._decimal == ",":
            return cells.cast(pl.String).str.replace(".", ",", literal=True)
        if not casts_to_text(cells.dtype):
            cells = as_text(cells)
        elif cells.dtype in (pl.Categorical, pl.Enum):
            cells = cells.cast(pl.String)
        if not (self._for_spreadsheet and cells.dtype == pl.String and len(rows := formula_rows(cells))):
            return cells
        self.formulas += len(rows)
        self.first_formula = self.first_formula or cells[rows[0]]
        return cells.clone().scatter(rows, "'" + cells.gather(rows))

    def _quoted(self, cells: pl.Series) -> pl.Series:
        """The column with quotes where a cell needs them, as polars must not quote beside finished text."""
        marks = [self._separator, '"', "\n", "\r"]
        if cells.dtype != pl.String or not cells.drop_nulls().str.contains_any(marks).any():
            return cells
        enclosed = '"' + cells.str.replace_all('"', '""', literal=True) + '"'
        return enclosed.zip_with(cells.str.contains_any(marks), cells)


def _alike(table: pl.DataFrame) -> tuple[Indices, Indices]:
    """Representative rows, and for each row the position among them of one that equals it.

    A row is compared with just one other, which has the same hash of the first column of floats. That finds
    most repeats in a fraction of the time that grouping takes.
    """
    own = np.arange(len(table))
    floats = [column.to_numpy().view(np.uint64) for column in table if column.dtype == pl.Float64]
    flags = [column for column in table if column.dtype == pl.Boolean and not column.has_nulls()]
    alone = np.zeros(len(table), dtype=bool)
    for column in table.drop(flag.name for flag in flags):
        if column.dtype != pl.Float64:
            alone |= column.is_not_null().to_numpy()
    slot = (floats[0] * _HASH_FACTOR >> np.uint64(64 - _HASH_BITS)).view(np.int64) if floats else 0 * own
    last = np.empty(2**_HASH_BITS, dtype=np.int64)
    last[slot] = own
    like = last[slot]
    alone |= alone[like]
    for values in (*floats, *(flag.to_numpy() for flag in flags)):
        alone |= values != values[like]
    np.copyto(like, own, where=alone)
    models = np.flatnonzero(like == own)
    own[models] = np.arange(len(models))
    return models, own[like]
