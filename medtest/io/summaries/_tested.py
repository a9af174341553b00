"""The rows of a table with the results of their tests beside them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lookup.inputs import Floats
from medtest.decisions import ROW_NOTES, Decisions
from medtest.io._names import distinct_names
from medtest.io.files import as_labels, as_text
from medtest.io.summaries._alleles import STATES
from medtest.io.summaries._figures import Selection, beyond_doubles, indirect_effect, joint_log10p
from medtest.io.summaries._read import Summaries
from medtest.io.summaries._tiny import underflows


class Excerpt(NamedTuple):
    """Some rows, by column. `labels` and `numbers` are the cells that name them and that were tested."""

    rows: list[int]
    cells: dict[str, list[str | None]]
    labels: dict[str, list[str | None]]
    numbers: dict[str, list[str | float | None]]
    results: dict[str, list[object]]


class TestedRows:
    def __init__(self, summaries: Summaries, decisions: Decisions, confidence: float, *, logs: bool) -> None:
        """`logs` says that a path was given as logarithms of p-values."""
        self.summaries, self.pairs = summaries, summaries.pairs
        self._decisions, self._confidence = decisions, confidence
        self._ranks = logs or beyond_doubles(summaries.statistics, summaries.df)
        self._notes = pl.Series("note", [*ROW_NOTES, *(f"not tested: {why}" for why in self.pairs.reasons)])

    @cached_property
    def _unusable(self) -> NDArray[np.uint8]:
        """Each row's place among the notes if it has a reason, and otherwise 0. The first reason is kept."""
        codes = np.zeros(self.pairs.count, dtype=np.uint8)
        for code, rows in reversed(list(enumerate(self.pairs.reasons.values(), len(ROW_NOTES)))):
            codes[rows] = code
        return codes

    def effects(self, rows: Selection) -> dict[str, Floats]:
        return indirect_effect(self.pairs.paths, rows, self._confidence)

    def results(self, rows: Selection) -> pl.DataFrame:
        """The columns that go beside the table's own."""
        decisions, alignment = self._decisions, self.pairs.alignment
        figures = decisions.further_columns(rows) | self.effects(rows)
        if self._ranks:
            figures["joint_log10p"] = joint_log10p(self.summaries.statistics, self.summaries.df, rows)
        columns = {
            **decisions.columns(rows),
            "note": self._notes.gather(np.maximum(decisions.note_codes(rows), self._unusable[rows])),
            "tested_by": pl.Series([None, decisions.stamp()]).gather(
                decisions.stamped(rows).astype(np.uint32)
            ),
            **figures,
        }
        if alignment is not None and alignment.counts:
            columns["alleles"] = pl.Series(STATES).gather(alignment.states[rows])
        return pl.DataFrame([pl.Series(name, own, nan_to_null=True) for name, own in columns.items()])

    def excerpt(self, rows: NDArray[np.intp]) -> Excerpt:
        if not len(rows):
            return Excerpt([], {}, {}, {}, {})
        source, numeric = self.pairs.source, self.pairs.numeric
        indices = range(len(source.names))
        block, names = self.pairs.take(rows, indices), distinct_names(list(map(source.label, indices)))
        texts = [as_text(block.column(index)) for index in indices]
        cells = {name: text.to_list() for name, text in zip(names, texts, strict=True)}
        return Excerpt(
            block.rows.tolist(),
            cells,
            {names[i]: cells[names[i]] for i in indices if i not in numeric and _labels_rows(texts[i])},
            {names[index]: _short(texts[index]) for index in numeric},
            self.results(rows).drop("tested_by").to_dict(as_series=False),
        )


def _labels_rows(cells: pl.Series) -> bool:
    """Whether a column says which row is which: it has values, and they are not measurements."""
    values = as_labels(cells).drop_nulls()
    return len(values) > 0 and not values.str.contains(r"^[-+]?\d*[.,]\d+([eE][-+]?\d+)?$").any()


def _short(cells: pl.Series) -> list[str | float | None]:
    """Numbers where a double holds them, to be printed with few digits."""
    numbers = cells.cast(pl.Float64, strict=False).set(underflows(cells), None)
    return [text if number is None else number for text, number in zip(cells, numbers, strict=True)]
