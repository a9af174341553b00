"""Delimited text with any separator, as blocks of trimmed cells that are otherwise exactly as typed.

`_find_layout` takes the separator and the header from the first rows. polars then splits each chunk whose
rows are all regular. Any other chunk goes through the slower `_RecordSplitter`, which can skip blank rows and
name a row that is wrong.
"""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lookup.messages import Note
from medtest.io._errors import MAX_COLUMNS, FileError, check_limit, quoted, warn
from medtest.io.files._blocks import (
    ColumnBlock,
    Fields,
    FileBlock,
    FlatBlock,
    LineBlock,
    VerbatimBlock,
    needs_trimming,
    split_text,
)
from medtest.io.files._cells import NO_NUMBER
from medtest.io.files._headings import (
    SAMPLE_ROWS,
    Record,
    TableHeading,
    count_hits,
    find_heading,
    typical_width,
)
from medtest.io.files._source import File, ReadOptions, Source, name_key
from medtest.io.files.formats._encoding import text_chunks

# Beyond this many columns a block is held as lines.
_WIDE_TEXT = 256
# The first block of a wide file is short, because its cells are inspected one by one.
_FIRST_LINES, _FIRST_BYTES = 20, 2**18
# Of lines as long as those of a methylation array, fewer are inspected.
_LONG_LINE, _FIRST_LONG_LINES = 2**19, 3

# In order of preference: a file with semicolons often has commas too, and any file has spaces.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PREAMBLE = (b"!", b'"!', b"##", b"^", b"#GSM")

_COMMENT = re.compile(r"#(?!N/?A\b|[A-Z/0]+[!?]|\d)|```")
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")
_MOST_PADDED_LINES = 50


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

    def blocks() -> Iterator[FileBlock]:
        head, chunks = read()
        start = _line_start(head, layout.header_lines)
        cut = start if len(layout.names) <= _WIDE_TEXT else _end_of_first_lines(head, start)
        body: Iterator[bytes] = itertools.chain([head[start:cut], head[cut:]], chunks)
        if layout.heading.last_line:
            body = _until(body, layout.heading.last_line, file.name)
        keep_empty = file.options.keep_empty_rows and len(layout.names) <= len(file.wanted)
        return _blocks(body, layout, _RecordSplitter(file.name, layout, keep_empty, warned))

    header_lines = 0
    warned: set[str] = set()
    layout = _find_layout(read()[0], file.name, file.wanted, file.options)
    header_lines = layout.header_lines
    source = file.source(layout.names, blocks, layout.heading.declared, has_header=True)
    return replace(source, separator=layout.separator, share_read=file.share_read)


def _check_width(lines: bytes, name: str) -> None:
    """Refuse too many columns before a line is split, which takes some hundred bytes for each."""
    if len(lines) > MAX_COLUMNS:
        fields = max(_count(lines, separator) for separator in "\t;|,") or _count(_single_spaced(lines), " ")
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
    """The chunks up to the line that ends the table. A file that lacks this line is refused."""
    for chunk in chunks:
        if (end := chunk.find(last_line.encode())) >= 0:
            yield chunk[: chunk.rfind(b"\n", 0, end) + 1]
            return
        yield chunk
    raise FileError(f"{name} lacks its last line, {last_line}, so it is cut short: download it again")


@dataclass(frozen=True)
class TextLayout:
    """The separator, the column names and the heading of a text file.

    `header_lines` counts the lines above the data. It exceeds the heading's rows if cells hold line breaks.
    """

    separator: str
    names: list[str]
    heading: TableHeading
    header_lines: int


def _find_layout(head: bytes, name: str, wanted: Sequence[str], options: ReadOptions) -> TextLayout:
    """Choose the separator under which a row holds the `wanted` names and the rows agree in width."""
    lines = _sample_lines(head, SAMPLE_ROWS + (options.header_row or 0))
    if not any(line.strip() for line in lines):
        raise FileError(f"{name} is empty")
    declared = re.fullmatch(rb'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    stated = options.separator or (declared[1].decode() if declared else None)
    if declared:
        lines[0] = b"\n"
    readings = []
    keys = set(map(name_key, wanted))
    sample = b"".join(lines)
    present = [separator for separator in _SEPARATORS if separator == "\t" or separator.encode() in sample]
    for separator in [stated] if stated else present:
        records, ends = _sample_records(lines, separator)
        if any(map(any, records)):
            heading = find_heading(records, name, wanted, options.header_row)
            widths = [len(record) for record in records if any(record)]
            typical = typical_width(records)
            agreement = sum(width > 1 and abs(width - typical) <= 1 for width in widths) / len(widths)
            evenness = agreement * (1.5 if separator == "\t" else 1)
            score = heading.declared.samples is not None, count_hits(heading.names, keys), evenness
            readings.append((score, separator, records, heading, ends))
    if not readings:
        raise FileError(f"{name} holds no table: its first rows are blank or cannot be split into fields")
    _, separator, records, heading, ends = max(readings, key=lambda reading: reading[0])
    sampled = min(heading.first_data, len(records))
    names = _column_names(heading.names, records[sampled:], name)
    if len(names) != len(heading.names) and names[:1] != heading.names[:1]:
        heading = replace(heading, declared=find_heading([names], name, wanted, 1).declared)
    return TextLayout(separator, names, heading, ends[sampled - 1] + heading.first_data - sampled)


def _sample_lines(head: bytes, most: int) -> list[bytes]:
    """The first lines, and fewer of them if they are very long. Lines of a preamble are not counted."""
    lines: list[bytes] = []
    start = long_lines = 0
    while start < len(head) and len(lines) < most and long_lines < (16 if start < 2**18 else 4):
        end = head.index(b"\n", start) + 1
        lines.append(head[start:end])
        if head.startswith(_PREAMBLE, start):
            most += 1
        else:
            long_lines += end - start > 2**11
        start = end
    return lines


def _sample_records(lines: list[bytes], separator: str) -> tuple[list[Record], list[int]]:
    """The trimmed fields of each row and the line on which it ends, up to the first row that fails."""
    texts = ((_single_spaced(line) if separator == " " else line).decode() for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    records, ends = [], []
    try:
        for record in reader:
            records.append([cell.strip() for cell in record])
            ends.append(reader.line_num)
    except csv.Error:
        pass
    return records, ends


def _column_names(header: Record, below: list[Record], name: str) -> list[str]:
    """The header's names, with an empty one added for a column of row names that it leaves out."""
    rows = [record for record in below if any(record)]
    if header[:1] == ["#"] and typical_width(rows) == len(header) - 1:
        return header[1:]  # a comment sign, as numpy writes
    longer = [record for record in rows if len(record) == len(header) + 1]
    if 2 * len(longer) > len(rows) and any(record[-1] for record in longer):
        if len({record[0] for record in longer}) < len(longer):
            raise FileError(
                f"{name}: the header has {len(header)} names but the rows have {len(header) + 1} fields, "
                "and the first of them repeats, so it is not a row name. Name every column"
            )
        finding = (
            f"{name}: the header is one name short, so the first column was read as row names, as R writes"
        )
        warn(Note("row-names", finding))
        return ["", *header]
    # A separator at the end of each line does not make a column.
    while len(header) > 1 and not header[-1] and not any(any(row[len(header) - 1 :]) for row in rows):
        header = header[:-1]
    return header


def _single_spaced(chunk: bytes) -> bytes:
    """Collapse each run of blanks outside quotes to one space, and trim each line."""
    codes = np.frombuffer(chunk, np.uint8)
    blank = (codes == ord(" ")) | (codes == ord("\t"))
    if b'"' in chunk:
        blank &= ~np.logical_xor.accumulate(codes == ord('"'))
    after_gap = np.concatenate([[True], blank[:-1] | (codes[:-1] == ord("\n"))])
    spaced = np.where(blank, np.uint8(ord(" ")), codes)[~(blank & after_gap)]
    return bytes(spaced.data).replace(b" \n", b"\n")


def _blocks(chunks: Iterator[bytes], layout: TextLayout, splitter: "_RecordSplitter") -> Iterator[FileBlock]:
    width, separator = len(layout.names), layout.separator
    split = _split_wide if width > _WIDE_TEXT else _split_narrow
    row, carried = layout.heading.first_data + 1, b""
    for chunk in filter(None, chunks):
        chunk = carried + (_single_spaced(chunk) if separator == " " else chunk)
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


def _split_narrow(chunk: bytes, separator: str, width: int, row: int) -> FileBlock | None:
    """Split a chunk with polars, or return None if any of its rows is irregular."""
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


def _split_wide(chunk: bytes, separator: str, width: int, row: int) -> FileBlock | None:
    """Index the fields of a chunk without splitting it, or return None if any of its rows is irregular."""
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


@dataclass(frozen=True)
class _RecordSplitter:
    """Splits irregular text row by row: blank rows, comments, cells with line breaks and stray quotes.

    A quotation mark that opens a cell makes CSV read on to the next one, across rows. If the lines that this
    would swallow are whole rows as they stand, the marks are part of the text, as in 5" or a "quoted" word.

    `warned` is shared between readings of a file, so that no warning is repeated.
    """

    name: str
    layout: TextLayout
    keep_empty: bool
    warned: set[str]

    def split(self, chunk: bytes, row: int, *, last: bool) -> tuple[FlatBlock, int, bytes]:
        """Return the block, the number of the next row, and the lines of a quoted cell that is still open."""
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
        """The record at line `start` and the index of the next line, or None if more lines are needed."""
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
        """The record by the rules of CSV, or None, and its end: past the last line if a quote is open."""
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
        """Like `_as_csv`, but allows blanks after a closing quotation mark, which the csv module refuses."""
        mark = re.escape(self.layout.separator)
        cell = rf' *"(?:[^"]|"")*+" *| *(?!")[^{mark}\n]*'
        text = "\n".join(lines[start : start + _MOST_PADDED_LINES]) + "\n"
        if not (match := re.match(rf"(?:(?:{cell}){mark})*+(?:{cell})\n", text)):
            return None, start + 1
        fields = [field.strip() for field in re.findall(rf"({cell})[{mark}\n]", match[0])]
        return list(map(_unquoted, fields)), start + match[0].count("\n")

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
            finding = (
                f"{self.name}, row {row} has a quotation mark that does not enclose a cell: {quoted(line)}. "
                "It and any others like it were read as part of the text"
            )
            warn(Note("stray-quote", finding))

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
