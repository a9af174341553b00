"""A user's file with any compression taken off: what each format is handed to read."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from lookup.messages import listing
from medtest.io._errors import FileError
from medtest.io.files._blocks import Block
from medtest.io.files._source import Declared, ReadOptions, Source

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Stream = IO[bytes] | BufferedIOBase

DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)
"""What unpacking raises on a damaged file."""

_COMPRESSED: dict[bytes, Callable[[Stream], Stream]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,  # type: ignore[dict-item]  # its stubs take no other reader
    b"\x28\xb5\x2f\xfd": zstd.open,
    b"\x50\x2a\x4d\x18": zstd.open,  # the skippable frame with which pzstd begins
}
_WORKBOOK_PARTS = ("[Content_Types].xml", "mimetype", "xl/")
# Some of the parts of other programs' archives.
_PROJECTS = {"jamovi or JASP": {"metadata.json", "data.bin"}, "JASP": {"manifest.json", "internal.sqlite"}}
_MOST_LAYERS = 3


@dataclass(frozen=True, kw_only=True)
class File:
    """An open file. The names in `wanted` help to find its header, and `cleanup` runs when it is closed."""

    name: str
    path: Path
    from_the_top: Callable[[], Stream]
    share_read: Callable[[], float]
    wanted: Sequence[str]
    options: ReadOptions
    cleanup: ExitStack
    plain: IO[bytes] | None
    """The file on disk, if it is not compressed."""

    @cached_property
    def start(self) -> bytes:
        """The first bytes, by which a format is known."""
        return self.from_the_top().read(1024)

    def seekable(self) -> IO[bytes]:
        """The content as a real file, at its start."""
        if self.plain is None:
            return spooled(self.from_the_top(), self.cleanup)
        self.plain.seek(0)
        return self.plain

    def source(
        self,
        names: list[str],
        blocks: Callable[[], Iterator[Block]],
        declared: Declared,
        *,
        has_header: bool = False,
    ) -> Source:
        return Source(
            name=self.name,
            names=names,
            blocks=blocks,
            options=self.options,
            declared=declared,
            has_header=has_header,
            cleanup=self.cleanup,
        )


def spooled(stream: Stream, cleanup: ExitStack) -> IO[bytes]:
    """A temporary copy of what a stream delivers."""
    copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def unpacked(file: File) -> File:
    for _ in range(_MOST_LAYERS):
        if (inner := _inside(file)) is None:
            break
        file = replace(file, from_the_top=inner, plain=None)
    return file


def _inside(file: File) -> Callable[[], Stream] | None:
    if unpack := next((_COMPRESSED[magic] for magic in _COMPRESSED if file.start.startswith(magic)), None):
        return lambda: unpack(file.from_the_top())
    if not file.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = file.cleanup.enter_context(zipfile.ZipFile(file.seekable()))
    if any(part.startswith(_WORKBOOK_PARTS) for part in archive.namelist()):
        return None
    for program, parts in _PROJECTS.items():
        if parts <= set(archive.namelist()):
            raise FileError(
                f"{file.name} is a project of {program}. Open it there, and export the data from the main "
                "menu: as SPSS (.sav) if that is offered, which keeps the labels, or else as CSV"
            )
    member = _only_member(archive, file.name)
    try:
        archive.open(member).close()
    except NotImplementedError as error:
        raise FileError(f"{file.name} cannot be unpacked here ({error}): unpack it first") from None
    except RuntimeError:
        raise FileError(f"{file.name} has a password: unpack it first") from None
    return lambda: archive.open(member)


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    """The one file in a zip archive, aside from the hidden ones that macOS adds."""
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    files = [file for file in files if not PurePosixPath(file).name.startswith(("._", ".DS_Store"))]
    if len(files) > 1:
        raise FileError(
            f"{name} is a zip archive of {listing(files, 5)}: unpack it, and name the one to read"
        )
    if not files:
        raise FileError(f"{name} is a zip archive with no file in it")
    return files[0]
