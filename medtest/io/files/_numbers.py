"""Cells as numbers: missing values, decimal commas and typographic signs, with nothing guessed in silence."""

import re

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.io._errors import FileError, quoted
from medtest.io.files._blocks import ArrayBlock, Block, Indices, LineBlock
from medtest.io.files._cells import (
    NO_NUMBER,
    ambiguous_digits,
    as_floats,
    as_text,
    grouped_digits,
    is_code,
    missing_numbers,
    tidied,
)
from medtest.io.files._source import Source

_OTHER_MARK = {".": ",", ",": "."}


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

    def read(self, block: Block, columns: Indices) -> Floats:
        """A (rows, columns) array, NaN where a value is missing."""
        values = self._at_once(block, columns)
        if values is None:
            values = self._by_cell(block, columns)
        if len(self._missing_numbers):
            values[np.isin(values, self._missing_numbers)] = np.nan
        return values

    def _at_once(self, block: Block, columns: Indices) -> Floats | None:
        if isinstance(block, LineBlock):
            # Cells go one by one until the first point has been placed, and its meaning is plain.
            settled = "." in self._seen and self._stated != "," and not self._points_in_doubt
            return block.numbers(columns, points=settled)
        return block.numbers(columns) if isinstance(block, ArrayBlock) else None

    def _by_cell(self, block: Block, columns: Indices) -> Floats:
        values = np.empty(len(block.rows) * len(columns))
        start = 0
        for run in block.runs(columns):
            if run.dtype.is_numeric() or run.dtype in (pl.Boolean, pl.Null):
                values[start : start + len(run)] = run.cast(pl.Float64).to_numpy()
            else:
                text = run if run.dtype == pl.String else as_text(run)
                values[start : start + len(run)] = self._parse(
                    text, _Places(self._source, block, columns, start)
                )
            start += len(run)
        return values.reshape(len(columns), len(block.rows)).T

    def finish(self) -> str:
        """The file's decimal mark. Raises where its numbers could be read in two ways."""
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

    def _parse(self, cells: pl.Series, places: "_Places") -> Floats:
        numbers = as_floats(cells)
        if self._points_in_doubt:
            pointed = tidied(cells.filter(cells.str.contains(r"\.\d")))
            self._points_in_doubt = pointed.str.contains(ambiguous_digits(".")).all()
        if self._stated == ",":
            numbers = numbers.set(cells.str.contains(".", literal=True), None)
        elif "." not in self._seen:
            self._note(".", cells.str.contains(".", literal=True) & numbers.is_not_null(), cells, places)
        if numbers.null_count() == cells.null_count():
            return numbers.to_numpy()
        odd = (numbers.is_null() & ~cells.is_in(["NA", "", *self._missing])).arg_true()
        values = numbers.to_numpy(writable=True)
        if len(odd):
            values[odd.to_numpy()] = self._parse_odd(cells.gather(odd), places.among(odd))
        return values

    def _parse_odd(self, cells: pl.Series, places: "_Places") -> Floats:
        """Parse the cells that are not plain numbers with a decimal point."""
        text = tidied(cells)
        gap = text.str.to_lowercase().is_in(NO_NUMBER)
        if len(self._missing_numbers):
            gap |= is_code(text, self._missing)
        for decimal, thousands in _OTHER_MARK.items():
            grouped = text.str.contains(grouped_digits(thousands, decimal))
            if self._stated == decimal:
                grouped |= text.str.contains(ambiguous_digits(thousands))
            if grouped.any():
                self._note(decimal, grouped, cells, places)
                text = text.str.replace_all(thousands, "", literal=True).zip_with(grouped, text)
        numbers = as_floats(text.str.replace(",", ".", literal=True))
        wrong = numbers.is_null() & ~gap
        if wrong.any():
            index = wrong.arg_true()[0]
            cause = _cause(text[index], places.heading(index))
            raise FileError(f"{places.name(index)}: {quoted(cells[index])} {cause}")
        if "." not in self._seen:
            self._note(".", text.str.contains(".", literal=True) & ~gap, cells, places)
        if "," not in self._seen:
            ambiguous = text.str.contains(ambiguous_digits(","))
            self._note("?", ambiguous, cells, places)
            self._note(",", text.str.contains(",", literal=True) & ~ambiguous, cells, places)
        return numbers.set(gap, None).to_numpy()

    def _note(self, mark: str, where: pl.Series, cells: pl.Series, places: "_Places") -> None:
        if mark not in self._seen and where.any():
            index = where.arg_true()[0]
            self._seen[mark] = f"{places.name(index)}: {quoted(cells[index])}"


class _Places:
    """Where in the file each cell of a run lies."""

    def __init__(
        self, source: Source, block: Block, columns: Indices, start: int, chosen: pl.Series | None = None
    ) -> None:
        self._source, self._block, self._columns = source, block, columns
        self._start, self._chosen = start, chosen

    def among(self, chosen: pl.Series) -> "_Places":
        return _Places(self._source, self._block, self._columns, self._start, chosen)

    def name(self, index: int) -> str:
        return self._source.place(*self._locate(index))

    def heading(self, index: int) -> str:
        return self._source.names[self._locate(index)[1]]

    def _locate(self, index: int) -> tuple[int, int]:
        position = self._start + (index if self._chosen is None else self._chosen[index])
        column, row = divmod(position, len(self._block.rows))
        return int(self._block.rows[row]), int(self._columns[column])


def _cause(text: str, heading: str) -> str:
    if text.startswith(("<", ">", "≤", "≥")):
        return "is a bound, not a value. Use the unrounded number"
    if text == heading:
        return "repeats the header, as in files that were joined. Remove the row"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        return "is not a plain number. Write a negative number with a leading minus sign"
    if re.fullmatch(r"[-+\d.,eE]*\d\s*[%*]+", text):
        return f"is not a plain number. Remove the {text[-1]} sign"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return "is a date, not a number. A spreadsheet may have converted it: restore the number"
    return f"is not a number. Correct it, or give it to {Option('na')} if it stands for a missing value"
