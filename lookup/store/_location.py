"""Where a store is, and how its files are fetched. Nothing here lists a folder, which HTTP cannot do."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

from lookup.store._cache import through_cache
from lookup.store._disk import when_free
from lookup.store._errors import StoreError, is_remote, reading, shown
from lookup.store._format import METADATA, Fetch
from lookup.store._remote import download

StoreLike: TypeAlias = str | os.PathLike[str] | None

VARIABLE = "MEDTEST_STORE"
_Result = TypeVar("_Result")

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_WHEEL = _PACKAGE / "_artifacts"
SHIPPED = str(_IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "artifacts")


def locate(store: StoreLike) -> str:
    """Turn what a user gave as `store` into an address.

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.

    Returns
    -------
    str
        An absolute path or a URL.
    """
    if store is None:
        store = os.environ.get(VARIABLE)
        if not store:
            return SHIPPED
    text = os.fspath(store) if isinstance(store, os.PathLike) else store
    if not isinstance(text, str) or not text:
        given = shown(repr(store))
        raise ValueError(f"store must be the path or URL of a store of tables, or None; got {given:.60}")
    if text.startswith("file://"):
        text = _path_of(text)
    if is_remote(text):
        return text if "?" in text or not is_remote(text.rstrip("/")) else text.rstrip("/")
    return os.path.abspath(os.path.expanduser(text))  # noqa: PTH100, PTH111 (a fifth of pathlib's time)


def _path_of(url: str) -> str:
    """The path that a file:// URL names. Another host is a share, as Windows writes it."""
    from urllib.request import url2pathname

    rest = re.sub(r"^file://(localhost(?=/))?", "", url)
    host, _, path = rest.partition("/")
    is_share = os.name == "nt" and host not in ("", ".", "..", "~") and ":" not in host
    return f"//{host}{url2pathname(f'/{path}')}" if is_share else url2pathname(rest)


def fetcher(source: str) -> Fetch:
    """Make the function that fetches a store's files afresh, past any cache.

    Parameters
    ----------
    source
        The store's address, from `locate`.

    Returns
    -------
    callable
        Given a path from the root, it returns the file's bytes or raises `FileNotFoundError`.
    """
    return partial(download if is_remote(source) else _fetch_local, source)


def is_cached(source: str) -> bool:
    """Whether the store is on another machine. The last link of a chained URL says."""
    last = source.rpartition("::")[2] if "[" not in source else source
    return is_remote(last) and not last.startswith(("file://", "local://", "memory://"))


def read_checked(source: str, read: Callable[[Fetch], _Result]) -> _Result:
    """Call `read`, which checks all that it fetches by hash, and so may be given copies."""
    return through_cache(source, fetcher(source), read) if is_cached(source) else read(fetcher(source))


def fetch_root(source: str, fetch: Fetch | None = None) -> bytes:
    with reading(source, METADATA):
        try:
            return (fetch or fetcher(source))(METADATA)
        except (FileNotFoundError, NotADirectoryError):
            origin = f" (named by {VARIABLE})" if os.environ.get(VARIABLE) and source == locate(None) else ""
            remedy = "check the address, or write a store with medtest-solve --out"
            if source == SHIPPED:
                remedy = "install medtest again, or run scripts/build_artifacts.py in a clone"
            raise StoreError(
                f"there is no store of tables at {shown(source)}{origin}, which has no {METADATA}: {remedy}"
            ) from None


def _fetch_local(source: str, name: str) -> bytes:
    """Windows takes no / in a path that has the prefix for long names. `open` is quicker than pathlib."""
    path = source + os.sep + name.replace("/", os.sep)
    with when_free(lambda: open(path, "rb", 0)) as file:  # noqa: PTH123
        return file.read()
