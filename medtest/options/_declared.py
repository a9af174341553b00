"""A setting, a set of them, and a function that takes the set as keywords."""

import copy
import difflib
import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import (
    Any,
    ClassVar,
    Concatenate,
    Generic,
    ParamSpec,
    Protocol,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
    overload,
)

Given = TypeVar("Given")
Kept = TypeVar("Kept")
First = TypeVar("First")
Second = TypeVar("Second")
Returned = TypeVar("Returned")
Declared = TypeVar("Declared", covariant=True)
Part = TypeVar("Part", bound="Options")
Keywords = ParamSpec("Keywords")


class Setting(Generic[Given, Kept]):
    """One option. It takes a value of the type `Given`, and holds it checked, as a `Kept`.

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
    argument: Mapping[str, object] = {}

    def __init__(
        self,
        help: str,
        more: str = "",
        *,
        group: str | None,
        default: object = None,
        required: bool = False,
        takes: str = "",
        **argument: object,
    ) -> None:
        self.help, self.more, self.group, self.default, self.required = help, more, group, default, required
        self.takes, self.argument = takes or self.takes, {**self.argument, **argument}

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, options: object, owner: type | None = None) -> Kept:
        return cast(Kept, self if options is None else vars(options)[self.name])

    def __set__(self, options: object, value: Given) -> None:
        raise AttributeError("options do not change; replace() makes others")

    def check(self, value: Any) -> Kept:
        """The value in its plain form, or a ValueError that names the option."""
        return cast(Kept, value)

    def from_flag(self, parsed: Any) -> object:
        """The keyword's value, from what argparse made of the flag's words."""
        return parsed

    def describe(self) -> str:
        """Its entry among a docstring's parameters."""
        default = "" if self.required else ", optional"
        if self.default is not None:
            default = f", default {self.default!r}"
        text = f"{self.help[0].upper()}{self.help[1:]}. {self.more}"
        text = textwrap.indent(textwrap.fill(text, 100, break_on_hyphens=False), "    ")
        return f"{self.name} : {self.takes}{default}\n{text}"


@dataclass_transform(kw_only_default=True, eq_default=False)
class Options:
    """Checked values for the settings of a class and of its bases."""

    settings: ClassVar[dict[str, Setting[Any, Any]]]

    def __init_subclass__(cls) -> None:
        inherited = [getattr(base, "settings", {}) for base in cls.__bases__]
        found = (entry for members in (*inherited, vars(cls)) for entry in members.items())
        cls.settings = {name: member for name, member in found if isinstance(member, Setting)}

    def __init__(self, **given: object) -> None:
        for name, setting in self.settings.items():
            vars(self)[name] = setting.check(given.get(name, setting.default))
        for base in reversed(type(self).__mro__):
            if reconcile := vars(base).get("_reconcile"):
                reconcile(self)

    def _reconcile(self) -> None:
        """Refuse options that do not go together, and `_imply` what follows. Each class's own is called."""

    def _imply(self, **values: object) -> None:
        vars(self).update(values)

    def replace(self, **changes: object) -> Self:
        """A copy with other values, which are taken as checked."""
        other = copy.copy(self)
        other._imply(**changes)
        return other

    def only(self, kind: "type[Part]") -> "Part":
        """The values of one base class alone."""
        part = object.__new__(kind)
        vars(part).update({name: vars(self)[name] for name in kind.settings})
        return part

    def stated(self) -> dict[str, Any]:
        """The values that are not the defaults."""
        values = ((setting, vars(self)[name]) for name, setting in self.settings.items())
        return {own.name: value for own, value in values if not _same(value, own.check(own.default))}

    def __repr__(self) -> str:
        stated = (f"{name}={value!r:.60}" for name, value in self.stated().items())
        return f"{type(self).__name__}({', '.join(stated)})"


def _same(value: object, default: object) -> bool:
    return isinstance(value, type(default)) and value == default


class _Decorator(Protocol[Keywords, Declared]):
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
    settings: dict[str, Setting[Any, Any]] = vars(declared)["settings"]
    build: Callable[..., object] = declared

    def decorate(function: Any) -> Any:
        own, empty = inspect.signature(function), inspect.Parameter.empty
        leading = [parameter.replace(annotation=empty) for parameter in own.parameters.values()][:-1]
        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=empty if s.required else s.default
            )
            for name, s in settings.items()
        ]
        signature = own.replace(parameters=[*leading, *keywords])

        @functools.wraps(function, ("__module__", "__name__", "__qualname__"))
        def call(*args: object, **given: object) -> object:
            for name in given.keys() - signature.parameters.keys():
                raise _unknown(function.__name__, name, settings)
            try:
                values = signature.bind(*args, **given).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}(): {error}") from None
            return function(*(values.pop(parameter.name) for parameter in leading), build(**values))

        described = "\n".join(setting.describe() for setting in settings.values())
        call.__doc__ = (inspect.getdoc(function) or "").replace("{options}", described)
        vars(call)["__signature__"] = signature
        return call

    return decorate


def _unknown(function: str, name: str, known: Mapping[str, object]) -> Exception:
    if name == "df" and "method" in known:
        return ValueError(f"{function} takes the degrees of freedom from the models; drop df")
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
