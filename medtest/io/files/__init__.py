"""Reading users' files as tables. Needs the extra [cli], and for some formats the extra [formats].

`open_table` unpacks a `File` and hands it to one of `formats`, or to `text`. Either gives a `Source`: names,
and rows in blocks. `headings` finds the names among the first rows.
"""

from medtest.io.files._ahead import one_ahead
from medtest.io.files._blocks import Block, ColumnBlock, Indices, VerbatimBlock, compacted
from medtest.io.files._cells import as_labels, as_text, casts_to_text, is_plain_numbers
from medtest.io.files._numbers import NumberReader
from medtest.io.files._open import check_readable, open_table
from medtest.io.files._source import ReadOptions, Source
from medtest.io.files._summary_rows import summary_columns

__all__ = [
    "Block",
    "ColumnBlock",
    "Indices",
    "NumberReader",
    "ReadOptions",
    "Source",
    "VerbatimBlock",
    "as_labels",
    "as_text",
    "casts_to_text",
    "check_readable",
    "compacted",
    "is_plain_numbers",
    "one_ahead",
    "open_table",
    "summary_columns",
]
