"""What single cells hold: a number, a word or no value."""

import re
from collections.abc import Sequence
from string import ascii_lowercase

import polars as pl

from lookup.inputs import Floats

_SPREADSHEET_ERRORS = ("#n/a", "#null!", "#div/0!", "#num!", "#value!", "#ref!", "#name?", "#nv", "#n/d")
# Missing in any column, in lower case.
NO_VALUE = ("", "na", "n/a", "nan", ".", "<na>", "null", "\\n", "#na", "#n/a n/a", *_SPREADSHEET_ERRORS)
_WINDOWS_NANS = ("1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan", "nan(ind)", "-nan(ind)")
_STATA_CODES = tuple(f".{letter}" for letter in ascii_lowercase)
# Missing among numbers only: among labels, "None" may be a category.
NO_NUMBER = (*NO_VALUE, "none", "-", "--", "n.a.", "missing", *_WINDOWS_NANS, *_STATA_CODES)

_MINUSES = "[−‐‑‒–—]"


def grouped_digits(thousands: str, decimal: str) -> str:
    """The pattern of numbers such as 1,234.5 and 1,234,567, which can be read in one way only."""
    return rf"^[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{thousands}]\d{{3}}|[{decimal}]\d+)$"


def ambiguous_digits(mark: str) -> str:
    """The pattern of numbers such as 1,234, in which the mark may stand for thousands or for decimals."""
    return rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def tidied(cells: pl.Series) -> pl.Series:
    """Plain digits and signs, without blanks or apostrophes between thousands."""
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
    """Text as numbers under either decimal mark, and null where it is none."""
    return as_floats(tidied(text).str.replace(",", ".", literal=True))


def missing_numbers(missing: Sequence[str]) -> Floats:
    """The numbers among the user's codes, each also as a file of 32-bit floats holds it."""
    codes = loose_floats(pl.Series(missing, dtype=pl.String)).drop_nulls()
    return pl.concat([codes, codes.cast(pl.Float32).cast(pl.Float64)]).unique().to_numpy()


def is_code(text: pl.Series, missing: Sequence[str]) -> pl.Series:
    """Whether each cell is one of the user's codes for a missing value, however a number is spelled."""
    found = text.is_in(missing)
    if len(numbers := missing_numbers(missing)):
        found |= loose_floats(text).is_in(numbers.tolist())
    return found.fill_null(False)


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
    grouped = text.str.contains(grouped_digits(",", ".")) | text.str.contains(grouped_digits(".", ","))
    return (as_floats(text.str.replace(",", ".", literal=True)).is_not_null() | grouped).fill_null(False)


def is_plain_numbers(cells: pl.Series, decimal: str) -> bool:
    """Whether a column of text can be stored as numbers with nothing lost: not so with 007, 1e5 or 1.10."""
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
    """Whether each cell of text is neither a number, nor a gap, nor an attempt at a number such as <0.1."""
    wordy = cells.str.contains(r"^[+-]$|^\p{L}|^[^<>≤≥].*[\p{L}_].*\d") & ~looks_numeric(cells)
    return (wordy & ~is_gap(cells, missing)).fill_null(False)
