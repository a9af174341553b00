"""The rows of a file, held so that they can be looked at and written out again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from medtest.io._formulas import formula_rows, may_open_with_sign
from medtest.io.files import Block, ColumnBlock, Indices, Source, VerbatimBlock, compacted


@dataclass(frozen=True, kw_only=True)
class Rows:
    """The input's rows. `numeric` lists the columns read as numbers. With `kept` None, it is read again."""

    source: Source
    count: int
    numeric: list[int]
    decimal: str
    kept: list[Block] | None

    def blocks(self) -> Iterator[tuple[slice, Block]]:
        """Each block with its positions among the rows. A `VerbatimBlock` among them holds no formula."""
        start = 0
        for block in self.kept or (packed(b, self.source, self.numeric) for b in self.source.blocks()):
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
        """A cell's place and content, to open a message."""
        return self.source.cell(self.take(np.array([position]), [column]), 0, column)


def packed(block: Block, source: Source, numeric: Sequence[int]) -> Block:
    """The block as plain lines, in a third of the memory, if they can be copied to an output as they are."""
    lines = compacted(block)
    if not isinstance(lines, VerbatimBlock):
        return block
    suspects = list(range(len(source.names)))
    if b"=" not in lines.text and b"@" not in lines.text:
        # Among numbers, only a code for a missing value could be a formula.
        numbers = () if source.options.missing else numeric
        suspects = [i for i in suspects if i not in numbers and may_open_with_sign(block.column(i))]
    return block if any(len(formula_rows(block.column(index))) for index in suspects) else lines


def unpacked(block: Block) -> Block:
    """A copy to read columns from. Lines keep their columns once split, and would lose their small size."""
    return replace(block) if isinstance(block, VerbatimBlock) else block
