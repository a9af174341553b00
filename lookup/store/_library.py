"""Reading one version of a store. No table is returned unless it hashes to the id in its catalog."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from lookup.inputs import check_count
from lookup.messages import Note, Option, warn
from lookup.regions import AnyTable, table_type
from lookup.store._cache import keep
from lookup.store._errors import StoreError, UnreachableError, is_remote, reading, shown
from lookup.store._format import (
    METADATA,
    Cells,
    Entry,
    Fetch,
    Root,
    assemble,
    decode_root,
    folder_of,
    read_catalog,
)
from lookup.store._location import StoreLike, fetch_root, fetcher, is_cached, locate, read_checked

REMOTE_SECONDS = 5
"""How long the root of a remote store is taken to be unchanged."""
_TABLES_KEPT = 64


class Library:
    """The tables of one version of a store, whose catalog must hash to `digest`."""

    def __init__(self, source: str, version: int, digest: str) -> None:
        self.location, self.version = shown(source), version
        self.entries = read_checked(
            source, lambda fetch: read_catalog(source, fetch, version, digest)
        ).entries
        self.read: Callable[[Entry], AnyTable] = lru_cache(_TABLES_KEPT)(partial(_read_alone, source))


class Reader:
    """Reads tables afresh. With `ahead` it holds on to the last chunks, for a run of neighbouring tables."""

    def __init__(self, source: str, fetch: Fetch | None = None, *, ahead: bool = True) -> None:
        self._source, self._fetch, self._ahead = source, fetch or fetcher(source), ahead
        self._metadata = lru_cache(self._fetch)
        self._held: dict[str, tuple[str, int, Cells]] = {}

    def read(self, entry: Entry) -> AnyTable:
        with reading(self._source, f"the table ({entry.spec}) from {entry.group}"):
            cells = {name: self._cells(entry, name) for name in table_type(entry.spec).ARRAYS}
            return assemble(entry.spec, entry.id, entry.record, cells)

    def can_read(self, entry: Entry) -> bool:
        """Whether a table is there and undamaged. A server that fails to say raises `StoreError`."""
        try:
            self.read(entry)
        except UnreachableError:
            raise
        except StoreError:
            return False
        return True

    def _cells(self, entry: Entry, name: str) -> Cells:
        group, first, run = self._held.get(name, ("", 0, ()))
        if group != entry.group or not first <= entry.index < first + len(run):
            first, run = self._decode(f"{entry.group}/{name}", entry.index)
            self._held[name] = entry.group, first, run
        cells: Cells = run[entry.index - first]
        return cells

    def _decode(self, path: str, index: int) -> tuple[int, Cells]:
        """zarr is handed the two files, since it would take a chunk that it cannot fetch for zeros."""
        import zarr
        from zarr.buffer import default_buffer_prototype

        Buffer = default_buffer_prototype().buffer
        files = {METADATA: Buffer.from_bytes(self._metadata(f"{path}/{METADATA}"))}
        array = zarr.open_array(zarr.storage.MemoryStore(files, read_only=True), mode="r", zarr_format=3)
        depth = array.chunks[0]
        key = array.metadata.encode_chunk_key((index // depth, *[0] * (array.ndim - 1)))
        files[key] = Buffer.from_bytes(self._fetch(f"{path}/{key}"))
        first, count = (index - index % depth, depth) if self._ahead else (index, 1)
        return first, np.asarray(array[first : first + count])


def in_stored_order(entries: Iterable[Entry]) -> list[Entry]:
    """Sort tables so that a `Reader` decodes each chunk once.

    Parameters
    ----------
    entries
        The tables.

    Returns
    -------
    list of Entry
        By group, and by position in it.
    """
    return sorted(entries, key=lambda entry: (entry.group, entry.index))


def open_library(store: StoreLike = None, version: int | None = None) -> Library:
    """Open a version of a store.

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.
    version
        A version of the store; by default the newest.

    Returns
    -------
    Library
        Its `entries`, and `read` to get a table. While the store is unchanged it is the same object.
    """
    source = locate(store)
    if version is not None:
        version = check_count("version", version, least=1)
    try:
        if is_remote(source):
            return _open(source, *_choose_remote(source, version, time.monotonic() // REMOTE_SECONDS))
        return _open(source, *choose_version(source, read_root(source), version))
    except ValueError as error:
        if version is not None and (note := unlisted_note(source, version)):
            raise ValueError(f"{error}. {note}") from None
        raise


def read_root(source: str, fetch: Fetch | None = None) -> Root:
    """Fetch and check the root of a store.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    fetch
        Gives the store's files; by default afresh.

    Returns
    -------
    Root
        The hash of each version's catalog.
    """
    return _decode_root(fetch_root(source, fetch), source)


def choose_version(source: str, root: Root, version: int | None) -> tuple[int, str]:
    """Find a version in a root, or raise an error that says which there are.

    Parameters
    ----------
    source, root
        The store's address and its root.
    version
        The version asked for, or None for the newest.

    Returns
    -------
    tuple
        Its number, and the hash of its catalog.
    """
    if not (newest := len(root.hashes)):
        raise StoreError(f"the store at {shown(source)} has no published version: run its build to the end")
    number = newest if version is None else check_count("version", version, least=1)
    if number > newest:
        known = "only version 1" if newest == 1 else f"versions 1 to {newest}"
        raise ValueError(
            f"{Option('version', number)} is not in the store at {shown(source)}, which has {known}"
        )
    return number, root.hashes[number - 1]


def unlisted_note(source: str, version: int) -> Note | None:
    """Look for a version that the root does not list.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    version
        A version after the last that is listed.

    Returns
    -------
    Note or None
        What to tell the user, if the store holds that version's catalog.
    """
    with suppress(OSError, UnreachableError):  # a bucket that hides its listing forbids absent files
        if fetcher(source)(f"{folder_of(version)}/{METADATA}"):
            return Note(
                "unlisted-version",
                f"{shown(source)} holds {folder_of(version)}, which its {METADATA} does not list",
                f"unless it is being published, list it again with `medtest store relist {shown(source)}`",
            )
    return None


def warn_of_unlisted(source: str, newest: int) -> None:
    """Warn if a store holds the version after the last that its root lists.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    newest
        The last version listed.
    """
    if note := unlisted_note(source, newest + 1):
        warn(note)


@lru_cache(maxsize=8)
def _choose_remote(source: str, version: int | None, period: float) -> tuple[int, str]:
    """A version never changes, so any copy of the root that lists it will do. The newest needs the server."""
    if version is not None:
        return read_checked(source, lambda fetch: choose_version(source, read_root(source, fetch), version))
    root = read_root(source)
    if is_cached(source):
        keep(source, {METADATA: root.encode()})
    return choose_version(source, root, None)


def _read_alone(source: str, entry: Entry) -> AnyTable:
    return read_checked(source, lambda fetch: Reader(source, fetch, ahead=False).read(entry))


_open = lru_cache(maxsize=8)(Library)
_decode_root = lru_cache(maxsize=8)(decode_root)
