"""How a store's faults are reported: as a `StoreError`, and with no password or token of its URL."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from lookup.messages import MissingExtraError

# A password may hold any character, so the credentials run to the last @ that a host can follow.
_CREDENTIALS = re.compile(r"(?<=://)(?:[^/?@]*:(?!\d*(?:[/?]|$))(?:(?!::\w+://).)*|[^/?]*)@")
_QUERY = re.compile(r"(?<=\?)(?:(?!::\w+://).)+")


class StoreError(RuntimeError):
    """A store of tables is missing, damaged, busy or in a format that this release cannot read."""


class UnreachableError(StoreError):
    """The server of a store fails or refuses, which says nothing about the tables."""


def is_remote(source: str) -> bool:
    """Tell a URL from a path. One letter before :// is a drive on Windows, as in C://tables.

    Parameters
    ----------
    source
        A store's address.

    Returns
    -------
    bool
        True for a URL.
    """
    return source.find("://") > 1


def shown(source: str) -> str:
    """Make an address fit to print.

    Parameters
    ----------
    source
        A path or a URL.

    Returns
    -------
    str
        A path as it is, or a URL with *** for its credentials and query string.
    """
    return _QUERY.sub("***", _CREDENTIALS.sub("***@", source)) if is_remote(source) else source


@contextmanager
def reading(source: str, part: str) -> Iterator[None]:
    """Report a failed read as a `StoreError`. Damaged bytes make zarr and json raise errors of any type.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    part
        What is being read, for the message.
    """
    try:
        yield
    except (StoreError, MissingExtraError):
        raise
    except Exception as error:
        raise StoreError(
            f"cannot read {part} in the store at {shown(source)} ({type(error).__name__}: {error}). "
            "If the store is damaged, restore it from a copy, or build it again in a new folder"
        ) from error
