"""The options that say where the paths are in a table of summary statistics."""

from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any, TypeVar

from lookup.inputs import check_flag, check_number
from lookup.messages import Option
from medtest.io._options import FileOptions
from medtest.options import Number, Setting, Switch, Value, as_names, words

Entry = TypeVar("Entry")

WAYS = ("z", "p", "log10p", "estimates", "path")
"""The options that name the columns of the paths. One is given."""
COLUMNS = (
    "the columns (exposure to mediator, then mediator to outcome; in scan, three paths for two mediators)"
)
_JOIN = "one file for each path"


def for_paths(values: tuple[Entry, ...] | None, paths: int, name: str) -> tuple[Entry, ...] | None:
    """The values of an option, given for all paths or for each, with an entry for each."""
    if values is None or len(values) == paths:
        return values
    if len(values) in (1, 2) and values[0] == values[-1]:
        return values[:1] * paths
    raise ValueError(
        f"{Option(name)} has {len(values)} values for {paths} paths; give one value, or one a path"
    )


class _Names(Setting[Hashable | Iterable[Hashable] | None, tuple[str, ...]]):
    takes = "column names"
    argument = {"nargs": "+", "metavar": "COL"}  # noqa: RUF012

    def check(self, value: Any) -> tuple[str, ...]:
        return () if value is None else tuple(_name(self.name, name) for name in as_names(value))


def _name(option: str, name: object) -> str:
    if not isinstance(name, str | Integral):
        raise ValueError(f"{Option(option)} takes the names of columns, not their values; got {name!r:.60}")
    return str(name)


class _Paths(Setting[Iterable[Iterable[Hashable]] | None, tuple[tuple[str, ...], ...]]):
    takes = "list of tuples"
    argument = {"nargs": "+", "action": "append", "metavar": ("KIND", "COL")}  # noqa: RUF012

    def check(self, value: Any) -> tuple[tuple[str, ...], ...]:
        paths = [] if value is None else as_names(value)
        if any(isinstance(path, str) or not as_names(path) for path in paths):
            example = Option("path", [("estimate", "a", "se_a"), ("p", "p_y")])
            raise ValueError(
                f"give each path as its kind and its columns, as in {example}; got {value!r:.60}"
            )
        return tuple(tuple(_name(self.name, word) for word in as_names(path)) for path in paths)


class _Degrees(Setting[float | str | Iterable[float | str | None] | None, tuple[float | str, ...] | None]):
    takes = "number or column name, or a tuple with one a path"
    argument = {"type": words.degrees_or_columns, "metavar": "DF[,DF]"}  # noqa: RUF012

    def check(self, value: Any) -> tuple[float | str, ...] | None:
        wanted = "at least 1, or the name of a column"
        given = (float("inf") if own is None else own for own in as_names(value))
        checked = (
            own if isinstance(own, str) else check_number("df", own, lambda df: df >= 1, wanted)
            for own in given
        )
        return None if value is None else tuple(checked)


class SummaryOptions(FileOptions):
    """Those of one or several tables with a row a mediator."""

    z: _Names = _Names("z or t statistics, a column for each path", group=COLUMNS)
    p: _Names = _Names("two-sided p-values, a column for each path", group=COLUMNS)
    log10p: _Names = _Names("-log10 of two-sided p-values, a column for each path", group=COLUMNS)
    estimates: _Names = _Names("an estimate and then its standard error, for each path", group=COLUMNS)
    path: _Paths = _Paths(
        "each path by itself, in any mix: z, p, log10p or chisq with a column; estimate or ratio with its "
        "column and then SE or LOWER UPPER. A ratio's SE is that of its logarithm",
        'For example, [("estimate", "a", "se_a"), ("ratio", "OR", "L95", "U95")].',
        group=COLUMNS,
    )
    interval_level: Number[float | None] = Number(
        "the level of the intervals that give a path; default 0.95",
        group=COLUMNS,
        allowed=lambda level: 0.5 <= level < 1,
        wanted="from 0.5 to below 1, such as 0.9 for 90%",
        metavar="LEVEL",
    )
    df: _Degrees = _Degrees(
        "degrees of freedom of t statistics, for all paths or for each; numbers or column names",
        group=COLUMNS,
    )
    id: _Names = _Names("the column of IDs, in all files or in each; CHR,POS for several", group=_JOIN)
    many_to_one: Switch = Switch("rows of the first file may share an ID, and are all tested", group=_JOIN)
    alleles: _Names = _Names(
        "the columns EFFECT,OTHER of the alleles, in all files or in each; default by their usual names",
        group=_JOIN,
    )
    align: Value[bool] = Value(
        "leave the signs as they are, whatever the files' alleles",
        "That is what False does; by default they are aligned.",
        group=_JOIN,
        takes="bool",
        check=lambda value: value is None or check_flag("align", value),
        action="store_const",
        const=False,
    )

    @property
    def way(self) -> str:
        """The one of `WAYS` that was given."""
        return next(name for name in WAYS if getattr(self, name))

    def _reconcile(self) -> None:
        if sum(bool(getattr(self, name)) for name in WAYS) != 1:
            *first, last = map(str, map(Option, WAYS))
            raise ValueError(f"name the columns of the paths with one of {', '.join(first)} or {last}")
        if self.alleles and not self.align:
            raise ValueError(f"{Option('alleles')} has no effect with {Option('align', False)}; drop one")
