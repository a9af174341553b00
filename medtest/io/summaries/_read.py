"""From files or frames, and the options that name their columns, to the statistics that a test takes."""

import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.io._summary_options import SummaryOptions, for_paths
from medtest.io.files import ReadOptions, open_table
from medtest.io.summaries._alleles import allele_columns
from medtest.io.summaries._forms import Form
from medtest.io.summaries._frame import from_frame
from medtest.io.summaries._given_p import Degrees, as_statistics
from medtest.io.summaries._join import id_columns, join
from medtest.io.summaries._pairs import Pairs, read_paths
from medtest.progress import stage


@dataclass(frozen=True, eq=False)
class Summaries:
    """The rows as they were read, and each path's statistics with their degrees of freedom."""

    pairs: Pairs
    statistics: list[Floats]
    df: Degrees


def as_tables(data: object) -> list[object]:
    """One table or several, with each file as a `Path`."""
    tables = list(data) if isinstance(data, list | tuple) else [data]
    return [Path(own).expanduser() if isinstance(own, str | PathLike) else own for own in tables]


def forms_of(options: SummaryOptions, tables: int) -> list[Form]:
    """How each path is given, in one table or in one each."""
    way, width = options.way, 2 if options.estimates else 1
    if way == "path":
        forms = [Form(kind, tuple(names)) for kind, *names in options.path]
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
        forms = Form.alike(way.removesuffix("s"), names)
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
    reading = replace(ReadOptions.of(options), rows_count=not joined)
    with ExitStack() as stack:
        sources = []
        for number, (table, own, key) in enumerate(zip(tables, by_table, ids, strict=True), 1):
            wanted = [
                *(name for form in own for name in form.columns.values()),
                *filter(None, key.split(",")),
            ]
            if isinstance(table, Path):
                sources.append(stack.enter_context(open_table(table, list(dict.fromkeys(wanted)), reading)))
            else:
                sources.append(from_frame(table, f"table {number}" if joined else "the table", reading))
        keys = [id_columns(source, key) if key else [] for source, key in zip(sources, ids, strict=True)]
        files = []
        for first, (source, own, id_at) in enumerate(zip(sources, by_table, keys, strict=True), 1):
            with stage("Reading") as report:
                files.append(replace(read_paths(source.reporting(report), own, first, id_at), source=source))
        pairs = files[0]
        if joined:
            columns = list(map(allele_columns, files, alleles)) if options.align else []
            pairs = join(files, keys, options.many_to_one, columns)
        del files
        degrees = tuple(path.df for path in pairs.paths) if options.df else None
        summaries = Summaries(pairs, *as_statistics([path.values for path in pairs.paths], degrees, method))
        if pairs.kept is None:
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
