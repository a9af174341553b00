"""What the binary formats share: making a `Source` of columns or a matrix, and choosing among tables."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.io._errors import MAX_COLUMNS, MAX_MATRIX_CELLS, FileError, check_limit, quoted
from medtest.io._names import distinct_names
from medtest.io.files._blocks import ArrayBlock, ColumnBlock, FileBlock, Indices
from medtest.io.files._headings import find_heading
from medtest.io.files._source import Declared, File, Source, StoredMatrix, name_key
from medtest.study import LazyMatrix, on_cluster

Read = TypeVar("Read")

_BLOCK_CELLS = 4_000_000


def from_columns(
    file: File,
    names: list[str],
    columns: Sequence[pl.Series],
    value_labels: Mapping[int, Mapping[str, str]] | None = None,
) -> Source:
    """A table of columns that are already in memory."""
    if not any(names):
        raise FileError(f"{file.name} has no columns")
    height, step = len(columns[0]), max(1000, _BLOCK_CELLS // len(columns))

    def blocks() -> Iterator[FileBlock]:
        for start in range(0, height, step):
            parts = columns if height <= step else [column.slice(start, step) for column in columns]
            yield ColumnBlock(np.arange(len(parts[0])) + start + 1, dict(enumerate(parts)))

    declared = find_heading([names], file.name, file.wanted, 1).declared
    return file.source(names, blocks, replace(declared, value_labels=value_labels or {}))


def from_matrix(
    file: File, leading: Sequence[pl.Series], names: list[str], lazy_matrix: LazyMatrix, declared: Declared
) -> Source:
    """A table of some `leading` columns, and then the columns `names`, whose numbers are read lazily."""
    height, step = lazy_matrix.shape[0], max(16, _BLOCK_CELLS // max(1, len(names)))
    numbers = stored_matrix(file, lazy_matrix, np.r_[np.full(len(leading), -1), np.arange(len(names))])
    done = 0

    def load(rows: slice, columns: slice) -> Floats:
        return np.array(numbers.lazy_matrix.read(rows, columns), dtype=np.float64)

    def blocks() -> Iterator[FileBlock]:
        nonlocal done
        for start in range(0, height, step):
            done = min(start + step, height)
            labels = [column[start:done] for column in leading]
            rows = np.arange(start, done) + 1
            yield ArrayBlock(rows, labels, partial(load, slice(start, done)), len(names))

    source = file.source([*(column.name for column in leading), *names], blocks, declared)
    return replace(source, share_read=lambda: done / height if done else 1.0, stored=numbers)


def from_assay(
    file: File,
    samples: Sequence[pl.Series],
    features: list[str],
    about_features: Sequence[pl.Series],
    lazy_matrix: LazyMatrix,
    notes: tuple[Note, ...],
) -> Source:
    """A table with a row a sample: the columns that describe the `samples`, and then the `features`."""
    names = distinct_names([column.name for column in about_features])
    about = pl.DataFrame(list(map(pl.Series.rename, about_features, names))) if about_features else None
    declared = Declared(annotations=range(len(samples)), about_columns=about, has_assay=True, notes=notes)
    return from_matrix(file, samples, features, lazy_matrix, declared)


def from_bare_matrix(file: File, lazy_matrix: LazyMatrix, declared: Declared) -> Source:
    """A table of a matrix that has no labels. Its columns are named m0, m1 and so on."""
    check_limit(file.name, lazy_matrix.shape[1], MAX_COLUMNS, "columns")
    names = [f"m{index}" for index in range(lazy_matrix.shape[1])]
    return from_matrix(file, [], names, lazy_matrix, replace(declared, is_bare=True))


def stored_matrix(file: File, lazy_matrix: LazyMatrix, places: Indices) -> StoredMatrix:
    if not (lazy_matrix.shared and on_cluster()):
        check_limit(file.name, lazy_matrix.shape[0] * lazy_matrix.shape[1], MAX_MATRIX_CELLS, "values")
    return StoredMatrix(replace(lazy_matrix, read=partial(read_part, file.name, lazy_matrix.read)), places)


def read_part(name: str, read: Callable[[slice, slice], Read], rows: slice, columns: slice) -> Read:
    """Call `read`, and report any failure as a `FileError`.

    Damage to a file shows only when that part is read, and each codec raises its own errors.
    """
    try:
        return read(rows, columns)
    except MemoryError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        remedy = "Check that it is whole, and that any worker of a cluster has it under the same path"
        raise FileError(f"a part of {name} cannot be read ({error}). {remedy}") from None


def chosen_assay(
    file: File, assays: Sequence[str], kind: str, stated: str | None
) -> tuple[str, tuple[Note, ...]]:
    """The assay that the user named, or else the first, with a note that there are others."""
    if not assays:
        raise FileError(f"{file.name} holds no {kind}")
    named = stated_table(replace(file, options=replace(file.options, sheet=stated)), assays, kind)
    if named is not None or len(assays) == 1:
        return named or assays[0], ()
    finding = f"the {kind} {quoted(assays[0])} of {file.name} was read, and not {listing(assays[1:], 5)}."
    return assays[0], (Note("assay-chosen", finding, f"Choose another as with {Option('assay', assays[1])}"),)


def stated_table(file: File, tables: Sequence[str], kind: str) -> str | None:
    """The sheet, object or layer that the user named, if any."""
    if (stated := file.options.sheet) is None or stated in tables:
        return stated
    for table in tables:
        if table.casefold().strip() == stated.casefold().strip():
            return table
    choice = f"choose from {listing(tables)}" if tables else "leave the option out"
    raise FileError(f"{file.name} has no {kind} {quoted(stated)}: {choice}")


def likeliest_table(
    file: File, names: Mapping[str, Sequence[str]], kind: str, lesser: Collection[str] = ()
) -> str:
    """The one table whose `names` include the most wanted ones. The `lesser` tables lose a tie."""
    wanted = set(map(name_key, file.wanted))
    hits = {table: len(wanted.intersection(map(name_key, columns))) for table, columns in names.items()}
    best = [table for table in hits if hits[table] == max(hits.values())]
    best = [table for table in best if table not in lesser] or best
    if len(best) > 1:
        raise FileError(
            f"{file.name} has several {kind}s that may be meant, {listing(best)}: choose with "
            f"{Option(file.options.sheet_option)}"
        )
    return best[0]
