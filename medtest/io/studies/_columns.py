"""One column of the subjects' file as numbers or as levels, with a word on whatever could be either."""

from collections.abc import Hashable, Mapping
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
from medtest.io.studies._value_labels import (
    is_nominal,
    labelled_codes,
    level_names,
    names_groups,
    warn_of_missing_labels,
    warn_of_nominal,
)

Column = Floats | pl.Series
"""A column as read. Levels are an Enum if the file or their numbers order them, else Categorical."""

Use = Literal["exposure", "term", "mediator", "measure", "numbers", "groups"]
"""What a column is to be. The last two are the user's word. The others are judged by their cells, and
differ only in what they make of value labels: see `_is_groups`."""

_FEW_LEVELS = 10


@dataclass(frozen=True)
class ColumnReader:
    """Reads columns of `whole`, which holds every row. `notes` gathers what was made of value labels."""

    source: Source
    numbers: NumberReader
    whole: Block
    notes: list[Note] = field(default_factory=list)

    def read(self, index: int, use: Use) -> Column:
        cells, missing = self.whole.column(index), self.source.options.missing
        declared = self.source.declared
        if declared.value_labels.get(index) or declared.measures.get(index) == "nominal":
            return self._labelled(index, use)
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
                f"Give {self._as_missing(index, word)} if it is a missing value, or "
                f"{Option('not_na', word)} if it is a level",
            )
        order = loose_floats(levels)
        return labels.cast(pl.Categorical if order.has_nulls() else pl.Enum(levels.gather(order.arg_sort())))

    def _labelled(self, index: int, use: Use) -> Column:
        """A column of codes, which have labels or are declared nominal."""
        source, cells = self.source, self.whole.column(index)
        labels, codes = source.declared.value_labels.get(index, {}), labelled_codes(source, cells, index)
        found = codes.drop_nulls().unique().to_list()
        is_groups = use != "numbers" and (not cells.dtype.is_numeric() or self._is_groups(index, use, found))
        warn_of_missing_labels(source, {index: codes}, as_numbers=not is_groups)
        name, numeric = quoted(source.label(index)), Option("numeric", source.label(index))
        is_doubtful = len(found) > 2 and use not in ("numbers", "groups") and cells.dtype.is_numeric()
        if not is_groups:
            if is_doubtful and is_nominal(source, index, found):
                warn_of_nominal(source, [index])
            elif is_doubtful and labels.keys() >= set(found):
                read = f"{name} has value labels, and was read as the numbers that they label"
                self.notes.append(Note("labels-as-numbers", read))
            return np.where(codes.is_null(), np.nan, self._as_numbers(index))
        levels = level_names(found, labels)
        if is_doubtful and use == "mediator":
            read = f" is declared nominal, and a mediator of {len(found)} groups cannot be tested."
            remedy = f"Make a 0/1 column for each group, or give {numeric} if its codes are amounts"
            self._warn("nominal-mediator", index, read, remedy)
        elif is_doubtful:
            bare = [code for code in levels if code not in labels]
            why = "by its labels" if labels else "since it is declared nominal"
            why += f", with one for each code that has none ({listing(bare, 5)})" if labels and bare else ""
            read = f"{name} was read as groups {why}"
            self.notes.append(Note("labels-as-groups", read, f"{numeric} fits its codes"))
        return codes.replace_strict(levels, default=None, return_dtype=pl.Enum(list(levels.values())))

    def _is_groups(self, index: int, use: Use, found: list[str]) -> bool:
        """Whether codes are groups.

        SPSS calls any few values nominal, so without labels only a covariate is.
        """
        declared = self.source.declared
        labels, measure = declared.value_labels.get(index, {}), declared.measures.get(index)
        if use == "groups" or use == "measure":
            return use == "groups"
        if not labels:
            return use == "term" and is_nominal(self.source, index, found)
        if use == "mediator" and not is_nominal(self.source, index, found):
            return False
        return names_groups(found, labels, measure)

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
                f"Give {keeping} if it is a level, or {self._as_missing(index, words[0])} if it is missing",
            )

    def _warn(self, code: str, index: int, finding: str, remedy: str = "") -> None:
        warn(Note(code, f"{self.source.name}: column {quoted(self.source.label(index))}{finding}", remedy))

    def _cell(self, index: int, where: pl.Series) -> str:
        return self.source.cell(self.whole, int(where.arg_max() or 0), index)

    def _as_missing(self, index: int, word: str) -> Option:
        return Option("na_in", {self.source.label(index): [word]})

    def _as_groups(self, index: int) -> Option:
        return Option("categorical", self.source.label(index))


def _rows(count: float) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _holds_numbers(cells: pl.Series, missing: tuple[str, ...]) -> bool:
    """Whether most values are numbers. If so, any that is not one is a mistake, and not a level."""
    if cells.dtype.is_numeric():
        return True
    text = as_text(cells)
    values = text.filter(~is_gap(text, missing))
    return 2 * looks_numeric(values).sum() >= len(values)


def level_meant(given: Hashable, values: Column, labels: Mapping[str, str]) -> Hashable:
    """A level as the column spells it. The user may have spelled its number otherwise, or given its code."""
    typed = str(given).strip()
    if isinstance(values, np.ndarray):
        return next((code for code in labels if labels[code].casefold() == typed.casefold()), given)
    names = {level: level for level in as_text(values).drop_nulls().unique()}
    for code, label in labels.items():
        if named := names.keys() & {label.strip(), f"{label.strip()} ({code})"}:
            names.setdefault(code, named.pop())
    if typed in names:
        return str(names[typed])
    spellings = pl.Series([typed, *names], dtype=pl.String)
    numbers = loose_floats(spellings.str.to_lowercase().replace({"true": "1", "false": "0"}))
    same = spellings[1:].filter(numbers[1:].eq(numbers[:1]))
    return str(names[same[0]]) if len(same) == 1 else given
