"""Reading one column as numbers or as levels, and choosing among its levels."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.study._frames import holds_numbers
from medtest.study._missing import is_among

# Text such as "1", "2", "3" is taken for group codes up to this many levels, and beyond it for a mistake.
_MOST_CODES = 10


class UnreadableColumnError(ValueError):
    """A column holds neither numbers nor levels."""

    def __init__(self, name: Hashable, problem: str) -> None:
        super().__init__(f"column {name!r} {problem}")
        self.problem = problem


@dataclass(frozen=True)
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


def as_cells(raw: object) -> NDArray[Any]:
    """An array with nothing reinterpreted: masked cells stay missing, and NaN beside text stays NaN."""
    if isinstance(raw, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(raw), np.array(None), raw.data.astype(object))
    return np.array(raw, dtype=object) if isinstance(raw, list | tuple) else np.asarray(raw)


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
