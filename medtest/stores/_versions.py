"""The files of a version's tables. They are found by reading each table, and so are checked by hash."""

import json
from collections.abc import Sequence
from functools import cache

from lookup.store import (
    METADATA,
    Catalog,
    Entry,
    Reader,
    StoreError,
    UnreachableError,
    encode_group,
    fetcher,
    folder_of,
    in_stored_order,
    reading,
)


def own_entries(catalog: Catalog) -> list[Entry]:
    """The tables whose cells are in this version's own folder."""
    return [entry for entry in catalog.entries if entry.group.startswith(f"{folder_of(catalog.version)}/")]


def checked_files(source: str, entries: Sequence[Entry]) -> dict[str, bytes]:
    """The content of each file that holds these tables, with the metadata of their groups last."""
    afresh, read = fetcher(source), {}

    @cache
    def fetch(name: str) -> bytes:
        if ".." in name.split("/") or "\\" in name:
            raise ValueError(f"{name} is outside the store")
        read[name] = afresh(name)
        return read[name]

    reader = Reader(source, fetch)
    for entry in in_stored_order(entries):
        reader.read(entry)
    for name in sorted({f"{entry.group}/{METADATA}" for entry in entries}):
        with reading(source, name):  # no hash covers it, and only other readers of Zarr need it
            if json.loads(fetch(name)) != json.loads(encode_group({})):
                raise ValueError("it is not that of a group of tables")
    return read


def is_intact(source: str, entries: Sequence[Entry]) -> bool:
    """Whether every file of these tables is there and undamaged."""
    try:
        checked_files(source, entries)
    except UnreachableError:
        raise
    except StoreError:
        return False
    return True
