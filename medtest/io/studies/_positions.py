"""Joining a matrix to the subjects by position, which is done only when the user asks."""

from collections.abc import Sequence

import polars as pl

from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted
from medtest.io.files._blocks import Block
from medtest.io.files._cells import as_floats, as_text
from medtest.io.files._source import Source
from medtest.io.studies._annotations import at_the_ends, counts_rows, is_id_name, is_unnamed, is_whole
from medtest.io.studies._join import Join


def label_columns(source: Source, first: Block, texts: Sequence[int], join: Join) -> list[int]:
    """The columns that name or number the rows, the likeliest first."""
    if source.declared.is_bare:
        return []
    found = [source.find(join.label_name) if join.label_name else source.declared.label, *texts[:1]]
    for index in at_the_ends(range(len(source.names))):
        name = source.names[index]
        if not name or is_id_name(name) or (is_unnamed(name) and counts_rows(as_text(first.column(index)))):
            found.append(index)
    return [index for index in dict.fromkeys(found) if index is not None]


def refuse_headless(source: Source, header: list[str]) -> None:
    """Refuse a matrix with no header, whose first mediator would pass for one and be lost."""
    cells = pl.Series(header, dtype=pl.String)
    numbers = as_floats(cells)
    is_count = is_whole(cells) and numbers.is_sorted() and numbers.is_unique().all()
    if source.has_header and 2 * numbers.count() > len(cells) and not is_count:
        raise FileError(
            f"{source.name} starts with the numbers {listing(header, 3)}, so it seems to have no header: add "
            "a row of column names"
        )


def report_positions(source: Source, count: int, labels: list[str], join: Join, axis: str) -> Note:
    """Refuse another number of subjects, and `labels` that are the subjects' IDs in another order."""
    if count != join.positions:
        raise FileError(
            f"{source.name} has {count:,} {axis} of numbers, and the subjects' file has {join.positions:,} "
            f"rows. To be joined by position, it needs a row or a column for each, in their order"
        )
    if labels and set(labels) == join.known and labels != list(join.ids):
        raise FileError(
            f"{source.name} has the IDs of the column {quoted(join.id_name)} in another order: give "
            f"{Option('id', join.id_name)} in place of {Option('by_position', True)}"
        )
    return Note("matrix-joined", f"{count:,} subjects were joined by position to the {axis} of {source.name}")
