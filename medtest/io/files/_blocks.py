"""Blocks of consecutive rows of a file, each held in the form that its format gives most cheaply.

Every block has `rows`, the numbers of its rows as a spreadsheet would count them; `column(index)`, the cells
of one column; `runs(columns)`, the cells of several columns end to end; and `size()`, its memory in bytes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats

Indices = NDArray[np.int64]

_COMMON_GAPS = ["NA", "null", "."]
_LOADED_CELLS = 2**20

_WORD = 64
# Bytes are compared in pieces that fit the processor's cache.
_PIECE = 2**18

Item = TypeVar("Item")


@dataclass(frozen=True)
class ColumnBlock:
    """Rows held as one series for each column."""

    rows: Indices
    columns: Mapping[int, pl.Series]
    verbatim: "VerbatimBlock | None" = None
    """The same rows in a third of the memory, if their text needed no trimming or unquoting."""

    @classmethod
    def of(cls, rows: Indices, table: pl.DataFrame, verbatim: "VerbatimBlock | None" = None) -> "ColumnBlock":
        return cls(rows, dict(enumerate(table.get_columns())), verbatim)

    def column(self, index: int) -> pl.Series:
        return self.columns[index]

    def runs(self, columns: Indices) -> Iterator[pl.Series]:
        """The cells of these columns, one column after another, in one or more pieces."""
        return map(self.column, columns.tolist())

    def size(self) -> int:
        return sum(map(_size, self.columns.values()))


@dataclass(frozen=True)
class FlatBlock:
    """Rows of a wide text file as a single series, row after row. A series a column would be far slower."""

    rows: Indices
    cells: pl.Series
    width: int

    def column(self, index: int) -> pl.Series:
        return self.cells.gather_every(self.width, offset=index)

    def runs(self, columns: Indices) -> Iterator[pl.Series]:
        yield self.cells.gather((columns[:, None] + self.width * np.arange(len(self.rows))).ravel())

    def size(self) -> int:
        return _size(self.cells)


class Fields:
    """An index of where the fields lie in whole lines of `text`, built without splitting the lines.

    A matrix has too many separators to list their positions. They are kept as one bit a byte, with a running
    count at every 64 bits, which gives both how many precede a byte and where the n-th one is.
    """

    def __init__(self, text: bytes, separator: str, width: int) -> None:
        self.text, self.separator, self.width = text, separator, width
        codes, bits = np.frombuffer(text, np.uint8), np.zeros((len(text) // _WORD + 1) * 8, np.uint8)
        for start in range(0, len(text), _PIECE):
            packed = np.packbits(codes[start : start + _PIECE] == ord(separator), bitorder="little")
            bits[start // 8 : start // 8 + len(packed)] = packed
        self._words = bits.view("<u8")
        self._through = np.cumsum(np.bitwise_count(self._words), dtype=np.int64)
        self._ends = np.fromiter(_line_ends(text), np.int64)
        self._starts = np.append(0, self._ends[:-1] + 1)

    def __len__(self) -> int:
        return len(self._ends)

    def is_regular(self) -> bool:
        """Whether every line has `width` fields."""
        word, bit = np.divmod(self._ends, _WORD)
        before = self._through[word] - np.bitwise_count(self._words[word] >> bit.astype(np.uint64))
        return np.array_equal(before, np.arange(1, len(self) + 1) * (self.width - 1))

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """For each line, where field `first` starts and field `last` ends."""
        starts = self._separators(first - 1) + 1 if first else self._starts
        ends = self._separators(last) if last < self.width - 1 else self._ends
        return zip(starts.tolist(), ends.tolist(), strict=True)

    def last_starts(self, lines: int, length: int = 200) -> list[str]:
        """The first bytes of each of the last lines."""
        return [self.text[at : at + length].decode(errors="ignore") for at in self._starts[-lines:].tolist()]

    def only(self, selected: Bools) -> "Fields":
        spans = zip(self._starts[selected], self._ends[selected], strict=True)
        return Fields(b"".join(self.text[a : b + 1] for a, b in spans), self.separator, self.width)

    def _separators(self, field: int) -> Indices:
        """The position of the separator after this field of each line."""
        ranks = np.arange(len(self)) * (self.width - 1) + field
        word = np.searchsorted(self._through, ranks, side="right")
        words = self._words[word]
        within = ranks - self._through[word] + np.bitwise_count(words)
        bits = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, _WORD)
        return np.asarray(
            _WORD * word + (bits.cumsum(axis=1, dtype=np.uint8) > within[:, None]).argmax(axis=1)
        )


def _line_ends(text: bytes) -> Iterator[int]:
    end = -1
    while (end := text.find(b"\n", end + 1)) >= 0:
        yield end


@dataclass(frozen=True)
class LineBlock:
    """Lines of a wide text file that are not yet split, so that a matrix can go straight to numbers.

    Quotes in them enclose only whole cells, and never a separator.
    """

    rows: Indices
    fields: Fields

    @cached_property
    def _split(self) -> FlatBlock:
        text, separator, width = self.fields.text, self.fields.separator, self.fields.width
        lines = pl.Series(text[:-1].decode().split("\n"))
        cells = lines.str.split(separator).list.to_array(width).reshape((-1,))
        untidy = b'"' in text or needs_trimming(text, separator)
        return FlatBlock(self.rows, _unquoted(cells) if untidy else cells, width)

    def column(self, index: int) -> pl.Series:
        if "_split" in vars(self):
            return self._split.column(index)
        text, spans = self.fields.text, self.fields.spans(index, index)
        return _unquoted(pl.Series([text[start:end].decode() for start, end in spans]))

    def runs(self, columns: Indices) -> Iterator[pl.Series]:
        return self._split.runs(columns)

    def numbers(self, columns: Indices, *, points: bool) -> Floats | None:
        """A new array of these columns, or None unless all from the first to the last hold plain numbers.

        Missing values are allowed. Without `points`, a number with a decimal point does not count as plain.
        """
        first, last = int(columns.min()), int(columns.max())
        text, separator = self.fields.text, self.fields.separator
        if points and (first, last) == (1, self.fields.width - 1):
            numbers = _one_column(text, separator, labelled=True)
        else:
            view = memoryview(text)
            cells = separator.encode().join([*(view[a:b] for a, b in self.fields.spans(first, last)), b""])
            numbers = _one_column(cells, separator) if points or b"." not in cells else None
        if numbers is None or len(numbers) != len(self.rows) * (last - first + 1):
            return None
        values = np.concatenate([part.to_numpy() for part in numbers.get_chunks()])
        values = values.reshape(len(self.rows), -1)
        return values if np.array_equal(columns, np.arange(first, last + 1)) else values[:, columns - first]

    def size(self) -> int:
        return 2 * len(self.fields.text) + 16 * len(self.rows) * self.fields.width


def _one_column(cells: bytes, separator: str, *, labelled: bool = False) -> pl.Series | None:
    """Parse all the cells as one column, which polars does much faster than many short ones.

    `labelled` cells are whole rows that start with a label, which then trails the cell before it and is cut
    off. Looking for missing values costs a quarter of the time, so it is done only if there may be some.
    """
    for gaps in [_COMMON_GAPS] if b"N" in cells else [None, _COMMON_GAPS]:
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(
                cells,
                has_header=False,
                separator="\n",
                eol_char=separator,
                quote_char=None,
                schema={"value": pl.Float64},
                null_values=gaps,
                skip_lines=int(labelled),
                truncate_ragged_lines=labelled,
            ).to_series()
    return None


def _unquoted(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.strip_chars('"').str.strip_chars()


@dataclass(frozen=True)
class VerbatimBlock:
    """Lines with no quotes or padding, which can be copied to an output without being split."""

    rows: Indices
    text: bytes
    separator: str

    @cached_property
    def _split(self) -> ColumnBlock:
        return ColumnBlock.of(self.rows, split_text(self.text, self.separator))

    def lines(self) -> pl.Series:
        table = pl.read_csv(self.text, has_header=False, separator='"', quote_char=None, infer_schema=False)
        return table[:, 0]

    def column(self, index: int) -> pl.Series:
        return self._split.column(index)

    def runs(self, columns: Indices) -> Iterator[pl.Series]:
        return self._split.runs(columns)

    def size(self) -> int:
        return len(self.text)


@dataclass(frozen=True)
class ArrayBlock:
    """Rows of a stored matrix: a few `leading` columns, and then numbers that are loaded when used."""

    rows: Indices
    leading: Sequence[pl.Series]
    load: Callable[[slice], Floats]
    """Loads a range of the `width` columns of numbers."""
    width: int
    _loaded: dict[int, Floats] = field(default_factory=dict)

    def column(self, index: int) -> pl.Series:
        if index < len(self.leading):
            return self.leading[index]
        # Its neighbours are likely to be asked for next, and the whole block may be large.
        step, index = max(1, _LOADED_CELLS // len(self.rows)), index - len(self.leading)
        if (first := index - index % step) not in self._loaded:
            self._loaded.clear()
            self._loaded[first] = self.load(slice(first, min(first + step, self.width)))
        return pl.Series(self._loaded[first][:, index - first], nan_to_null=True)

    def runs(self, columns: Indices) -> Iterator[pl.Series]:
        return map(self.column, columns.tolist())

    def numbers(self, columns: Indices) -> Floats | None:
        """A new array of these columns, or None if one of them is a leading column."""
        positions = columns - len(self.leading)
        first, last = int(positions.min()), int(positions.max())
        return None if first < 0 else self.load(slice(first, last + 1))[:, positions - first]

    def size(self) -> int:
        return 8 * len(self.rows) * self.width + sum(map(_size, self.leading))


FileBlock = ColumnBlock | FlatBlock | LineBlock | VerbatimBlock | ArrayBlock


def only_rows(block: FileBlock, selected: Bools) -> FileBlock:
    rows = block.rows[selected]
    if isinstance(block, LineBlock):
        return LineBlock(rows, block.fields.only(selected))
    if isinstance(block, FlatBlock):
        return FlatBlock(rows, block.cells.filter(np.repeat(selected, block.width)), block.width)
    if isinstance(block, ArrayBlock):
        load, leading = block.load, [cells.filter(selected) for cells in block.leading]
        return ArrayBlock(rows, leading, lambda columns: load(columns)[selected], block.width)
    columns = (block._split if isinstance(block, VerbatimBlock) else block).columns
    return ColumnBlock(rows, {index: cells.filter(selected) for index, cells in columns.items()})


def needs_trimming(chunk: bytes, separator: str) -> bool:
    return not chunk.isascii() or any(blank.encode() in chunk for blank in " \t" if blank != separator)


def split_text(text: bytes, separator: str) -> pl.DataFrame:
    return pl.read_csv(text, has_header=False, separator=separator, infer_schema=False)


def frame_of(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """A frame whose columns are named by position, since a file's own names may repeat or be blank."""
    return pl.DataFrame({str(index): column for index, column in enumerate(columns)})


def _size(cells: pl.Series) -> int:
    """An upper bound on the bytes held: text takes 16 a cell besides its letters."""
    return int(cells.estimated_size()) + (16 * len(cells) if cells.dtype == pl.String else 0)


@contextmanager
def one_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Iterate over the items while a second thread prepares the next one. No item may be None.

    This overlaps two stages of work, since polars and file access run outside the interpreter's lock.
    """

    def following() -> Item | None:
        return context.run(lambda: next(items, None))

    def fetched() -> Iterator[Item]:
        pending = pool.submit(following)
        while (item := pending.result()) is not None:
            pending = pool.submit(following)
            yield item

    context = copy_context()  # so that warnings reach the result, and options are spelled alike
    with ThreadPoolExecutor(1) as pool:
        yield fetched()
