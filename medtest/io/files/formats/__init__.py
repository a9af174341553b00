"""The file formats, a module for each family. A file that none of them recognises is read as text.

A module imports a heavy library only when it reads a file.
"""

from collections.abc import Callable
from typing import NamedTuple

from lookup.messages import Option
from medtest.io._errors import FileError
from medtest.io.files._source import File, Source
from medtest.io.files.formats import _arrays, _parquet, _r, _readstat, _workbook
from medtest.io.files.formats._encoding import text_encoding
from medtest.io.files.formats._text import read_text


class FileFormat(NamedTuple):
    """How to read a format, and whether a file may hold several tables, of which `sheet` names one."""

    read: Callable[[File], Source]
    has_sheets: bool = False


# Each format, under the function that recognises it by the first bytes of a file.
_FORMATS = {
    _workbook.is_workbook: FileFormat(_workbook.read_workbook, has_sheets=True),
    _parquet.is_parquet_or_arrow: FileFormat(_parquet.read_parquet_or_arrow),
    _readstat.is_readstat_file: FileFormat(_readstat.read_with_readstat),
    _r.is_r_file: FileFormat(_r.read_r_file, has_sheets=True),
    _arrays.is_hdf5: FileFormat(_arrays.read_h5ad, has_sheets=True),
    _arrays.is_npy: FileFormat(_arrays.read_npy),
}
# Files that hold no table that can be read here: an offset, the bytes there, and what to tell the user.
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


def format_of(file: File) -> FileFormat:
    """Recognise the file's format from its content, and refuse a file that is known to hold no table."""
    if file.path.is_dir():
        return FileFormat(_arrays.read_zarr, has_sheets=True)
    if not file.start:
        raise FileError(f"{file.name} is empty")
    for (offset, magic), what in _FOREIGN.items():
        if file.start.startswith(magic, offset):
            raise FileError(f"{file.name} is {what}")
    for recognises, file_format in _FORMATS.items():
        if recognises(file.start):
            return file_format
    text_encoding(file.from_the_top().read(4096), file.name, file.options.encoding)
    return FileFormat(read_text)


def read_any(file: File) -> Source:
    """Read a file in whichever format it has, and refuse a sheet or an assay that it cannot hold."""
    file_format = format_of(file)
    if file.options.sheet is not None and not file_format.has_sheets:
        raise FileError(
            f"the sheet {file.options.sheet!r} was asked for, but {file.name} is not a workbook and holds "
            "one table: leave the option out"
        )
    source = file_format.read(file)
    if file.options.assay is not None and not source.declared.has_assay:
        raise FileError(f"{source.name} has no assays or layers to choose from: leave out {Option('assay')}")
    return source
