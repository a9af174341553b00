"""The methods by name, and the choice of one from the arguments of a call."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Literal, TypeAlias, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike

from lookup.inputs import check_alpha, check_choice, check_distance, check_flag, check_number, either
from lookup.messages import Option
from lookup.methods._protocol import Method, Options
from lookup.regions import AnyTable
from lookup.store import StoreLike
from lookup.store._selection import Loss

MethodName: TypeAlias = Literal[
    "bayes", "bayes-pvalue", "minimax", "minimax-pvalue", "joint", "sobel", "vgvg", "latin"
]
ALL_METHODS: tuple[MethodName, ...] = get_args(MethodName)
METHODS: tuple[MethodName, ...] = tuple(name for name in ALL_METHODS if name != "latin")
"""Those that test two paths."""
DEFAULT_METHOD: MethodName = "bayes-pvalue"
DEFAULT_ALPHA = 0.05


class MethodOptions(TypedDict, total=False):
    """The keywords of `power` that select a test, for whoever hands them on as `**options: Unpack[...]`."""

    alpha: float | None
    method: MethodName | None
    loss: Loss | None
    d: float | None
    islands: bool | None
    table: AnyTable | None
    store: StoreLike
    version: int | None
    randomize: bool


class MediationOptions(MethodOptions, total=False):
    """The keywords of `mediation_test`, but for `df`."""

    resolution: float | None
    rng: int | np.random.Generator | None


@cache
def method_class(name: str) -> type[Method]:
    """The class in the module named after the method, which is imported on first use."""
    found: type[Method] = import_module(f"lookup.methods._{name.replace('-', '_')}").METHOD
    return found


def methods_for(paths: int) -> list[MethodName]:
    return [name for name in ALL_METHODS if paths in method_class(name).paths]


@dataclass(frozen=True)
class Choice:
    """A method with options that suit it."""

    name: str
    options: Options

    def __post_init__(self) -> None:
        if (paths := self.options.paths) not in self.kind.paths:
            raise ValueError(
                f"method {self.name!r} does not test {paths} paths; use method {either(methods_for(paths))}"
            )

    @property
    def kind(self) -> type[Method]:
        return method_class(self.name)

    @property
    def title(self) -> str:
        """The name in results."""
        return "latin-square" if self.name == "latin" else self.name

    @property
    def islands(self) -> bool | None:
        """Whether a Bayes test may have islands; None for other methods."""
        if "islands" not in self.kind.accepts:
            return None
        return self.options.islands is not False if self.options.table is None else self.options.table.islands

    def build(self, level: float | None = None) -> Method:
        return self.kind(self.options if level is None else replace(self.options, alpha=level))

    def varied(self, name: str, paths: int, islands: bool | None) -> "Choice":
        """Another test, which keeps those of the options that apply to it."""
        options = replace(self.options, paths=paths, islands=islands)
        kept = {"alpha", "paths", *method_class(check_choice("method", name, ALL_METHODS)).accepts}
        return Choice(name, Options(**{option: getattr(options, option) for option in kept}))


def choose(
    given: MediationOptions, paths: int = 2, *, draws: bool = True, square: ArrayLike | None = None
) -> Choice:
    """Check the arguments that select a test. `draws` is False where no decision will be drawn."""
    table, alpha, rng = given.get("table"), given.get("alpha"), given.get("rng")
    d, resolution, islands = given.get("d"), given.get("resolution"), given.get("islands")
    name = _name(given.get("method"), table)
    alpha = check_alpha(getattr(table, "alpha", DEFAULT_ALPHA) if alpha is None else alpha)
    randomize = check_flag("randomize", given.get("randomize", False))
    _refuse_strangers(name, paths, {**given, "randomize": randomize or None, "square": square})
    if rng is not None and not randomize:
        raise ValueError(
            f"{Option('rng', rng)} has no effect without {Option('randomize', True)}; add that, or drop it"
        )
    if resolution is not None:
        wanted = "a distance in z from 1e-9 to 1, such as 0.01 for statistics rounded to two decimals"
        resolution = check_number("resolution", resolution, lambda r: 1e-9 <= r <= 1, wanted)
    options = Options(
        alpha,
        paths,
        loss=given.get("loss"),
        d=None if d is None else check_distance(d),
        islands=None if islands is None else check_flag("islands", islands),
        resolution=resolution,
        table=table,
        store=given.get("store"),
        version=given.get("version"),
        randomize=randomize,
        rng=_generator(rng) if randomize and draws else None,
        square=square,
    )
    return Choice(name, options)


def _name(method: object, table: object) -> str:
    if table is None:
        return check_choice("method", DEFAULT_METHOD if method is None else method, ALL_METHODS)
    if not isinstance(table, AnyTable):
        raise ValueError(
            f"table must be a table from load or the solver; got {table!r:.60}. "
            f"To read tables from a path, pass it as {Option('store')}"
        )
    if method is not None and check_choice("method", method, ALL_METHODS) != table.method:
        raise ValueError(
            f"table holds a {table.method!r} test, but {Option('method', method)}; drop one of the two"
        )
    return table.method


def _refuse_strangers(name: str, paths: int, given: Mapping[str, object]) -> None:
    for option, value in given.items():
        if option not in MediationOptions.__optional_keys__ and option != "square":
            raise TypeError(f"got an unexpected keyword argument {option!r}")
        if (
            value is not None
            and option not in ("method", "alpha")
            and option not in method_class(name).accepts
        ):
            takers = [other for other in methods_for(paths) if option in method_class(other).accepts]
            remedy = f"drop it, or use method {either(takers)}" if takers else "drop it"
            raise ValueError(f"{Option(option, value)!s:.70} does not apply to method {name!r}; {remedy}")


def _generator(rng: int | np.random.Generator | None) -> np.random.Generator:
    try:
        if not isinstance(rng, bool):
            return np.random.default_rng(rng)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"rng must be a numpy Generator or a seed, such as 1; got {rng!r:.60}")
