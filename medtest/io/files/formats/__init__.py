"""The formats of files, each a module that is a `Format`. What none of them recognises is read as text.

A module imports a heavy library only when it reads a file.
"""

from typing import Protocol

from lookup.messages import Option
from medtest.io._errors import FileError
from medtest.io.files._file import File
from medtest.io.files._source import Source
from medtest.io.files.formats import _anndata, _npy, _parquet, _r, _readstat, _workbook, _zarr
from medtest.io.files.formats._zarr import content_of
from medtest.io.files.text import read_text, text_encoding

__all__ = ["content_of", "format_of", "read_any"]


class Format(Protocol):
    HAS_SHEETS: bool
    """Whether a file may hold several tables, of which `options.sheet` names one."""

    def recognises(self, start: bytes) -> bool:
        """Whether a file that starts with these bytes has this format."""

    def read(self, file: File) -> Source: ...


_FORMATS: tuple[Format, ...] = (_workbook, _parquet, _readstat, _r, _anndata, _npy)
# What each is, by an offset and the bytes there.
_FOREIGN = {
    (0, b"%PDF-"): "a PDF document: export the table as CSV",
    (0, b"FEA1"): "a Feather file of version 1: write it as version 2, or as Parquet",
    (0, b"SQLite format 3"): "an SQLite database: export the table as CSV",
    (0, b"7z\xbc\xaf"): "a 7-Zip archive: unpack it",
    (0, b"Rar!\x1a"): "a RAR archive: unpack it",
    (0, b"\x6c\x1b\x01"): "PLINK's binary genotypes: export them with plink --recode A",
    (257, b"ustar\x00"): "a tar archive: unpack it",
    (257, b"ustar  \x00"): "a tar archive: unpack it",
}


def format_of(file: File) -> Format | None:
    """The file's format, or None for text. A file that is known to hold no table is refused."""
    if file.path.is_dir():
        return _zarr
    if not file.start:
        raise FileError(f"{file.name} is empty")
    for (offset, magic), what in _FOREIGN.items():
        if file.start.startswith(magic, offset):
            raise FileError(f"{file.name} is {what}")
    found = next((format for format in _FORMATS if format.recognises(file.start)), None)
    if found is None:
        text_encoding(file.from_the_top().read(4096), file.name, file.options.encoding)
    return found


def read_any(file: File) -> Source:
    found = format_of(file)
    if file.options.sheet is not None and not (found and found.HAS_SHEETS):
        raise FileError(
            f"the sheet {file.options.sheet!r} was asked for, but {file.name} is not a workbook and holds "
            "one table: leave the option out"
        )
    source = found.read(file) if found else read_text(file)
    if file.options.assay is not None and not source.declared.has_assay:
        raise FileError(f"{source.name} has no assays or layers to choose from: leave out {Option('assay')}")
    return source
