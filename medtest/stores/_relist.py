"""Listing again the versions that a store holds and its root has lost."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike

from lookup.store import (
    METADATA,
    Catalog,
    Root,
    StoreError,
    folder_of,
    locate,
    read_catalog,
    reading,
    verdict,
)
from medtest.stores._destination import Destination, destination_at
from medtest.stores._verify import faults_of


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
    found: list[Catalog] = []
    while content := target.get(name := f"{folder_of(len(root.hashes) + 1)}/{METADATA}"):
        with reading(target.source, name):
            root = root.adding(content)
        known = found[-1] if found else None
        found.append(read_catalog(target.source, target.fetch, len(root.hashes), root.hashes[-1], known))
    last = len(root.hashes)
    if target.versions_after(last):
        raise StoreError(
            f"{target} has lost {name}, so version {last + 1} and those after it cannot be listed: bring it "
            f"back with `medtest store publish COPY {target}`"
        )
    if not last:
        raise StoreError(f"there is no store of tables at {target}: check the address")
    return list_again(target, before, root, found, jobs)


def list_again(
    target: Destination, before: Root, root: Root, found: Sequence[Catalog], jobs: int | None
) -> tuple[int, ...]:
    """Replace the root `before` by `root`, which also lists `found`, if what they add to it is sound.

    A catalog of another history fails, since its tables are not where it says they are.
    """
    known: set[tuple[str, str, int]] = set()
    if found and before.hashes:
        with suppress(StoreError):
            last = read_catalog(target.source, target.fetch, len(before.hashes), before.hashes[-1])
            known = {(e.id, e.group, e.index) for e in last.entries}
    for catalog in found:
        own = [e for e in catalog.entries if (e.id, e.group, e.index) not in known]
        known |= {(e.id, e.group, e.index) for e in own}
        try:
            verdict(target.source, catalog, list(faults_of(target.source, own, jobs).values()))
        except StoreError as error:
            raise StoreError(
                f"nothing was listed. Bring the version back with `medtest store publish COPY {target}`, or "
                f"remove {folder_of(catalog.version)} if it was never published: {error}"
            ) from None
    if found:
        if target.root() != before:
            raise StoreError(f"the {METADATA} of {target} changed meanwhile: run this again")
        target.put(METADATA, root.encode())
    return tuple(catalog.version for catalog in found)
