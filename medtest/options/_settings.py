"""Declaring options: a `Setting` is one option, and a subclass of `Options` is a set of them.

Each kind of setting knows how to check a value and which words its flag takes. `keywords_of` turns a set of
options into the keywords of a function.
"""

import copy
import difflib
import functools
import inspect
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import (
    Any,
    ClassVar,
    Concatenate,
    Generic,
    Never,
    ParamSpec,
    Protocol,
    Required,
    Self,
    TypedDict,
    TypeVar,
    Unpack,
    cast,
    dataclass_transform,
    get_args,
    overload,
)

import numpy as np

from lookup.inputs import check_choice, check_count, check_flag, check_number
from lookup.messages import Option
from medtest.options import words

Given = TypeVar("Given", contravariant=True)
Checked = TypeVar("Checked", covariant=True)
T = TypeVar("T")
First = TypeVar("First")
Second = TypeVar("Second")
Returned = TypeVar("Returned")
Declared = TypeVar("Declared", covariant=True)
Base = TypeVar("Base", bound="Options")
Keywords = ParamSpec("Keywords")


class _FlagKeywords(TypedDict, total=False):
    """The keywords of argparse's `add_argument` that a setting may give."""

    action: str
    choices: Iterable[object]
    const: object
    metavar: str | tuple[str, ...]
    nargs: int | str
    type: Callable[[str], object]


class _Details(_FlagKeywords, total=False):
    """The keywords of `Setting`, which each kind of setting passes on."""

    group: Required[str | None]
    default: object
    required: bool
    takes: str


class Setting(Generic[Given, Checked]):
    """One option. It accepts a value of the type `Given`, checks it, and stores it as a `Checked`.

    Parameters
    ----------
    help
        One sentence, which serves the flag and the keyword.
    more
        What the docstring adds to it.
    group
        The heading of the flag in `--help`. None means that the option has no flag.
    takes
        Its type, as the docstring gives it.
    **argument
        Keywords of argparse's `add_argument`, beyond those of the kind of setting.
    """

    takes = ""
    argument: _FlagKeywords = {}

    def __init__(
        self,
        help: str,
        more: str = "",
        *,
        group: str | None,
        default: object = None,
        required: bool = False,
        takes: str = "",
        **argument: Unpack[_FlagKeywords],
    ) -> None:
        self.help, self.more, self.group, self.default, self.required = help, more, group, default, required
        self.takes, self.argument = takes or self.takes, {**self.argument, **argument}

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, options: object, owner: type | None = None) -> Checked:
        return cast(Checked, self if options is None else vars(options)[self.name])

    def __set__(self, options: object, value: Given) -> None:
        raise AttributeError("options do not change; replace() makes others")

    def check(self, value: object) -> Checked:
        """Return the value in its standard form, or raise a ValueError that names the option."""
        return cast(Checked, value)

    def from_flag(self, parsed: Any) -> object:
        """Convert what argparse parsed for the flag to the value of the keyword."""
        return parsed

    def describe(self) -> str:
        """The option's entry in the Parameters section of a docstring."""
        default = "" if self.required else ", optional"
        if self.default is not None:
            default = f", default {self.default!r}"
        text = f"{self.help[0].upper()}{self.help[1:]}. {self.more}"
        text = textwrap.indent(textwrap.fill(text, 100, break_on_hyphens=False), "    ")
        return f"{self.name} : {self.takes}{default}\n{text}"


def as_names(value: Hashable | Iterable[Hashable]) -> list[Hashable]:
    """One column name or several, as a list."""
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value).tolist())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


class Value(Setting[T, T]):
    """A setting of no special kind. Without a `check` function, the code that uses the value checks it."""

    def __init__(
        self, *texts: str, check: Callable[[T], T] | None = None, **details: Unpack[_Details]
    ) -> None:
        super().__init__(*texts, **details)
        self._check = check

    def check(self, value: object) -> T:
        given = super().check(value)
        return given if self._check is None else self._check(given)


class Switch(Setting[bool, bool]):
    """An option that is off by default, and whose flag takes no value."""

    takes = "bool"
    argument = {"action": "store_const", "const": True}

    def __init__(self, *texts: str, **details: Unpack[_Details]) -> None:
        details["default"] = False
        super().__init__(*texts, **details)

    def check(self, value: object) -> bool:
        return check_flag(self.name, value)


class Choice(Setting[T, T]):
    """One of the words of a `Literal`, or None if that is the default."""

    def __init__(self, literal: object, *texts: str, **details: Unpack[_Details]) -> None:
        self.choices = get_args(literal)
        self.takes = f"{{{', '.join(map(repr, self.choices))}}}"
        self.argument = {"choices": self.choices}
        super().__init__(*texts, **details)

    def check(self, value: object) -> T:
        if value is not None or self.default is not None:
            check_choice(self.name, value, self.choices)
        return super().check(value)


class Number(Setting[T, T]):
    """A number. `wanted` says in words which numbers are `allowed`."""

    takes = "float"
    argument = {"type": words.number}

    def __init__(
        self, *texts: str, allowed: Callable[[float], bool], wanted: str, **details: Unpack[_Details]
    ) -> None:
        super().__init__(*texts, **details)
        self._rule = allowed, wanted

    def check(self, value: object) -> T:
        absent = value is None and self.default is None
        return super().check(None if absent else check_number(self.name, value, *self._rule))


class Confidence(Number[float]):
    """The level of a confidence interval."""

    def __init__(self, *texts: str, **details: Unpack[_Details]) -> None:
        wanted = "one number from 0.5 to below 1, such as 0.95 for 95%"
        super().__init__(*texts, allowed=lambda value: 0.5 <= value < 1, wanted=wanted, **details)


class Count(Setting[T, T]):
    """A whole number that is at least `least`."""

    takes = "int"

    def __init__(self, *texts: str, least: int = 1, **details: Unpack[_Details]) -> None:
        self.argument = {"type": words.positive_count if least else words.count, "metavar": "N"}
        super().__init__(*texts, **details)
        self._least = least

    def check(self, value: object) -> T:
        absent = value is None and self.default is None
        return super().check(None if absent else check_count(self.name, value, least=self._least))


class ColumnName(Setting[Hashable, Hashable]):
    """A column that the study reads. With `labels`, its values are group labels and not measurements."""

    takes = "column name"
    argument = {"metavar": "COL"}

    def __init__(self, *texts: str, labels: bool = False, **details: Unpack[_Details]) -> None:
        super().__init__(*texts, **details)
        self.labels = labels


class ColumnNames(Setting[Iterable[Hashable] | None, tuple[Hashable, ...]]):
    """Columns that the study reads. If `read` is false, it only describes columns named by other options."""

    takes = "column names"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL"}

    def __init__(self, *texts: str, read: bool = True, **details: Unpack[_Details]) -> None:
        super().__init__(*texts, **details)
        self.read = read

    def check(self, value: object) -> tuple[Hashable, ...]:
        return () if value is None else tuple(as_names(value))


class Levels(Setting[Iterable[Hashable] | None, tuple[Hashable, ...] | None]):
    """Levels of a categorical variable, in order."""

    takes = "sequence"
    argument = {"nargs": "+", "metavar": "LEVEL"}

    def check(self, value: object) -> tuple[Hashable, ...] | None:
        return None if value is None else tuple(as_names(value))


class ByColumn(Setting[Mapping[Any, T] | None, dict[Hashable, T]]):
    """A value for each of some columns. The flag takes COLUMN=VALUE."""

    takes = "dict"
    argument = {"nargs": "+", "action": "extend", "metavar": "COL=LEVEL"}

    def check(self, value: object) -> dict[Hashable, T]:
        if value is not None and not isinstance(value, Mapping):
            raise ValueError(f"{self.name} must map columns to levels, as in {{'column': {value!r}}}")
        return dict(value or {})

    def from_flag(self, parsed: list[str]) -> object:
        for entry in parsed:
            if "=" not in entry:
                raise ValueError(f"{Option(self.name)} takes COLUMN=LEVEL, such as sex=female; got {entry!r}")
        return dict(entry.split("=", 1) for entry in parsed)


@dataclass_transform(kw_only_default=True, eq_default=False)
class Options:
    """A set of options: a checked, read-only value for each setting of the class and of its bases."""

    settings: ClassVar[dict[str, Setting[Never, object]]]

    def __init_subclass__(cls) -> None:
        inherited = [getattr(base, "settings", {}) for base in cls.__bases__]
        entries = (entry for members in (*inherited, vars(cls)) for entry in members.items())
        cls.settings = {name: member for name, member in entries if isinstance(member, Setting)}

    def __init__(self, **given: object) -> None:
        for name, setting in self.settings.items():
            vars(self)[name] = setting.check(given.get(name, setting.default))
        for base in reversed(type(self).__mro__):
            if reconcile := vars(base).get("_reconcile"):
                reconcile(self)

    def _reconcile(self) -> None:
        """Refuse options that conflict, and set with `_imply` those that follow from others.

        The method of every base class is called in turn, so an override does not call `super()`.
        """

    def _imply(self, **values: object) -> None:
        vars(self).update(values)

    def replace(self, **changes: object) -> Self:
        """A copy with some values changed. The new values are not checked."""
        other = copy.copy(self)
        other._imply(**changes)
        return other

    def only(self, kind: type[Base]) -> Base:
        """The options that one base class declares, as an instance of that class."""
        part = object.__new__(kind)
        vars(part).update({name: vars(self)[name] for name in kind.settings})
        return part

    def stated(self) -> dict[str, object]:
        """The options whose values differ from their defaults."""
        return {
            setting.name: vars(self)[name]
            for name, setting in self.settings.items()
            if not _same(vars(self)[name], setting.check(setting.default))
        }

    def __repr__(self) -> str:
        stated = (f"{name}={value!r:.60}" for name, value in self.stated().items())
        return f"{type(self).__name__}({', '.join(stated)})"


def _same(value: object, default: object) -> bool:
    return isinstance(value, type(default)) and value == default


class _Decorator(Protocol[Keywords, Declared]):
    """What `keywords_of` returns, for a function with one or two parameters before its options."""

    @overload
    def __call__(
        self, function: Callable[[First, Declared], Returned], /
    ) -> Callable[Concatenate[First, Keywords], Returned]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Declared], Returned], /
    ) -> Callable[Concatenate[First, Second, Keywords], Returned]: ...


def keywords_of(declared: Callable[Keywords, Returned]) -> _Decorator[Keywords, Returned]:
    """Turn a function whose last parameter is a set of options into one that takes them as keywords.

    They join its signature, and take the place of the line `{options}` in its docstring.
    """
    settings: dict[str, Setting[Never, object]] = vars(declared)["settings"]
    build: Callable[..., object] = declared

    def decorate(function: Callable[..., object]) -> Callable[..., object]:
        original, empty = inspect.signature(function), inspect.Parameter.empty
        leading = [parameter.replace(annotation=empty) for parameter in original.parameters.values()][:-1]
        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=empty if s.required else s.default
            )
            for name, s in settings.items()
        ]
        signature = original.replace(parameters=[*leading, *keywords])

        @functools.wraps(function, ("__module__", "__name__", "__qualname__"))
        def call(*args: object, **given: object) -> object:
            for name in given.keys() - signature.parameters.keys():
                raise _unknown_keyword(function.__name__, name, settings)
            try:
                values = signature.bind(*args, **given).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}(): {error}") from None
            return function(*(values.pop(parameter.name) for parameter in leading), build(**values))

        described = "\n".join(setting.describe() for setting in settings.values())
        call.__doc__ = (inspect.getdoc(function) or "").replace("{options}", described)
        vars(call)["__signature__"] = signature
        return call

    return cast("_Decorator[Keywords, Returned]", decorate)


def _unknown_keyword(function: str, name: str, known: Mapping[str, object]) -> Exception:
    if name == "df" and "method" in known:
        return ValueError(f"{function} takes the degrees of freedom from the models; drop df")
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
