"""Cells far from the table of an xlsx sheet. The library that reads sheets would fill in all between."""

import re
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np
import polars as pl

from lookup.messages import listing
from medtest.io._errors import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, check_limit
from medtest.io.files._blocks import Indices
from medtest.io.files._file import File

_REMEDY = "delete unused rows and columns, or save the sheet as CSV"

# A cell with a value. One that is only formatted has none.
_CELL = r'<(?:\w+:)?c [^>]*?\br="{}"[^>/]*>\s*<(?:\w+:)?(?:v|is|f)\b'
_HARMLESS_AREA = 2_000_000
# A few cells beyond this many empty rows or columns are not part of the table.
_EMPTY_ROWS, _EMPTY_COLUMNS, _FEW = 1000, 100, 100


def without_far_cells(file: File) -> tuple[IO[bytes], dict[int, str]]:
    """The workbook, and for each sheet that lost cells, by its place among the sheets, which they were."""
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


def _pieces(archive: zipfile.ZipFile, sheet: str) -> Iterator[str]:
    """A sheet's XML in pieces of whole rows."""
    rest = b""
    with archive.open(sheet) as stream:
        while piece := stream.read(2**24):
            whole, end, rest = (rest + piece).rpartition(b"row>")
            yield (whole + end).decode("latin-1")
    yield rest.decode("latin-1")


def _far_cells(archive: zipfile.ZipFile, sheet: str, name: str) -> list[str]:
    pattern = _CELL.format(r"[A-Z]{1,3}\d{1,9}")
    found = [pl.Series([piece]).str.extract_all(pattern)[0] for piece in _pieces(archive, sheet)]
    places = pl.concat(found).str.extract(r'\br="(\w+)"')
    if places.is_empty():
        return []
    letters = places.str.strip_chars_end("0123456789")
    numbers = {own: sum((ord(c) - 64) * 26**i for i, c in enumerate(own[::-1])) for own in letters.unique()}
    rows = places.str.extract(r"(\d+)").cast(pl.Int64).to_numpy()
    columns = letters.replace_strict(numbers, return_dtype=pl.Int64).to_numpy()
    if rows.max() * columns.max() <= _HARMLESS_AREA and rows.max() <= len(np.unique(rows)) + _EMPTY_ROWS:
        return []
    near = (rows <= _last_near(rows, _EMPTY_ROWS)) & (columns <= _last_near(columns, _EMPTY_COLUMNS))
    if not near.any() or np.count_nonzero(~near) > _FEW:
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
