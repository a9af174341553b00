"""Data frames, matrices and Bioconductor's experiments in R's `.rds` and `.RData` files.

rdata parses the file. Only the object that is read is converted, since a workspace holds much else.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from lookup.messages import needs_extra
from medtest.io._errors import FileError, quoted
from medtest.io.files._cells import as_text
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._bioconductor import is_experiment, read_experiment, sample_labels
from medtest.io.files.formats._r_values import Value
from medtest.io.files.formats._tables import from_columns, from_matrix, likeliest_table, stated_table

HAS_SHEETS = True
ROW_NAMES = "row_names"


def recognises(start: bytes) -> bool:
    return bool(
        re.match(rb"RD[XBA][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", start)
    )


def read(file: File) -> Source:
    with needs_extra("formats", f"Reading {file.name}, a file of R,"):
        import rdata.parser  # noqa: F401

        from medtest.io.files.formats._r_parser import parse
    content = file.from_the_top().read()
    try:
        parsed = parse(content)
    except MemoryError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise FileError(
            f"{file.name} cannot be read as a file of R ({error or type(error).__name__}): copy it again, or "
            "save the data frame or matrix alone with saveRDS()"
        ) from None
    top = Value(parsed.object, file.options.encoding or parsed.extra.encoding or "utf-8")
    del content
    found_in = list(_tables(top, ""))
    tables = {name: table for name, table, _ in found_in}
    if not tables:
        found = f" but an object of class {quoted(top.classes[0])}" if top.classes else ""
        raise FileError(f"{file.name} holds no data frame or matrix{found}: save one with saveRDS()")
    name = stated_table(file, list(filter(None, tables)), "data frame or matrix")
    if name is None:
        names = {name: _labels(table) for name, table in tables.items()} if len(tables) > 1 else {}
        lesser = [name for name, _, is_part in found_in if is_part]
        name = likeliest_table(file, names, "object", lesser) if names else next(iter(tables))
    if name:
        file = replace(file, name=f"{file.name} (object {quoted(name)})")
    if is_experiment(tables[name]):
        return read_experiment(tables[name], file)
    return _frame(tables[name], file) if "data.frame" in tables[name].classes else _matrix(tables[name], file)


def _tables(value: Value, path: str, is_part: bool = False) -> Iterator[tuple[str, Value, bool]]:
    """The tables in a workspace or a list, named as R would reach them, and whether each is only a part.

    A fitted model, for one, keeps a copy of the columns that it used.
    """
    if "data.frame" in value.classes or value.shape or is_experiment(value):
        yield path, value, is_part
    elif path.count("$") < 2 and not value.is_environment:
        for name, member in value.members():
            yield from _tables(member, f"{path}${name}" if path else name, is_part or bool(value.classes))


def _labels(table: Value) -> list[str]:
    """The names by which a table is known to be the one meant. Subject IDs may be on either side."""
    if is_experiment(table):
        return sample_labels(table)
    if table.shape:
        return [name for side in table.dimension_names() for name in side]
    names = [name for name, _ in table.members()]
    first = [column.vector() for _, column in table.members()[:3] if column.is_vector]
    return [*names, *(cell for cells in (*_row_names(table), *first) for cell in as_text(cells) if cell)]


def _row_names(frame: Value) -> list[pl.Series]:
    """The row names as a column, unless they only count the rows."""
    if (stored := frame.attributes.get("row.names")) is None or not len(names := stored.vector()):
        return []
    if names.dtype.is_numeric() and (names[0] is None or names.to_list() == [*range(1, len(names) + 1)]):
        return []
    return [names.rename(ROW_NAMES)]


def _frame(frame: Value, file: File) -> Source:
    columns, labels = _row_names(frame), {}
    for name, column in frame.members():
        if not column.is_vector:
            continue  # a list or a nested frame, which no option could use
        cells = column.vector()
        if column.shape and column.shape[1] > 1:
            height, width = column.shape
            parts = column.dimension_names()[1] or range(1, width + 1)
            columns += [cells.slice(i * height, height).rename(f"{name}.{p}") for i, p in enumerate(parts)]
        else:
            labels[len(columns)] = column.value_labels()
            columns.append(cells.rename(name))
    names = [column.name for column in columns]
    return from_columns(file, names, columns, {index: own for index, own in labels.items() if own})


def _matrix(matrix: Value, file: File) -> Source:
    height, width = matrix.shape or (0, 0)
    rows, names = matrix.dimension_names()
    names = names or [f"V{index + 1}" for index in range(width)]
    labels = [pl.Series(ROW_NAMES, rows, dtype=pl.String)] if rows else []
    numbers = matrix.grid()
    if numbers is None:
        cells = matrix.vector()
        columns = [cells.slice(index * height, height) for index in range(width)]
        return from_columns(file, [ROW_NAMES] * len(labels) + names, [*labels, *columns])
    if not labels:
        whole = numbers.rows(slice(0, height))
        return from_columns(file, names, [pl.Series(cells, nan_to_null=True) for cells in whole.T])
    return from_matrix(file, labels, names, numbers, Declared())
