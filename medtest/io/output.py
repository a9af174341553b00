"""Writing rows as delimited text, Parquet or a workbook, as the output's name says: whole or not at all."""

import csv
import datetime
import gzip
import io
import itertools
import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import polars as pl

from lookup.messages import Note, in_command
from medtest.io._atomic import atomic_output, check_output, is_stream
from medtest.io._errors import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS, FileError, check_limit, quoted, warn
from medtest.io._names import distinct_names
from medtest.io.files._blocks import Indices, frame_of, one_ahead
from medtest.io.files._cells import as_text, casts_to_text, formula_rows

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_TYPED_SUFFIXES = (".parquet", ".xlsx")

_REPEAT_SAMPLE = 4000
_HASH_BITS, _HASH_FACTOR = 16, np.uint64(0x9E3779B97F4A7C15)

_LONGEST_TEXT = 32_767
# A spreadsheet keeps 15 digits, so longer whole numbers, which are IDs, go in as text.
_LARGEST_WHOLE = 10**15
_TIME_FORMATS: dict[type, str] = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
}


@dataclass(frozen=True)
class Lines:
    """Rows that start with text that is already formatted, and continue with the columns `beside`."""

    text: pl.Series
    beside: pl.DataFrame


@dataclass(frozen=True)
class Output:
    """An output file. `suffix` gives its format: one of the text suffixes, ".parquet" or ".xlsx"."""

    path: Path
    suffix: str
    compressed: bool = False

    @classmethod
    def named(cls, path: Path) -> "Output":
        compressed = path.suffix.lower() == ".gz"
        suffix = (Path(path.stem) if compressed else path).suffix.lower() or ".csv"
        if suffix not in (_TEXT_SUFFIXES if compressed else _TEXT_SUFFIXES + _TYPED_SUFFIXES):
            raise ValueError(
                f"the output {path} has no known format: end its name in .csv, .tsv or .txt (each also with "
                ".gz), .parquet or .xlsx"
            )
        return cls(path, suffix, compressed)

    @classmethod
    def checked(cls, path: Path, inputs: Sequence[Path]) -> "Output":
        """Like `named`, but first refuse a path that cannot be written or that is one of the inputs."""
        check_output(path, inputs)
        return cls.named(path)

    @property
    def typed(self) -> bool:
        """Whether the format tells numbers from text."""
        return self.suffix in _TYPED_SUFFIXES

    def separator(self, semicolons: bool = False, decimal: str = ".") -> str:
        return "\t" if self.suffix != ".csv" else ";" if semicolons or decimal == "," else ","

    def receipt(self, rows: int) -> str:
        place = "standard output" if str(self.path) == "-" else self.path
        return f"Wrote {rows:,} row{'s' * (rows != 1)} to {place}."

    def check_fits(self, rows: int, columns: int) -> None:
        if self.suffix == ".xlsx":
            name, remedy = f"the workbook {self.path}", "write .csv or .parquet instead"
            check_limit(name, rows, MAX_SHEET_ROWS - 1, "rows", remedy)
            check_limit(name, columns, MAX_SHEET_COLUMNS, "columns", remedy)

    def write(self, names: list[str], frames: Iterable[pl.DataFrame]) -> None:
        """Write the frames one below the other, under the header `names`."""
        if not self.typed:
            self.write_text(names, frames, self.separator(), ".")
            return
        with atomic_output(self.path) as stream:
            if self.suffix == ".xlsx":
                _write_workbook(stream, names, frames)
            else:
                packed = io.BytesIO()
                stacked(names, frames).write_parquet(packed)
                stream.write(packed.getvalue())

    def write_text(
        self, names: list[str], parts: Iterable[pl.DataFrame | Lines], separator: str, decimal: str
    ) -> None:
        """Write text. Formulas are marked as text in a file, but not in a pipe, which a program reads."""
        writer = TextWriter(separator, decimal, for_spreadsheet=not is_stream(self.path))
        with atomic_output(self.path) as stream:
            if self.compressed:
                with gzip.GzipFile("", "wb", 4, stream, mtime=0) as packed:
                    writer.write(packed.write, names, parts)
            else:
                writer.write(stream.write, names, parts)
        if writer.formulas:
            finding = (
                f"{self.path}: {writer.formulas:,} cell{'s' * (writer.formulas > 1)} that a spreadsheet "
                f"would run as a formula, such as {quoted(writer.first_formula)}, got a leading apostrophe."
            )
            others = "Parquet, xlsx and -o -" if in_command() else "Parquet and xlsx"
            warn(Note("formulas-marked", finding, f"{others} keep such text as it is"))


def stacked(names: list[str], frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The frames one below the other, under these names made distinct."""
    table = pl.concat(frames)
    table.columns = distinct_names([name or f"column_{i + 1}" for i, name in enumerate(names)])
    return table


class TextWriter:
    """Writes rows as delimited text.

    With `for_spreadsheet`, a cell that would run as a formula gets an apostrophe, and `formulas` counts them.
    """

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
            frame_of(columns).write_csv(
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
        if len(table) < _REPEAT_SAMPLE or 2 * table.head(_REPEAT_SAMPLE).n_unique() > _REPEAT_SAMPLE:
            return [self._quoted(column) for column in self._columns(table)]
        representatives, chosen = _representatives(table)
        text = pl.DataFrame(self._columns(table[representatives])).write_csv(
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
        """Quote the cells that need it. polars cannot, since it would quote the formatted text too."""
        marks = [self._separator, '"', "\n", "\r"]
        if cells.dtype != pl.String or not cells.drop_nulls().str.contains_any(marks).any():
            return cells
        enclosed = '"' + cells.str.replace_all('"', '""', literal=True) + '"'
        return enclosed.zip_with(cells.str.contains_any(marks), cells)


def _representatives(table: pl.DataFrame) -> tuple[Indices, Indices]:
    """Find repeated rows: return some representative rows, and the index among them of each row's equal.

    A row is compared with just one other, which has the same hash of the first column of floats. That finds
    most repeats in a fraction of the time that grouping takes.
    """
    index = np.arange(len(table))
    floats = [column.to_numpy().view(np.uint64) for column in table if column.dtype == pl.Float64]
    flags = [column for column in table if column.dtype == pl.Boolean and not column.has_nulls()]
    alone = np.zeros(len(table), dtype=bool)
    for column in table.drop(flag.name for flag in flags):
        if column.dtype != pl.Float64:
            alone |= column.is_not_null().to_numpy()
    slot = (floats[0] * _HASH_FACTOR >> np.uint64(64 - _HASH_BITS)).view(np.int64) if floats else 0 * index
    last = np.empty(2**_HASH_BITS, dtype=np.int64)
    last[slot] = index
    like = last[slot]
    alone |= alone[like]
    for values in (*floats, *(flag.to_numpy() for flag in flags)):
        alone |= values != values[like]
    np.copyto(like, index, where=alone)
    representatives = np.flatnonzero(like == index)
    index[representatives] = np.arange(len(representatives))
    return representatives, index[like]


def _write_workbook(stream: IO[bytes], names: list[str], frames: Iterable[pl.DataFrame]) -> None:
    """Write a workbook in which text stays text: no cell becomes a number, a formula or a link."""
    import xlsxwriter  # slow to import
    from xlsxwriter.exceptions import FileCreateError

    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(
            packed, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, "remove_timezone": True}
        )
        sheet = book.add_worksheet("results")
        formats = {kind: book.add_format({"num_format": shown}) for kind, shown in _TIME_FORMATS.items()}
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})
        for column, name in enumerate(names):
            sheet.set_column(column, column, min(40, max(13, len(name) + 2)))
            sheet.write_string(0, column, name, bold)
        for row, cells in enumerate((cells for frame in frames for cells in frame.iter_rows()), 1):
            for column, cell in enumerate(cells):
                if cell is not None and cell != "":
                    _write_cell(sheet, row, column, cell, formats)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
    stream.write(packed.getvalue())


def _write_cell(
    sheet: "Worksheet", row: int, column: int, cell: object, formats: "dict[type, Format]"
) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif (isinstance(cell, float | Decimal) and math.isfinite(cell)) or (
        isinstance(cell, int) and abs(cell) < _LARGEST_WHOLE
    ):
        sheet.write_number(row, column, cell)
    elif type(cell) in formats:
        sheet.write_datetime(row, column, cell, formats[type(cell)])
    elif len(text := str(cell)) > _LONGEST_TEXT:
        raise FileError(
            f"row {row + 1}, column {column + 1} of the output has {len(text):,} characters, and a workbook "
            f"cell holds {_LONGEST_TEXT:,}: write .csv or .parquet instead"
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this text for its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
