"""The header of a table that follows no convention: the row of names below any titles."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from medtest.io._errors import FileError
from medtest.io.files._source import name_key
from medtest.io.files.headings._heading import Record

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(e[-+]?\d+)?|na|nan", re.IGNORECASE)
_PEDIGREE_IDS = 4


def find_header(records: list[Record], name: str, wanted: Sequence[str], stated_row: int | None) -> int:
    """The index of the header: the row with the `wanted` names, else the first that is not a title."""
    if stated_row is not None:
        if stated_row > len(records):
            raise FileError(
                f"the header is said to be in row {stated_row}, but {name} has only {len(records)} rows"
            )
        return stated_row - 1
    typical = typical_width(records)
    filled = [index for index, record in enumerate(records) if any(record)]
    keys = set(map(name_key, wanted))
    hits = {index: _header_hits(records[index], keys) for index in filled}
    # One name alone proves little: a row of data, or a title, may hold it too.
    if max(hits.values()) > 1:
        return max(hits, key=lambda i: (hits[i], abs(len(records[i]) - typical) <= 1))
    counts = {index: sum(map(bool, records[index])) for index in filled}
    most = min(max(counts.values()), typical)
    full = [index for index in filled if 2 * counts[index] >= most and len(records[index]) <= typical + 1]
    header, *below = full or filled
    for index in below:
        if counts[index] <= counts[header] or any(map(_NUMBER.fullmatch, records[index])):
            break
        header = index
    return header


def _header_hits(record: Record, keys: set[str]) -> int:
    """How many wanted names a row holds; 0 for a row of data with a few IDs, such as a subject's parents'."""
    hits = count_hits(record, keys)
    is_data = 1 < hits <= _PEDIGREE_IDS and 2 * hits < len(keys) and any(map(_NUMBER.fullmatch, record))
    return 0 if is_data else hits


def typical_width(records: list[Record]) -> int:
    """The width of the rows that hold most of the cells."""
    cells: Counter[int] = Counter()
    for record in reversed(records):
        if len(record) > 1 and any(record):
            cells[len(record)] += len(record)
    return max(cells, key=cells.__getitem__, default=1)


def count_hits(record: Record, keys: set[str]) -> int:
    names = set(itertools.filterfalse(_NUMBER.fullmatch, filter(None, record)))
    return len(keys.intersection(map(name_key, names)))
