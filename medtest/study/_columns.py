"""Reading one column as numbers or as levels, and the codes that mean missing in it."""

import fnmatch
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from lookup.inputs import Bools, Floats, Numbers
from lookup.messages import Option, listing
from medtest.options import Setting, as_names
from medtest.study._frames import as_cells, holds_numbers

# Text such as "1", "2", "3" is taken for group codes up to this many levels, and beyond it for a mistake.
_MOST_CODES = 10

Codes = Mapping[Hashable, tuple[Hashable, ...]]


class UnreadableColumnError(ValueError):
    """A column holds neither numbers nor levels."""

    def __init__(self, name: Hashable, problem: str) -> None:
        super().__init__(f"column {name!r} {problem}")
        self.problem = problem


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, or positions in `levels`. A missing cell is NaN."""

    name: Hashable
    values: Floats
    levels: tuple[Hashable, ...] | None = None
    ordered: bool = False
    """Whether its type says that the levels are ranked: a polars Enum, or an ordered pandas Categorical."""

    def keep(self, rows: Bools) -> "Column":
        """These rows only, and only the levels they hold."""
        kept = replace(self, values=self.values[rows])
        return kept if self.levels is None else kept.as_levels()

    def without(self, codes: Sequence[Hashable]) -> "Column":
        """The column with these values or levels made missing."""
        if self.levels is None:
            return replace(self, values=np.where(is_among(self.values, codes), np.nan, self.values))
        texts = [str(level) for level in self.levels]
        numbers = np.array(list(map(parse_number, texts)), dtype=np.float64)
        gone = is_among(numbers, codes) | np.isin(texts, [str(code).strip() for code in codes])
        values = np.where(np.isin(self.values, np.flatnonzero(gone)), np.nan, self.values)
        return replace(self, values=values).as_levels()

    def as_levels(self) -> "Column":
        """The column with one level for each value that occurs."""
        distinct = np.unique(self.values[~np.isnan(self.values)])
        codes = np.where(np.isnan(self.values), np.nan, np.searchsorted(distinct, self.values))
        if self.levels is None:
            return Column(self.name, codes, tuple(map(plain_number, distinct)))
        return replace(self, values=codes, levels=tuple(self.levels[int(code)] for code in distinct))

    def code_of(self, level: object, argument: str) -> int:
        """The position of a level. Its spelling will do, so that a command line can name any level."""
        levels = self.levels or ()
        spelling = str(level).strip()
        number = parse_number(spelling)
        number = np.nan if number is None else number
        for matches in (
            [code for code, own in enumerate(levels) if isinstance(level, Hashable) and own == level],
            [code for code, own in enumerate(levels) if str(own).casefold() == spelling.casefold()],
            [code for code, own in enumerate(levels) if number in (own, parse_number(str(own)))],
        ):
            if len(matches) == 1:
                return matches[0]
        raise ValueError(
            f"{argument} names the level {level!r}, but in the rows used {self.name!r} has the levels "
            f"{listing(levels)}"
        )


@dataclass(frozen=True)
class Coding:
    """The reference levels that the user chose, and the columns declared to hold levels."""

    chosen: Mapping[Hashable, object]
    categorical: frozenset[Hashable]
    references: dict[Hashable, Hashable] = field(default_factory=dict)
    missing: dict[Hashable, tuple[Hashable, ...]] = field(default_factory=dict)
    """The codes that mean missing, by column or mediator."""

    def read(self, name: Hashable, raw: object, *, groups: bool = False) -> Column:
        column = read_column(name, raw, categorical=groups or name in self.categorical)
        return column.without(self.missing[name]) if name in self.missing else column

    def choose_reference(self, column: Column) -> int:
        """The code of the column's reference level, which is recorded in `references`."""
        assert column.levels is not None
        code = column.code_of(self.chosen[column.name], "reference") if column.name in self.chosen else 0
        self.references[column.name] = column.levels[code]
        return code


def plain_number(value: float) -> float:
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)


def parse_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def read_column(name: Hashable, raw: Any, *, categorical: bool) -> Column:
    """A column from its cells. Text and booleans become sorted levels; a category keeps its own order."""
    cells = as_cells(raw)
    if cells.ndim != 1:
        raise ValueError(f"column {name!r} must hold one value a subject, but has the shape {cells.shape}")
    dtype: Any = getattr(raw, "dtype", None)
    if type(dtype).__name__ in ("CategoricalDtype", "Enum"):
        column = _with_levels(name, cells.astype(object).tolist(), dtype.categories.to_list())
        return replace(column, ordered=getattr(dtype, "ordered", True) is True)
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
        levels = np.asarray(raw.array.__arrow_array__().combine_chunks().dictionary).tolist()
        return replace(_with_levels(name, raw.tolist(), levels), ordered=True)
    if holds_numbers(cells):
        column = Column(name, cells.astype(np.float64))
    elif cells.dtype.kind == "b":
        column = Column(name, cells.astype(np.float64), (False, True)).as_levels()
    elif cells.dtype.kind in "OUST":
        column = _from_objects(name, cells.tolist(), categorical or type(dtype).__name__ == "Categorical")
    else:
        raise UnreadableColumnError(name, f"has the type {cells.dtype}; convert it to numbers or to text")
    return column.as_levels() if categorical else column


def _from_objects(name: Hashable, objects: list[object], categorical: bool) -> Column:
    cells = [_tidy(name, cell) for cell in objects]
    present = [cell for cell in cells if cell is not None]
    if present and all(isinstance(cell, bool) for cell in present):
        return _with_levels(name, cells, [False, True])
    if not any(isinstance(cell, str) for cell in present):
        return Column(name, np.array(cells, dtype=np.float64))
    texts = [None if cell is None else str(cell) for cell in cells]
    column = _with_levels(name, texts, sorted({text for text in texts if text is not None}))
    if not categorical:
        _refuse_numbers_as_text(column)
    return column


def _tidy(name: Hashable, cell: object) -> str | float | None:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    if isinstance(cell, str):
        return cell.strip() or None
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, Real | Decimal):
        return None if cell != cell else plain_number(float(cell))
    if cell is None or type(cell).__name__ == "NAType":
        return None
    raise UnreadableColumnError(name, f"holds {cell!r}; convert it to numbers or to text")


def _with_levels(name: Hashable, cells: Sequence[Hashable], levels: Sequence[Hashable]) -> Column:
    codes = {level: code for code, level in enumerate(levels)}
    values = np.array([codes.get(cell, np.nan) for cell in cells], dtype=np.float64)
    return Column(name, values, tuple(levels)).as_levels()


def _refuse_numbers_as_text(column: Column) -> None:
    """Refuse a measurement held as text, which would be fitted with one level for each value."""
    levels = [str(level) for level in column.levels or ()]
    if len(levels) <= _MOST_CODES and all(level.isdecimal() for level in levels):
        return
    numeric = np.array(
        [parse_number(text.replace(",", ".").replace("−", "-")) is not None for text in levels]
    )
    if numeric.mean() <= 0.5:
        return
    example = levels[int(numeric.argmin())]
    row = int(np.argmax(column.values == numeric.argmin()))
    raise UnreadableColumnError(
        column.name,
        f"is text that looks like numbers (it has {example!r} at position {row}); convert it to numbers, "
        f"with NaN for missing cells, or list it in {Option('categorical')} if its values are groups",
    )


class MissingCodes(Setting[Mapping[Any, object] | None, Codes]):
    """The setting `na_in`, which both the models and the reading of files take."""

    takes = "dict"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL=CODES"}  # noqa: RUF012

    def __init__(self, *, group: str | None) -> None:
        super().__init__(
            "codes that mean missing in one column or mediator only, such as 8 and 9 in m",
            "As in ``{'m': [8, 9]}``. A pattern such as ``'item*'`` stands for several columns.",
            group=group,
        )

    def check(self, value: Any) -> Codes:
        if value is not None and not isinstance(value, Mapping):
            example = Option(self.name, {"m": [8, 9]})
            raise ValueError(f"{self.name} must map columns to codes, as in {example}; got {value!r:.60}")
        return {name: tuple(as_names(codes)) for name, codes in (value or {}).items()}

    def from_flag(self, parsed: list[str]) -> object:
        codes: dict[str, list[str]] = {}
        for entry in parsed:
            name, _, listed = entry.rpartition("=")
            if not name or not listed:
                raise ValueError(f"{Option(self.name)} takes COLUMN=CODES, such as m=8,9; got {entry!r}")
            codes.setdefault(name, []).extend(listed.split(","))
        return codes


def names_meant(key: Hashable, names: Collection[Hashable]) -> list[Hashable]:
    """The name that a key of `na_in` is, or else those that it fits as a pattern."""
    if key in names:
        return [key]
    fits = re.compile(fnmatch.translate(str(key)), re.IGNORECASE).match
    return [name for name in names if fits(str(name))]


def codes_by_name(na_in: Codes, names: Sequence[Hashable]) -> Codes:
    found: dict[Hashable, tuple[Hashable, ...]] = {}
    known = dict.fromkeys(names if na_in else ())
    for key, codes in na_in.items():
        for name in names_meant(key, known):
            found[name] = (*found.get(name, ()), *codes)
    return found


def is_among(values: Numbers, codes: Iterable[Hashable]) -> Bools:
    """Whether each value is one of the codes, also as 32-bit floats hold it."""
    spelled = (str(code).strip().replace("−", "-") for code in codes)
    numbers = np.array([float(text) for text in spelled if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", text)])
    with np.errstate(over="ignore"):
        return np.isin(values, [*numbers, *numbers.astype(np.float32)])
