"""The options that say how to read a file: any table, the files of a study, and summary statistics."""

import codecs
from collections.abc import Hashable, Iterable
from numbers import Integral
from os import PathLike
from typing import Literal, TypeVar

from lookup.inputs import check_flag, check_number
from lookup.messages import Option
from medtest.options import (
    Choice,
    ColumnNames,
    Count,
    Number,
    Options,
    Setting,
    Switch,
    Value,
    as_names,
    words,
)
from medtest.study import MissingCodes

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_UNSTATED = "where a file does not speak for itself"
_AMBIGUOUS = "where a cell could be read in two ways"
_MATRIX = "mediators in a separate file"

Entry = TypeVar("Entry")

WAYS = ("z", "p", "log10p", "estimates", "path")
"""The options that name the columns of the paths. One is given."""
COLUMNS = (
    "the columns (exposure to mediator, then mediator to outcome; in scan, three paths for two mediators)"
)
_JOIN = "one file for each path"


def _encoding(text: str | None) -> str | None:
    try:
        "a".encode(text or "ascii")
    except (LookupError, TypeError):
        raise ValueError(f"{Option('encoding', text)} is not an encoding such as utf-8 or cp1251") from None
    return text and codecs.lookup(text).name


def _separator(text: str | None) -> str | None:
    if text is None:
        return None
    separator = _SEPARATORS.get(str(text).lower(), str(text))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise ValueError(f"{Option('separator', text)} is not one plain character, 'tab' or 'space'")
    return separator


class _TextList(Setting[Iterable[object] | float | None, tuple[str, ...]]):
    """An option that lists the texts of cells. Its flag takes one, and may be repeated."""

    takes = "text or numbers"
    argument = {"action": "append", "metavar": "TEXT"}  # noqa: RUF012

    def check(self, value: object) -> tuple[str, ...]:
        return () if value is None else tuple(str(cell).strip() for cell in as_names(value))


class _NameList(Setting[Hashable | Iterable[Hashable] | None, tuple[str, ...]]):
    """An option that lists column names, and refuses the columns' values in their place."""

    takes = "column names"
    argument = {"nargs": "+", "metavar": "COL"}  # noqa: RUF012

    def check(self, value: object) -> tuple[str, ...]:
        return () if value is None else tuple(_column_name(self.name, name) for name in as_names(value))


def _column_name(option: str, name: object) -> str:
    if not isinstance(name, str | Integral):
        raise ValueError(f"{Option(option)} takes the names of columns, not their values; got {name!r:.60}")
    return str(name)


class _PathForms(Setting[Iterable[Iterable[Hashable]] | None, tuple[tuple[str, ...], ...]]):
    """An option that gives each path as its kind followed by its column names."""

    takes = "list of tuples"
    argument = {"nargs": "+", "action": "append", "metavar": ("KIND", "COL")}  # noqa: RUF012

    def check(self, value: object) -> tuple[tuple[str, ...], ...]:
        paths = [] if value is None else as_names(value)
        if any(isinstance(path, str) or not as_names(path) for path in paths):
            example = Option("path", [("estimate", "a", "se_a"), ("p", "p_y")])
            raise ValueError(
                f"give each path as its kind and its columns, as in {example}; got {value!r:.60}"
            )
        return tuple(tuple(_column_name(self.name, word) for word in as_names(path)) for path in paths)


class _DfList(Setting[float | str | Iterable[float | str | None] | None, tuple[float | str, ...] | None]):
    """An option whose entries are degrees of freedom, or names of columns that hold them."""

    takes = "number or column name, or a tuple with one a path"
    argument = {"type": words.degrees_or_columns, "metavar": "DF[,DF]"}  # noqa: RUF012

    def check(self, value: object) -> tuple[float | str, ...] | None:
        if value is None:
            return None
        wanted = "at least 1, or the name of a column"
        entries = (float("inf") if entry is None else entry for entry in as_names(value))
        return tuple(
            entry if isinstance(entry, str) else check_number("df", entry, lambda df: df >= 1, wanted)
            for entry in entries
        )


class FileOptions(Options):
    """The options for reading any table."""

    encoding: Value[str | None] = Value(
        "the encoding of text, such as cp1251 or gbk",
        group=_UNSTATED,
        takes="str",
        check=_encoding,
        metavar="NAME",
    )
    separator: Value[str | None] = Value(
        "a character, tab or space", group=_UNSTATED, takes="str", check=_separator, metavar="CHAR"
    )
    decimal: Choice[Literal[".", ","] | None] = Choice(
        Literal[".", ","], "the decimal mark", group=_UNSTATED, metavar="MARK"
    )
    header_row: Count[int | None] = Count("the row of column names, counting from 1", group=_UNSTATED)
    sheet: Value[str | None] = Value(
        "the sheet of a workbook, or the object in a file of R", group=_UNSTATED, takes="str", metavar="NAME"
    )
    na: _TextList = _TextList("a code that means missing in every column; may be repeated", group=_UNSTATED)


class StudyFileOptions(FileOptions):
    """The options for reading a study: its file of subjects, and any matrix of mediators."""

    not_na: _TextList = _TextList("text that is a level and not a missing cell, such as NA", group=_AMBIGUOUS)
    na_in: MissingCodes = MissingCodes(group=None)  # its flag is that of the models' option
    numeric: ColumnNames = ColumnNames(
        "columns to fit by their codes, though these have labels or are declared nominal",
        group=_AMBIGUOUS,
        read=False,
    )
    matrix: Value[str | PathLike[str] | None] = Value(
        "the file of mediators, with subjects in its rows or in its columns",
        group=_MATRIX,
        takes="path",
        type=words.path,
        metavar="FILE",
    )
    id: Value[str | None] = Value(
        "the column of subject IDs in the subjects' file", group=_MATRIX, takes="str", metavar="COL"
    )
    by_position: Switch = Switch(
        "join a matrix that has no IDs: it has the subjects in the order of their file", group=_MATRIX
    )
    assay: Value[str | None] = Value(
        "the assay of an ExpressionSet or SummarizedExperiment, or the layer of AnnData; default the first",
        group=_MATRIX,
        takes="str",
        metavar="NAME",
    )
    matrix_id: Value[str | None] = Value(
        "the matrix's column of subject IDs or mediator names", group=_MATRIX, takes="str", metavar="COL"
    )
    subjects_in: Choice[Literal["rows", "columns"] | None] = Choice(
        Literal["rows", "columns"],
        "where the matrix has its subjects; default wherever the IDs are",
        group=_MATRIX,
    )
    matrix_sheet: Value[str | None] = Value(
        "the matrix's sheet or object", group=_MATRIX, takes="str", metavar="NAME"
    )
    matrix_header_row: Count[int | None] = Count("the matrix's row of column names", group=_MATRIX)

    def _reconcile(self) -> None:
        if self.matrix is None:
            for name in ("by_position", "matrix_id", "subjects_in", "matrix_sheet", "matrix_header_row"):
                if getattr(self, name):
                    raise ValueError(f"{Option(name)} needs {Option('matrix')}")
        elif self.id is None and not self.by_position:
            raise ValueError(
                f"{Option('matrix')} needs {Option('id')}, the column of subject IDs by which the two files "
                f"are joined, or else {Option('by_position', True)}"
            )


class SummaryOptions(FileOptions):
    """The options for reading one or several tables of summary statistics, with a row a mediator."""

    z: _NameList = _NameList("z or t statistics, a column for each path", group=COLUMNS)
    p: _NameList = _NameList("two-sided p-values, a column for each path", group=COLUMNS)
    log10p: _NameList = _NameList("-log10 of two-sided p-values, a column for each path", group=COLUMNS)
    estimates: _NameList = _NameList("an estimate and then its standard error, for each path", group=COLUMNS)
    path: _PathForms = _PathForms(
        "each path by itself, in any mix: z, p, log10p or chisq with a column; estimate or ratio with its "
        "column and then SE or LOWER UPPER. A ratio's SE is that of its logarithm",
        'For example, [("estimate", "a", "se_a"), ("ratio", "OR", "L95", "U95")].',
        group=COLUMNS,
    )
    interval_level: Number[float | None] = Number(
        "the level of the intervals that give a path; default 0.95",
        group=COLUMNS,
        allowed=lambda level: 0.5 <= level < 1,
        wanted="from 0.5 to below 1, such as 0.9 for 90%",
        metavar="LEVEL",
    )
    df: _DfList = _DfList(
        "degrees of freedom of t statistics, for all paths or for each; numbers or column names",
        group=COLUMNS,
    )
    id: _NameList = _NameList("the column of IDs, in all files or in each; CHR,POS for several", group=_JOIN)
    many_to_one: Switch = Switch("rows of the first file may share an ID, and are all tested", group=_JOIN)
    alleles: _NameList = _NameList(
        "the columns EFFECT,OTHER of the alleles, in all files or in each; default by their usual names",
        group=_JOIN,
    )
    align: Value[bool] = Value(
        "leave the signs as they are, whatever the files' alleles",
        "That is what False does; by default they are aligned.",
        group=_JOIN,
        takes="bool",
        check=lambda value: value is None or check_flag("align", value),
        action="store_const",
        const=False,
    )

    @property
    def way(self) -> str:
        """The name of the option among `WAYS` that was given."""
        return next(name for name in WAYS if getattr(self, name))

    def _reconcile(self) -> None:
        if sum(bool(getattr(self, name)) for name in WAYS) != 1:
            *first, last = map(str, map(Option, WAYS))
            raise ValueError(f"name the columns of the paths with one of {', '.join(first)} or {last}")
        if self.alleles and not self.align:
            raise ValueError(f"{Option('alleles')} has no effect with {Option('align', False)}; drop one")


def for_paths(values: tuple[Entry, ...] | None, paths: int, name: str) -> tuple[Entry, ...] | None:
    """Expand an option that was given once for all paths, or once for each, to one entry a path."""
    if values is None or len(values) == paths:
        return values
    if len(values) in (1, 2) and values[0] == values[-1]:
        return values[:1] * paths
    raise ValueError(
        f"{Option(name)} has {len(values)} values for {paths} paths; give one value, or one a path"
    )
