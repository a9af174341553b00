"""Rows such as Mean and SD under a table, which would pass for data.

A label alone proves nothing: Max may be a subject, MAX a gene and SD a state. A row is left out when its
numbers are what its label says of the rows above.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from lookup.inputs import Floats
from lookup.messages import Note, listing
from medtest.io._errors import warn
from medtest.io.files._blocks import ArrayBlock, Block, Indices, LineBlock, only_rows
from medtest.io.files._cells import as_text, is_gap, loose_floats
from medtest.io.files._source import Source

# Summaries are looked for in this many last rows, and judged by this many first columns.
_ROWS, _COLUMNS = 30, 20

Statistic = Callable[[Floats], object]


def _spread(values: Floats) -> Floats:
    return np.array([values.std(ddof=1), values.std()])


# Each label in lower case and without punctuation, and the values that a row with it may hold.
_STATISTICS: dict[str, Statistic] = {
    "mean|average|avg|mittelwert|moyenne|promedio|m|media": np.mean,
    "median|mediane|mediana|mdn|50%": np.median,
    "totals?|sum|summe|gesamt": lambda values: [values.sum(), values.mean(), len(values)],
    "(st|std|standard)(dev|deviation)p?|standardabweichung|sd|std": _spread,
    "(std|standard)(err|error)(ofmean)?|sem?": lambda values: _spread(values) / np.sqrt(len(values)),
    "variance|var": lambda values: _spread(values) ** 2,
    "cv%?|%cv|rsd": lambda values: np.outer([1, 100], _spread(values) / values.mean()),
    "count|validn|n": len,
    "min(imum)?": np.min,
    "max(imum)?": np.max,
    "range": np.ptp,
    "q1|25%": partial(np.percentile, q=25),
    "q3|75%": partial(np.percentile, q=75),
    "iqr": lambda values: np.diff(np.percentile(values, [25, 75])),
    "skew(ness)?|kurtosis|missing|mode": lambda values: [],
}
_LABEL = re.compile(
    f"(?:grand|overall|column)?(?:{'|'.join(f'(?P<s{i}>{s})' for i, s in enumerate(_STATISTICS))})"
)
# Labels that are never the name of a subject or a gene. Any other must be borne out by its own numbers.
_PLAIN = re.compile(
    "mean|avg|aver|median|total|sum|dev|err|variance|count|imum|skew|kurt|mittel|gesamt|abweich|moy|prom"
)
# Labels of a value that a subject can have in every column.
_ATTAINED = re.compile(r"min$|max$|q[13]$|m$|mdn$")


def _key(cell: str) -> str:
    return re.sub(r"\(.*|[\W_](?<!%)", "", cell.casefold())


def _statistic(cell: str | None) -> Statistic | None:
    found = _LABEL.fullmatch(_key(cell)) if cell and len(cell) < 40 else None
    return list(_STATISTICS.values())[int(str(found.lastgroup)[1:])] if found else None


def without_summaries(source: Source) -> Source:
    """The same table less its summary rows, with a warning of them. To judge them, it is read again."""
    found: list[int] | None = None

    def blocks() -> Iterator[Block]:
        nonlocal found
        held: list[Block] = []
        for block in source.blocks():
            held.append(block)
            # A block waits while it may hold some of the last rows, if those could be summaries.
            while held and (
                sum(len(later.rows) for later in held[1:]) >= _ROWS or not _is_suspect(source, held[0])
            ):
                yield held.pop(0)
        if held and found is None:
            found = _find(source, held)
        for block in held:
            if (kept := ~np.isin(block.rows, found or [])).any():
                yield block if kept.all() else only_rows(block, kept)

    return replace(source, blocks=blocks)


def _is_suspect(source: Source, block: Block) -> bool:
    """Whether the last rows hold a label of a summary, or follow the block's only blank row."""
    if isinstance(block, LineBlock):
        lines = [start.split(block.fields.separator)[:_COLUMNS] for start in block.fields.last_starts(_ROWS)]
        columns = [[cell for cells in lines for cell in cells]]
    else:
        width = len(block.leading) if isinstance(block, ArrayBlock) else len(source.names)
        tails = (block.column(index)[-_ROWS:] for index in range(min(width, _COLUMNS)))
        columns = [tail.to_list() for tail in tails if tail.dtype in (pl.String, pl.Categorical, pl.Enum)]
    return _below_blank(block.rows) < len(block.rows) or any(_labels(cells) for cells in columns)


def _below_blank(rows: Indices) -> int:
    """The position of the first row after a gap that sets the last few apart, or else their number."""
    gaps = np.flatnonzero(np.diff(rows) > 1) + 1 if rows[-1] - rows[0] >= len(rows) else rows[:0]
    return int(gaps[0]) if len(gaps) == 1 and len(rows) - gaps[0] <= min(_ROWS, gaps[0]) else len(rows)


def _labels(cells: Sequence[str | None]) -> dict[int, str]:
    """The cells that name a summary, by position. A short one that repeats is a level, as in Y and N."""
    named = {
        at: cell for at, cell in enumerate(cells) if (cell and not cell[-1].isdigit()) or cell in ("Q1", "Q3")
    }
    return {
        at: str(cell)
        for at, cell in named.items()
        if _statistic(cell) and (cells.count(cell) == 1 or _PLAIN.search(_key(str(cell))))
    }


def _find(source: Source, last: list[Block]) -> list[int]:
    """The numbers of the summary rows. Warns of them, and of rows that may be more of them."""
    width, rows = min(len(source.names), _COLUMNS), np.concatenate([block.rows for block in last])
    columns = [pl.concat([as_text(block.column(index)) for block in last]) for index in range(width)]
    labels, below = max(map(_last_labels, columns), key=len), _below_blank(rows)
    if not labels and below == len(rows):
        return []
    earlier = itertools.takewhile(lambda block: block.rows[0] < rows[0], source.blocks())
    numbers = [[loose_floats(as_text(block.column(index))) for index in range(width)] for block in earlier]
    table = _Table(columns, numbers)
    summaries, doubtful = table.judge(labels)
    if summaries:
        doubtful += [at for at in range(summaries[0], len(rows)) if at not in summaries]
        left_out = f"{listing([labels[at] for at in summaries])} in rows {listing(rows[summaries].tolist())}"
        warn(Note("summary-rows", f"{source.name}: rows that sum up those above are left out: {left_out}"))
    elif below < len(rows) and table.agrees(below, below, _mean_or_sum):
        doubtful += range(below, len(rows))
    if doubtful:
        doubtful = sorted(set(doubtful))
        named = "".join(f", with the label {labels[at]!r}" for at in doubtful[:1] if at in labels)
        finding = (
            f"{source.name}: rows {listing(rows[doubtful].tolist())} were read as data, but may be summaries"
        )
        warn(Note("possible-summary-rows", f"{finding}{named}.", "Remove any that is not data"))
    return list(rows[summaries].tolist())


def _last_labels(cells: pl.Series) -> dict[int, str]:
    """Those of a column's last rows. "Average" among other ratings is a level, and among IDs a subtotal."""
    start = max(len(cells) - _ROWS, 0)
    labels = {start + at: label for at, label in _labels(cells[start:].to_list()).items()}
    others = cells.filter(~cells.is_in(list(labels.values())))
    has_levels = 2 * others.n_unique() <= len(others)
    return {at: label for at, label in labels.items() if not has_levels or (cells == label).sum() == 1}


def _mean_or_sum(values: Floats) -> list[float]:
    return [values.mean(), values.sum()]


class _Table:
    """The last rows as `columns` of text. `earlier` has the numbers of each block above them, by column."""

    def __init__(self, columns: Sequence[pl.Series], earlier: Sequence[Sequence[pl.Series]] = ()) -> None:
        self._offset = sum(len(block[0]) for block in earlier)
        self._columns = [
            (cells, pl.concat([*(block[index] for block in earlier), loose_floats(cells)]).to_numpy())
            for index, cells in enumerate(columns)
        ]

    def _words(self, row: int) -> int:
        """How many different cells of a row are neither numbers nor gaps. A subject has an ID, or a group."""
        cells = pl.concat([cells[row : row + 1] for cells, _ in self._columns])
        return cells.filter(~is_gap(cells) & loose_floats(cells).is_null()).n_unique()

    def judge(self, labels: dict[int, str]) -> tuple[list[int], list[int]]:
        """Of the rows with labels, those that are summaries, and those that may be."""
        plain = [at for at in labels if _PLAIN.search(_key(labels[at]))]
        bare = [at for at in labels if self._words(at) <= 1]
        borne_out: list[int] = []
        for end in bare:  # where the data may end
            below = (at for at in bare if at >= end)
            own = [at for at in below if self.agrees(at, end, _statistic(labels[at]), plain=at in plain)]
            borne_out = max(borne_out, own, key=len)
        if len(borne_out) > 1 or any(not _ATTAINED.match(_key(labels[at])) for at in borne_out):
            first = borne_out[0]
            while first - 1 in plain:
                first -= 1
            summaries = sorted({*borne_out, *(at for at in plain if at >= first and at in bare)})
            return summaries, [at for at in plain if at not in summaries]
        return [], [*plain, *borne_out]

    def agrees(self, row: int, end: int, statistic: Statistic | None, *, plain: bool = False) -> bool:
        """Whether the row's numbers are this statistic of the rows before `end`, to the digits shown."""
        verdicts: list[bool] = []
        for cells, values in self._columns:
            value, above = values[self._offset + row], values[: self._offset + end]
            if statistic and np.isfinite(value) and len(above := above[np.isfinite(above)]) > 1:
                digits = re.search(r"[.,](\d+)$", cells[row])
                rounding = 0.5 * 10.0 ** -len(digits[1]) if digits else 0
                with np.errstate(all="ignore"):
                    wanted = np.asarray(statistic(above), dtype=np.float64)
                verdicts.append(bool(np.isclose(value, wanted, 1e-5, rounding).any()))
        hits = sum(verdicts)
        return 2 * hits > len(verdicts) if plain else hits >= max(2, 0.8 * len(verdicts))


def summary_columns(source: Source, first: Block, columns: Sequence[int]) -> list[int]:
    """Those of a matrix's `columns` of numbers, at the right, that sum up the others in each row."""
    start = max(len(columns) - _ROWS, 2)
    labels = {start + at: name for at, name in _labels([source.names[i] for i in columns[start:]]).items()}
    if not labels:
        return []
    first = only_rows(first, np.arange(len(first.rows)) < _COLUMNS)
    cells, height = pl.concat(map(as_text, first.runs(np.array(columns)))), len(first.rows)
    table = _Table([cells.gather_every(height, row) for row in range(height)])
    found = [columns[at] for at in table.judge(labels)[0]]
    if found:
        names = listing([source.names[index] for index in found])
        warn(Note("summary-columns", f"{source.name}: columns that sum up the others are left out: {names}"))
    return found
