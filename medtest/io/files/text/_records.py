"""Rows of irregular text, one at a time: blank rows, comments, cells with line breaks and stray quotes.

A quotation mark that opens a cell makes CSV read on to the next one, across rows. If the lines that this
would swallow are whole rows as they stand, the marks are part of the text, as in 5" or a "quoted" word.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from lookup.messages import Note
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._blocks import FlatBlock
from medtest.io.files._cells import NO_NUMBER
from medtest.io.files.headings import Record
from medtest.io.files.text._layout import Layout

_COMMENT = re.compile(r"#(?!N/?A\b|[A-Z/0]+[!?]|\d)|```")
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")
_MOST_PADDED_LINES = 50


@dataclass(frozen=True)
class RecordSplitter:
    """Splits text into records. `warned` is kept between readings, so that no warning is repeated."""

    name: str
    layout: Layout
    keep_empty: bool
    warned: set[str]

    def split(self, chunk: bytes, row: int, *, last: bool) -> tuple[FlatBlock, int, bytes]:
        """The block, the number of the row that follows it, and the lines of a cell that is still open."""
        width, lines = len(self.layout.names), chunk.decode().split("\n")[:-1]
        cells: list[str] = []
        rows: list[int] = []
        used = 0
        while used < len(lines) and (read := self._next_record(lines, used, row, last)):
            record, used = read
            is_comment = len(record) != width and any(record[:1]) and _COMMENT.match(record[0])
            if (any(record) or (self.keep_empty and len(record) == width > 1)) and not is_comment:
                if not self._fits(record):
                    raise FileError(self._wrong_width(record, row))
                cells += record[:width]
                rows.append(row)
            row += 1
        block = FlatBlock(np.array(rows, dtype=np.int64), pl.Series(cells, dtype=pl.String), width)
        return block, row, "".join(line + "\n" for line in lines[used:]).encode()

    def _next_record(self, lines: list[str], start: int, row: int, last: bool) -> tuple[Record, int] | None:
        """The fields from this line on and the line that follows, or None if more lines are needed."""
        line = lines[start]
        if '"' not in line:
            return list(map(str.strip, line.split(self.layout.separator))), start + 1
        record, end = self._as_csv(lines, start)
        if record is None and end > len(lines) and not last:
            return None
        if record is not None and end == start + 1 and self._fits(record):
            return record, end
        typed = self._as_typed(line)
        if _COMMENT.match(line) and not self._fits(typed):
            return typed, start + 1
        if record is not None and end > start + 1:
            swallowed = [self._as_typed(line) for line in lines[start:end] if line.strip()]
            whole = sum(self._is_like(other, record) for other in swallowed)
            if whole < 2:
                return record, end
            is_stray = self._is_like(typed, record)
        else:
            is_stray = self._fits(typed)
        if is_stray:
            self._warn_of_stray(row, line)
            return typed, start + 1
        if record is not None and end == start + 1:
            return record, end
        raise FileError(
            f"{self.name}, row {row}: a cell opens with a quotation mark that does not close at the cell's "
            'end. Close it, and write a quotation mark inside a quoted cell as ""'
        )

    def _as_csv(self, lines: list[str], start: int) -> tuple[Record | None, int]:
        """The record by the rules of CSV, or None, and where it ends: past the last line if it is open."""
        separator, end = self.layout.separator, start

        def fed() -> Iterator[str]:
            nonlocal end
            while (end := end + 1) <= len(lines):
                yield lines[end - 1] + "\n"

        try:
            fields = next(csv.reader(fed(), delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            if end > len(lines) or separator == " " or '" ' not in lines[end - 1]:
                return None, end
            return self._with_padding(lines, start)
        return list(map(str.strip, fields)), end

    def _with_padding(self, lines: list[str], start: int) -> tuple[Record | None, int]:
        """`_as_csv` for blanks after a closing quotation mark, which the csv module takes for a fault."""
        mark = re.escape(self.layout.separator)
        cell = rf' *"(?:[^"]|"")*+" *| *(?!")[^{mark}\n]*'
        text = "\n".join(lines[start : start + _MOST_PADDED_LINES]) + "\n"
        if not (found := re.match(rf"(?:(?:{cell}){mark})*+(?:{cell})\n", text)):
            return None, start + 1
        fields = [field.strip() for field in re.findall(rf"({cell})[{mark}\n]", found[0])]
        return list(map(_unquoted, fields)), start + found[0].count("\n")

    def _as_typed(self, line: str) -> Record:
        """One line's fields, with the quotes removed only from cells that they enclose properly."""
        separator = self.layout.separator
        mark = re.escape(separator)
        fields = re.findall(rf'( *"(?:[^"]|"")*+" *|[^{mark}]*){mark}', line + separator)
        if not self._fits(fields):
            fields = line.split(separator)
        return [_unquoted(field.strip()) for field in fields]

    def _fits(self, record: Record) -> bool:
        width = len(self.layout.names)
        return len(record) >= width and not any(record[width:])

    def _is_like(self, other: Record, record: Record) -> bool:
        """Whether a line is a whole row, with numbers or gaps wherever the record has numbers."""
        if not self._fits(other) or not self._fits(record):
            return self._fits(other)
        numeric = [cell for cell, model in zip(other, record, strict=False) if _NUMBER.fullmatch(model)]
        plain = [bool(_NUMBER.fullmatch(cell)) or cell.lower() in NO_NUMBER for cell in numeric]
        return 2 * sum(plain) >= len(plain)

    def _warn_of_stray(self, row: int, line: str) -> None:
        if not self.warned:
            self.warned.add(self.name)
            found = (
                f"{self.name}, row {row} has a quotation mark that does not enclose a cell: {quoted(line)}. "
                "It and any others like it were read as part of the text"
            )
            warn(Note("stray-quote", found))

    def _wrong_width(self, record: Record, row: int) -> str:
        width, separator = len(self.layout.names), self.layout.separator
        if len(record) > width:
            cause = f"Put quotation marks around a cell that contains {separator!r}"
        elif separator == " ":
            cause = "Where blanks separate the fields, write NA for a missing value"
        else:
            cause = "Remove the row if it is not data, and check that the file is not cut short"
        shown = quoted(separator.join(record[:30]))
        fields = "1 field" if len(record) == 1 else f"{len(record)} fields"
        return f"{self.name}, row {row} has {fields} where the header has {width}: {shown}. {cause}"


def _unquoted(field: str) -> str:
    return field[1:-1].replace('""', '"').strip() if re.fullmatch(r'"(?:[^"]|"")*+"', field) else field
