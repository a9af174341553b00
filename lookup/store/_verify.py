"""What a store holds, and whether it is sound."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import overload

from lookup.messages import columns, span
from lookup.regions import CertificateError, certify, table_type
from lookup.store._errors import StoreError, UnreachableError, shown
from lookup.store._format import Catalog, Entry, read_catalog
from lookup.store._library import (
    Reader,
    choose_version,
    in_stored_order,
    open_library,
    read_root,
    warn_of_unlisted,
)
from lookup.store._location import StoreLike, fetcher, locate

_NAMED = 20


@dataclass(frozen=True, kw_only=True)
class TableInfo:
    """One stored table. `levels` has one entry, or for `bayes-pvalue` those of the family, ascending."""

    id: str
    method: str
    levels: tuple[float, ...]
    loss: str
    K: int
    d: float
    df: str
    paths: int = 2
    islands: bool = True

    @property
    def kind(self) -> str:
        """The method, with the number of paths and the lack of islands where they are not the usual."""
        paths = f", {self.paths} paths" if self.paths != 2 else ""
        return f"{self.method}{paths}{'' if self.islands else ', no islands'}"


@dataclass(frozen=True, kw_only=True, repr=False)
class TableListing(Sequence[TableInfo]):
    """The tables of one version of a store. It prints one line for all the levels of a design."""

    store: str
    version: int
    _tables: tuple[TableInfo, ...]

    @overload
    def __getitem__(self, index: int) -> TableInfo: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[TableInfo]: ...
    def __getitem__(self, index: int | slice) -> TableInfo | Sequence[TableInfo]:
        return self._tables[index]

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        rows = [("method", "loss", "K", "d", "df", "tables", "levels"), *self._designs()]
        return f"Version {self.version} of {self.store} holds {_count(len(self))}.\n{columns(rows)}"

    def _designs(self) -> Iterator[tuple[str, ...]]:
        for design, members in groupby(self, lambda t: (t.kind, t.loss, str(t.K), f"{t.d:g}", t.df)):
            each = [table.levels for table in members]
            levels = sorted({level for levels in each for level in levels})
            words = span(levels) if len(levels) > 4 else ", ".join(f"{level:g}" for level in levels)
            yield *design, str(len(each)), words


@dataclass(frozen=True, kw_only=True, repr=False)
class Verification:
    """The number of `tables` in a version of a store, all of which were found intact and certified."""

    store: str
    version: int
    tables: int

    def __repr__(self) -> str:
        done = f"{_count(self.tables)} re-hashed and re-certified"
        return f"Version {self.version} of {self.store} is sound: {done}."


def tables(*, store: StoreLike = None, version: int | None = None) -> TableListing:
    """List the tables in a store, without reading their cells.

    `store` is a path or a URL, by default that in MEDTEST_STORE or else the shipped library. `version`
    defaults to the newest.
    """
    library = open_library(store, version)
    return TableListing(
        store=library.location, version=library.version, _tables=tuple(map(describe, library.entries))
    )


def verify(
    *,
    store: StoreLike = None,
    version: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Verification:
    """Read every table of a store afresh, check its hash, and prove its size again from its cells.

    Raises `StoreError`, naming the tables at fault, unless all pass. `store` and `version` are those of
    `tables`. `progress` is called with (tables done, tables in all) after each one.
    """
    source = locate(store)
    root = read_root(source)
    catalog = read_catalog(source, fetcher(source), *choose_version(source, root, version))
    warn_of_unlisted(source, len(root.hashes))
    faults, count = [], len(catalog.entries)
    for done, fault in enumerate(examine(source, in_stored_order(catalog.entries)), 1):
        faults += [fault] if fault else []
        if progress is not None:
            progress(done, count)
    return verdict(source, catalog, faults)


def examine(source: str, entries: Iterable[Entry]) -> Iterator[str | None]:
    """For each entry, None if its table is intact and keeps its level, else what is wrong with it."""
    reader = Reader(source)
    for entry in entries:
        try:
            certify(reader.read(entry))
        except UnreachableError:
            raise
        except (StoreError, CertificateError) as error:
            yield str(error)
        else:
            yield None


def verdict(source: str, catalog: Catalog, faults: Sequence[str]) -> Verification:
    """Raise `StoreError` if any table of the catalog was found at fault."""
    if faults:
        more = [f"and {len(faults) - _NAMED} more"] if len(faults) > _NAMED else []
        summary = f"version {catalog.version} of {shown(source)} is not sound: {len(faults)} of its"
        raise StoreError(
            "\n  ".join([f"{summary} {_count(len(catalog.entries))} failed", *faults[:_NAMED], *more])
        )
    return Verification(store=shown(source), version=catalog.version, tables=len(catalog.entries))


def describe(entry: Entry) -> TableInfo:
    spec = entry.spec
    return TableInfo(
        id=entry.id,
        method=table_type(spec).method,
        levels=spec.levels,
        loss=spec.loss,
        K=spec.K,
        d=spec.d,
        df=str(spec.df),
        paths=spec.paths,
        islands=spec.islands,
    )


def _count(number: int) -> str:
    return "1 table" if number == 1 else f"{number:,} tables"
