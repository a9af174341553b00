"""Decoding text in any encoding, and with any line ends, into chunks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

from lookup.messages import Note, Option
from medtest.io._errors import MAX_LINE_BYTES, FileError, check_limit, quoted, warn
from medtest.io.files._source import Stream

CHUNK_BYTES = 16 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A byte that is not UTF-8, as the `surrogateescape` error handler leaves it.
_STRAY = "[\udc80-\udcff]"
# Three such bytes in a row, or one that Western text has no use for.
_NOT_WESTERN = _STRAY + "{3}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]"
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def text_chunks(stream: Stream, name: str, encoding: str | None) -> Iterator[bytes]:
    """The text in chunks of whole lines, with every line end made a line feed."""
    head = stream.read(4096)
    encoding = text_encoding(head, name, encoding)
    pieces = _pieces(head.removeprefix(codecs.BOM_UTF8), stream)
    if encoding is None or codecs.lookup(encoding).name == "utf-8":
        return _repaired(_whole_lines(pieces, name), name)
    return _whole_lines(_transcoded(pieces, name, encoding), name)


def text_encoding(head: bytes, name: str, stated: str | None) -> str | None:
    """The encoding that the first bytes show, or else the stated one. Refuses what is not text."""
    encoding = _marked_encoding(head) or stated
    if encoding is None and head.count(0) > len(head) // 8:
        raise FileError(f"{name} is not text, or a table in a known format: export it as CSV")
    return encoding


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 64:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _pieces(head: bytes, stream: Stream) -> Iterator[bytes]:
    yield head + stream.read(CHUNK_BYTES)
    while piece := stream.read(CHUNK_BYTES):
        yield piece


def _transcoded(pieces: Iterator[bytes], name: str, encoding: str) -> Iterator[bytes]:
    row = 1
    try:
        for text in codecs.iterdecode(pieces, encoding):
            row += text.count("\n")
            yield text.encode()
    except UnicodeDecodeError as error:
        row += error.object[: error.start].decode(error.encoding, "ignore").count("\n")
        raise FileError(
            f"{name}, row {row}: the text is not {encoding} ({error.reason}). "
            f"Give the right {Option('encoding')}, or save the file as UTF-8"
        ) from None


def _whole_lines(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        # A carriage return at the very end may be half of a Windows line end.
        end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if end:
            yield _line_feeds(b"".join([rest, memoryview(piece)[:end]]))
            rest = piece[end:]
        else:
            rest += piece
            check_limit(name, len(rest), MAX_LINE_BYTES, "bytes in one line", "check that it is a table")
    if rest := rest.rstrip(b"\x1a\0"):
        yield _line_feeds(rest + b"\n")


def _line_feeds(chunk: bytes) -> bytes:
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk


def _repaired(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Read isolated bytes that are not UTF-8 as Windows-1252, with a warning.

    A run of such bytes indicates another script, and is refused.
    """
    warned = False
    for chunk in chunks:
        if not chunk.isascii() and (
            stray := re.search(_STRAY, text := chunk.decode("utf-8", "surrogateescape"))
        ):
            if run := re.search(_NOT_WESTERN, text):
                raise FileError(
                    f"{name} is not UTF-8, and does not say which code page it uses (near "
                    f"{_context(text, run.start())}). Give {Option('encoding')}, such as cp1251 (Cyrillic), "
                    "gbk (Chinese), cp932 (Japanese) or cp949 (Korean), or save it as UTF-8"
                )
            if not warned:
                gives = _context(text, stray.start())
                finding = f"{name} is not UTF-8 and was read as Windows-1252, which gives {gives}."
                warn(Note("encoding-guessed", finding, f"If that is wrong, give {Option('encoding')}"))
                warned = True
            chunk = text.translate(_WESTERN).encode()
        yield chunk


def _context(text: str, position: int) -> str:
    start = max(text.rfind("\n", 0, position) + 1, position - 20)
    return quoted(text[start : position + 20].partition("\n")[0].translate(_WESTERN))
