"""Repairing a published store after damage, a restored root or a publisher that was killed."""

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
    StoreError,
    UnreachableError,
    fetcher,
    folder_of,
    in_stored_order,
    locate,
    read_catalog,
    sha256,
)
from medtest.stores._destination import Destination, destination_at
from medtest.stores._relist import list_again
from medtest.stores._versions import checked_files, is_intact, own_entries
from medtest.stores._words import versions_named

Rebuild: TypeAlias = Callable[[str, Sequence[Entry]], Mapping[str, bytes]]
_SET_ASIDE = "unfinished-"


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
        said = [words.format(versions_named(each), self.store) for words, each in done.items() if each]
        return " ".join(said) or f"{self.store} is whole, and lists all it holds."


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
        listed=list_again(target, before, root, catalogs[len(before.hashes) :], jobs),
        set_aside=tuple(set_aside),
    )


def _catalog_from(copies: Sequence[str], name: str, content: bytes, digest: str | None) -> bytes | None:
    """A copy's catalog, if `content` is damaged. With no `digest`, the copy must start with `content`."""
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
    for entry in in_stored_order(own_entries(catalog)):
        groups.setdefault(entry.group, []).append(entry)
    damaged = [entries for entries in groups.values() if not is_intact(target.source, entries)]
    files: dict[str, bytes] = {}
    for entries in damaged:
        if copy := next((source for source in copies if is_intact(source, entries)), None):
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
        groups = {entry.group for entry in own_entries(catalog)}
        return all(target.get(f"{group}/{METADATA}") is None for group in groups)
    names = [name for name in target.names(folder_of(version)) if not name.startswith(_SET_ASIDE)]
    return names == [METADATA] and not (target.get(f"{folder_of(version)}/{METADATA}") or b"").endswith(b"}}")
