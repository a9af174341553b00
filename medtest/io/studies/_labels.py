"""The cells that name rows: subject IDs, and the names of mediators."""

from collections.abc import Sequence

from medtest.io._errors import FileError, quoted
from medtest.io.files._blocks import Block
from medtest.io.files._cells import as_text
from medtest.io.files._source import Source


def row_labels(source: Source, block: Block, column: int, what: str) -> list[str]:
    ids = as_text(block.column(column)).fill_null("")
    if (blank := ids == "").any():
        place = source.place(block.rows[blank.arg_true()[0]], column)
        raise FileError(f"{place}: the {what} is blank. Fill it in, or remove the row")
    return ids.to_list()


def refuse_repeats(
    source: Source, column: int, ids: list[str], rows: list[int], remedy: str, within: Sequence[str] = ()
) -> None:
    """Refuse an ID that occurs twice, or twice with the same entry of `within`."""
    first: dict[tuple[str, str], int] = {}
    for key, row in zip(zip(ids, within or ids, strict=True), rows, strict=True):
        if first.setdefault(key, row) != row:
            raise FileError(
                f"{source.place(row, column)}: the ID {quoted(key[0])} is a duplicate of row "
                f"{first[key]}. {remedy}"
            )
