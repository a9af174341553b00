"""A table of summary statistics as it was read, held so that its cells can be shown and written again."""

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.laws import DEEP_TAIL
from lookup.messages import Note
from medtest.io._published import GivenPath
from medtest.io.files._blocks import ColumnBlock, FileBlock, Indices, VerbatimBlock
from medtest.io.files._cells import formula_rows, may_open_with_sign
from medtest.io.files._source import Source

if TYPE_CHECKING:
    from medtest.io.summaries._alleles import Alignment


@dataclass(frozen=True, kw_only=True)
class InputRows:
    """The rows of an input table. `numeric` lists the columns that were read as numbers.

    `cached` has the blocks, or is None if they take too much memory, and then the file is read again.
    """

    source: Source
    count: int
    numeric: list[int]
    decimal: str
    cached: list[FileBlock] | None

    def blocks(self) -> Iterator[tuple[slice, FileBlock]]:
        """Each block with its positions among the rows. A `VerbatimBlock` among them holds no formula."""
        start = 0
        for block in self.cached or (packed(b, self.source, self.numeric) for b in self.source.blocks()):
            yield slice(start, start + len(block.rows)), block
            start += len(block.rows)

    def take(self, positions: Indices, columns: Sequence[int]) -> ColumnBlock:
        """These columns of one or more rows, in the order asked for."""
        order = np.argsort(positions, kind="stable")
        rising = positions[order]
        numbers, parts = [], []
        for rows, block in self.blocks():
            first, last = np.searchsorted(rising, [rows.start, rows.stop])
            if len(local := rising[first:last] - rows.start):
                split = unpacked(block)
                numbers.append(block.rows[local])
                parts.append([split.column(index).gather(local) for index in columns])
            if last == len(rising):
                break
        back = np.argsort(order, kind="stable")
        cells = (pl.concat(pieces).gather(back) for pieces in zip(*parts, strict=True))
        return ColumnBlock(np.concatenate(numbers)[back], dict(zip(columns, cells, strict=True)))

    def cell(self, position: int, column: int) -> str:
        """A cell's place and content, as the start of a message."""
        return self.source.cell(self.take(np.array([position]), [column]), 0, column)


@dataclass(frozen=True)
class Matching:
    """How one file took part in a join. The counts are of rows, and the lists hold the first IDs."""

    file: str
    id: list[str]
    rows: int
    without_id: int
    unmatched: int
    unmatched_ids: list[str]
    duplicated: int
    duplicated_ids: list[str]


@dataclass(frozen=True, kw_only=True)
class PathTable(InputRows):
    """The rows with their paths. `reasons` lists, by cause, the rows whose values cannot be tested."""

    paths: list[GivenPath]
    reasons: Mapping[str, Indices]
    notes: Sequence[Note] = ()
    matchings: Sequence[Matching] = ()
    alignment: "Alignment | None" = None


def packed(block: FileBlock, source: Source, numeric: Sequence[int]) -> FileBlock:
    """The block as unsplit lines, in a third of the memory, if they can be copied as they are."""
    lines = block.verbatim if isinstance(block, ColumnBlock) else block
    if not isinstance(lines, VerbatimBlock):
        return block
    suspects = list(range(len(source.names)))
    if b"=" not in lines.text and b"@" not in lines.text:
        # Among numbers, only a code for a missing value could be a formula.
        numbers = () if source.options.missing else numeric
        suspects = [i for i in suspects if i not in numbers and may_open_with_sign(block.column(i))]
    return block if any(len(formula_rows(block.column(index))) for index in suspects) else lines


def unpacked(block: FileBlock) -> FileBlock:
    """A copy of the block to read columns from. The original would cache its columns, and so grow again."""
    return replace(block) if isinstance(block, VerbatimBlock) else block


def tiny_logs(rows: InputRows, column: int, p: Floats) -> Floats | None:
    """The logarithms of the p-values below `DEEP_TAIL`, or None if there are none.

    They are taken from the cells' text, which can hold a value such as 1e-400 where a double cannot.
    """
    if not len(deep := np.flatnonzero(p < DEEP_TAIL)):
        return None
    cells = rows.take(deep, [column]).column(column).cast(pl.String)
    known = {text: _log_of_text(text) for text in cells.unique()}
    logs = np.full(len(p), np.nan)
    logs[deep] = cells.replace_strict(known, return_dtype=pl.Float64).to_numpy()
    return logs


def underflows(cells: pl.Series) -> pl.Series:
    """Whether each cell of text is a number that a double would round to 0, or nearly."""
    exponent = r"[eE][-−]0*(30[89]|3[1-9]\d|[4-9]\d\d|[1-9]\d{3,})"
    return cells.str.contains(rf"^[-+]?([0.,]*[1-9][\d.,]*{exponent}|0?[.,]0{{307,}}[1-9]\d*)$")


def _log_of_text(text: str) -> float:
    try:
        value = Decimal(unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-"))
    except InvalidOperation:  # an exponent of twenty digits
        return -math.inf
    if value <= 0:
        return -math.inf
    digits = value.as_tuple().digits[:17]
    return math.log(float(Decimal((0, digits, 1 - len(digits))))) + value.adjusted() * math.log(10)
