"""Copying the versions of one store to another, so that readers of the copy only ever see whole versions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike

from lookup.store import (
    METADATA,
    Catalog,
    Root,
    StoreError,
    choose_version,
    fetcher,
    folder_of,
    locate,
    read_catalog,
    read_root,
    reading,
    shown,
    warn_of_unlisted,
)
from medtest.stores._destination import Destination, destination_at
from medtest.stores._versions import added_entries, checked_files, counted, is_intact, versions_named


@dataclass(frozen=True, kw_only=True, repr=False)
class Publication:
    """What `publish` did.

    Attributes
    ----------
    destination
        The path or URL, without credentials.
    version
        The newest version there.
    added, mended
        The versions that were new, and those whose damaged files were written again.
    files, bytes
        How much was written.
    """

    destination: str
    version: int
    added: tuple[int, ...]
    mended: tuple[int, ...]
    files: int
    bytes: int

    def __repr__(self) -> str:
        done = [f"Published {versions_named(self.added)} to {self.destination}"] if self.added else []
        done += [f"Mended {versions_named(self.mended)} of {self.destination}"] if self.mended else []
        if not done:
            return f"{self.destination} is up to date, at version {self.version}."
        size = f"{counted(self.files, 'file')} of {self.bytes / 1000:,.1f} kB in all"
        return f"{'. '.join(done)}: {size}, written and read back."


def publish(
    source: str | PathLike[str],
    destination: str | PathLike[str],
    *,
    progress: Callable[[int, int], object] | None = None,
) -> Publication:
    """Copy the versions that the destination lacks from the source, and mend its damaged files.

    Every table is checked against its hash before it is copied and again once it has arrived. The root goes
    last, so an interrupted run changes nothing for readers, and the next one resumes.

    Parameters
    ----------
    source
        The store to copy: a folder or an fsspec URL.
    destination
        A folder or an fsspec URL that is new, empty, or holds the first versions of `source`.
    progress
        Called with (versions done, versions in all) after each version.

    Returns
    -------
    Publication
        The versions added and mended, and how much was written.

    Raises
    ------
    StoreError
        If a table to copy is damaged, or the destination has a version, listed or not, that the source lacks.
    """
    origin, target = locate(source), destination_at(locate(destination))
    root, before = read_root(origin), target.root()
    newest, _ = choose_version(origin, root, None)
    _check_history(origin, root, target, before)
    warn_of_unlisted(origin, newest)
    original, copy = _VersionReader(origin, root), _VersionReader(target.source, root)
    written: dict[int, list[int]] = {}
    for version in range(1, newest + 1):
        if version > len(before.hashes) or not is_intact(copy.files, version):
            files = original.files(version)
            written[version] = _claim_version(files, target, version) if version > len(before.hashes) else []
            written[version] += target.update(files)
            copy.files(version)  # reading them back raises if any did not arrive
        if progress is not None:
            progress(version, newest)
    sizes = [size for each in written.values() for size in each]
    if before.hashes != root.hashes:
        _check_history(origin, root, target, target.root())
        target.put(METADATA, root.encode())
        sizes.append(len(root.encode()))
        if target.root().hashes[:newest] != root.hashes:
            raise StoreError(f"{target} does not give back the {METADATA} just written: publish again")
    target.tidy()
    return Publication(
        destination=str(target),
        version=newest,
        added=tuple(range(len(before.hashes) + 1, newest + 1)),
        mended=tuple(version for version in written if version <= len(before.hashes)),
        files=len(sizes),
        bytes=sum(sizes),
    )


def catch_up(source: str | PathLike[str], destination: str | PathLike[str]) -> Publication | None:
    """Publish only if the source has the whole history of the destination, and more.

    Parameters
    ----------
    source, destination
        Each a folder or an fsspec URL, which may be new or empty.

    Returns
    -------
    Publication or None
        What `publish` did, or None if the source is not ahead or has another history.
    """
    ours, theirs = (destination_at(locate(place)).root().hashes for place in (source, destination))
    if len(ours) > len(theirs) and ours[: len(theirs)] == theirs:
        return publish(source, destination)
    return None


class _VersionReader:
    """Reads the versions that `root` lists from one store, and checks them."""

    def __init__(self, source: str, root: Root) -> None:
        self._source, self._root = source, root
        self._last: Catalog | None = None

    def files(self, version: int) -> dict[str, bytes]:
        """The files in a version's folder, checked by hash, in the order in which they are to be written."""
        name, fetch = f"{folder_of(version)}/{METADATA}", cache(fetcher(self._source))
        self._last = read_catalog(self._source, fetch, version, self._root.hashes[version - 1], self._last)
        with reading(self._source, name):
            return {name: fetch(name)} | checked_files(self._source, added_entries(self._last))


def _check_history(origin: str, root: Root, target: Destination, current: Root) -> None:
    """Refuse a destination that has any version, listed or not, which is not the source's."""
    for version, (ours, theirs) in enumerate(zip(root.hashes, current.hashes, strict=False), 1):
        if ours != theirs:
            raise StoreError(
                f"{target} has another history than {shown(origin)}: they differ in version {version}, and a "
                "published version is never replaced. Publish elsewhere, or build on a copy of it"
            )
    if len(current.hashes) > len(root.hashes):
        raise StoreError(
            f"{target} has version {len(current.hashes)}, and {shown(origin)} ends at {len(root.hashes)}: "
            "publish from the destination to the source, to bring that up to date"
        )
    numbers = (len(root.hashes) + 1, *target.versions_after(len(root.hashes) + 1))
    if later := next((name for name in map(folder_of, numbers) if target.get(f"{name}/{METADATA}")), None):
        raise StoreError(
            f"{target} holds {later}, which its {METADATA} does not list and {shown(origin)} lacks. It may "
            f"have been published: run `medtest store relist {target}` to list it again, or remove it if it "
            "never was"
        )


def _claim_version(files: Mapping[str, bytes], target: Destination, version: int) -> list[int]:
    """Write a new version's catalog unless one is there, so that two publishers never share a number."""
    catalog, sizes = f"{folder_of(version)}/{METADATA}", []
    if target.get(catalog) is None:
        target.put(catalog, files[catalog], replace=False)
        sizes.append(len(files[catalog]))
    if not files[catalog].startswith(target.get(catalog) or b""):  # a cut-off start is from our own run
        raise StoreError(
            f"{target} holds another {folder_of(version)}, which its {METADATA} does not list. It may have "
            f"been published, so it is not replaced: run `medtest store relist {target}` to list it "
            "again, or remove it if it never was"
        )
    return sizes
