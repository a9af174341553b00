"""Renaming and flushing files in the ways that Linux, macOS and Windows each need."""

import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

WINDOWS = os.name == "nt"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1, 2)
_Result = TypeVar("_Result")


def when_free(action: Callable[..., _Result], *arguments: object) -> _Result:
    """Open or rename a file, waiting a few seconds if Windows refuses because it is in use.

    Windows renames nothing that a reader or a virus scanner has open, and opens nothing during a rename.

    Parameters
    ----------
    action, *arguments
        The function to call, and what to pass it.

    Returns
    -------
    object
        What `action` returns.
    """
    if not WINDOWS:
        return action(*arguments)
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    try:
        return action(*arguments)
    except PermissionError as error:
        error.strerror = f"{error.strerror}; if another program has it open, close it there"
        raise


def write_flushed(path: Path, content: bytes) -> None:
    """Write a file, and wait until the disk has it.

    Parameters
    ----------
    path, content
        The file and its bytes.
    """
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    """Make the names in a folder outlast a power cut. Windows and some network drives have no way to.

    Parameters
    ----------
    folder
        The folder in which files were made or renamed.
    """
    if sys.platform == "win32":
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if hasattr(fcntl, "F_FULLFSYNC"):  # on macOS, fsync stops at the drive's own cache
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
