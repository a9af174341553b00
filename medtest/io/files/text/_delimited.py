"""Delimited text as blocks of trimmed cells, each exactly as typed.

polars splits a chunk whose rows are all regular. Any other chunk goes through the slower `RecordSplitter`,
which can pass over blank rows and name a row that is wrong.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from medtest.io._errors import MAX_COLUMNS, FileError, check_limit
from medtest.io.files._blocks import Block, ColumnBlock, LineBlock, VerbatimBlock, needs_trimming, split_text
from medtest.io.files._fields import Fields
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.text._decode import text_chunks
from medtest.io.files.text._layout import Layout, find_layout, single_spaced
from medtest.io.files.text._records import RecordSplitter

# Beyond this many columns a block is held as lines.
WIDE = 256
# The first block of a wide file is short, because its cells are inspected one by one.
_FIRST_LINES, _FIRST_BYTES = 20, 2**18
# Of lines as long as those of a methylation array, fewer are inspected.
_LONG_LINE, _FIRST_LONG_LINES = 2**19, 3


def read_text(file: File) -> Source:
    def read() -> tuple[bytes, Iterator[bytes]]:
        chunks = text_chunks(file.from_the_top(), file.name, file.options.encoding)
        head = next(chunks, b"")
        while _line_start(head, header_lines + 2 * _first_lines(head, 0)) == len(head):
            _check_width(head, file.name)
            if not (more := next(chunks, b"")):
                break
            head += more
        return head, chunks

    def blocks() -> Iterator[Block]:
        head, chunks = read()
        start = _line_start(head, layout.header_lines)
        cut = start if len(layout.names) <= WIDE else _end_of_first_lines(head, start)
        body: Iterator[bytes] = itertools.chain([head[start:cut], head[cut:]], chunks)
        if layout.heading.last_line:
            body = _until(body, layout.heading.last_line, file.name)
        keep_empty = file.options.rows_count and len(layout.names) <= len(file.wanted)
        return _blocks(body, layout, RecordSplitter(file.name, layout, keep_empty, warned))

    header_lines = 0
    warned: set[str] = set()
    layout = find_layout(read()[0], file.name, file.wanted, file.options)
    header_lines = layout.header_lines
    source = file.source(layout.names, blocks, layout.heading.declared, has_header=True)
    return replace(source, separator=layout.separator, share_read=file.share_read)


def _check_width(lines: bytes, name: str) -> None:
    """Refuse too many columns before a line is split, which takes some hundred bytes for each."""
    if len(lines) > MAX_COLUMNS:
        fields = max(_count(lines, separator) for separator in "\t;|,") or _count(single_spaced(lines), " ")
        check_limit(name, fields / _count(lines, "\n"), MAX_COLUMNS, "columns")


def _line_start(chunk: bytes, lines: int, start: int = 0) -> int:
    for _ in range(lines):
        start = chunk.find(b"\n", start) + 1 or len(chunk)
    return start


def _first_lines(head: bytes, start: int) -> int:
    return _FIRST_LINES if _line_start(head, 1, start) - start < _LONG_LINE else _FIRST_LONG_LINES


def _end_of_first_lines(head: bytes, start: int) -> int:
    lines = _first_lines(head, start)
    return max(_line_start(head, lines, start), _line_start(head, 1, start + _FIRST_BYTES))


def _until(chunks: Iterator[bytes], last_line: str, name: str) -> Iterator[bytes]:
    for chunk in chunks:
        if (found := chunk.find(last_line.encode())) >= 0:
            yield chunk[: chunk.rfind(b"\n", 0, found) + 1]
            return
        yield chunk
    raise FileError(f"{name} lacks its last line, {last_line}, so it is cut short: download it again")


def _blocks(chunks: Iterator[bytes], layout: Layout, splitter: RecordSplitter) -> Iterator[Block]:
    width, separator = len(layout.names), layout.separator
    split = _split_wide if width > WIDE else _split_narrow
    row, carried = layout.heading.first_data + 1, b""
    for chunk in filter(None, chunks):
        chunk = carried + (single_spaced(chunk) if separator == " " else chunk)
        if not carried and (block := split(chunk, separator, width, row)):
            row += len(block.rows)
        else:
            block, row, carried = splitter.split(chunk, row, last=False)
        if len(block.rows):
            yield block
    if carried:
        yield splitter.split(carried, row, last=True)[0]


def _count(chunk: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(character)))


def _split_narrow(chunk: bytes, separator: str, width: int, row: int) -> Block | None:
    has_quotes = b'"' in chunk
    if has_quotes and (_count(chunk, '"') % 2 or (separator != " " and b' "' in chunk)):
        return None
    try:
        table = split_text(chunk, separator)
    except pl.exceptions.PolarsError:
        return None
    # polars pads a short row in silence, so count the separators whenever the last column has a gap.
    if table.width < width or (table[:, -1].has_nulls() and not _all_complete(table, chunk, separator)):
        return None
    if table.height != _count(chunk, "\n"):
        return None
    if untidy := has_quotes or needs_trimming(chunk, separator):
        table = table.select(pl.all().str.strip_chars())
    blank = pl.all().fill_null("") == ""
    if table.width > width and not all(table[:, width:].select(blank.all()).row(0)):
        return None
    if (table[:, 0].fill_null("") == "").any() and table.select(pl.all_horizontal(blank).any()).item():
        return None
    rows = np.arange(row, row + table.height)
    verbatim = None if untidy or table.width > width else VerbatimBlock(rows, chunk, separator)
    return ColumnBlock.of(rows, table[:, :width], verbatim)


def _all_complete(table: pl.DataFrame, chunk: bytes, separator: str) -> bool:
    inside = 0
    if b'"' in chunk:
        inside = sum(table.select(pl.all().str.count_matches(separator, literal=True).sum()).row(0))
    return _count(chunk, separator) - inside == table.height * (table.width - 1)


def _split_wide(chunk: bytes, separator: str, width: int, row: int) -> Block | None:
    fields = Fields(chunk, separator, width)
    if not fields.is_regular() or (b'"' in chunk and not _is_plainly_quoted(fields)):
        return None
    if not all(chunk[start:end].strip(b' \t"') for start, end in fields.spans(0, 0)):
        return None  # perhaps a blank row
    return LineBlock(np.arange(row, row + len(fields)), fields)


def _is_plainly_quoted(fields: Fields) -> bool:
    """Whether quotes only enclose whole cells that hold no separator and no other quote."""
    text, mark = fields.text, fields.separator.encode()
    inside = b'[^"%s]*+' % re.escape(mark)
    up_to_last = re.compile(b'(?:(?:"%s"|%s)%s)*+"%s"' % (inside, inside, re.escape(mark), inside))
    for start, end in fields.spans(0, fields.width - 1):
        after = text.rfind(b'"', start, end) + 1
        if after and not (text.startswith((mark, b"\n"), after) and up_to_last.fullmatch(text, start, after)):
            return False
    return True
