"""Write a workbook in which text stays text: no cell becomes a number, a formula or a link."""

import datetime
import io
import math
import tempfile
from collections.abc import Iterable
from decimal import Decimal
from typing import IO

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from medtest.io._errors import FileError

_LONGEST_TEXT = 32_767
# A spreadsheet keeps 15 digits, so longer whole numbers, which are IDs, go in as text.
_LARGEST_WHOLE = 10**15
_TIME_FORMATS: dict[type, str] = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
}


def write_workbook(stream: IO[bytes], names: list[str], frames: Iterable[pl.DataFrame]) -> None:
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


def _write_cell(sheet: Worksheet, row: int, column: int, cell: object, formats: dict[type, Format]) -> None:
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
