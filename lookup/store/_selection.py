"""Which table of a library serves a request."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NoReturn, TypeAlias, TypedDict, Unpack, overload

from lookup.inputs import check_alpha, check_choice, check_distance, check_flag
from lookup.messages import Option, in_command
from lookup.regions import (
    HIGHEST_LEVEL,
    LOSSES,
    LOWEST_LEVEL,
    NORMAL,
    AnyTable,
    Coverage,
    FamilySpec,
    PValueTable,
    Table,
    TableSpec,
    check_cells,
    check_paths,
)
from lookup.store._format import Entry
from lookup.store._library import Library, open_library
from lookup.store._location import StoreLike

Loss: TypeAlias = Literal["0-1", "quadratic", "quadratic-unbounded"]


@dataclass(frozen=True)
class Request:
    """The kind of table that is wanted.

    Attributes
    ----------
    alpha
        The level, or None for a nested family.
    loss, d, K, paths, islands
        As in `load`. None leaves `d` or `K` open.
    truncates
        Whether the test applies d itself, so that a table with a smaller d will do.
    """

    alpha: float | None
    loss: str
    d: float | None
    K: int | None = None
    truncates: bool = False
    paths: int = 2
    islands: bool = True

    def fits(self, spec: TableSpec | FamilySpec) -> bool:
        kind = isinstance(spec, FamilySpec), spec.loss, spec.paths, spec.islands
        if kind != (self.alpha is None, self.loss, self.paths, self.islands):
            return False
        if self.truncates:
            return self.alpha is None or spec.d <= (self.d or 0)
        return self.d in (None, spec.d) and self.K in (None, spec.K)


@lru_cache(maxsize=256)
def rank(library: Library, request: Request) -> tuple[Entry, ...]:
    """The entries that may serve, best first. A row takes the first whose df cover its own.

    The highest level at or below alpha comes first, then the narrowest range of df, the nearest d and the
    finest grid. Tables of one kind serve only the levels from their lowest to their highest.
    """
    entries = [entry for entry in library.entries if request.fits(entry.spec)]
    if request.alpha is not None:
        alpha = request.alpha
        reaching = {(e.spec.df, e.spec.d) for e in entries if e.spec.levels[0] >= alpha * (1 - 1e-9)}
        entries = [e for e in entries if e.spec.levels[0] <= alpha and (e.spec.df, e.spec.d) in reaching]

    def preference(entry: Entry) -> tuple[float, ...]:
        spec = entry.spec
        width, distance = _width(entry), abs(spec.d - (request.d or 0))
        if isinstance(spec, FamilySpec):
            return width, distance, -len(spec.levels), -spec.K
        return -spec.alpha, width, distance, -spec.K

    best: dict[Coverage, Entry] = {}
    for entry in sorted(entries, key=preference):
        best.setdefault(entry.spec.df, entry)
    return tuple(best.values())


@lru_cache(maxsize=256)
def serving(library: Library, request: Request) -> tuple[Entry, ...]:
    """Choose the tables that may serve a test, best first. A row takes the first whose df cover its own.

    Only two paths with islands have a table at every level, so a nested family serves the other kinds: its
    region at alpha is a test of that level. A single table comes before it for the same df, unless its level
    is below the family's last step up to alpha.

    Parameters
    ----------
    library
        The version of a store to choose from.
    request
        The kind of table wanted.

    Returns
    -------
    tuple of Entry
        Empty if none serves.
    """
    entries, alpha = rank(library, request), request.alpha
    if alpha is None or (request.paths == 2 and request.islands):
        return entries
    families = rank(library, replace(request, alpha=None))
    step = max((level for e in families for level in e.spec.levels if level <= alpha), default=0)
    return tuple(sorted([*(e for e in entries if e.spec.levels[0] >= step), *families], key=_width))


def _width(entry: Entry) -> float:
    return 1 / entry.spec.df.lowest - 1 / entry.spec.df.highest


def refuse(library: Library, request: Request, df: Coverage) -> NoReturn:
    """Raise a `ValueError` that says what a library lacks, and how to solve it.

    Parameters
    ----------
    library, request
        As in `serving`.
    df
        The degrees of freedom that no table covers.
    """
    if request.paths == 3 and request.loss != "0-1":
        raise ValueError(
            f"three paths are tested with {Option('loss', '0-1')} only; got {Option('loss', request.loss)}"
        )
    wanted: dict[str, object] = {
        "alpha": request.alpha,
        "loss": request.loss,
        "d": request.d or None,
        "K": request.K,
        "paths": None if request.paths == 2 else request.paths,
    }
    wanted = {name: value for name, value in wanted.items() if value is not None}
    if df != NORMAL:
        wanted["df"] = df
    kind = "nested family" if request.alpha is None else "table"
    problem = f"the library at {library.location} has no {kind} for "
    problem += ", ".join(f"--{k} {v}" if in_command() else f"{k}={v}" for k, v in wanted.items())
    problem += "" if request.islands else f", {Option('islands', False)}"
    specs = [e.spec for e in library.entries if request.fits(e.spec) and e.spec.df.covers(df)]
    if levels := [spec.alpha for spec in specs if isinstance(spec, TableSpec)]:
        problem += f"; its levels of that kind run from {min(levels):g} to {max(levels):g}"
    if request.alpha is not None and not LOWEST_LEVEL <= request.alpha <= HIGHEST_LEVEL:
        raise ValueError(
            f"{problem}, and medtest-solve --alpha takes only {LOWEST_LEVEL:g} to {HIGHEST_LEVEL:g}. "
            "Use method 'bayes-pvalue' or 'minimax', which work at any level"
        )
    flags = " ".join(f"--{name} {value}" for name, value in wanted.items())
    flags += "" if request.islands else " --no-islands"
    nested = "--nested --alpha 0.01 0.05 " if request.alpha is None else ""
    raise ValueError(
        f"{problem}. With the extra [solver], run `medtest-solve {nested}{flags} --out my-tables`, "
        f"then pass {Option('store', 'my-tables')}"
    )


class _Kind(TypedDict, total=False):
    loss: Loss
    d: float | None
    K: int | None
    df: float | str | tuple[float, float] | None
    paths: int
    islands: bool
    store: StoreLike
    version: int | None


@overload
def load(
    alpha: float | None = None, *, method: Literal["bayes"] = "bayes", **kind: Unpack[_Kind]
) -> Table: ...
@overload
def load(*, method: Literal["bayes-pvalue"], **kind: Unpack[_Kind]) -> PValueTable: ...
def load(
    alpha: float | None = None,
    *,
    loss: Loss = "0-1",
    d: float | None = None,
    K: int | None = None,
    df: float | str | tuple[float, float] | None = None,
    method: Literal["bayes", "bayes-pvalue"] = "bayes",
    paths: int = 2,
    islands: bool = True,
    store: StoreLike = None,
    version: int | None = None,
) -> AnyTable:
    """A certified table from a library: a `Table`, or with method="bayes-pvalue" a `PValueTable`.

    Parameters
    ----------
    alpha
        0.05 by default. The table has the nearest level at or below it, which is its `.alpha`. A table of
        p-values serves every level, and takes none.
    loss, d
        The loss and the constraint that the table was solved for. By default d is 0 for a `Table`, and
        whatever the library has for a `PValueTable`.
    K
        The grid; by default the finest. K=64 gives the paper's.
    df
        Degrees of freedom under which the size must hold: a number, a pair, "30+" or "any".
    method
        "bayes" for the test at one level, or "bayes-pvalue" for a nested family, which gives p-values.
    paths, islands
        The number of coefficients, 2 or 3, and with False the test without islands.
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.
    version
        A version of the library; by default the newest.

    Returns
    -------
    Table or PValueTable
        Checked against its hash, and ready to pass to a test as `table=`.

    Examples
    --------
    >>> table = load(0.05, K=64)
    >>> table.region.shape, table.size <= 0.05
    ((128, 128), True)
    """
    if check_choice("method", method, ("bayes", "bayes-pvalue")) == "bayes":
        alpha, d = check_alpha(0.05 if alpha is None else alpha), 0.0 if d is None else d
    elif alpha is not None:
        raise ValueError(
            f"{Option('alpha', alpha)} does not apply to a table of p-values, which serves every level"
        )
    request = Request(
        alpha,
        check_choice("loss", loss, LOSSES),
        None if d is None else check_distance(d),
        None if K is None else check_cells(K, check_paths(paths)),
        paths=check_paths(paths),
        islands=check_flag("islands", islands),
    )
    library, coverage = open_library(store, version), Coverage.read(df)
    for entry in rank(library, request):
        if entry.spec.df.covers(coverage):
            return library.read(entry)
    refuse(library, request, coverage)
