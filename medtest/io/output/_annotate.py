"""Write a file out again, every row and column in order, with results beside them."""

from collections.abc import Callable, Iterator
from itertools import starmap

import numpy as np
import polars as pl

from lookup.messages import Note, listing
from medtest.io._errors import warn
from medtest.io._names import distinct_names
from medtest.io.files import Block, ColumnBlock, NumberReader, VerbatimBlock, as_labels, is_plain_numbers
from medtest.io.output._text import Lines
from medtest.io.output._write import Output, stacked
from medtest.io.summaries._rows import Rows, unpacked
from medtest.io.summaries._tiny import underflows

_TYPED_ROWS = 20_000


def write_annotated(
    table: Rows,
    output: Output,
    results: Callable[[slice], pl.DataFrame],
    progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Write the input's rows with the results beside them. `results` gives those for a range of rows."""
    source, names = table.source, _names(table, results)
    output.check_fits(table.count, len(names))

    def split(rows: slice, block: Block) -> pl.DataFrame:
        progress(rows.stop / table.count)
        return _beside(table, block, results(rows))

    def copied(rows: slice, block: Block) -> pl.DataFrame | Lines:
        if not isinstance(block, VerbatimBlock) or block.separator != separator:
            return split(rows, block)
        progress(rows.stop / table.count)
        return Lines(block.lines(), results(rows))

    separator = output.separator(source.separator == ";", table.decimal)
    if output.typed:
        output.write(names, starmap(split, _with_types(table)))
    else:
        output.write_text(names, starmap(copied, table.blocks()), separator, table.decimal)


def annotated(table: Rows, results: Callable[[slice], pl.DataFrame]) -> pl.DataFrame:
    """What `write_annotated` puts in a Parquet file."""
    frames = (_beside(table, block, results(rows)) for rows, block in _with_types(table))
    return stacked(_names(table, results), frames)


def _names(table: Rows, results: Callable[[slice], pl.DataFrame]) -> list[str]:
    source, wished = table.source, results(slice(0, 0)).columns
    added = distinct_names(wished, taken=source.names)
    if renamed := [name for name in added if name not in wished]:
        finding = f"{source.name} has columns named like the results, which are therefore named"
        warn(Note("renamed-columns", f"{finding} {listing(renamed)}.", "Read the new results there"))
    return [*source.names, *added]


def _beside(table: Rows, block: Block, results: pl.DataFrame) -> pl.DataFrame:
    return _frame([*map(unpacked(block).column, range(len(table.source.names))), *results.get_columns()])


def _with_types(table: Rows) -> Iterator[tuple[slice, Block]]:
    """The blocks, in which each column of a text file gets a type that suits all its cells."""
    if table.source.separator is None:
        yield from table.blocks()
        return
    blocks = [unpacked(block) for _, block in table.blocks()]
    rows, indices = np.concatenate([block.rows for block in blocks]), range(len(table.source.names))
    whole = ColumnBlock(rows, {i: pl.concat([block.column(i) for block in blocks]) for i in indices})
    typed = _frame([_typed(table, whole, index) for index in indices])
    for start in range(0, len(rows), _TYPED_ROWS):
        part = slice(start, min(start + _TYPED_ROWS, len(rows)))
        yield part, ColumnBlock.of(rows[part], typed[part])


def _frame(columns: list[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame({str(index): column for index, column in enumerate(columns)})


def _typed(table: Rows, whole: Block, index: int) -> pl.Series:
    """A column of a text file, as numbers if it was tested or if that changes none of its cells.

    One with a value that no double can hold stays text.
    """
    cells = whole.column(index)
    if cells.dtype != pl.String or underflows(cells).any():
        return cells
    if index in table.numeric:
        return pl.Series(NumberReader(table.source).read(whole, np.array([index]))[:, 0], nan_to_null=True)
    if not is_plain_numbers(cells, table.decimal):
        return cells
    text = as_labels(cells).str.replace(",", ".", literal=True)
    return text.cast(pl.Float64 if text.str.contains("[.eE]").any() else pl.Int64)
