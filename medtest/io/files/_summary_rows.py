"""Detecting rows such as Mean and SD under a table, which would otherwise be read as data.

A label alone proves nothing: Max may be a subject, MAX a gene and SD a state. A row is left out when its
numbers equal the statistic that its label names, computed from the rows above.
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
from medtest.io.files._blocks import ArrayBlock, FileBlock, LineBlock, only_rows
from medtest.io.files._cells import as_text, is_gap, loose_floats
from medtest.io.files._source import Source

# Summaries are looked for in this many last rows, and judged by this many first columns.
_LAST_ROWS, _FIRST_COLUMNS = 30, 20
# In a table of up to `_SMALL` rows, these last are judged without a label, if chance cannot explain them.
_SMALL, _UNLABELLED, _CHANCE = 20_000, 8, 1e-6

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
# Labels that are never the name of a subject or a gene. Any other must be confirmed by its own numbers.
_UNAMBIGUOUS = re.compile(
    "mean|avg|aver|median|total|sum|dev|err|variance|count|imum|skew|kurt|mittel|gesamt|abweich|moy|prom"
)
# Labels of a value that a subject can have in every column.
_ATTAINED = re.compile(r"min$|max$|q[13]$|m$|mdn$")


def _label_key(cell: str) -> str:
    return re.sub(r"\(.*|[\W_](?<!%)", "", cell.casefold())


def _statistic(cell: str | None) -> Statistic | None:
    match = _LABEL.fullmatch(_label_key(cell)) if cell and len(cell) < 40 else None
    return list(_STATISTICS.values())[int(str(match.lastgroup)[1:])] if match else None


def without_summaries(source: Source) -> Source:
    """The same table without its summary rows, with a warning of them. Checking them rereads the file."""
    summary_rows: list[int] | None = None

    def blocks() -> Iterator[FileBlock]:
        nonlocal summary_rows
        held: list[FileBlock] = []
        yielded = 0
        for block in source.blocks():
            held.append(block)
            # A block waits while it may hold some of the last rows, if those could be summaries.
            while held and (
                sum(len(later.rows) for later in held[1:]) >= _LAST_ROWS
                or not ((not yielded and _is_small(source, held[0])) or _has_labels(source, held[0]))
            ):
                yielded += 1
                yield held.pop(0)
        if held and summary_rows is None:
            summary_rows = _summary_rows(source, held, yielded)
        for block in held:
            if (is_data := ~np.isin(block.rows, summary_rows or [])).any():
                yield block if is_data.all() else only_rows(block, is_data)

    return replace(source, blocks=blocks)


def _is_small(source: Source, block: FileBlock) -> bool:
    """Whether it costs little to look for summaries that have no known label."""
    return not isinstance(block, LineBlock | ArrayBlock) and len(block.rows) <= _SMALL and not source.stored


def _has_labels(source: Source, block: FileBlock) -> bool:
    if isinstance(block, LineBlock):
        starts = block.fields.last_starts(_LAST_ROWS)
        cells = [cell for row in starts for cell in row.split(block.fields.separator)[:_FIRST_COLUMNS]]
        return bool(_labels(cells))
    width = len(block.leading) if isinstance(block, ArrayBlock) else len(source.names)
    tails = (block.column(index)[-_LAST_ROWS:] for index in range(min(width, _FIRST_COLUMNS)))
    return any(
        _labels(tail.to_list()) for tail in tails if tail.dtype in (pl.String, pl.Categorical, pl.Enum)
    )


def _labels(cells: Sequence[str | None]) -> dict[int, str]:
    """The cells that name a statistic, by position. A short one that repeats is a level, as N is beside Y."""
    named = {
        at: cell for at, cell in enumerate(cells) if (cell and not cell[-1].isdigit()) or cell in ("Q1", "Q3")
    }
    return {
        at: str(cell)
        for at, cell in named.items()
        if _statistic(cell) and (cells.count(cell) == 1 or _UNAMBIGUOUS.search(_label_key(str(cell))))
    }


def _summary_rows(source: Source, last: list[FileBlock], blocks_before: int) -> list[int]:
    """Find the numbers of the summary rows, and warn of them and of any doubtful rows."""
    width, rows = min(len(source.names), _FIRST_COLUMNS), np.concatenate([block.rows for block in last])
    columns = [pl.concat([as_text(block.column(index)) for block in last]) for index in range(width)]
    labels, is_level = max(map(_last_labels, columns), key=lambda pair: (len(pair[0]), not pair[1]))
    if blocks_before and not labels:
        return []
    earlier = itertools.islice(source.blocks(), blocks_before) if blocks_before else ()
    numbers = [[loose_floats(as_text(block.column(index))) for index in range(width)] for block in earlier]
    table = _LastRows(columns, numbers)
    summaries, doubtful = table.judge(labels, may_be_levels=is_level)
    if summaries:
        left_out = f"{listing([labels[at] for at in summaries])} in rows {listing(rows[summaries].tolist())}"
        warn(Note("summary-rows", f"{source.name}: rows that sum up those above are left out: {left_out}"))
    unlabelled = (at for at in range(max(len(rows) - _UNLABELLED, 3), len(rows)) if table.is_mean_or_sum(at))
    first = min([next(unlabelled, len(rows)), *summaries])
    if doubtful := sorted({*doubtful, *range(first, len(rows))}.difference(summaries)):
        why = f"has the label {labels[doubtful[0]]!r}" if doubtful[0] in labels else "holds means or sums"
        why = "lies below a summary" if summaries and doubtful[0] > summaries[0] else why
        finding = (
            f"{source.name}: rows {listing(rows[doubtful].tolist())} were read as data, but the first {why}."
        )
        warn(Note("possible-summary-rows", finding, "Remove any that is not data"))
    return list(rows[summaries].tolist())


def _last_labels(cells: pl.Series) -> tuple[dict[int, str], bool]:
    """The summary labels in a column's last rows, and whether the column is categorical.

    In a categorical column, a label that repeats, such as "Average", is a level and is not returned.
    """
    start = max(len(cells) - _LAST_ROWS, 0)
    if not (labels := {start + at: label for at, label in _labels(cells[start:].to_list()).items()}):
        return {}, False
    others = cells.filter(~cells.is_in(list(labels.values())))
    has_levels = 2 * others.n_unique() <= len(others)
    lone = {at: label for at, label in labels.items() if not has_levels or (cells == label).sum() == 1}
    return lone, has_levels


class _LastRows:
    """The last rows of a table as `columns` of text, to be compared with the rows above them.

    `earlier` has the numbers of each preceding block, by column.
    """

    def __init__(self, columns: Sequence[pl.Series], earlier: Sequence[Sequence[pl.Series]] = ()) -> None:
        self._offset = sum(len(block[0]) for block in earlier)
        self._columns = [
            (cells, pl.concat([*(block[index] for block in earlier), loose_floats(cells)]).to_numpy())
            for index, cells in enumerate(columns)
        ]

    def _words(self, row: int) -> int:
        """Count the distinct words in a row. A subject usually has several, such as an ID and a group."""
        cells = pl.concat([cells[row : row + 1] for cells, _ in self._columns])
        return cells.filter(~is_gap(cells) & loose_floats(cells).is_null()).n_unique()

    def judge(self, labels: dict[int, str], *, may_be_levels: bool = False) -> tuple[list[int], list[int]]:
        """Sort the labelled rows into those that are summaries and those that are doubtful."""
        plain = [at for at in labels if _UNAMBIGUOUS.search(_label_key(labels[at]))]
        bare = [at for at in labels if not may_be_levels or self._words(at) <= 1]
        confirmed: list[int] = []
        for end in bare:  # where the data may end
            below = (at for at in bare if at >= end)
            agreeing = [at for at in below if self.agrees(at, end, _statistic(labels[at]), plain=at in plain)]
            confirmed = max(confirmed, agreeing, key=len)
        if len(confirmed) > 1 or any(not _ATTAINED.match(_label_key(labels[at])) for at in confirmed):
            first = confirmed[0]
            while first - 1 in plain:
                first -= 1
            summaries = sorted({*confirmed, *(at for at in plain if at >= first and at in bare)})
            return summaries, [at for at in plain if at not in summaries]
        return [], [*plain, *confirmed]

    def agrees(self, row: int, end: int, statistic: Statistic | None, *, plain: bool) -> bool:
        """Whether the row's numbers are this statistic of the rows before `end`, to the digits shown.

        A `plain` label is one that never names a subject, and so needs fewer columns to agree.
        """
        with np.errstate(all="ignore"):
            verdicts = [
                bool(np.isclose(value, np.asarray(statistic(above), np.float64), 1e-5, rounding).any())
                for value, rounding, above in self._numbers(row, end)
                if statistic
            ]
        hits = sum(verdicts)
        return 2 * hits > len(verdicts) if plain else hits >= max(2, 0.8 * len(verdicts))

    def is_mean_or_sum(self, row: int) -> bool:
        """Whether the row holds the mean or the sum of every column, more closely than chance explains."""
        chance = 1.0
        for value, rounding, above in self._numbers(row, row):
            if np.abs(above).max() > 1e100:
                continue
            if min(abs(value - above.mean()), abs(value - above.sum())) > rounding + 1e-9 * abs(value):
                return False
            if spread := above.std():
                chance *= min(1, max((rounding or 0.5) / spread, np.mean(above == value), 1e-4))
        return chance < _CHANCE

    def _numbers(self, row: int, end: int) -> Iterator[tuple[float, float, Floats]]:
        """Each number of a row, how far it may have been rounded, and those of its column before `end`."""
        for cells, values in self._columns:
            value, above = values[self._offset + row], values[: self._offset + end]
            if np.isfinite(value) and len(above := above[np.isfinite(above)]) > 1:
                digits = re.search(r"[.,](\d+)$", cells[row])
                yield value, 0.5 * 10.0 ** -len(digits[1]) if digits else 0, above


def summary_columns(source: Source, first: FileBlock, columns: Sequence[int]) -> list[int]:
    """Find the columns at the right of a matrix that summarise each row, and warn of them."""
    start = max(len(columns) - _LAST_ROWS, 2)
    labels = {start + at: name for at, name in _labels([source.names[i] for i in columns[start:]]).items()}
    if not labels:
        return []
    first = only_rows(first, np.arange(len(first.rows)) < _FIRST_COLUMNS)
    cells, height = pl.concat(map(as_text, first.runs(np.array(columns)))), len(first.rows)
    table = _LastRows([cells.gather_every(height, row) for row in range(height)])
    summaries = [columns[at] for at in table.judge(labels)[0]]
    if summaries:
        names = listing([source.names[index] for index in summaries])
        warn(Note("summary-columns", f"{source.name}: columns that sum up the others are left out: {names}"))
    return summaries
