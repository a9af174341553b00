"""Qualtrics exports: below the names come the questions and, except in workbooks, a row of import IDs."""

import itertools
from collections.abc import Sequence

from medtest.io.files._source import name_key
from medtest.io.files.headings._heading import Heading, Record, filled_rows

# Columns that Qualtrics adds, and what its row of questions calls them.
_OWN = {
    "startdate": "Start Date",
    "enddate": "End Date",
    "recordeddate": "Recorded Date",
    "responseid": "Response ID",
    "ipaddress": "IP Address",
}


def recognise(records: list[Record], plain: Heading, wanted: Sequence[str]) -> Heading | None:
    filled = filled_rows(records)
    for place, row in enumerate(filled[:10]):
        if place and all(cell.startswith('{"ImportId"') for cell in records[row] if cell):
            # The questions may look more like the header than the names do, or may have been deleted.
            above = filled[max(place - 2, 0)]
            header = above if _width(records[above]) >= _width(records[row]) - 1 else filled[place - 1]
            return Heading(row=header, names=records[header], skipped=row - header)
    for header, row in itertools.pairwise(filled[:10]):
        pairs = zip(records[header][:20], records[row], strict=False)
        if any(_OWN.get(name_key(name)) == question != name for name, question in pairs):
            return Heading(row=header, names=records[header], skipped=row - header)
    return None


def _width(record: Record) -> int:
    return sum(map(bool, record))
