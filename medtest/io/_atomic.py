"""Writing an output file so that it appears whole or not at all, and never replaces an input."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from lookup.store import when_free
from medtest.io._errors import FileError


def check_output(path: Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse an output that cannot be written, before any long work."""
    if str(path) == "-":
        return
    if path.is_dir():
        raise FileError(f"the output {path} is a folder: give a file name, such as {path / 'results.csv'}")
    for source in inputs:
        if path.is_file() and _is_same(path, source):
            raise FileError(f"the output {path} is the input itself: choose another name")
    if path.exists() and not os.access(path, os.W_OK):
        raise FileError(f"the output {path} is read-only: choose another name")
    if not is_stream(path):
        with _reported(path):
            draft = _draft_beside(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
            if os.name == "nt" and path.exists():  # a spreadsheet keeps others from replacing its file
                when_free(lambda: path.open("r+b").close())


@contextmanager
def atomic_output(path: Path) -> Iterator[IO[bytes]]:
    """Yield a stream that writes a draft beside the target, and rename the draft when it is complete.

    Standard output (`-`), a pipe or a device is written directly.
    """
    if str(path) == "-":
        yield sys.stdout.buffer
        return
    with _reported(path):
        if is_stream(path):
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    with suppress(PermissionError):  # some network drives have no modes
                        draft.chmod(stat.S_IMODE(target.stat().st_mode))
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            when_free(draft.replace, target)
        finally:
            draft.unlink(missing_ok=True)


def _is_same(path: Path, source: Path) -> bool:
    with suppress(OSError):
        status = os.fstat(sys.stdin.fileno()) if str(source) == "-" else source.stat()
        return os.path.samestat(path.stat(), status)
    return False


def is_stream(path: Path) -> bool:
    """Whether the output is standard output, a pipe or a device."""
    return str(path) == "-" or (path.exists() and not path.is_file())


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    """Turn an error of the operating system into a `FileError` that names the output."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"the folder {path.parent} does not exist" if error.errno == errno.ENOENT else error.strerror
        raise FileError(f"cannot write {path}: {cause or error}") from None
