"""Opening a table by its content, whatever the file's name, and guarding its size while it is read."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from medtest.io._errors import MAX_COLUMNS, MAX_ROWS, FileError, check_limit
from medtest.io.files._blocks import FileBlock
from medtest.io.files._source import DAMAGE, File, ReadOptions, Source, decompressed, spooled
from medtest.io.files._summary_rows import without_summaries
from medtest.io.files.formats import format_of, read_any
from medtest.io.files.formats._arrays import file_to_open

# The most that unpacking takes from a file beyond what it has delivered.
_READ_AHEAD = 2**18
_MANY_CELLS = 1_000_000


@contextmanager
def open_table(path: Path, wanted: Sequence[str], options: ReadOptions) -> Iterator[Source]:
    """Open a table in any known format, compressed or not. `wanted` names help to find the header."""
    with _opened(path, wanted, options) as (file, stream):
        stamp, source = _stamp(stream), read_any(file)
        check_limit(source.name, len(source.names), MAX_COLUMNS, "columns")
        if file.plain is None and source.separator is not None:
            source = replace(source, blocks=partial(_within_limits, source, source.blocks, file, stream))
        yield without_summaries(replace(source, blocks=partial(_checked, source, stream, stamp)))
        if source.stored is not None:  # it was read in place all along
            _check_unchanged(source, stream, stamp)


def check_readable(path: Path, options: ReadOptions) -> None:
    """Refuse a file that is absent, or that by its first bytes is no table. A pipe is left unread."""
    if str(path) != "-" and (path.is_file() or not path.exists()):
        with _opened(path, (), options) as (file, _):
            format_of(file)


@contextmanager
def _opened(path: Path, wanted: Sequence[str], options: ReadOptions) -> Iterator[tuple[File, IO[bytes]]]:
    """Yield the decompressed file and the raw stream beneath it, and report damage as a `FileError`."""
    piped = str(path) == "-"
    name = "standard input" if piped else str(path)
    with ExitStack() as cleanup:
        stream: IO[bytes] = (
            sys.stdin.buffer if piped else cleanup.enter_context(file_to_open(path).open("rb"))
        )
        if piped or not stream.seekable():
            stream = spooled(stream, cleanup)
        size = _stamp(stream)[0]

        def from_the_top() -> IO[bytes]:
            stream.seek(0)
            return stream

        file = File(
            name=name,
            path=path,
            from_the_top=from_the_top,
            share_read=lambda: stream.tell() / size,
            wanted=wanted,
            options=options,
            cleanup=cleanup,
            plain=stream,
        )
        try:
            yield decompressed(file), stream
        except (*DAMAGE, OSError) as error:
            # bz2 reports damage as an OSError of no other kind.
            if not isinstance(error, DAMAGE) and str(error) != "Invalid data stream":
                raise
            raise FileError(f"{name} is damaged or cut short ({error}): copy or download it again") from None


def _stamp(stream: IO[bytes]) -> tuple[int, int]:
    """The file's size and time of modification, which show whether it has changed."""
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns


def _within_limits(
    source: Source, blocks: Callable[[], Iterator[FileBlock]], file: File, stream: IO[bytes]
) -> Iterator[FileBlock]:
    """Yield the blocks of compressed text, refusing a file that is too large before it fills the memory.

    Decompression reads ahead. Where a file is compressed a thousandfold, that leaves its length in doubt
    after many rows, so its lines are counted, without being kept, until it is clear whether they exceed the
    limits.
    """
    size, width, most_values = _stamp(stream)[0], len(source.names), source.options.most_values

    def may_be_too_long(rows: int) -> bool:
        read = stream.tell()
        check_limit(source.name, rows * size / read, MAX_ROWS, "rows")
        check_limit(source.name, rows * size / read * width, most_values, "values")
        return rows * size > min(MAX_ROWS, most_values / width) * (read - _READ_AHEAD)

    rows, counted = 0, False
    for block in blocks():
        rows += len(block.rows)
        if not counted and rows * width > _MANY_CELLS and may_be_too_long(rows):
            place, text, lines, counted = stream.tell(), file.from_the_top(), 0, True
            while (piece := text.read(2**24)) and may_be_too_long(lines := lines + _count_lines(piece)):
                pass
            stream.seek(place)
        yield block


def _count_lines(piece: bytes) -> int:
    return piece.count(b"\n") or piece.count(b"\r")


def _check_unchanged(source: Source, stream: IO[bytes], stamp: tuple[int, int]) -> None:
    if _stamp(stream) != stamp:
        raise FileError(f"{source.name} changed while it was being read: wait until it is complete")


def _checked(source: Source, stream: IO[bytes], stamp: tuple[int, int]) -> Iterator[FileBlock]:
    """Yield the blocks, refusing a file that changes, is empty or cut short, or projects past the limit."""
    rows = 0
    for block in source.blocks():
        rows += len(block.rows)
        check_limit(source.name, rows / source.share_read(), MAX_ROWS, "rows")
        _check_unchanged(source, stream, stamp)
        yield block
    if not rows:
        raise FileError(f"{source.name} has a header but no rows of data")
    if source.declared.row_count not in (None, rows):
        raise FileError(
            f"{source.name} has {rows:,} rows of data but declares {source.declared.row_count:,}: check that "
            "it is not cut short, or correct the count at its top"
        )
