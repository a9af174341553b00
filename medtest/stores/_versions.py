"""The versions of a store: reading their files, checked by hash, and naming them in messages.

The files of a table are found by reading it, so a file that is returned has passed the check of its hash.
"""

import json
from collections.abc import Callable, Sequence
from functools import cache
from typing import ParamSpec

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

Arguments = ParamSpec("Arguments")


def added_entries(catalog: Catalog) -> list[Entry]:
    """The tables that this version added, whose cells are in its folder."""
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


def is_intact(read: Callable[Arguments, object], *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
    """Whether `read` finds all its files present and undamaged. An unreachable store still raises."""
    try:
        read(*args, **kwargs)
    except UnreachableError:
        raise
    except StoreError:
        return False
    return True


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def versions_named(versions: Sequence[int]) -> str:
    """One or more ascending versions in words, such as "versions 2 to 5" or "version 1"."""
    if len(versions) == 1:
        return f"version {versions[0]}"
    if len(versions) > 2 and versions[-1] - versions[0] < len(versions):
        return f"versions {versions[0]} to {versions[-1]}"
    return f"versions {', '.join(map(str, versions[:-1]))} and {versions[-1]}"
