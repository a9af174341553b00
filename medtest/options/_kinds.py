"""The kinds of setting. Each knows how to check a value, and what words its flag takes."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, get_args

import numpy as np

from lookup.inputs import check_choice, check_count, check_flag, check_number
from lookup.messages import Option
from medtest.options import words
from medtest.options._declared import Given, Kept, Setting


def as_names(value: Hashable | Iterable[Hashable]) -> list[Hashable]:
    """One column name or several, as a list."""
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value).tolist())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


class Value(Setting[Given, Given]):
    """A setting of any other kind.

    `check` returns the value or refuses it; else the code that uses it does.
    """

    def __init__(self, *texts: str, check: Callable[[Any], Given] | None = None, **details: Any) -> None:
        super().__init__(*texts, **details)
        self._check = check

    def check(self, value: Any) -> Given:
        return super().check(value) if self._check is None else self._check(value)


class Switch(Setting[bool, bool]):
    takes = "bool"
    argument = {"action": "store_const", "const": True}

    def __init__(self, *texts: str, **details: Any) -> None:
        super().__init__(*texts, default=False, **details)

    def check(self, value: Any) -> bool:
        return check_flag(self.name, value)


class Choice(Setting[Given, Given]):
    """One of the words of a `Literal`, or None if that is the default."""

    def __init__(self, literal: object, *texts: str, **details: Any) -> None:
        self.choices = get_args(literal)
        takes = f"{{{', '.join(map(repr, self.choices))}}}"
        super().__init__(*texts, takes=takes, choices=self.choices, **details)

    def check(self, value: Any) -> Given:
        if value is not None or self.default is not None:
            check_choice(self.name, value, self.choices)
        return super().check(value)


class Number(Setting[Kept, Kept]):
    """A number. `wanted` says in words which numbers are `allowed`."""

    takes = "float"
    argument = {"type": words.number}

    def __init__(self, *texts: str, allowed: Callable[[float], bool], wanted: str, **details: Any) -> None:
        super().__init__(*texts, **details)
        self._rule = allowed, wanted

    def check(self, value: Any) -> Kept:
        absent = value is None and self.default is None
        return super().check(None if absent else check_number(self.name, value, *self._rule))


class Confidence(Number[float]):
    def __init__(self, *texts: str, **details: Any) -> None:
        wanted = "one number from 0.5 to below 1, such as 0.95 for 95%"
        super().__init__(*texts, allowed=lambda value: 0.5 <= value < 1, wanted=wanted, **details)


class Count(Setting[Kept, Kept]):
    takes = "int"

    def __init__(self, *texts: str, least: int = 1, **details: Any) -> None:
        super().__init__(*texts, type=words.positive_count if least else words.count, metavar="N", **details)
        self._least = least

    def check(self, value: Any) -> Kept:
        absent = value is None and self.default is None
        return super().check(None if absent else check_count(self.name, value, least=self._least))


class ColumnName(Setting[Hashable, Hashable]):
    """A column that the study reads. With `labels`, its values only tell groups of rows apart."""

    takes = "column name"
    argument = {"metavar": "COL"}

    def __init__(self, *texts: str, labels: bool = False, **details: Any) -> None:
        super().__init__(*texts, **details)
        self.labels = labels


class ColumnNames(Setting[Iterable[Hashable] | None, tuple[Hashable, ...]]):
    """Columns that the study reads; or without `read`, a remark on columns that other options name."""

    takes = "column names"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL"}

    def __init__(self, *texts: str, read: bool = True, **details: Any) -> None:
        super().__init__(*texts, **details)
        self.read = read

    def check(self, value: Any) -> tuple[Hashable, ...]:
        return () if value is None else tuple(as_names(value))


class Levels(Setting[Iterable[Hashable] | None, tuple[Hashable, ...] | None]):
    """Some values, in order."""

    takes = "sequence"
    argument = {"nargs": "+", "metavar": "LEVEL"}

    def check(self, value: Any) -> tuple[Hashable, ...] | None:
        return None if value is None else tuple(as_names(value))


class ByColumn(Setting[Mapping[Any, Given] | None, dict[Hashable, Given]]):
    """A value for each of some columns. The flag takes COLUMN=VALUE."""

    takes = "dict"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL=LEVEL"}

    def check(self, value: Any) -> dict[Hashable, Given]:
        if value is not None and not isinstance(value, Mapping):
            raise ValueError(f"{self.name} must map columns to levels, as in {{'column': {value!r}}}")
        return dict(value or {})

    def from_flag(self, parsed: list[str]) -> object:
        for entry in parsed:
            if "=" not in entry:
                raise ValueError(f"{Option(self.name)} takes COLUMN=LEVEL, such as sex=female; got {entry!r}")
        return dict(entry.split("=", 1) for entry in parsed)
