"""The arguments that say how a file is to be read."""

import argparse
import codecs

from medtest.cli._options import Parser
from medtest.options.words import path, positive_count

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{text!r} is not an encoding such as utf-8 or cp1251") from None
    return codecs.lookup(text).name


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one plain character, 'tab' or 'space'")
    return separator


def add_reading(parser: Parser) -> None:
    group = parser.add_argument_group("where a file does not speak for itself")
    group.add_argument("--encoding", type=_encoding, metavar="NAME", help="such as cp1251 or gbk")
    group.add_argument("--separator", type=_separator, metavar="CHAR", help="a character, tab or space")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--header-row", type=positive_count, metavar="N", help="the row of column names")
    group.add_argument(
        "--sheet", metavar="NAME", help="the sheet of a workbook, or the object in a file of R"
    )
    group.add_argument(
        "--na", action="append", type=str.strip, metavar="TEXT", help="a missing-value code; may be repeated"
    )


def add_matrix(parser: Parser) -> None:
    """The arguments that only the files of a study take."""
    levels = parser.add_argument_group("where a cell could be read in two ways")
    levels.add_argument(
        "--not-na",
        action="append",
        default=[],
        type=str.strip,
        metavar="TEXT",
        help="a level, such as NA or null",
    )
    levels.add_argument(
        "--numeric",
        nargs="+",
        action="extend",
        default=[],
        metavar="COL",
        help="columns to fit by their codes, though these have labels",
    )
    matrix = parser.add_argument_group("mediators in a separate file")
    matrix.add_argument("--matrix", type=path, metavar="FILE", help="subjects in its rows or in its columns")
    matrix.add_argument("--id", metavar="COL", help="the column of subject IDs in the subjects' file")
    matrix.add_argument(
        "--matrix-id", metavar="COL", help="the matrix's column of subject IDs or mediator names"
    )
    matrix.add_argument("--subjects-in", choices=["rows", "columns"], help="default: wherever the IDs are")
    matrix.add_argument("--matrix-sheet", metavar="NAME", help="like --sheet; or a layer of .h5ad")
    matrix.add_argument("--matrix-header-row", type=positive_count, metavar="N", help="like --header-row")
