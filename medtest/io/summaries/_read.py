"""Reading summary statistics from files or frames, by the options that name their columns."""

import re
import sys
import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lookup.inputs import Floats, labels_of
from lookup.messages import Option
from medtest.io._errors import MAX_SHEET_ROWS, FileError, quoted
from medtest.io._names import warn_of_dates
from medtest.io._options import SummaryOptions, for_paths
from medtest.io._published import Degrees, GivenPath, PathForm, as_statistics, leading_column
from medtest.io.files._blocks import FileBlock, Indices, one_ahead
from medtest.io.files._cells import NumberReader, as_labels
from medtest.io.files._open import open_table
from medtest.io.files._source import ReadOptions, Source
from medtest.io.summaries._alleles import allele_columns
from medtest.io.summaries._checks import set_aside, warn_of_codes, warn_of_pvalues, warn_of_suspects
from medtest.io.summaries._join import id_columns, join
from medtest.io.summaries._table import InputRows, PathTable, packed, tiny_logs
from medtest.progress import stage
from medtest.study import is_frame

if TYPE_CHECKING:
    import pandas as pd

# A file whose cells take more memory than this is read a second time instead of being cached.
CACHED_BYTES = 2**30
_OF_GENES = re.compile(r"(?i)gene|symbol|hgnc")


@dataclass(frozen=True, eq=False)
class Summaries:
    """The table as it was read, and each path's statistics with their degrees of freedom."""

    table: PathTable
    statistics: list[Floats]
    df: Degrees


def as_tables(data: object) -> list[object]:
    """A list of the one or several tables in `data`, with each file as a `Path`."""
    tables = list(data) if isinstance(data, list | tuple) else [data]
    return [Path(table).expanduser() if isinstance(table, str | PathLike) else table for table in tables]


def forms_of(options: SummaryOptions, tables: int) -> list[PathForm]:
    """The form of each path, from the options. `tables` counts the input tables."""
    way, width = options.way, 2 if options.estimates else 1
    if way == "path":
        forms = [PathForm(kind, tuple(names)) for kind, *names in options.path]
        if len(forms) not in (2, 3):
            raise ValueError(f"give {Option(way)} two or three times, once for each path; got {len(forms)}")
    else:
        names = getattr(options, way)
        names *= tables if len(names) == width else 1
        if len(names) not in (2 * width, 3 * width):
            each = "an estimate and its standard error" if options.estimates else "a column"
            raise ValueError(
                f"{Option(way)} takes {each} for each of two or three paths; got {' '.join(names)}"
            )
        forms = PathForm.alike(way.removesuffix("s"), names)
    if (level := options.interval_level) is not None:
        if all("lower" not in form.columns for form in forms):
            raise ValueError(
                f"{Option('interval_level')} is that of an interval given to {Option('path')}, and there is "
                "none"
            )
        forms = [replace(form, level=level) for form in forms]
    degrees = for_paths(options.df, len(forms), "df") or [None] * len(forms)
    return [replace(form, df=df) for form, df in zip(forms, degrees, strict=True)]


def read_summaries(tables: Sequence[object], options: SummaryOptions, method: str | None) -> Summaries:
    """Read the statistics for the test `method`. A file too large to keep in memory is left open."""
    forms = forms_of(options, len(tables))
    _check_tables(tables, len(forms), options)
    joined = len(tables) > 1
    by_table = [[form] for form in forms] if joined else [forms]
    ids, alleles = (_by_table(options, name, len(tables)) for name in ("id", "alleles"))
    reading = replace(ReadOptions.of(options), keep_empty_rows=not joined)
    with ExitStack() as stack:
        sources = []
        for number, (given, its_forms, key) in enumerate(zip(tables, by_table, ids, strict=True), 1):
            wanted = [
                *(name for form in its_forms for name in form.columns.values()),
                *filter(None, key.split(",")),
            ]
            if isinstance(given, Path):
                sources.append(stack.enter_context(open_table(given, list(dict.fromkeys(wanted)), reading)))
            else:
                sources.append(_from_frame(given, f"table {number}" if joined else "the table", reading))
        keys = [id_columns(source, key) if key else [] for source, key in zip(sources, ids, strict=True)]
        files = []
        for first, (source, its_forms, id_at) in enumerate(zip(sources, by_table, keys, strict=True), 1):
            with stage("Reading") as report:
                files.append(
                    replace(read_paths(source.reporting(report), its_forms, first, id_at), source=source)
                )
        table = files[0]
        if joined:
            columns = list(map(allele_columns, files, alleles)) if options.align else []
            table = join(files, keys, options.many_to_one, columns)
        del files
        degrees = tuple(path.df for path in table.paths) if options.df else None
        summaries = Summaries(table, *as_statistics([path.values for path in table.paths], degrees, method))
        if table.cached is None:
            weakref.finalize(summaries, stack.pop_all().close)
    return summaries


def _check_tables(tables: Sequence[object], paths: int, options: SummaryOptions) -> None:
    if len(tables) not in (1, paths):
        raise ValueError(f"there are {len(tables)} files for {paths} paths; give one file, or one a path")
    stated = options.stated()
    if len(tables) == 1 and (
        joining := [n for n in ("id", "many_to_one", "alleles", "align") if n in stated]
    ):
        option = Option(joining[0], False if joining[0] == "align" else ...)
        raise ValueError(f"{option} is for joining files: give one file for each path, or drop it")
    if len(tables) > 1 and not options.id:
        raise ValueError(
            f"files are joined by ID: give {Option('id')} the name of that column, or its name in each file "
            "(@1 is the first column)"
        )
    files = [str(table) for table in tables if isinstance(table, Path)]
    if files.count("-") > 1:
        raise ValueError("only one file can be standard input")
    for name in () if files else stated.keys() & {"encoding", "separator", "header_row", "sheet"}:
        raise ValueError(f"{Option(name)} says how to read a file, and a frame was given; drop it")


def _by_table(options: SummaryOptions, name: str, tables: int) -> tuple[str, ...]:
    given: tuple[str, ...] = getattr(options, name) or ("",)
    if len(given) not in (1, tables):
        raise ValueError(
            f"{Option(name)} has {len(given)} entries for {tables} files: give one for all, or one for each, "
            "and join the columns of one file by commas"
        )
    return given * (tables // len(given))


def read_paths(
    source: Source, forms: Sequence[PathForm], first: int = 1, key: Sequence[int] = ()
) -> PathTable:
    """Read and check the paths that one file holds.

    Messages number the paths from `first`. `key` lists the columns of the file's IDs.
    """
    statistics = source.find_distinct([name for form in forms for name in form.names])
    places = [{role: source.find(name) for role, name in form.columns.items()} for form in forms]
    numeric = np.array([index for place in places for index in place.values()])
    rows, values = _read_numbers(source, numeric, key)
    paths: list[GivenPath] = []
    reasons: dict[str, Indices] = {}
    by_column = iter(values)
    for number, (form, place) in enumerate(zip(forms, places, strict=True), first):
        columns = {role: next(by_column) for role in place}
        reasons |= set_aside(rows, place, columns, f"path {number}")
        lead = next(iter(place.values()))
        if "df" in columns:
            np.copyto(leading_column(columns), np.nan, where=np.isnan(columns["df"]))
        log_p = tiny_logs(rows, place["p"], columns["p"]) if "p" in columns else None
        paths.append(GivenPath.of(form, _column_label(source, lead), columns, log_p))
        warn_of_suspects(paths[-1], source.label(lead), columns)
    warn_of_codes([_column_label(source, column) for column in rows.numeric], values)
    if np.logical_or.reduce([path.missing for path in paths]).all():
        labels = ", ".join(quoted(source.label(column)) for column in statistics)
        raise FileError(f"{source.name} has no row with a value in each of {labels}")
    warn_of_pvalues([path for path, form in zip(paths, forms, strict=True) if form.kind == "z"])
    return PathTable(**vars(rows), paths=paths, reasons=reasons, notes=source.declared.notes)


def _column_label(source: Source, column: int) -> str:
    return f"{source.name}: column {quoted(source.label(column))}"


def _read_numbers(source: Source, columns: Indices, key: Sequence[int]) -> tuple[InputRows, Floats]:
    """The file's rows, and the numbers in these columns, a row of the array for each."""
    reader, numeric = NumberReader(source), columns.tolist()
    others = [index for index in range(len(source.names)) if index not in numeric]
    naming = [*(key or others[:1]), *(index for index in others if _OF_GENES.search(source.names[index]))]
    names: dict[int, list[pl.Series]] = {index: [] for index in naming}
    parts, size = [], 0
    cached: list[FileBlock] | None = []
    with one_ahead(source.blocks()) as blocks:
        for block in blocks:
            parts.append(reader.read(block, columns).T)
            # More rows than a spreadsheet holds have not been through one.
            names = names if block.rows.max(initial=0) <= MAX_SHEET_ROWS else {}
            for index, pieces in names.items():
                pieces.append(block.column(index))
            if cached is not None:
                cached.append(packed(block, source, numeric))
                size += cached[-1].size()
                cached = cached if size <= CACHED_BYTES else None
    for index, pieces in names.items():
        warn_of_dates(_column_label(source, index), as_labels(pl.concat(pieces)).drop_nulls())
    values = np.concatenate(parts, axis=1)
    rows = InputRows(
        source=source, count=values.shape[1], numeric=numeric, decimal=reader.finish(), cached=cached
    )
    return rows, values


def _from_frame(frame: object, name: str, options: ReadOptions) -> Source:
    """Copy a pandas or polars frame, or a dict of arrays, into a table like that of a typed file."""
    if not is_frame(frame):
        raise ValueError(
            f"{name} must be a file, a pandas or polars DataFrame or a dict of arrays, not "
            f"{type(frame).__name__}{'; call .collect() first' * hasattr(frame, 'collect')}"
        )
    if isinstance(frame, Mapping):
        labelled = [column for column in frame.values() if hasattr(column, "iloc")]
        if labelled and labels_of(*labelled) is None:
            raise ValueError(f"the columns of {name} have different pandas indexes; align them first")
        named = list(frame.items())
    elif isinstance(frame, pl.DataFrame):
        named = list(frame.to_dict().items())
    else:
        named = _pandas_columns(frame)
    columns = [_series(f"column {label!r} of {name}", values) for label, values in named]
    if len(lengths := set(map(len, columns))) != 1 or not lengths.pop():
        raise ValueError(f"{name} needs columns of one length, with at least one row")
    return Source.in_memory(name, [str(label) for label, _ in named], columns, options)


def _pandas_columns(frame: "pd.DataFrame") -> list[tuple[object, object]]:
    """The named columns of a pandas frame. Its index comes first, unless it only numbers the rows."""
    if hasattr(frame, "iloc") and (any(frame.index.names) or frame.index.dtype.kind not in "iu"):
        frame = frame.reset_index(allow_duplicates=True)
    return list(frame.items())


def _series(name: str, values: object) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.clone()
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a sequence with one value a row")
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb" and not np.ma.isMaskedArray(values):
        return pl.Series(np.array(values), nan_to_null=True)
    absent = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
    cells = [None if any(cell is gap for gap in absent) or cell != cell else cell for cell in values]
    kinds = set(map(type, cells)) - {type(None)}
    plain: type = str
    if bool not in kinds and all(issubclass(kind, Real) for kind in kinds):
        plain = int if all(issubclass(kind, Integral) for kind in kinds) else float
    return pl.Series([None if cell is None else plain(cell) for cell in cells])
