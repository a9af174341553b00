"""The options that say how a file is to be read."""

import codecs
from collections.abc import Iterable
from os import PathLike
from typing import Any, Literal

from lookup.messages import Option
from medtest.options import Choice, ColumnNames, Count, Options, Setting, Switch, Value, as_names, words
from medtest.study import MissingCodes

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_UNSTATED = "where a file does not speak for itself"
_AMBIGUOUS = "where a cell could be read in two ways"
_MATRIX = "mediators in a separate file"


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


class _Cells(Setting[Iterable[object] | float | None, tuple[str, ...]]):
    """The text of some cells. The flag takes one, and may be repeated."""

    takes = "text or numbers"
    argument = {"action": "append", "metavar": "TEXT"}  # noqa: RUF012

    def check(self, value: Any) -> tuple[str, ...]:
        return () if value is None else tuple(str(cell).strip() for cell in as_names(value))


class FileOptions(Options):
    """Those of any table."""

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
    na: _Cells = _Cells("a code that means missing in every column; may be repeated", group=_UNSTATED)


class StudyFileOptions(FileOptions):
    """Those of the files of a study."""

    not_na: _Cells = _Cells("text that is a level and not a missing cell, such as NA", group=_AMBIGUOUS)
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
