"""What a store holds, and whether it is sound."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import overload

from lookup.messages import aligned, span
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
    """The description of one stored table.

    Attributes
    ----------
    id
        The SHA-256 of the test, the same in every store.
    method
        "bayes" for a single table, or "bayes-pvalue" for a nested family.
    levels
        Its level, or those of the family, ascending.
    loss, K, d, df, paths, islands
        What it was solved for; see `solver.solve`.
    """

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
        header = ("method", "loss", "K", "d", "df", "tables", "levels")
        table = "\n".join(aligned([header, *self._designs()])) if self else ""
        return f"Version {self.version} of {self.store} holds {_count(len(self))}.\n{table}"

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

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.
    version
        A version of the store; by default the newest.

    Returns
    -------
    TableListing
        A sequence of `TableInfo`, with the `store` and `version` listed. It prints a line for each design.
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
    """Read every table of a version afresh, check its hash, and prove its size again from its cells.

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.
    version
        A version of the store; by default the newest.
    progress
        Called with (tables done, tables in all) after each table.

    Returns
    -------
    Verification
        The `store`, the `version`, and the number of `tables` that passed.

    Raises
    ------
    StoreError
        Unless all pass. It names the tables at fault.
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
    """Hash and certify tables, one after another.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    entries
        The tables; quickest in the order of `in_stored_order`.

    Returns
    -------
    iterator
        For each, None if it is intact and keeps its level, else what is wrong with it.
    """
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
    """Conclude the verifying of a version: raise `StoreError` if any table was at fault.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    catalog
        The version.
    faults
        What `examine` found wrong.

    Returns
    -------
    Verification
        The record that all passed.
    """
    if faults:
        more = [f"and {len(faults) - _NAMED} more"] if len(faults) > _NAMED else []
        summary = f"version {catalog.version} of {shown(source)} is not sound: {len(faults)} of its"
        raise StoreError(
            "\n  ".join([f"{summary} {_count(len(catalog.entries))} failed", *faults[:_NAMED], *more])
        )
    return Verification(store=shown(source), version=catalog.version, tables=len(catalog.entries))


def describe(entry: Entry) -> TableInfo:
    """Describe a table for a listing.

    Parameters
    ----------
    entry
        The table's entry in a catalog.

    Returns
    -------
    TableInfo
        Its id and specification.
    """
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
