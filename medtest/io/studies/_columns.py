"""One column of the subjects' file as numbers or as levels, with a word on whatever could be either."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._blocks import Block
from medtest.io.files._cells import as_labels, as_text, is_code, is_gap, looks_numeric, loose_floats, tidied
from medtest.io.files._numbers import NumberReader
from medtest.io.files._source import Source, name_key

Column = Floats | pl.Series
"""Levels are an Enum if they have an order, from the file or as numbers, and otherwise Categorical."""

Use = Literal["term", "measure", "numbers", "groups"]
"""What a column is to be. The last two are the user's word. The first two are judged by their cells, and
differ where every code has a label: a term is then groups, and a measure stays numbers."""

_FEW_LEVELS = 10
_NO_ANSWER = re.compile(
    r"missing|refus(ed|al)|(do not|don.?t) know|dk|no (answer|response)|not (applicable|answered|asked)|n/?a",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ColumnReader:
    """Reads columns of `whole`, which holds every row. `notes` gathers what was made of value labels."""

    source: Source
    numbers: NumberReader
    whole: Block
    notes: list[Note] = field(default_factory=list)

    def read(self, index: int, use: Use) -> Column:
        cells, missing = self.whole.column(index), self.source.options.missing
        if labels := self.source.declared.value_labels.get(index):
            return self._labelled(index, use, labels)
        if use == "numbers":
            return self._as_numbers(index)
        if cells.dtype == pl.Boolean:
            return cells
        if isinstance(cells.dtype, pl.Enum):
            return cells.set(is_code(as_text(cells), missing), None) if missing else cells
        if cells.dtype.is_temporal() and use != "groups":
            raise FileError(
                f"{self._cell(index, cells.is_not_null())} is a date or time. "
                f"Convert the column to numbers, or give {self._as_groups(index)} if its values are groups"
            )
        if use != "groups" and cells.dtype != pl.Categorical and _holds_numbers(cells, missing):
            return self._as_numbers(index)
        return self._as_levels(index, stated=use == "groups")

    def _as_numbers(self, index: int) -> Floats:
        values = self.numbers.read(self.whole, np.array([index]))[:, 0]
        if (infinite := np.isinf(values)).any():
            raise FileError(f"{self._cell(index, pl.Series(infinite))} is infinite. Correct it, or write NA")
        if (cells := self.whole.column(index)).dtype == pl.String:
            gaps = cells.filter(np.isnan(values) & ~is_code(cells, self.source.options.missing).to_numpy())
            few = len(np.unique(values)) <= _FEW_LEVELS
            doubtful = tidied(gaps).str.to_lowercase().is_in(["none", "-", "--"] if few else ["none"])
            self._warn_of_dropped(index, gaps.filter(doubtful), self._as_groups(index))
        return values

    def _as_levels(self, index: int, *, stated: bool) -> pl.Series:
        text, options = as_text(self.whole.column(index)), self.source.options
        labels = self._one_spelling(index, as_labels(text, options.missing, options.not_missing))
        levels = labels.drop_nulls().unique().sort()
        if not stated:
            self._check_levels(index, labels)
        gaps = text.filter(labels.is_null() & ~is_code(text, options.missing))
        # A null allele, and NA among codes such as EU and AS.
        is_coded = len(levels) > 1 and levels.str.contains("^[A-Z]{2}$").all()
        dropped = gaps.filter(gaps.is_in(["null", "Null", *["NA"] * is_coded]))
        self._warn_of_dropped(index, dropped, Option("not_na", dropped[:1].to_list()))
        unsure = levels.str.to_lowercase().is_in(["missing", "n.a.", "?"]) & ~levels.is_in(
            options.not_missing
        )
        for word in levels.filter(unsure):
            self._warn(
                "missing-word-as-level",
                index,
                f" has {quoted(word)} in {_rows((labels == word).sum())}, which was read as a level.",
                f"Give {Option('na', word)} if it is a missing value, or {Option('not_na', word)} if it is a "
                "level",
            )
        order = loose_floats(levels)
        return labels.cast(pl.Categorical if order.has_nulls() else pl.Enum(levels.gather(order.arg_sort())))

    def _labelled(self, index: int, use: Use, labels: Mapping[str, str]) -> Column:
        """A column of codes, of which some or all have labels."""
        options = self.source.options
        codes = as_labels(self.whole.column(index), options.missing, list(labels))
        codes = codes.set(codes.is_in([code for code in labels if labels[code] in options.missing]), None)
        found = codes.drop_nulls().unique().to_list()
        for code in sorted(found):
            if _NO_ANSWER.fullmatch(label := labels.get(code, "")) and code not in options.not_missing:
                self._warn(
                    "missing-label",
                    index,
                    f" has the code {code} in {_rows((codes == code).sum())}. Its label is {quoted(label)}, "
                    "but the file does not declare it missing.",
                    f"Give {Option('na', code)} if it is a missing value, or {Option('not_na', code)} if it "
                    "is not",
                )
        is_complete = labels.keys() >= set(found)
        is_text = not self.whole.column(index).dtype.is_numeric()
        name, numeric = quoted(self.source.label(index)), Option("numeric", self.source.label(index))
        if use == "numbers" or not (use == "groups" or is_text or (is_complete and use == "term")):
            if is_complete and use == "measure" and len(found) > 2:
                found_as = f"{name} has value labels, and was read as the numbers that they label"
                self.notes.append(Note("labels-as-numbers", found_as))
            return np.where(codes.is_null(), np.nan, self._as_numbers(index))
        levels = _levels(found, labels)
        if use == "term" and len(found) > 2:
            found_as = f"{name} was read as groups by its labels"
            self.notes.append(Note("labels-as-groups", found_as, f"{numeric} fits its codes"))
        return codes.replace_strict(levels, default=None, return_dtype=pl.Enum(list(levels.values())))

    def _one_spelling(self, index: int, labels: pl.Series) -> pl.Series:
        """Labels with accents in one form, and with 2.0 as 2 where both occur."""
        labels = labels.str.normalize("NFC")
        levels = labels.drop_nulls().unique().sort()
        whole = levels.str.replace(r"^(-?\d+)[.,]0+$", "$1")
        if (twice := whole.is_duplicated() & (whole != levels)).any():
            first = twice.arg_true()[0]
            same = f": {quoted(levels[first])} and {quoted(whole[first])} are one level"
            self._warn("levels-merged", index, same)
            return labels.replace(levels.filter(twice), whole.filter(twice))
        return labels

    def _check_levels(self, index: int, labels: pl.Series) -> None:
        """Refuse levels that are one level typed in two ways, or measurements with a unit."""
        levels = labels.drop_nulls().unique(maintain_order=True)
        spellings: dict[str, str] = {}
        for level in levels:
            if (other := spellings.setdefault(name_key(level).rstrip(".,;"), level)) != level:
                raise FileError(
                    f"{self._cell(index, labels == level)} differs from {quoted(other)} only in case, "
                    f"spacing or punctuation. Use one spelling, or give {self._as_groups(index)} if they "
                    "are two groups"
                )
        measured = levels.str.contains(r"^[-+−<>(]?\D?\s?[\d.,]+\s?\D{0,6}$")
        if len(levels) > _FEW_LEVELS and 2 * measured.sum() > len(levels):
            raise FileError(
                f"{self._cell(index, labels.is_not_null())} is not a plain number. Remove units and signs "
                f"from the column, or give {self._as_groups(index)} if its values are groups"
            )
        lone = labels.filter(labels.is_unique()).drop_nulls().to_list()
        if lone or len(levels) > _FEW_LEVELS or looks_numeric(levels).any():
            odd = f"with only one subject in {listing(lone, 5)}" if lone else f"({listing(list(levels), 5)})"
            self._warn(
                "doubtful-groups",
                index,
                f" was read as {len(levels):,} groups {odd}.",
                f"Correct any typing errors, or confirm the groups with {self._as_groups(index)}",
            )

    def _warn_of_dropped(self, index: int, words: pl.Series, keeping: Option) -> None:
        if len(words):
            self._warn(
                "level-as-missing",
                index,
                f" has {quoted(words[0])} in {_rows(len(words))}, which was read as a missing value but may "
                "be a level.",
                f"Give {keeping} if it is a level, or {Option('na', words[0])} if it is missing",
            )

    def _warn(self, code: str, index: int, finding: str, remedy: str = "") -> None:
        warn(Note(code, f"{self.source.name}: column {quoted(self.source.label(index))}{finding}", remedy))

    def _cell(self, index: int, where: pl.Series) -> str:
        return self.source.cell(self.whole, int(where.arg_max() or 0), index)

    def _as_groups(self, index: int) -> Option:
        return Option("categorical", self.source.label(index))


def _rows(count: float) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _levels(found: list[str], labels: Mapping[str, str]) -> dict[str, str]:
    """A distinct name for each code, in the order of the codes."""
    numbers = loose_floats(pl.Series(found, dtype=pl.String))
    codes = sorted(found) if numbers.has_nulls() else [found[index] for index in numbers.arg_sort()]
    names = [labels.get(code, "").strip() or code for code in codes]
    return {
        c: name if names.count(name) == 1 else f"{name} ({c})" for c, name in zip(codes, names, strict=True)
    }


def _holds_numbers(cells: pl.Series, missing: tuple[str, ...]) -> bool:
    """Whether most values are numbers. If so, any that is not one is a mistake, and not a level."""
    if cells.dtype.is_numeric():
        return True
    text = as_text(cells)
    values = text.filter(~is_gap(text, missing))
    return 2 * looks_numeric(values).sum() >= len(values)


def level_meant(typed: str, values: Column, labels: Mapping[str, str]) -> str:
    """A level as the column spells it. The user may have spelled its number otherwise, or given its code."""
    typed = typed.strip()
    if isinstance(values, np.ndarray):
        return next((code for code in labels if labels[code].casefold() == typed.casefold()), typed)
    levels = as_text(values).drop_nulls().unique().to_list()
    names = {level: level for level in levels}
    if typed in names:
        return typed
    for code, label in labels.items():
        if named := names.keys() & {label.strip(), f"{label.strip()} ({code})"}:
            names.setdefault(code, named.pop())
    spellings = pl.Series(list(names), dtype=pl.String)
    same = spellings.filter(
        (loose_floats(spellings) == loose_floats(pl.Series([typed]))) | (spellings == typed)
    )
    return names[same[0]] if len(same) == 1 else typed
