"""One sheet of a workbook. Numbers keep every digit, and text stays text."""

import datetime
import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lookup.messages import Note, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._blocks import ColumnBlock
from medtest.io.files._cells import NO_VALUE
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.formats._far_cells import without_far_cells
from medtest.io.files.formats._merged_cells import Span, merged_in_ods
from medtest.io.files.formats._tables import likeliest_table, stated_table
from medtest.io.files.headings import SAMPLE_ROWS, Heading, find_heading

HAS_SHEETS = True

LazyMatrix = list[Sequence[object]]


def recognises(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(file: File) -> Source:
    stream, far_cells = without_far_cells(file)
    try:
        with CalamineWorkbook.from_filelike(stream) as book:
            sheet = stated_table(file, book.sheet_names, "sheet") or _likeliest_sheet(book, file)
            far = far_cells.get(book.sheet_names.index(sheet))
            cells = book.get_sheet_by_name(sheet)
            grid: LazyMatrix = list(_rows(cells))
            merged, left = cells.merged_cell_ranges, (cells.start or (0, 0))[1]
    except CalamineError as error:
        raise FileError(
            f"{file.name} cannot be read as a workbook ({error}). Remove its password if it has one"
        ) from None
    file = replace(file, name=f"{file.name} (sheet {quoted(sheet)})")
    if far:
        warn(Note("cells-outside-table", f"{file.name}: cells far from the table are left out: {far}"))
    kept = sorted({index for row in grid for index, cell in enumerate(row) if cell != ""})
    if len(kept) < max(map(len, grid), default=0):
        grid = [[row[index] for index in kept] if row else row for row in grid]
    heading = _heading(grid, file, file.options.header_row)
    rows = _data_rows(grid, heading, file)
    spans = merged_in_ods(stream, sheet) if merged is None else merged
    notes = _unmerge(grid, spans, [index + left for index in kept], heading, file)
    names = heading.names
    columns = [_column([grid[row][i] if grid[row] else "" for row in rows]) for i in range(len(names))]
    used = [index for index, column in enumerate(columns) if names[index] or column.count()]
    if len(used) < len(names) and not heading.skipped and not heading.last_line:
        heading = find_heading([[names[index] for index in used]], file.name, file.wanted, 1)
    blocks = [ColumnBlock(np.array(rows) + 1, dict(enumerate(columns[i] for i in used)))] if rows else []
    declared = replace(heading.declared, notes=(*heading.declared.notes, *notes))
    return file.source([names[index] for index in used], blocks.__iter__, declared, has_header=True)


def _unmerge(
    grid: LazyMatrix, spans: Iterable[Span], columns: list[int], heading: Heading, file: File
) -> list[Note]:
    """Give each merged cell of data the value that it shows. The grid has these `columns` of the sheet."""
    filled = 0
    for (top, left), (bottom, right) in spans:
        first, stop = bisect_left(columns, left), bisect_right(columns, right)
        if top >= len(grid) or not grid[top] or columns[first : first + 1] != [left]:
            continue
        if top < heading.row <= bottom and not heading.names[first]:
            heading.names[first] = _text(grid[top][first])
        if isinstance(grid[top][first], str):
            stop = first + 1  # text across columns is a heading or a remark, and no value of each
        for row in range(top, min(bottom + 1, len(grid))) if top >= heading.first_data else ():
            if cells := grid[row]:
                grid[row] = [*cells[:first], *[grid[top][first]] * (stop - first), *cells[stop:]]
                filled += stop - first - (row == top)
    found = f"{file.name}: {filled:,} merged cells were given the value that they show"
    return [Note("merged-cells", found)] if filled else []


def _rows(sheet: CalamineSheet) -> Iterator[Sequence[object]]:
    """The rows from the top of the sheet. An empty one has no cells."""
    if sheet.start is not None:
        yield from (row if row.count("") < len(row) else () for row in sheet.iter_rows())


def _likeliest_sheet(book: CalamineWorkbook, file: File) -> str:
    """The only visible sheet with data, else the only one with the wanted columns."""
    sheets = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if len(sheets) == 1:
        return sheets[0]
    names = {}
    for sheet in sheets:
        grid: LazyMatrix = list(itertools.islice(_rows(book.get_sheet_by_name(sheet)), SAMPLE_ROWS))
        if any(any(map(_text, row)) for row in grid):
            names[sheet] = _heading(grid, file, None).names
    if not names:
        raise FileError(f"{file.name} is empty")
    return likeliest_table(file, names, "sheet")


def _heading(grid: LazyMatrix, file: File, stated_row: int | None) -> Heading:
    records = [list(map(_text, row)) for row in grid[: SAMPLE_ROWS + (stated_row or 0)]]
    if not any(map(any, records)):
        raise FileError(f"{file.name} is empty")
    return find_heading(records, file.name, file.wanted, stated_row)


def _data_rows(grid: LazyMatrix, heading: Heading, file: File) -> list[int]:
    rows = [index for index in range(heading.first_data, len(grid)) if any(map(_text, grid[index]))]
    rows = list(itertools.takewhile(lambda index: _text(grid[index][0]) != heading.last_line, rows))
    width = max((index + 1 for index, name in enumerate(heading.names) if name), default=len(heading.names))
    if beside := [index + 1 for index in rows if not any(map(_text, grid[index][:width]))]:
        found = f"{file.name}: rows with cells only beside the table are left out: {listing(beside, 5)}"
        warn(Note("cells-outside-table", found))
        rows = sorted(set(rows) - {number - 1 for number in beside})
    if rows and file.options.rows_count and len(heading.names) <= len(file.wanted):
        return list(range(rows[0], rows[-1] + 1))
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell).strip()


def _column(cells: list[object]) -> pl.Series:
    """A column of the one type that its cells have, gaps aside; otherwise their text."""
    values = [None if isinstance(cell, str) and cell.strip().lower() in NO_VALUE else cell for cell in cells]
    types = {type(value) for value in values if value is not None}
    if types and types <= {int, float}:
        numbers = pl.Series(values, dtype=pl.Float64)
        whole = ((numbers == numbers.floor()) & (numbers.abs() < 2**53)).all()
        return numbers.cast(pl.Int64) if whole else numbers
    if len(types) == 1 and types <= {bool, datetime.date, datetime.datetime, datetime.time}:
        return pl.Series(values)
    return pl.Series([_text(cell) or None for cell in cells], dtype=pl.String)
