"""The input and the output of every format's reader.

A `File` is a user's file, open and decompressed. A reader turns it into a `Source`: the table's column names,
its rows as a stream of blocks, and whatever else the format has `Declared` about it.
"""

import bz2
import difflib
import fnmatch
import gzip
import lzma
import math
import re
import shutil
import sys
import tempfile
import unicodedata
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple, Self

import numpy as np
import polars as pl

from lookup.messages import Note, Option, listing
from medtest.io._errors import MAX_MATRIX_CELLS, FileError, quoted
from medtest.io._options import FileOptions, StudyFileOptions
from medtest.io.files._blocks import ColumnBlock, FileBlock, Indices
from medtest.study import LazyMatrix

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Axis = Literal["rows", "columns"]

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
class ReadOptions:
    """What the user has said about a file's layout, and what the caller will need of the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    sheet_option: str = "sheet"
    assay: str | None = None
    in_parts: bool = False
    """Whether only some columns will be used, or all as a matrix, so that the file need not be held."""
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    keep_empty_rows: bool = False
    """Whether a row of empty cells is a row of missing values, in a file with only the wanted columns."""
    most_values: float = math.inf

    @classmethod
    def of(cls, options: FileOptions) -> Self:
        stated = ("encoding", "separator", "decimal", "header_row", "sheet")
        return cls(
            **{name: getattr(options, name) for name in stated},
            missing=options.na,
            not_missing=getattr(options, "not_na", ()),
            most_values=MAX_MATRIX_CELLS if isinstance(options, StudyFileOptions) else math.inf,
        )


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
        """The first bytes, by which a format is recognised."""
        return self.from_the_top().read(1024)

    @property
    def is_on_disk(self) -> bool:
        """Whether the content can be read in place under `path`: it is not compressed, and not a pipe."""
        return self.plain is not None and self.path.is_file()

    def seekable(self) -> IO[bytes]:
        """The content as a real file, at its start."""
        if self.plain is None:
            return spooled(self.from_the_top(), self.cleanup)
        self.plain.seek(0)
        return self.plain

    def source(
        self,
        names: list[str],
        blocks: Callable[[], Iterator[FileBlock]],
        declared: "Declared",
        *,
        has_header: bool = False,
    ) -> "Source":
        """A `Source` with this file's name and options, which is closed together with the file."""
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
    """Copy a stream to a temporary file, in which it is possible to seek."""
    copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def decompressed(file: File) -> File:
    """The file with its layers of compression removed, such as gzip inside a zip archive."""
    for _ in range(_MOST_LAYERS):
        if (inner := _inside(file)) is None:
            break
        file = replace(file, from_the_top=inner, plain=None)
    return file


def _inside(file: File) -> Callable[[], Stream] | None:
    """A function that opens the content of a compressed file, or None if the file is not compressed."""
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


@dataclass(frozen=True, kw_only=True)
class Declared:
    """What a file's format says about its table, beyond the names of the columns."""

    label: int | None = None
    """The column that holds the names of the rows."""
    annotations: Sequence[int] = ()
    """The columns that describe the rows and are not measurements. Patterns do not match them."""
    subjects_in: Axis | None = None
    row_count: int | None = None
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    """For a column, the label of each code as `as_text` spells it, in the order of the codes."""
    measures: Mapping[int, str] = field(default_factory=dict)
    """For a column of numbers, whether SPSS calls it "nominal", "ordinal" or "scale"."""
    about_columns: pl.DataFrame | None = None
    """Annotations of the table's last columns, such as gene symbols, with a row for each column."""
    has_assay: bool = False
    """Whether all columns but the annotations are features, which are then the mediators by default."""
    samples: pl.DataFrame | None = None
    """The file's own table of subjects, if they are its columns. Its first column has their names."""
    is_bare: bool = False
    """Whether the file holds nothing but numbers, and so the names of its columns are made up."""
    notes: tuple[Note, ...] = ()


class StoredMatrix(NamedTuple):
    """The numbers of a file that allows random access. Row `r` of a block is row `r - 1` of `lazy_matrix`."""

    lazy_matrix: LazyMatrix
    places: Indices
    """For each of the file's columns, its index in `lazy_matrix`, or -1 if its cells are not there."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """A table in a file, which `blocks()` reads from the top.

    `separator` is None unless the file is text. The cells of other formats have types.
    """

    name: str
    names: list[str]
    blocks: Callable[[], Iterator[FileBlock]]
    options: ReadOptions
    separator: str | None = None
    has_header: bool = True
    """False where the format keeps the names apart from the rows, so that they cannot be mistaken."""
    declared: Declared = field(default_factory=Declared)
    share_read: Callable[[], float] = lambda: 1.0
    stored: StoredMatrix | None = None
    cleanup: ExitStack = field(default_factory=ExitStack)
    """What to run when the file is closed."""

    @classmethod
    def in_memory(cls, name: str, names: list[str], columns: list[pl.Series], options: ReadOptions) -> Self:
        """A table of these columns, which has a single block and no file of its own."""
        block = ColumnBlock(np.arange(len(columns[0])) + 1, dict(enumerate(columns)))
        return cls(name=name, names=names, blocks=lambda: iter([block]), options=options, has_header=False)

    def reporting(self, progress: Callable[[float], object]) -> "Source":
        """The same file, telling `progress` the share of it that has been read."""

        def blocks() -> Iterator[FileBlock]:
            for block in self.blocks():
                progress(self.share_read())
                yield block

        return replace(self, blocks=blocks)

    def label(self, column: int) -> str:
        """A column's name, or its position as `@N` if it has none."""
        return self.names[column] or f"@{column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, row {row}, column {quoted(self.label(column))}"

    def cell(self, block: FileBlock, index: int, column: int) -> str:
        """A cell's place and content, as the start of a message."""
        return f"{self.place(block.rows[index], column)}: {quoted(block.column(column)[index])}"

    def find_distinct(self, names: Sequence[str]) -> list[int]:
        columns = [self.find(name) for name in names]
        for column in columns:
            if columns.count(column) > 1:
                raise ValueError(f"the column {quoted(self.label(column))} is named twice: name each once")
        return columns

    def find(self, name: str) -> int:
        """The one column meant by a name, in any case and spacing, or by `@N`, its position from 1."""
        indices = self.matches(name)
        if len(indices) > 1:
            places = " or ".join(f"@{index + 1}" for index in indices[:5])
            raise FileError(
                f"{self.name} has {len(indices)} columns named {quoted(name)}: choose by position, "
                f"as {places}"
            )
        if indices:
            return indices[0]
        if re.fullmatch(r"@[1-9]\d*", name) and int(name[1:]) <= len(self.names):
            index = int(name[1:]) - 1
            number = re.fullmatch(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?", self.names[index], re.IGNORECASE)
            if number and self.has_header:
                raise FileError(
                    f"{self.name}: column {name} is headed by the number {self.names[index]}, "
                    "so the file seems to have no header: add a row of column names"
                )
            return index
        labels = [self.label(index) for index in range(len(self.names))]
        close = difflib.get_close_matches(name, labels[:10_000], n=1)
        hint = f" Did you mean {quoted(close[0])}?" if close else ""
        remedy = f". If those are not the column names, give {Option('header_row')} or {Option('separator')}"
        raise FileError(
            f"{self.name} has no column {quoted(name)}.{hint} Its columns are {listing(labels)}"
            + remedy * self.has_header
        )

    def matches(self, name: str) -> list[int]:
        """The columns with exactly this name or, if there is none, with it in another case or spacing."""
        key, (hashes, order) = name_key(name), self._by_key
        alike = order[hashes.searchsorted(hash(key)) : hashes.searchsorted(hash(key), "right")].tolist()
        loose = [index for index in alike if self.names[index] and name_key(self.names[index]) == key]
        return [index for index in loose if self.names[index] == name] or loose

    def find_all(self, patterns: Sequence[str], besides: Sequence[int] = ()) -> list[int]:
        """The columns meant by names and by patterns such as `cg*`. Patterns skip those in `besides`."""
        columns: list[int] = []
        skipped = {*besides, *self.declared.annotations}
        for pattern in patterns:
            if self.matches(pattern) or not set(pattern) & set("*?[,"):
                columns.append(self.find(pattern))
            elif "," in pattern:
                columns += self.find_all([part for part in pattern.split(",") if part.strip()], besides)
            else:
                free = ["" if index in skipped else name for index, name in enumerate(self.names)]
                columns += choose(free, [pattern], f"{self.name} has no unused column")
        return list(dict.fromkeys(columns))

    @cached_property
    def _by_key(self) -> tuple[Indices, Indices]:
        """The sorted hashes of the names' keys, and their columns. A dict would take 200 bytes a column."""
        hashes = np.fromiter(map(hash, map(name_key, self.names)), np.int64, len(self.names))
        order = hashes.argsort(kind="stable")
        return hashes[order], order


def name_key(name: str) -> str:
    """Normalise a column name for comparison, ignoring case, spacing, Unicode form and a leading #."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).lstrip("#")


def choose(names: list[str], patterns: Sequence[str], complaint: str) -> list[int]:
    """The positions of the names that equal a pattern or, if none does, that match its wildcards."""
    places, asked = defaultdict(list), set(patterns)
    for index, name in enumerate(names):
        if name in asked:
            places[name].append(index)
    chosen: list[int] = []
    for pattern in patterns:
        if "," in pattern and pattern not in places:
            chosen += choose(names, pattern.split(","), complaint)
            continue
        fits = re.compile(fnmatch.translate(pattern), re.IGNORECASE).match
        matched = places.get(pattern) or [index for index, name in enumerate(names) if name and fits(name)]
        if not matched:
            raise FileError(
                f"{complaint} like {quoted(pattern)}. It has {listing(list(filter(None, names)))}"
            )
        chosen += matched
    return list(dict.fromkeys(chosen))
