"""Repairing a published store after damage, a restored root or a publisher that was killed.

`relist` only lists again the versions that the root has lost. `recover` first mends damaged files too.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from os import PathLike
from typing import TypeAlias

from lookup.store import (
    METADATA,
    Catalog,
    Entry,
    Root,
    StoreError,
    UnreachableError,
    fetcher,
    folder_of,
    in_stored_order,
    locate,
    read_catalog,
    reading,
    sha256,
    verdict,
)
from medtest.stores._destination import Destination, destination_at
from medtest.stores._verify import faults_of
from medtest.stores._versions import added_entries, checked_files, is_intact, versions_named

Rebuild: TypeAlias = Callable[[str, Sequence[Entry]], Mapping[str, bytes]]
_SET_ASIDE = "unfinished-"


def relist(store: str | PathLike[str], *, jobs: int | None = 1) -> tuple[int, ...]:
    """List again, under their own numbers, the versions that a store holds and its root has lost.

    This undoes the restoring of an older `zarr.json`, its loss or its damage.

    Parameters
    ----------
    store
        A folder or an fsspec URL.
    jobs
        Processes that certify the tables, as in `verify`.

    Returns
    -------
    tuple of int
        The versions that were listed, if any.

    Raises
    ------
    StoreError
        If a table that they added is damaged or unsound, or a version is missing. Nothing is then listed.
    """
    target = destination_at(locate(store))
    root = before = target.root()
    catalogs: list[Catalog] = []
    while content := target.get(name := f"{folder_of(len(root.hashes) + 1)}/{METADATA}"):
        with reading(target.source, name):
            root = root.adding(content)
        known = catalogs[-1] if catalogs else None
        catalogs.append(read_catalog(target.source, target.fetch, len(root.hashes), root.hashes[-1], known))
    last = len(root.hashes)
    if target.versions_after(last):
        raise StoreError(
            f"{target} has lost {name}, so version {last + 1} and those after it cannot be listed: bring it "
            f"back with `medtest store publish COPY {target}`"
        )
    if not last:
        raise StoreError(f"there is no store of tables at {target}: check the address")
    return _list_again(target, before, root, catalogs, jobs)


def _list_again(
    target: Destination, before: Root, root: Root, catalogs: Sequence[Catalog], jobs: int | None
) -> tuple[int, ...]:
    """Replace the root `before` by `root`, which also lists `catalogs`, if the tables they add are sound.

    A catalog of another history fails, since its tables are not where it says they are.
    """
    known: set[tuple[str, str, int]] = set()
    if catalogs and before.hashes:
        with suppress(StoreError):
            last = read_catalog(target.source, target.fetch, len(before.hashes), before.hashes[-1])
            known = {(e.id, e.group, e.index) for e in last.entries}
    for catalog in catalogs:
        added = [e for e in catalog.entries if (e.id, e.group, e.index) not in known]
        known |= {(e.id, e.group, e.index) for e in added}
        try:
            verdict(target.source, catalog, list(faults_of(target.source, added, jobs).values()))
        except StoreError as error:
            raise StoreError(
                f"nothing was listed. Bring the version back with `medtest store publish COPY {target}`, or "
                f"remove {folder_of(catalog.version)} if it was never published: {error}"
            ) from None
    if catalogs:
        if target.root() != before:
            raise StoreError(f"the {METADATA} of {target} changed meanwhile: run this again")
        target.put(METADATA, root.encode())
    return tuple(catalog.version for catalog in catalogs)


@dataclass(frozen=True, kw_only=True, repr=False)
class Recovery:
    """What `recover` did. It is false if there was nothing to do.

    Attributes
    ----------
    store
        The path or URL, without credentials.
    mended
        The versions whose damaged or missing files were written again.
    listed
        The versions that the root had lost, and now lists.
    set_aside
        A version whose upload never ended and could not be completed. Its number is free again.
    """

    store: str
    mended: tuple[int, ...]
    listed: tuple[int, ...]
    set_aside: tuple[int, ...]

    def __bool__(self) -> bool:
        return bool(self.mended or self.listed or self.set_aside)

    def __repr__(self) -> str:
        done = {
            "Mended {} of {}.": self.mended,
            "Listed {} of {} again.": self.listed,
            "Set aside {} of {}, whose upload never ended.": self.set_aside,
        }
        sentences = [words.format(versions_named(each), self.store) for words, each in done.items() if each]
        return " ".join(sentences) or f"{self.store} is whole, and lists all it holds."


def recover(
    store: str | PathLike[str],
    *,
    copies: Iterable[str | PathLike[str]] = (),
    rebuild: Rebuild | None = None,
    jobs: int | None = 1,
) -> Recovery:
    """Mend every version of a store in place, and list again those that its root has lost.

    No version changes: a table is put back only if it has the hash that was published.

    Parameters
    ----------
    store
        A folder or an fsspec URL. A new or empty one needs nothing.
    copies
        Other stores, which may hold the same versions. One that is absent or damaged is passed over.
    rebuild
        Makes again what no copy has. Given the store's address and the entries of one group of tables, it
        returns the group's files by their paths in it, or raises `StoreError`. The scheduled job solves them.
    jobs
        Processes that certify a version before it is listed, as in `verify`.

    Returns
    -------
    Recovery
        The versions that were `mended`, `listed` and `set_aside`.

    Raises
    ------
    StoreError
        If a version cannot be mended. The message names its tables, and the other versions are mended.
    """
    target, sources = destination_at(locate(store)), [locate(copy) for copy in copies]
    root = before = target.root()
    catalogs: list[Catalog] = []
    mended, set_aside, faults = [], [], []
    for version in count(1):
        name, is_listed = f"{folder_of(version)}/{METADATA}", version <= len(before.hashes)
        content, catalog = target.get(name) or b"", None
        if not content and not is_listed:
            break
        try:
            listed_as = before.hashes[version - 1] if is_listed else None
            copied = _catalog_from(sources, name, content, listed_as)
            if copied is not None:
                target.put(name, content := copied)
            digest = listed_as or sha256(content)
            catalog = read_catalog(target.source, target.fetch, version, digest, *catalogs[-1:])
            if _mend_tables(target, catalog, sources, rebuild) or copied:
                mended.append(version)
        except UnreachableError:
            raise
        except StoreError as error:
            if not is_listed and _was_never_finished(target, version, catalog):
                target.put(f"{folder_of(version)}/{_SET_ASIDE}{sha256(content)[:12]}.json", content)
                target.put(name, b"")  # a publisher takes an empty catalog for the start of its own
                set_aside.append(version)
                break
            faults.append(f"version {version} of {target} cannot be mended: {error}")
            continue
        catalogs.append(catalog)
        if not is_listed:
            root = root.adding(content)
    if faults:
        remedy = (
            f"Mend it from a backup or a reader's copy with `medtest store publish COPY {target}`, or else "
            "publish to a new destination"
        )
        raise StoreError("\n".join([*faults, remedy]))
    return Recovery(
        store=str(target),
        mended=tuple(mended),
        listed=_list_again(target, before, root, catalogs[len(before.hashes) :], jobs),
        set_aside=tuple(set_aside),
    )


def _catalog_from(copies: Sequence[str], name: str, content: bytes, digest: str | None) -> bytes | None:
    """A sound catalog from one of the copies, if `content` is damaged.

    An unlisted version has no `digest`. A copy's catalog is then taken if `content` is a truncation of it.
    """
    if sha256(content) == digest:
        return None
    for source in copies:
        with suppress(OSError, UnreachableError):
            other = fetcher(source)(name)
            if other != content and (sha256(other) == digest if digest else other.startswith(content)):
                return other
    return None


def _mend_tables(
    target: Destination, catalog: Catalog, copies: Sequence[str], rebuild: Rebuild | None
) -> bool:
    """Mend the damaged groups of the tables that this version added, and say whether there were any."""
    groups: dict[str, list[Entry]] = {}
    for entry in in_stored_order(added_entries(catalog)):
        groups.setdefault(entry.group, []).append(entry)
    damaged = [entries for entries in groups.values() if not is_intact(checked_files, target.source, entries)]
    files: dict[str, bytes] = {}
    for entries in damaged:
        if copy := next((source for source in copies if is_intact(checked_files, source, entries)), None):
            files |= checked_files(copy, entries)
        elif rebuild is not None:
            files |= {f"{entries[0].group}/{k}": v for k, v in rebuild(target.source, entries).items()}
    last = {f"{group}/{METADATA}" for group in groups}  # as a publisher writes them
    target.update({name: files[name] for name in sorted(files, key=last.__contains__)})
    for entries in damaged:
        checked_files(target.source, entries)
    return bool(damaged)


def _was_never_finished(target: Destination, version: int, catalog: Catalog | None) -> bool:
    """Whether an unlisted version is the start of an upload, which no reader can have seen.

    A publisher writes the catalog, then all cells, then the metadata of the groups, and only then the root.
    """
    if target.get(f"{folder_of(version + 1)}/{METADATA}"):
        return False
    if catalog is not None:
        groups = {entry.group for entry in added_entries(catalog)}
        return all(target.get(f"{group}/{METADATA}") is None for group in groups)
    names = [name for name in target.names(folder_of(version)) if not name.startswith(_SET_ASIDE)]
    return names == [METADATA] and not (target.get(f"{folder_of(version)}/{METADATA}") or b"").endswith(b"}}")
