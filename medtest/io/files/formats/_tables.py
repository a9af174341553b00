"""What the typed formats share: columns or a matrix in memory as a `Source`, and the choice of a table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Option, listing
from medtest.io._errors import MAX_MATRIX_CELLS, FileError, check_limit, quoted
from medtest.io.files._blocks import ArrayBlock, Block, ColumnBlock
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source, name_key
from medtest.io.files.headings import find_heading

_BLOCK_CELLS = 4_000_000


def from_columns(
    file: File,
    names: list[str],
    columns: Sequence[pl.Series],
    value_labels: Mapping[int, Mapping[str, str]] | None = None,
) -> Source:
    if not any(names):
        raise FileError(f"{file.name} has no columns")
    height, step = len(columns[0]), max(1000, _BLOCK_CELLS // len(columns))

    def blocks() -> Iterator[Block]:
        for start in range(0, height, step):
            parts = columns if height <= step else [column.slice(start, step) for column in columns]
            yield ColumnBlock(np.arange(len(parts[0])) + start + 1, dict(enumerate(parts)))

    declared = find_heading([names], file.name, file.wanted, 1).declared
    return file.source(names, blocks, replace(declared, value_labels=value_labels or {}))


def from_matrix(
    file: File,
    leading: Sequence[pl.Series],
    names: list[str],
    load: Callable[[slice], Floats],
    declared: Declared,
) -> Source:
    """Named `leading` columns, and then the columns `names`, of which `load` gives a range of rows."""
    height, step = len(leading[0]), max(16, _BLOCK_CELLS // max(1, len(names)))
    check_limit(file.name, height * len(names), MAX_MATRIX_CELLS, "values")
    done = 0

    def blocks() -> Iterator[Block]:
        nonlocal done
        for start in range(0, height, step):
            done = min(start + step, height)
            labels = [column[start:done] for column in leading]
            yield ArrayBlock(np.arange(start, done) + 1, labels, partial(load, slice(start, done)))

    source = file.source([*(column.name for column in leading), *names], blocks, declared)
    return replace(source, share_read=lambda: done / height if done else 1.0)


def stated_table(file: File, tables: Sequence[str], kind: str) -> str | None:
    """The sheet, object or layer that the user named, if any."""
    if (stated := file.options.sheet) is None or stated in tables:
        return stated
    for table in tables:
        if table.casefold().strip() == stated.casefold().strip():
            return table
    choice = f"choose from {listing(tables)}" if tables else "leave the option out"
    raise FileError(f"{file.name} has no {kind} {quoted(stated)}: {choice}")


def likeliest_table(file: File, names: Mapping[str, Sequence[str]], kind: str) -> str:
    """The one table whose `names` include the most wanted ones."""
    wanted = set(map(name_key, file.wanted))
    hits = {table: len(wanted.intersection(map(name_key, own))) for table, own in names.items()}
    best = [table for table in hits if hits[table] == max(hits.values())]
    if len(best) > 1:
        raise FileError(
            f"{file.name} has several {kind}s that may be meant, {listing(best)}: choose with "
            f"{Option(file.options.sheet_option)}"
        )
    return best[0]
