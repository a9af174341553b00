"""Merged cells of a workbook. The file keeps the value in the first, and the sheet shows it across all."""

import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

Span = tuple[tuple[int, int], tuple[int, int]]
"""The row and the column of the first cell and of the last, from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def merged_in_ods(stream: IO[bytes], sheet: str) -> Iterator[Span]:
    """The merged cells of an OpenDocument sheet, which the library that reads it does not report."""
    if not zipfile.is_zipfile(stream):
        return
    with zipfile.ZipFile(stream) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned" not in content:
        return

    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    row = 0
    for line in next(own for own in tables if own.get(f"{_TABLE}name") == sheet).iter(f"{_TABLE}table-row"):
        column = 0
        for cell in line:
            last = row + number(cell, "rows-spanned") - 1, column + number(cell, "columns-spanned") - 1
            if last != (row, column):
                yield (row, column), last
            column += number(cell, "columns-repeated")
        row += number(line, "rows-repeated")
