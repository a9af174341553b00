"""The first rows of a table, in text or in a sheet: its header, and the conventions that some fields follow.

A convention is a module with one function, `recognise(records, plain, wanted)`. It is given the first rows
as trimmed text, the heading that they would have without any convention, and the names that the user asked
for. It returns a better heading, or None.
"""

from collections.abc import Callable, Sequence

from medtest.io.files.headings import _bed, _gct, _geo, _plink, _qualtrics
from medtest.io.files.headings._heading import Heading, Record
from medtest.io.files.headings._plain import count_hits, find_header, typical_width

__all__ = ["SAMPLE_ROWS", "Heading", "Record", "count_hits", "find_heading", "typical_width"]

SAMPLE_ROWS = 1000

_CONVENTIONS: tuple[Callable[[list[Record], Heading, Sequence[str]], Heading | None], ...] = (
    _geo.recognise,
    _gct.recognise,
    _qualtrics.recognise,
    _bed.recognise,
    _plink.recognise,
)


def find_heading(records: list[Record], name: str, wanted: Sequence[str], stated_row: int | None) -> Heading:
    row = find_header(records, name, wanted, stated_row)
    plain = Heading(row=row, names=records[row])
    for recognise in _CONVENTIONS:
        heading = recognise(records, plain, wanted)
        if heading is not None and (stated_row is None or heading.row == row):
            return heading
    return plain
