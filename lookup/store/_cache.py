"""Copies on disk of the files of remote stores. A copy is used only if what is read from it is right."""

import os
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from lookup.messages import needs_extra
from lookup.store._disk import when_free
from lookup.store._errors import StoreError, UnreachableError, shown
from lookup.store._format import Fetch, sha256

VARIABLE = "MEDTEST_CACHE"
_WAIT_SECONDS = 10
_Result = TypeVar("_Result")


def through_cache(source: str, fetch: Fetch, read: Callable[[Fetch], _Result]) -> _Result:
    """What `read` makes of the copies, or failing that of the store. It must check what it reads by hash.

    Processes that share the cache take turns to fetch, so all but the first find the copies.
    """
    fetched: dict[str, bytes] = {}

    def from_copies(name: str) -> bytes:
        return _copy_of(source, name).read_bytes()

    def from_store(name: str) -> bytes:
        if name not in fetched:
            fetched[name] = fetch(name)
        return fetched[name]

    def from_either(name: str) -> bytes:
        with suppress(OSError):
            return from_copies(name)
        return from_store(name)

    with suppress(StoreError, OSError, ValueError):
        return read(from_copies)
    with needs_extra("remote", f"the store at {shown(source)}"):
        from filelock import FileLock
    with ExitStack() as turn:
        with suppress(OSError, NotImplementedError):  # a cache that cannot be used only costs time
            turn.enter_context(FileLock(_copy_of(source, "lock"), timeout=_WAIT_SECONDS))
        try:
            result = read(from_either)
        except (StoreError, ValueError) as error:
            if isinstance(error, UnreachableError):
                raise
            result = read(from_store)
        keep(source, fetched)
        return result


def keep(source: str, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        path = _copy_of(source, name)
        draft = path.with_name(f"{uuid.uuid4().hex}.part")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(content)
                when_free(draft.replace, path)
            finally:
                draft.unlink(missing_ok=True)


def _copy_of(source: str, name: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folder = os.path.expanduser(os.environ.get(VARIABLE) or f"{home}/medtest")  # noqa: PTH111 (never raises)
    return Path(folder, sha256(source.encode())[:32], quote(name, safe=""))
