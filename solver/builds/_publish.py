"""Publishing a version: stage it, read it back, draft the next root, move the version in, replace the root.

Only the last step is seen by readers. It is one rename, which also takes the draft away. So a version that
the root does not list was never visible if the draft still lists it, and otherwise may have been.
"""

import re
import shutil
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

from lookup.regions import AnyTable, Spec
from lookup.store import (
    DRAFT,
    METADATA,
    Catalog,
    Entry,
    Reader,
    Root,
    StoreError,
    check_vacant,
    fetcher,
    flush_folder,
    folder_of,
    in_stored_order,
    read_catalog,
    read_root,
    when_free,
    write_flushed,
)
from solver.builds._packing import pack_version
from solver.builds._workspace import workspace_of

_STAGING = "staging"
_HIGHEST = "highest-version"
"""The highest version that a build has seen listed. It outlives a checkout that removes that version."""


def published(store: Path) -> Root:
    """The root, which lists nothing where a store has yet to be made."""
    if not store.exists():
        return Root()
    if not store.is_dir():
        raise StoreError(f"{store} is a file, and a store is a folder: choose another path")
    names = [path.name for path in store.iterdir()]
    if METADATA in names:
        return read_root(str(store))
    check_vacant(str(store), names)
    return Root()


def settle(store: Path) -> Root:
    """Clear away what a killed build left, and refuse to go on if the next version's number was ever used."""
    root, workspace = published(store), workspace_of(store)
    listed, following = len(root.hashes), store / folder_of(len(root.hashes) + 1)
    shutil.rmtree(workspace / _STAGING, ignore_errors=True)
    unlisted = {int(path.name[1:]) for path in store.iterdir() if re.fullmatch(r"v[1-9]\d*", path.name)}
    unlisted -= set(range(listed + 1))
    highest = max(listed, _highest_seen(store))
    if unlisted == {listed + 1} and highest == listed:
        if _is_drafted(store, root):
            when_free(following.rename, workspace / _STAGING)
        elif listed and not (following / METADATA).exists():  # a copy that was cut short
            when_free(following.rename, Path(mkdtemp(prefix="remains-", dir=workspace), following.name))
        unlisted = unlisted if following.exists() else set()
    if unlisted:
        raise StoreError(
            f"{store} holds {folder_of(min(unlisted))}, which its {METADATA} does not list, as after an "
            "older one was put back. That version may have been published, so no build will replace it: "
            f"run `medtest store relist {store}` to list it again"
        )
    if highest > listed:
        raise StoreError(
            f"version {highest} was once published in {store}, and is gone. No build will use its number "
            f"again: bring it back with `medtest store publish COPY {store}`, or if nobody has used it, "
            f"delete {workspace / _HIGHEST}"
        )
    (store / DRAFT).unlink(missing_ok=True)
    shutil.rmtree(workspace / _STAGING, ignore_errors=True)
    _note_highest(store, listed)
    return root


def publish(
    store: Path,
    root: Root,
    last: Catalog | None,
    kept: Collection[Entry],
    new: Collection[Spec],
    load: Callable[[Spec], AnyTable],
) -> int:
    """Add a version after `last` to a settled store, whose lock the caller holds, and return its number."""
    files = pack_version(last, kept, new, load)
    extended, staging = root.adding(files[METADATA]), workspace_of(store) / _STAGING
    version, draft = len(extended.hashes), store / DRAFT
    staged = staging / folder_of(version)
    try:
        for name, content in files.items():
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            write_flushed(staged / name, content)
        for folder in {parent for name in files for parent in Path(name).parents}:
            flush_folder(staged / folder)
        catalog = read_catalog(str(staging), fetcher(str(staging)), version, extended.hashes[-1], last)
        _read_back(staging, (entry for entry in catalog.entries if entry.spec in new))
        if published(store) != root:
            raise StoreError(f"the {METADATA} of {store} changed during the build: run it again to resume")
        write_flushed(draft, extended.encode())
        flush_folder(draft.parent)
        when_free(staged.rename, store / staged.name)
        flush_folder(store)
        when_free(draft.replace, store / METADATA)
        flush_folder(store)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    _note_highest(store, version)
    return version


def _is_drafted(store: Path, root: Root) -> bool:
    with suppress(FileNotFoundError, ValueError, KeyError):
        catalog = (store / folder_of(len(root.hashes) + 1) / METADATA).read_bytes()
        return (store / DRAFT).read_bytes() == root.adding(catalog).encode()
    return False


def _highest_seen(store: Path) -> int:
    with suppress(FileNotFoundError, ValueError):
        return int((workspace_of(store) / _HIGHEST).read_bytes())
    return 0


def _note_highest(store: Path, version: int) -> None:
    if version > _highest_seen(store):
        draft = workspace_of(store) / f"{_HIGHEST}.part"
        write_flushed(draft, b"%d\n" % version)
        when_free(draft.replace, draft.with_name(_HIGHEST))


def _read_back(staging: Path, entries: Iterable[Entry]) -> None:
    reader = Reader(str(staging))
    for entry in in_stored_order(entries):
        reader.read(entry)
