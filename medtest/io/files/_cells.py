"""What the cells of a table hold: numbers, words, missing values or formulas.

The functions classify and convert a series of cells. `NumberReader` applies them to a whole file, where it
must also settle the decimal mark, and it refuses a file that could be read in two ways.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.io._errors import FileError, quoted
from medtest.io.files._blocks import ArrayBlock, FileBlock, Indices, LineBlock
from medtest.io.files._source import Source

_SPREADSHEET_ERRORS = ("#n/a", "#null!", "#div/0!", "#num!", "#value!", "#ref!", "#name?", "#nv", "#n/d")
# Missing in any column, in lower case.
NO_VALUE = ("", "na", "n/a", "nan", ".", "<na>", "null", "\\n", "#na", "#n/a n/a", *_SPREADSHEET_ERRORS)
_WINDOWS_NANS = ("1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan", "nan(ind)", "-nan(ind)")
_STATA_CODES = tuple(f".{letter}" for letter in ascii_lowercase)
# Missing among numbers only: among labels, "None" may be a category.
NO_NUMBER = (*NO_VALUE, "none", "-", "--", "n.a.", "missing", *_WINDOWS_NANS, *_STATA_CODES)

_MINUSES = "[−‐‑‒–—]"

_FORMULA_START = r"^(?:[\t\r]|\s*[=+\-@＝＋－＠])"
# A number in any notation, or signs alone, as for a strand or the directions of a meta-analysis.
_NO_FORMULA = r"(?i)^\s*(?:[-+](?:[.,]?\d[\d.,'’\s]*(?:e[-+−]?\d+)?\s*%?|inf|infinity|nan)|[-+][-+?0]*)\s*$"

_OTHER_MARK = {".": ",", ",": "."}


def _grouped_digits(thousands: str, decimal: str) -> str:
    """The pattern of numbers such as 1,234.5 and 1,234,567, which can be read in one way only."""
    return rf"^[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{thousands}]\d{{3}}|[{decimal}]\d+)$"


def _ambiguous_digits(mark: str) -> str:
    """The pattern of numbers such as 1,234, in which the mark may stand for thousands or for decimals."""
    return rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def tidied(cells: pl.Series) -> pl.Series:
    """Normalise digits and signs to ASCII, and remove blanks or apostrophes between thousands."""
    cells = cells.str.strip_chars()
    if (cells.str.len_bytes() > cells.str.len_chars()).any():
        # Only the blanks and the full-width forms: a general folding would turn 10² into 102.
        wide = {chr(code + 0xFEE0): chr(code) for code in b"0123456789+-.,eE"}
        cells = cells.str.replace_many(wide).str.replace_all(_MINUSES, "-")
    spaced = cells.str.contains(r"^[-+]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d+)?$")
    return cells.str.replace_all(r"[\s'’]", "").zip_with(spaced, cells) if spaced.any() else cells


def as_floats(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.Float64, strict=False)


def loose_floats(text: pl.Series) -> pl.Series:
    """Parse text as numbers with either decimal mark, giving null for any other cell."""
    return as_floats(tidied(text).str.replace(",", ".", literal=True))


def missing_numbers(missing: Sequence[str]) -> Floats:
    """The user's missing codes that are numbers, each also rounded as a 32-bit float would store it."""
    codes = loose_floats(pl.Series(missing, dtype=pl.String)).drop_nulls()
    return pl.concat([codes, codes.cast(pl.Float32).cast(pl.Float64)]).unique().to_numpy()


def is_code(text: pl.Series, missing: Sequence[str]) -> pl.Series:
    """Whether each cell is one of the user's codes for a missing value, however a number is spelled."""
    is_listed = text.is_in(missing)
    if len(numbers := missing_numbers(missing)):
        is_listed |= loose_floats(text).is_in(numbers.tolist())
    return is_listed.fill_null(False)


def as_labels(cells: pl.Series, missing: Sequence[str] = (), not_missing: Sequence[str] = ()) -> pl.Series:
    """Cells as text, null where they are missing. A whole number stored as 7.0 reads 7."""
    text = as_text(cells)
    gap = text.str.to_lowercase().is_in(NO_VALUE) & ~text.is_in(not_missing)
    return text.set(gap | is_code(text, missing) if missing else gap, None)


def casts_to_text(dtype: pl.DataType) -> bool:
    """Whether polars itself can write cells of this type as text."""
    return not dtype.is_nested() and dtype not in (pl.Binary, pl.Duration, pl.Object)


def as_text(cells: pl.Series) -> pl.Series:
    if not casts_to_text(cells.dtype):
        return pl.Series([None if cell is None else str(cell) for cell in cells.to_list()], dtype=pl.String)
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text.str.strip_chars()


def looks_numeric(cells: pl.Series) -> pl.Series:
    """Whether each cell of text is a number under either decimal mark."""
    text = tidied(cells)
    grouped = text.str.contains(_grouped_digits(",", ".")) | text.str.contains(_grouped_digits(".", ","))
    return (as_floats(text.str.replace(",", ".", literal=True)).is_not_null() | grouped).fill_null(False)


def is_plain_numbers(cells: pl.Series, decimal: str) -> bool:
    """Whether a column of text converts to numbers with nothing lost, unlike 007, 1e5 or 1.10."""
    values = as_labels(cells).drop_nulls()
    whole, mark = r"^(0|-?[1-9]\d{0,14})$", re.escape(decimal)
    fraction = rf"^-?(0|[1-9]\d{{0,14}})({mark}(\d*[1-9]|0)|({mark}\d+)?[eE][-+]\d{{1,3}})$"
    if values.is_empty() or not values.str.contains(f"{whole}|{fraction}").all():
        return False
    return as_floats(values.str.replace(decimal, ".", literal=True)).n_unique() == values.n_unique()


def is_gap(cells: pl.Series, missing: tuple[str, ...] = ()) -> pl.Series:
    """Whether each cell of text stands for a missing number."""
    return (tidied(cells).str.to_lowercase().is_in(NO_NUMBER) | cells.is_in(missing)).fill_null(True)


def is_word(cells: pl.Series, missing: tuple[str, ...] = ()) -> pl.Series:
    """Whether each cell is a word, and not a number, a missing value or a faulty number such as <0.1."""
    wordy = cells.str.contains(r"^[+-]$|^\p{L}|^[^<>≤≥].*[\p{L}_].*\d") & ~looks_numeric(cells)
    return (wordy & ~is_gap(cells, missing)).fill_null(False)


def formula_rows(cells: pl.Series) -> pl.Series:
    """The positions of the cells that a spreadsheet would run as formulas on opening a text file."""
    opened = cells.str.contains(_FORMULA_START).arg_true()
    return opened.filter(~cells.gather(opened).str.contains(_NO_FORMULA)) if len(opened) else opened


def may_open_with_sign(cells: pl.Series) -> bool:
    """A quick test that is False only if no cell opens with + or -.

    Both signs sort before the point, the digits and the letters.
    """
    return str(cells.min() or "") < "."


class NumberReader:
    """Reads the numbers of one file. `finish` then checks that they agree on the decimal mark."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._stated = source.options.decimal
        self._missing = source.options.missing
        self._missing_numbers = missing_numbers(self._missing)
        # The first cell seen with a decimal ".", with a decimal ",", and like 1,234 ("?").
        self._seen: dict[str, str] = {}
        # Semicolons suggest that 1.234 is a whole number, until a number such as 0.5 shows otherwise.
        self._points_in_doubt = source.separator == ";" and not self._stated

    def read(self, block: FileBlock, columns: Indices) -> Floats:
        """A (rows, columns) array, NaN where a value is missing."""
        values = self._whole_block(block, columns)
        if values is None:
            values = self._by_cell(block, columns)
        if len(self._missing_numbers):
            values[np.isin(values, self._missing_numbers)] = np.nan
        return values

    def _whole_block(self, block: FileBlock, columns: Indices) -> Floats | None:
        """The fast path, which parses a block in one step. None if it must go cell by cell."""
        if isinstance(block, LineBlock):
            # Cells go one by one until the first point has been placed, and its meaning is plain.
            settled = "." in self._seen and self._stated != "," and not self._points_in_doubt
            return block.numbers(columns, points=settled)
        return block.numbers(columns) if isinstance(block, ArrayBlock) else None

    def _by_cell(self, block: FileBlock, columns: Indices) -> Floats:
        values = np.empty(len(block.rows) * len(columns))
        start = 0
        for run in block.runs(columns):
            if run.dtype.is_numeric() or run.dtype in (pl.Boolean, pl.Null):
                values[start : start + len(run)] = run.cast(pl.Float64).to_numpy()
            else:
                text = run if run.dtype == pl.String else as_text(run)
                places = _CellLocator(self._source, block, columns, start)
                values[start : start + len(run)] = self._parse(text, places)
            start += len(run)
        return values.reshape(len(columns), len(block.rows)).T

    def finish(self) -> str:
        """Return the file's decimal mark, or raise if its numbers could be read in two ways."""
        seen, point, comma = self._seen, Option("decimal", "."), Option("decimal", ",")
        if self._stated:
            if wrong := seen.get(_OTHER_MARK[self._stated]):
                raise FileError(
                    f"{wrong} does not use the decimal mark {self._stated!r} given by {Option('decimal')}"
                )
            return self._stated
        if "." in seen and "," in seen:
            raise FileError(
                f"{seen[',']} has a decimal comma, but {seen['.']} has a point. "
                f"Use one decimal mark, or give {comma} if the points mark thousands"
            )
        if self._points_in_doubt and "." in seen:
            raise FileError(
                f"{seen['.']} is ambiguous in a file with semicolons: give {point} if the point marks "
                f"decimals, or {comma} if it marks thousands"
            )
        if "?" in seen and "," not in seen and ("." in seen or self._source.separator != ";"):
            raise FileError(
                f"{seen['?']} is ambiguous: give {comma} if the comma marks decimals, "
                f"or {point} if it marks thousands"
            )
        return "," if "," in seen or "?" in seen else "."

    def _parse(self, cells: pl.Series, places: "_CellLocator") -> Floats:
        numbers = as_floats(cells)
        if self._points_in_doubt:
            pointed = tidied(cells.filter(cells.str.contains(r"\.\d")))
            self._points_in_doubt = pointed.str.contains(_ambiguous_digits(".")).all()
        if self._stated == ",":
            numbers = numbers.set(cells.str.contains(".", literal=True), None)
        elif "." not in self._seen:
            has_point = cells.str.contains(".", literal=True) & numbers.is_not_null()
            self._record_mark(".", has_point, cells, places)
        if numbers.null_count() == cells.null_count():
            return numbers.to_numpy()
        odd = (numbers.is_null() & ~cells.is_in(["NA", "", *self._missing])).arg_true()
        values = numbers.to_numpy(writable=True)
        if len(odd):
            values[odd.to_numpy()] = self._parse_odd(cells.gather(odd), replace(places, chosen=odd))
        return values

    def _parse_odd(self, cells: pl.Series, places: "_CellLocator") -> Floats:
        """Parse the cells that are not plain numbers with a decimal point."""
        text = tidied(cells)
        gap = text.str.to_lowercase().is_in(NO_NUMBER)
        if len(self._missing_numbers):
            gap |= is_code(text, self._missing)
        for decimal, thousands in _OTHER_MARK.items():
            grouped = text.str.contains(_grouped_digits(thousands, decimal))
            if self._stated == decimal:
                grouped |= text.str.contains(_ambiguous_digits(thousands))
            if grouped.any():
                self._record_mark(decimal, grouped, cells, places)
                text = text.str.replace_all(thousands, "", literal=True).zip_with(grouped, text)
        numbers = as_floats(text.str.replace(",", ".", literal=True))
        wrong = numbers.is_null() & ~gap
        if wrong.any():
            index = wrong.arg_true()[0]
            cause = _why_not_a_number(text[index], places.column_name(index))
            raise FileError(f"{places.name(index)}: {quoted(cells[index])} {cause}")
        if "." not in self._seen:
            self._record_mark(".", text.str.contains(".", literal=True) & ~gap, cells, places)
        if "," not in self._seen:
            ambiguous = text.str.contains(_ambiguous_digits(","))
            self._record_mark("?", ambiguous, cells, places)
            self._record_mark(",", text.str.contains(",", literal=True) & ~ambiguous, cells, places)
        return numbers.set(gap, None).to_numpy()

    def _record_mark(self, mark: str, where: pl.Series, cells: pl.Series, places: "_CellLocator") -> None:
        """Remember the first cell that shows this decimal mark, for a later message."""
        if mark not in self._seen and where.any():
            index = where.arg_true()[0]
            self._seen[mark] = f"{places.name(index)}: {quoted(cells[index])}"


@dataclass(frozen=True)
class _CellLocator:
    """Finds in the file the cells of a run that begins at `start`, or those of them that are `chosen`."""

    source: Source
    block: FileBlock
    columns: Indices
    start: int
    chosen: pl.Series | None = None

    def name(self, index: int) -> str:
        return self.source.place(*self._locate(index))

    def column_name(self, index: int) -> str:
        return self.source.names[self._locate(index)[1]]

    def _locate(self, index: int) -> tuple[int, int]:
        position = self.start + (index if self.chosen is None else self.chosen[index])
        column, row = divmod(position, len(self.block.rows))
        return int(self.block.rows[row]), int(self.columns[column])


def _why_not_a_number(text: str, column_name: str) -> str:
    if text.startswith(("<", ">", "≤", "≥")):
        return "is a bound, not a value. Use the unrounded number"
    if text == column_name:
        return "repeats the header, as in files that were joined. Remove the row"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        return "is not a plain number. Write a negative number with a leading minus sign"
    if re.fullmatch(r"[-+\d.,eE]*\d\s*[%*]+", text):
        return f"is not a plain number. Remove the {text[-1]} sign"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return "is a date, not a number. A spreadsheet may have converted it: restore the number"
    return f"is not a number. Correct it, or give it to {Option('na')} if it stands for a missing value"
