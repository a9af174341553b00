"""The rows of a table of summary statistics with their results beside them, to show or to write.

Besides each test's decision, the results may have the indirect effect and the joint p-value's logarithm,
which ranks the rows whose p-values are too small for a double.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import starmap
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import special

from lookup.inputs import Floats
from lookup.laws import Statistics
from lookup.messages import Note, listing
from medtest.decisions import ROW_NOTES, Decisions
from medtest.io._errors import warn
from medtest.io._names import distinct_names
from medtest.io._published import Degrees, GivenPath
from medtest.io.files._blocks import ColumnBlock, FileBlock, VerbatimBlock, frame_of
from medtest.io.files._cells import NumberReader, as_labels, as_text, is_plain_numbers
from medtest.io.output import Lines, Output, stacked
from medtest.io.summaries._alleles import ALLELE_STATES
from medtest.io.summaries._read import Summaries
from medtest.io.summaries._table import InputRows, underflows, unpacked
from medtest.models.intervals import product_interval

Selection: TypeAlias = slice | NDArray[np.intp]

# The normal statistic whose p-value is the smallest that a double holds in full.
_DEEPEST_Z = 37.5

_TYPED_ROWS = 20_000


class Excerpt(NamedTuple):
    """A few rows for display, by column. `labels` are the cells that name them; `numbers` were tested."""

    rows: list[int]
    cells: dict[str, list[str | None]]
    labels: dict[str, list[str | None]]
    numbers: dict[str, list[str | float | None]]
    results: dict[str, list[object]]


class TestedRows:
    """A table with its decisions. The columns of results are computed for the rows that are asked for."""

    def __init__(self, summaries: Summaries, decisions: Decisions, confidence: float, *, logs: bool) -> None:
        """`logs` says that a path was given as logarithms of p-values."""
        self.summaries, self.table = summaries, summaries.table
        self._decisions, self._confidence = decisions, confidence
        self._ranks = logs or _beyond_doubles(summaries.statistics, summaries.df)
        self._notes = pl.Series("note", [*ROW_NOTES, *(f"not tested: {why}" for why in self.table.reasons)])

    @cached_property
    def _unusable(self) -> NDArray[np.uint8]:
        """For each row, the index in `_notes` of the first reason why it is untested, or 0."""
        codes = np.zeros(self.table.count, dtype=np.uint8)
        for code, rows in reversed(list(enumerate(self.table.reasons.values(), len(ROW_NOTES)))):
            codes[rows] = code
        return codes

    def effects(self, rows: Selection) -> dict[str, Floats]:
        return _indirect_effect(self.table.paths, rows, self._confidence)

    def results(self, rows: Selection) -> pl.DataFrame:
        """The columns of results for these rows."""
        decisions, alignment = self._decisions, self.table.alignment
        figures = decisions.further_columns(rows) | self.effects(rows)
        if self._ranks:
            figures["joint_log10p"] = _joint_log10p(self.summaries.statistics, self.summaries.df, rows)
        columns = {
            **decisions.columns(rows),
            "note": self._notes.gather(np.maximum(decisions.note_codes(rows), self._unusable[rows])),
            "tested_by": pl.Series([None, decisions.stamp()]).gather(
                decisions.stamped(rows).astype(np.uint32)
            ),
            **figures,
        }
        if alignment is not None and alignment.counts:
            columns["alleles"] = pl.Series(ALLELE_STATES).gather(alignment.states[rows])
        return pl.DataFrame([pl.Series(name, column, nan_to_null=True) for name, column in columns.items()])

    def write(self, output: Output, progress: Callable[[float], object]) -> None:
        """Write every row and column of the input, with the results beside them."""
        write_annotated(self.table, output, self.results, progress)

    def to_frame(self) -> pl.DataFrame:
        """The table that `write` puts in a Parquet file."""
        frames = (_beside(self.table, block, self.results(rows)) for rows, block in _with_types(self.table))
        return stacked(_output_names(self.table, self.results), frames)

    def excerpt(self, rows: NDArray[np.intp]) -> Excerpt:
        if not len(rows):
            return Excerpt([], {}, {}, {}, {})
        source, numeric = self.table.source, self.table.numeric
        indices = range(len(source.names))
        block, names = self.table.take(rows, indices), distinct_names(list(map(source.label, indices)))
        texts = [as_text(block.column(index)) for index in indices]
        cells = {name: text.to_list() for name, text in zip(names, texts, strict=True)}
        return Excerpt(
            block.rows.tolist(),
            cells,
            {names[i]: cells[names[i]] for i in indices if i not in numeric and _labels_rows(texts[i])},
            {names[index]: _for_printing(texts[index]) for index in numeric},
            self.results(rows).drop("tested_by").to_dict(as_series=False),
        )


def _labels_rows(cells: pl.Series) -> bool:
    """Whether a column can identify the rows: it has values, and they are not measurements."""
    values = as_labels(cells).drop_nulls()
    return len(values) > 0 and not values.str.contains(r"^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$").any()


def _for_printing(cells: pl.Series) -> list[str | float | None]:
    """The cells as numbers, to be printed with few digits, or as text where a double cannot hold them."""
    numbers = cells.cast(pl.Float64, strict=False).set(underflows(cells), None)
    return [text if number is None else number for text, number in zip(cells, numbers, strict=True)]


def _indirect_effect(paths: Sequence[GivenPath], rows: Selection, confidence: float) -> dict[str, Floats]:
    """The product of the estimates with its interval; nothing unless every path has an estimate."""
    estimates = [path.estimate[rows] for path in paths if path.estimate is not None]
    errors = [path.error[rows] for path in paths if path.error is not None]
    if len(estimates) < len(paths):
        return {}
    lower, upper = product_interval(estimates, errors, [_at(path.df, rows) for path in paths], confidence)
    with np.errstate(over="ignore"):
        product = np.where(np.isnan(lower), np.nan, np.prod(estimates, axis=0))
    return {"indirect": product, "indirect_lower": lower, "indirect_upper": upper}


def _joint_log10p(statistics: Sequence[Floats], df: Degrees, rows: Selection) -> Floats:
    """−log10 of each row's largest p-value, however small that is."""
    named = {f"path {number}": path[rows] for number, path in enumerate(statistics, 1)}
    blocks = Statistics.read(named, df and tuple(_at(path_df, rows) for path_df in df)).blocks()
    z = np.concatenate([np.where(block.missing, np.nan, block.smaller_z) for block in blocks])
    return np.asarray(abs(np.log(2) + special.log_ndtr(-z)) / np.log(10))


def _beyond_doubles(statistics: Sequence[Floats], df: Degrees) -> bool:
    """Whether some row has only p-values that are too small for a double, but not 0."""
    strong = np.flatnonzero(abs(statistics[0]) > _DEEPEST_Z)
    depth = _joint_log10p(statistics, df, strong)
    return bool(((depth > -np.log10(np.finfo(np.float64).tiny)) & (depth < np.inf)).any())


def _at(df: float | Floats, rows: Selection) -> float | Floats:
    return df[rows] if isinstance(df, np.ndarray) else df


def write_annotated(
    table: InputRows,
    output: Output,
    results: Callable[[slice], pl.DataFrame],
    progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Write the input's rows with the results beside them. `results` gives those for a range of rows."""
    source, names = table.source, _output_names(table, results)
    output.check_fits(table.count, len(names))

    def split(rows: slice, block: FileBlock) -> pl.DataFrame:
        progress(rows.stop / table.count)
        return _beside(table, block, results(rows))

    def copied(rows: slice, block: FileBlock) -> pl.DataFrame | Lines:
        if not isinstance(block, VerbatimBlock) or block.separator != separator:
            return split(rows, block)
        progress(rows.stop / table.count)
        return Lines(block.lines(), results(rows))

    separator = output.separator(source.separator == ";", table.decimal)
    if output.typed:
        output.write(names, starmap(split, _with_types(table)))
    else:
        output.write_text(names, starmap(copied, table.blocks()), separator, table.decimal)


def _output_names(table: InputRows, results: Callable[[slice], pl.DataFrame]) -> list[str]:
    source, wished = table.source, results(slice(0, 0)).columns
    added = distinct_names(wished, taken=source.names)
    if renamed := [name for name in added if name not in wished]:
        finding = f"{source.name} has columns named like the results, which are therefore named"
        warn(Note("renamed-columns", f"{finding} {listing(renamed)}.", "Read the new results there"))
    return [*source.names, *added]


def _beside(table: InputRows, block: FileBlock, results: pl.DataFrame) -> pl.DataFrame:
    return frame_of([*map(unpacked(block).column, range(len(table.source.names))), *results.get_columns()])


def _with_types(table: InputRows) -> Iterator[tuple[slice, FileBlock]]:
    """The table's blocks, in which each column of a text file has a type that suits all its cells."""
    if table.source.separator is None:
        yield from table.blocks()
        return
    blocks = [unpacked(block) for _, block in table.blocks()]
    rows, indices = np.concatenate([block.rows for block in blocks]), range(len(table.source.names))
    whole = ColumnBlock(rows, {i: pl.concat([block.column(i) for block in blocks]) for i in indices})
    typed = frame_of([_typed_column(table, whole, index) for index in indices])
    for start in range(0, len(rows), _TYPED_ROWS):
        part = slice(start, min(start + _TYPED_ROWS, len(rows)))
        yield part, ColumnBlock.of(rows[part], typed[part])


def _typed_column(table: InputRows, whole: FileBlock, index: int) -> pl.Series:
    """A column of a text file, as numbers if it was tested or if that changes none of its cells.

    A column with a value that no double can hold stays text.
    """
    cells = whole.column(index)
    if cells.dtype != pl.String or underflows(cells).any():
        return cells
    if index in table.numeric:
        return pl.Series(NumberReader(table.source).read(whole, np.array([index]))[:, 0], nan_to_null=True)
    if not is_plain_numbers(cells, table.decimal):
        return cells
    text = as_labels(cells).str.replace(",", ".", literal=True)
    return text.cast(pl.Float64 if text.str.contains("[.eE]").any() else pl.Int64)
