"""Where the header is and what separates the fields, judged from the first rows of a file."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lookup.messages import Note
from medtest.io._errors import FileError, warn
from medtest.io.files._source import ReadOptions, name_key
from medtest.io.files.headings import SAMPLE_ROWS, Heading, Record, count_hits, find_heading, typical_width

# In order of preference: a file with semicolons often has commas too, and any file has spaces.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PREAMBLE = (b"!", b'"!', b"##", b"^", b"#GSM")


@dataclass(frozen=True)
class Layout:
    """How a text file is laid out.

    `header_lines` exceeds the heading's rows if its cells hold line breaks.
    """

    separator: str
    names: list[str]
    heading: Heading
    header_lines: int


def single_spaced(chunk: bytes) -> bytes:
    """Lines with each run of blanks outside quotes as one space, and none at either end."""
    codes = np.frombuffer(chunk, np.uint8)
    blank = (codes == ord(" ")) | (codes == ord("\t"))
    if b'"' in chunk:
        blank &= ~np.logical_xor.accumulate(codes == ord('"'))
    after_gap = np.concatenate([[True], blank[:-1] | (codes[:-1] == ord("\n"))])
    spaced = np.where(blank, np.uint8(ord(" ")), codes)[~(blank & after_gap)]
    return bytes(spaced.data).replace(b" \n", b"\n")


def find_layout(head: bytes, name: str, wanted: Sequence[str], options: ReadOptions) -> Layout:
    """Take the separator under which a row holds the `wanted` names and the rows agree in width."""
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
        records, ends = _records(lines, separator)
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
    names = _names(heading.names, records[sampled:], name)
    if len(names) != len(heading.names) and names[:1] != heading.names[:1]:
        heading = replace(heading, declared=find_heading([names], name, wanted, 1).declared)
    return Layout(separator, names, heading, ends[sampled - 1] + heading.first_data - sampled)


def _sample_lines(head: bytes, most: int) -> list[bytes]:
    """The first lines: fewer of them where they are very long. Those of a preamble do not count."""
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


def _records(lines: list[bytes], separator: str) -> tuple[list[Record], list[int]]:
    """The trimmed fields of each row, and the line on which it ends. They stop where splitting fails."""
    texts = ((single_spaced(line) if separator == " " else line).decode() for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    records, ends = [], []
    try:
        for record in reader:
            records.append([cell.strip() for cell in record])
            ends.append(reader.line_num)
    except csv.Error:
        pass
    return records, ends


def _names(header: Record, below: list[Record], name: str) -> list[str]:
    """The header, with an empty name for a column of row names that it leaves out."""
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
        found = (
            f"{name}: the header is one name short, so the first column was read as row names, as R writes"
        )
        warn(Note("row-names", found))
        return ["", *header]
    # A separator at the end of each line does not make a column.
    while len(header) > 1 and not header[-1] and not any(any(row[len(header) - 1 :]) for row in rows):
        header = header[:-1]
    return header
