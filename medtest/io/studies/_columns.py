"""Reading a column of the subjects' file as numbers or as levels, with a note where it could be either.

The cells decide, unless the user has said which it is, or SPSS, Stata or SAS has given the column value
labels or a level of measurement. Labels also show which codes may stand for a missing answer.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.io._errors import FileError, quoted, warn
from medtest.io.files._blocks import FileBlock
from medtest.io.files._cells import (
    NumberReader,
    as_labels,
    as_text,
    is_code,
    is_gap,
    looks_numeric,
    loose_floats,
    tidied,
)
from medtest.io.files._source import Source, name_key
from medtest.study import Codes, names_meant, parse_number, plain_number

ParsedColumn = Floats | pl.Series
"""A column as read. Levels are an Enum if the file or their numbers order them, else Categorical."""

ColumnUse = Literal["exposure", "term", "mediator", "measure", "numbers", "groups"]
"""How a column is used. "numbers" and "groups" are stated by the user.

Columns of any other use are judged by their cells, and differ only in how `_is_groups` treats value labels.
"""

_FEW_LEVELS = 10

_NO_ANSWER = re.compile(
    r"^\W*(\d+\W+)?(missing|unknown|rf|n/?a|niu|blank|skip(ped)?)\W*$|^missing\b(?! [a-z]+$)"
    r"|\b(dk|refus(ed|al)|inap(p|plicable)?|(do(es)? not|do(es)?n.?t) (know|apply|remember)"
    r"|no (answer|response|data)"
    r"|not (applicable|ascertained|answered|asked|stated|reported|recorded|available|known|in universe)"
    r"|prefer(s|red)? not to|declined to|(can.?t|cannot) (choose|say)|(legitimate|valid) skip"
    r"|missing (value|data))\b",
    re.IGNORECASE,
)
# The label of a real value at the end of a range, such as "90 or older" or "none".
_END_OF_RANGE = re.compile(
    r"\d\s*\+|[<>≤≥]=?\s*\d|\b(or|and) (more|less|fewer|older|younger|over|under|above|below|higher|lower)\b"
    r"|^(none|never|not at all|zero)\b",
    re.IGNORECASE,
)
# Of up to this many values, SPSS makes a column nominal by default.
_MOST_NOMINAL = 23
_USUAL_CODE = re.compile(r"-\d+|[789]|[6-9]{2,}\d?")


@dataclass(frozen=True)
class ColumnReader:
    """Reads columns of `whole`, a block of every row. `notes` gathers how value labels were treated."""

    source: Source
    numbers: NumberReader
    whole: FileBlock
    notes: list[Note] = field(default_factory=list)

    def read(self, index: int, use: ColumnUse) -> ParsedColumn:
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

    def _labelled(self, index: int, use: ColumnUse) -> ParsedColumn:
        """Read a column of codes that have value labels or are declared nominal."""
        source, cells = self.source, self.whole.column(index)
        labels, codes = source.declared.value_labels.get(index, {}), _labelled_codes(source, cells, index)
        observed = codes.drop_nulls().unique().to_list()
        is_groups = use != "numbers" and (
            not cells.dtype.is_numeric() or self._is_groups(index, use, observed)
        )
        _warn_of_missing_labels(source, {index: codes}, as_numbers=not is_groups)
        name, numeric = quoted(source.label(index)), Option("numeric", source.label(index))
        is_doubtful = len(observed) > 2 and use not in ("numbers", "groups") and cells.dtype.is_numeric()
        if not is_groups:
            if is_doubtful and _is_nominal(source, index, observed):
                _warn_of_nominal(source, [index])
            elif is_doubtful and labels.keys() >= set(observed):
                finding = f"{name} has value labels, and was read as the numbers that they label"
                self.notes.append(Note("labels-as-numbers", finding))
            return np.where(codes.is_null(), np.nan, self._as_numbers(index))
        levels = _level_names(observed, labels)
        if is_doubtful and use == "mediator":
            finding = f" is declared nominal, and a mediator of {len(observed)} groups cannot be tested."
            remedy = f"Make a 0/1 column for each group, or give {numeric} if its codes are amounts"
            self._warn("nominal-mediator", index, finding, remedy)
        elif is_doubtful:
            bare = [code for code in levels if code not in labels]
            why = "by its labels" if labels else "since it is declared nominal"
            why += f", with one for each code that has none ({listing(bare, 5)})" if labels and bare else ""
            finding = f"{name} was read as groups {why}"
            self.notes.append(Note("labels-as-groups", finding, f"{numeric} fits its codes"))
        return codes.replace_strict(levels, default=None, return_dtype=pl.Enum(list(levels.values())))

    def _is_groups(self, index: int, use: ColumnUse, observed: list[str]) -> bool:
        """Whether a column's codes stand for groups.

        SPSS calls any column of few values nominal, so without labels that is believed only of a covariate.
        """
        declared = self.source.declared
        labels, measure = declared.value_labels.get(index, {}), declared.measures.get(index)
        if use == "groups" or use == "measure":
            return use == "groups"
        if not labels:
            return use == "term" and _is_nominal(self.source, index, observed)
        if use == "mediator" and not _is_nominal(self.source, index, observed):
            return False
        return _names_groups(observed, labels, measure)

    def _one_spelling(self, index: int, labels: pl.Series) -> pl.Series:
        """Normalise the accents of levels, and merge 2.0 with 2 where both occur."""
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


def level_meant(given: Hashable, values: ParsedColumn, labels: Mapping[str, str]) -> Hashable:
    """Find the level that the user gave, perhaps by its code or as another spelling of its number."""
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


def _labelled_codes(source: Source, cells: pl.Series, index: int) -> pl.Series:
    """A column's codes as text, null where the user calls a code or its label missing in every column."""
    labels, missing = source.declared.value_labels.get(index, {}), source.options.missing
    codes = as_labels(cells, missing, list(labels))
    return codes.set(codes.is_in([code for code in labels if labels[code] in missing]), None)


def missing_by_column(source: Source, na_in: Codes) -> dict[int, list[str]]:
    """The codes that `na_in` makes missing in each column. It may give a code or its label."""
    missing: dict[int, list[str]] = defaultdict(list)
    for key, codes in na_in.items():
        texts = [str(code).strip() for code in codes]
        words = [text for text in texts if parse_number(text) is None]
        for name in [key] if source.matches(str(key)) else names_meant(key, source.names):
            for index in source.matches(str(name)):
                labels = source.declared.value_labels.get(index, {})
                missing[index] += [*texts, *(code for code in labels if labels[code].strip() in words)]
    return dict(missing)


def _is_nominal(source: Source, index: int, observed: Collection[str]) -> bool:
    """Whether SPSS calls a column of more than two codes nominal, and they could be groups."""
    declared = source.declared
    if declared.measures.get(index) != "nominal" or len(observed) <= 2:
        return False
    are_codes = len(observed) <= _MOST_NOMINAL and all(code.lstrip("-").isdecimal() for code in observed)
    return are_codes or 2 * len(declared.value_labels.get(index, {}).keys() & observed) > len(observed)


def _names_groups(observed: Collection[str], labels: Mapping[str, str], measure: str | None) -> bool:
    """Whether the labels show the `observed` codes to be groups. `measure` is SPSS's level, if any."""
    answers = [code for code in observed if not _NO_ANSWER.search(labels.get(code, ""))]
    labelled = sum(code in labels for code in answers)
    if labelled == len(answers) or labelled < 2 or measure == "scale":
        return labelled == len(answers)
    return measure == "nominal" or 3 * labelled >= 2 * len(answers)


def _level_names(observed: list[str], labels: Mapping[str, str]) -> dict[str, str]:
    """A distinct name for each code, in the order of the codes."""
    numbers = loose_floats(pl.Series(observed, dtype=pl.String))
    codes = sorted(observed) if numbers.has_nulls() else [observed[index] for index in numbers.arg_sort()]
    names = [labels.get(code, "").strip() or code for code in codes]
    return {
        c: name if names.count(name) == 1 else f"{name} ({c})" for c, name in zip(codes, names, strict=True)
    }


def _warn_of_missing_labels(source: Source, columns: Mapping[int, pl.Series], *, as_numbers: bool) -> None:
    """Warn of labels that may mean missing, once for all the columns of codes that share them."""
    sharing: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for index, codes in columns.items():
        labels, observed = source.declared.value_labels.get(index, {}), set(codes.drop_nulls().unique())
        apart = _off_the_scale(observed, labels) if as_numbers else ()
        suspects = tuple(
            (code, label)
            for code, label in labels.items()
            if code in observed
            and (code in apart or _NO_ANSWER.search(label))
            and code not in source.options.not_missing
        )
        if suspects:
            sharing[suspects].append(index)
    for suspects, indices in sharing.items():
        suspect_codes, names = [code for code, _ in suspects], list(map(source.label, indices))
        cells = sum(columns[index].is_in(suspect_codes).sum() for index in indices)
        typed = [
            code if (number := parse_number(code)) is None else plain_number(number) for code in suspect_codes
        ]
        remedy = Option("na_in", dict.fromkeys(names[:5], typed))
        warn(
            Note(
                "missing-label",
                f"{source.name}: {cells:,} of the cells of {listing(names, 5)} hold "
                f"{' or '.join(f'{code}, labelled {quoted(label)}' for code, label in suspects)}. The file "
                "does not declare that missing, so it was fitted as a value.",
                f"If it is missing, give {remedy}{', and so on, or a pattern' * (len(names) > 5)}. "
                f"If not, give {Option('not_na', suspect_codes[0])}",
            )
        )


def _off_the_scale(observed: set[str], labels: Mapping[str, str]) -> set[str]:
    """The labelled codes that lie off the scale of a column's other numbers, whatever their labels say."""
    value = {code: number for code in {*observed, *labels} if (number := parse_number(code)) is not None}
    marked = {code for code in labels if code in value}
    plain = sorted(value[code] for code in observed - marked if code in value)
    if len(plain) < len(marked & observed):  # a scale with labels, beside which a code such as 9 stands apart
        scale = {value[code] for code in value if code not in marked or not _USUAL_CODE.fullmatch(code)}
        while more := {number for number in value.values() if {number - 1, number + 1} & scale} - scale:
            scale |= more
        is_run = len(scale) > 1 and max(scale) - min(scale) == len(scale) - 1
        return {code for code in marked if is_run and value[code] not in scale}
    # Numbers with a few labels. Those at both ends of a scale, and between them, only describe it.
    below = [value[code] for code in marked if plain and value[code] < plain[0]]
    above = [value[code] for code in marked if plain and value[code] > plain[-1]]
    low, high = max(below, default=1e9), min(above, default=1e9)
    is_scale = (low in (0, 1) or low == -high) and (high in (4, 5, 6, 7, 10, 100) or high == plain[-1] + 1)
    return {
        code
        for code in marked
        if not (is_scale and low <= value[code] <= high) and not _END_OF_RANGE.search(labels[code])
    }


def _warn_of_nominal(source: Source, columns: Sequence[int]) -> None:
    """Warn of columns that SPSS calls nominal and that have over two values, but are fitted as numbers."""
    if names := list(map(source.label, columns)):
        finding = f"{source.name} declares {listing(names, 5)} nominal, but the codes were fitted as numbers."
        remedy = (
            f"If they stand for groups, give {Option('categorical', names[:5])}, or make a 0/1 mediator for "
            f"each group. If they are amounts, confirm it with {Option('numeric', names[:5])}"
        )
        warn(Note("nominal-as-numbers", finding, remedy))


def check_matrix_labels(
    source: Source, columns: Sequence[int], missing: Mapping[int, Sequence[str]], numeric: Collection[int]
) -> None:
    """Warn of doubtful value labels in columns that are read as a matrix of numbers.

    This holds all the file's blocks at once, which is cheap since a file with labels is in memory already.
    """
    labels, measures = source.declared.value_labels, source.declared.measures
    if not (columns := [index for index in columns if index in labels or measures.get(index) == "nominal"]):
        return
    blocks = list(source.blocks())
    cells = {index: pl.concat([block.column(index) for block in blocks]) for index in columns}
    codes = {i: as_labels(cells[i], (*source.options.missing, *missing.get(i, ()))) for i in columns}
    _warn_of_missing_labels(source, codes, as_numbers=True)
    nominal = (index for index in columns if _is_nominal(source, index, set(codes[index].drop_nulls())))
    _warn_of_nominal(source, [index for index in nominal if index not in numeric])
