"""One sheet of an Excel or OpenDocument workbook. Numbers keep every digit, and text stays text.

Merged cells get the value that they show, and stray cells far from the table are left out.
"""

import datetime
import itertools
import re
import tempfile
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO
from xml.etree import ElementTree

import numpy as np
import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lookup.messages import Note, listing
from medtest.io._errors import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, FileError, check_limit, quoted, warn
from medtest.io.files._blocks import ColumnBlock, Indices
from medtest.io.files._cells import NO_VALUE
from medtest.io.files._headings import SAMPLE_ROWS, TableHeading, find_heading
from medtest.io.files._source import File, Source
from medtest.io.files.formats._tables import likeliest_table, stated_table

_SheetRows = list[Sequence[object]]

MergedRange = tuple[tuple[int, int], tuple[int, int]]
"""The row and the column of the first cell and of the last, from 0."""

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

_REMEDY = "delete unused rows and columns, or save the sheet as CSV"

# A cell with a value. One that is only formatted has none.
_CELL = r'<(?:\w+:)?c [^>]*?\br="{}"[^>/]*>\s*<(?:\w+:)?(?:v|is|f)\b'
_HARMLESS_AREA = 2_000_000
# A few cells beyond this many empty rows or columns are not part of the table.
_EMPTY_ROWS, _EMPTY_COLUMNS, _MOST_FAR_CELLS = 1000, 100, 100


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(file: File) -> Source:
    stream, far_cells = _without_far_cells(file)
    try:
        with CalamineWorkbook.from_filelike(stream) as book:
            sheet = stated_table(file, book.sheet_names, "sheet") or _likeliest_sheet(book, file)
            far = far_cells.get(book.sheet_names.index(sheet))
            cells = book.get_sheet_by_name(sheet)
            grid: _SheetRows = list(_rows(cells))
            merged, left = cells.merged_cell_ranges, (cells.start or (0, 0))[1]
    except CalamineError as error:
        raise FileError(
            f"{file.name} cannot be read as a workbook ({error}). Remove its password if it has one"
        ) from None
    file = replace(file, name=f"{file.name} (sheet {quoted(sheet)})")
    if far:
        warn(Note("cells-outside-table", f"{file.name}: cells far from the table are left out: {far}"))
    filled = sorted({index for row in grid for index, cell in enumerate(row) if cell != ""})
    if len(filled) < max(map(len, grid), default=0):
        grid = [[row[index] for index in filled] if row else row for row in grid]
    heading = _heading(grid, file, file.options.header_row)
    rows = _data_rows(grid, heading, file)
    spans = _merged_in_ods(stream, sheet) if merged is None else merged
    notes = _unmerge(grid, spans, [index + left for index in filled], heading, file)
    names = heading.names
    columns = [_typed_column([grid[row][i] if grid[row] else "" for row in rows]) for i in range(len(names))]
    used = [index for index, column in enumerate(columns) if names[index] or column.count()]
    if len(used) < len(names) and not heading.skipped and not heading.last_line:
        heading = find_heading([[names[index] for index in used]], file.name, file.wanted, 1)
    blocks = [ColumnBlock(np.array(rows) + 1, dict(enumerate(columns[i] for i in used)))] if rows else []
    declared = replace(heading.declared, notes=(*heading.declared.notes, *notes))
    return file.source([names[index] for index in used], blocks.__iter__, declared, has_header=True)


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
        grid: _SheetRows = list(itertools.islice(_rows(book.get_sheet_by_name(sheet)), SAMPLE_ROWS))
        if any(any(map(_cell_text, row)) for row in grid):
            names[sheet] = _heading(grid, file, None).names
    if not names:
        raise FileError(f"{file.name} is empty")
    return likeliest_table(file, names, "sheet")


def _heading(grid: _SheetRows, file: File, stated_row: int | None) -> TableHeading:
    records = [list(map(_cell_text, row)) for row in grid[: SAMPLE_ROWS + (stated_row or 0)]]
    if not any(map(any, records)):
        raise FileError(f"{file.name} is empty")
    return find_heading(records, file.name, file.wanted, stated_row)


def _data_rows(grid: _SheetRows, heading: TableHeading, file: File) -> list[int]:
    """The indices of the rows that hold data. Rows with cells only beside the table get a warning."""
    rows = [index for index in range(heading.first_data, len(grid)) if any(map(_cell_text, grid[index]))]
    rows = list(itertools.takewhile(lambda index: _cell_text(grid[index][0]) != heading.last_line, rows))
    width = max((index + 1 for index, name in enumerate(heading.names) if name), default=len(heading.names))
    if beside := [index + 1 for index in rows if not any(map(_cell_text, grid[index][:width]))]:
        finding = f"{file.name}: rows with cells only beside the table are left out: {listing(beside, 5)}"
        warn(Note("cells-outside-table", finding))
        rows = sorted(set(rows) - {number - 1 for number in beside})
    if rows and file.options.keep_empty_rows and len(heading.names) <= len(file.wanted):
        return list(range(rows[0], rows[-1] + 1))
    return rows


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell).strip()


def _typed_column(cells: list[object]) -> pl.Series:
    """A typed column if all its cells that are not missing have one type, and otherwise their text."""
    values = [None if isinstance(cell, str) and cell.strip().lower() in NO_VALUE else cell for cell in cells]
    types = {type(value) for value in values if value is not None}
    if types and types <= {int, float}:
        numbers = pl.Series(values, dtype=pl.Float64)
        whole = ((numbers == numbers.floor()) & (numbers.abs() < 2**53)).all()
        return numbers.cast(pl.Int64) if whole else numbers
    if len(types) == 1 and types <= {bool, datetime.date, datetime.datetime, datetime.time}:
        return pl.Series(values)
    return pl.Series([_cell_text(cell) or None for cell in cells], dtype=pl.String)


def _unmerge(
    grid: _SheetRows,
    spans: Iterable[MergedRange],
    columns: list[int],
    heading: TableHeading,
    file: File,
) -> list[Note]:
    """Copy a merged range's value, which the file keeps in its first cell, into its other cells.

    `columns` are the sheet's columns that `grid` holds.
    """
    filled = 0
    for (top, left), (bottom, right) in spans:
        first, stop = bisect_left(columns, left), bisect_right(columns, right)
        if top >= len(grid) or not grid[top] or columns[first : first + 1] != [left]:
            continue
        if top < heading.row <= bottom and not heading.names[first]:
            heading.names[first] = _cell_text(grid[top][first])
        if isinstance(grid[top][first], str):
            stop = first + 1  # text across columns is a heading or a remark, and no value of each
        for row in range(top, min(bottom + 1, len(grid))) if top >= heading.first_data else ():
            if cells := grid[row]:
                grid[row] = [
                    *cells[:first],
                    *[grid[top][first]] * (stop - first),
                    *cells[stop:],
                ]
                filled += stop - first - (row == top)
    finding = f"{file.name}: {filled:,} merged cells were given the value that they show"
    return [Note("merged-cells", finding)] if filled else []


def _merged_in_ods(stream: IO[bytes], sheet: str) -> Iterator[MergedRange]:
    """The merged cells of an OpenDocument sheet, which the library that reads it does not report."""
    if not zipfile.is_zipfile(stream):
        return
    with zipfile.ZipFile(stream) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned" not in content:
        return

    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    tables = ElementTree.fromstring(content).iter(f"{_ODS}table")
    chosen = next(table for table in tables if table.get(f"{_ODS}name") == sheet)
    row = 0
    for line in chosen.iter(f"{_ODS}table-row"):
        column = 0
        for cell in line:
            last = row + number(cell, "rows-spanned") - 1, column + number(cell, "columns-spanned") - 1
            if last != (row, column):
                yield (row, column), last
            column += number(cell, "columns-repeated")
        row += number(line, "rows-repeated")


def _without_far_cells(file: File) -> tuple[IO[bytes], dict[int, str]]:
    """Remove stray cells far from the tables of an xlsx file, since calamine would fill in all between.

    Returns the workbook, and a listing of the removed cells for each sheet that had any, by its index.
    """
    stream = file.seekable()
    if not file.start.startswith(b"PK"):
        return stream, {}
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        check_limit(file.name, sum(part.file_size for part in parts), MAX_WORKBOOK_BYTES, "bytes", _REMEDY)
        sheets = [part.filename for part in parts if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename)]
        far = {sheet: cells for sheet in sheets if (cells := _far_cells(archive, sheet, file.name))}
        if far:
            stream = _rewritten(archive, far, file)
        order = _sheet_parts(archive) if far else []
    stream.seek(0)
    return stream, {place: listing(far[part], 5) for place, part in enumerate(order) if part in far}


def _xml_pieces(archive: zipfile.ZipFile, sheet: str) -> Iterator[str]:
    """A sheet's XML in pieces of whole rows."""
    rest = b""
    with archive.open(sheet) as stream:
        while piece := stream.read(2**24):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield (whole + end).decode("latin-1")
    yield rest.decode("latin-1")


def _far_cells(archive: zipfile.ZipFile, sheet: str, name: str) -> list[str]:
    """The addresses of a sheet's stray cells. A sheet whose table is itself too large is refused."""
    pattern = _CELL.format(r"[A-Z]{1,3}\d{1,9}")
    addresses = [pl.Series([piece]).str.extract_all(pattern)[0] for piece in _xml_pieces(archive, sheet)]
    places = pl.concat(addresses).str.extract(r'\br="(\w+)"')
    if places.is_empty():
        return []
    letters = places.str.strip_chars_end("0123456789")
    numbers = {
        column: sum((ord(c) - 64) * 26**i for i, c in enumerate(column[::-1])) for column in letters.unique()
    }
    rows = places.str.extract(r"(\d+)").cast(pl.Int64).to_numpy()
    columns = letters.replace_strict(numbers, return_dtype=pl.Int64).to_numpy()
    if rows.max() * columns.max() <= _HARMLESS_AREA and rows.max() <= len(np.unique(rows)) + _EMPTY_ROWS:
        return []
    near = (rows <= _last_near(rows, _EMPTY_ROWS)) & (columns <= _last_near(columns, _EMPTY_COLUMNS))
    if not near.any() or np.count_nonzero(~near) > _MOST_FAR_CELLS:
        near[:] = True
    area = (np.ptp(rows[near]) + 1) * (np.ptp(columns[near]) + 1)
    check_limit(name, area, MAX_WORKBOOK_CELLS, "cells", _REMEDY)
    return list(places.filter(~near))


def _last_near(positions: Indices, gap: int) -> int:
    """The last row or column before the first long gap that has half of the cells before it."""
    used, counts = np.unique(positions, return_counts=True)
    before_gap = np.append(np.diff(used) > gap, True)
    return int(used[before_gap & (2 * np.cumsum(counts) >= len(positions))][0])


def _rewritten(archive: zipfile.ZipFile, far: dict[str, list[str]], file: File) -> IO[bytes]:
    stream = file.cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with zipfile.ZipFile(stream, "w") as copy:
        for part in archive.namelist():
            content = archive.read(part)
            if part in far:
                cell = _CELL.format(f"(?:{'|'.join(far[part])})") + r".*?</(?:\w+:)?c>"
                content = re.sub(cell.encode(), b"", content, flags=re.DOTALL)
            copy.writestr(part, content)
    return stream


def _sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    """The part of the archive that holds each sheet, in the workbook's order."""
    links = re.findall(r"<(?:\w+:)?Relationship\s[^>]*", archive.read("xl/_rels/workbook.xml.rels").decode())
    fields = [dict(re.findall(r'(\w+)="([^"]*)"', link)) for link in links]
    parts = {link["Id"]: "xl/" + link["Target"].removeprefix("/xl/") for link in fields}
    keys = re.findall(r'<(?:\w+:)?sheet\s[^>]*\w:id="([^"]*)"', archive.read("xl/workbook.xml").decode())
    return [parts.get(key, "") for key in keys]
