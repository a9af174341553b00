"""A place that a store's files are written to: a folder, or an fsspec URL."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Protocol

from lookup.store import (
    DRAFT,
    METADATA,
    Root,
    StoreError,
    check_vacant,
    decode_root,
    fetcher,
    flush_folder,
    is_remote,
    request,
    shown,
    when_free,
    write_flushed,
)


class _FileSystem(Protocol):
    """The methods of an fsspec file system that are used here."""

    async_impl: bool

    def pipe_file(self, path: str, value: bytes, mode: str = ...) -> object: ...
    def makedirs(self, path: str, exist_ok: bool) -> object: ...
    def ls(self, path: str, detail: bool) -> list[str]: ...
    def invalidate_cache(self) -> object: ...


class Destination(ABC):
    """A store that can be written to, one whole file at a time."""

    def __init__(self, source: str) -> None:
        self.source, self.fetch = source, fetcher(source)

    def __repr__(self) -> str:
        return shown(self.source)

    def get(self, name: str) -> bytes | None:
        """A file's content, or None if it does not exist."""
        try:
            return self.fetch(name)
        except FileNotFoundError:
            return None

    def root(self) -> Root:
        """Read the root. An empty one is returned if the store is new, or its root is lost or damaged."""
        if (content := self.get(METADATA)) is not None:
            try:
                return decode_root(content, self.source)
            except StoreError as error:
                if error.__cause__ is None:  # it is undamaged, but from other software or a later release
                    raise
        check_vacant(self.source, (name for name in self.names() if name != METADATA))
        return Root()

    def versions_after(self, version: int) -> list[int]:
        """The numbers of the later version folders, if the store can be listed."""
        numbers = (int(name[1:]) for name in self.names() if re.fullmatch(r"v[1-9]\d*", name))
        return sorted(number for number in numbers if number > version)

    def update(self, files: Mapping[str, bytes]) -> list[int]:
        """Write, in order, the files that are missing or differ, and return their sizes."""
        sizes = []
        for name, content in files.items():
            if self.get(name) != content:
                self.put(name, content)
                sizes.append(len(content))
        return sizes

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """The names in a folder of the store, by default its top. A web server lists none."""

    @abstractmethod
    def put(self, name: str, content: bytes, *, replace: bool = True) -> None:
        """Write a whole file. Without `replace`, one that is already there is left as it is."""

    @abstractmethod
    def tidy(self) -> None:
        """Remove the half-written files of a process that was killed."""


def destination_at(source: str) -> Destination:
    return _Url(source) if is_remote(source) else _Folder(source)


class _Folder(Destination):
    _DRAFTS = f"*.{'[0-9a-f]' * 8}.part"

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self._folder = Path(source)
        if self._folder.is_file():
            raise StoreError(f"{source} is a file, and a store is a folder: choose another path")
        # By the end of this run, those that another publisher is writing now will have been renamed.
        self._stale = [*self._folder.glob(self._DRAFTS), *self._folder.glob(f"v[0-9]*/**/{self._DRAFTS}")]

    def names(self, folder: str = "") -> list[str]:
        return [path.name for path in (self._folder / folder).glob("*")]

    def put(self, name: str, content: bytes, *, replace: bool = True) -> None:
        path = self._folder / name
        draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_flushed(draft, content)
            if name == METADATA:  # what a killed build left may now become visible
                (self._folder / DRAFT).unlink(missing_ok=True)
            if not replace:
                with suppress(OSError):  # a link fails on a name in use, and on some disks
                    path.hardlink_to(draft)
            if replace or not path.exists():
                when_free(draft.replace, path)
            for folder in Path(name).parents:
                flush_folder(self._folder / folder)
        except OSError as error:
            raise StoreError(
                f"cannot write {name} in {self}: {error.strerror or error}. No published table is lost; fix "
                "that, and the same command will resume"
            ) from error
        finally:
            with suppress(OSError):
                draft.unlink()

    def tidy(self) -> None:
        for draft in self._stale:
            draft.unlink(missing_ok=True)


class _Url(Destination):
    def names(self, folder: str = "") -> list[str]:
        def entries(filesystem: _FileSystem, path: str) -> list[str]:
            filesystem.invalidate_cache()
            names = filesystem.ls(path.rstrip("/"), detail=False)
            return [name for name in names if name.strip("/") != path.strip("/")]

        if self.source.startswith(("http://", "https://")):
            return []
        try:
            return [PurePosixPath(path).name for path in request(self.source, folder, entries)]
        except FileNotFoundError:
            return []

    def put(self, name: str, content: bytes, *, replace: bool = True) -> None:
        def write(filesystem: _FileSystem, path: str) -> None:
            if not filesystem.async_impl:  # object stores have no folders, and would make a mistyped bucket
                filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
            if not replace:
                with suppress(NotImplementedError, TypeError):  # not every file system offers this
                    with suppress(FileExistsError):
                        filesystem.pipe_file(path, content, mode="create")
                    return
            filesystem.pipe_file(path, content)

        try:
            request(self.source, name, write, sending=len(content))
        except FileNotFoundError:
            raise StoreError(f"cannot write {name} in {self}: its bucket or folder does not exist") from None

    def tidy(self) -> None:
        """Nothing to remove: files are written in place, and the next run mends any that is cut short."""
