"""`scan`: from tables of summary statistics to a decision for each row."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lookup.inference import warn_if_filtered
from lookup.inputs import Floats, check_count
from lookup.messages import Note, Notes, Option, collect_warnings, in_command, needs_extra, warn
from medtest.analysis._tables import Tabular
from medtest.decisions import Decisions, WithDecisions, check_options, decide
from medtest.document import Section, Sentences
from medtest.io import COLUMNS, SummaryOptions
from medtest.options import Confidence, DecisionOptions, keywords_of
from medtest.progress import stage
from medtest.report import scan_grid
from medtest.screens import near_ties

if TYPE_CHECKING:
    import polars as pl

    from medtest.io.summaries import PathForm, TestedRows


class ScanOptions(SummaryOptions, DecisionOptions):
    """The keywords of `scan`."""

    confidence: Confidence = Confidence(
        "the level of the indirect effect's interval; default 0.95", group=COLUMNS, metavar="LEVEL"
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scan(WithDecisions, Tabular):
    """The rows of a table of summary statistics, each with its decision. It prints the strongest.

    Attributes
    ----------
    notes : tuple of Note
        What a reader should know: how the tables were read, the warnings, and the notes of the test.
    confidence : float or None
        The level of the indirect effects' intervals; None unless every path has an estimate.
    """

    decisions: Decisions
    notes: Notes
    confidence: float | None
    _rows: "TestedRows"
    _forms: "list[PathForm]"
    _interval_notes: list[Note]
    _file: Path | None
    _inputs: list[Path]

    @property
    def statistics(self) -> tuple[Floats, ...]:
        """The statistics that were tested, an array for each path, with NaN where a row has none."""
        return tuple(self.decisions.statistics)

    def _row_names(self, rows: NDArray[np.intp]) -> list[str]:
        excerpt = self._rows.excerpt(rows)
        labels = next(iter(excerpt.labels.values()), [None] * len(rows))
        return [label or f"row {row}" for label, row in zip(labels, excerpt.rows, strict=True)]

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The table that `write` writes: the input's columns, typed as for Parquet, and the results.

        Returns
        -------
        dict of arrays
            Copies of the columns, with an entry a row. Absent text is None.
        """
        return {name: column.to_numpy(writable=True) for name, column in self._columns().items()}

    def _columns(self) -> "dict[str, pl.Series]":
        return self._rows.to_frame().to_dict()

    def write(self, path: str | PathLike[str]) -> None:
        """Write every row and column with the results, as `medtest scan -o` does: whole or not at all.

        The rows are written as they were scanned. Only a file with over 1 GB of cells is read again for
        this, and is refused if it has changed.

        Parameters
        ----------
        path : path
            Its ending gives the format: .csv, .tsv or .txt (each also with .gz), .parquet or .xlsx. The
            files that were scanned are never overwritten.
        """
        from medtest.io.output import Output

        output = Output.checked(Path(path).expanduser(), self._inputs)
        with stage("Writing") as report:
            self._rows.write(output, report)

    def facts(self, top: int = 10) -> dict[str, object]:
        """The paths, the test, the counts and the strongest rows.

        Parameters
        ----------
        top : int
            The most rows to give.

        Returns
        -------
        dict
            What `medtest scan --json` prints.
        """
        table, forms = self._rows.table, self._forms
        excerpt = self._rows.excerpt(self.decisions.strongest(check_count("top", top, least=0)))
        return {
            "file": self._file,
            "rows": len(self),
            **self.decisions.facts(),
            "df": None if forms[0].df is None else [form.df for form in forms],
            "paths": [{"kind": form.kind, "columns": form.names} for form in forms],
            "confidence": self.confidence,
            "unusable": {reason: len(rows) for reason, rows in table.reasons.items()},
            "join": [asdict(matching) for matching in table.matchings] or None,
            "alleles": table.alignment and [counts._asdict() for counts in table.alignment.counts],
            "top": [
                {"row": row, "cells": {name: values[place] for name, values in excerpt.cells.items()}}
                | {name: values[place] for name, values in excerpt.results.items()}
                for place, row in enumerate(excerpt.rows)
            ],
        }

    def _sections(self, top: int) -> list[Section]:
        rows = self.decisions.strongest(top) if top else np.empty(0, dtype=np.intp)
        verdict = [*self.test.verdict(), self.test.source()]
        whole = "-o FILE writes" if in_command() else "write() and to_pandas() give"
        rest = f"These are the strongest {len(rows):,} of {len(self):,} rows; {whole} them all."
        return [
            Sentences([*self._reading(), *verdict, *self._effects()], width=100),
            scan_grid(self._rows.excerpt(rows), self.decisions.standard),
            Sentences([rest] * (0 < len(rows) < len(self))),
        ]

    def _reading(self) -> Iterator[str]:
        """The sentences that say how the tables were read and joined."""
        table = self._rows.table
        if table.matchings:
            sides = (
                f"{file.file} ({file.rows:,} rows, by {' and '.join(file.id)})" for file in table.matchings
            )
            yield f"Joined {' with '.join(sides)}: {len(self):,} in common."
        yield from (f"Note: {note}." for note in table.notes)

    def _effects(self) -> Iterator[str]:
        """The sentences that explain the indirect effects and their intervals, if there are any."""
        if self.confidence is None:
            return
        for number, form in enumerate(self._forms, 1):
            if form.kind == "ratio":
                error = f", with {form.names[1]} as the logarithm's standard error" * ("se" in form.columns)
                yield f"Path {number} is the logarithm of {form.names[0]}{error}."
        level = f"{100 * self.confidence:g}%"
        yield f"Indirect effects are products of the estimates, each with a {level} interval."
        yield from self._interval_notes


@keywords_of(ScanOptions)
def scan(data: object, options: ScanOptions) -> Scan:
    """Test each row of a table of summary statistics, with a correction for their number or a screen.

    Name the columns of exposure → mediator first, then those of mediator → outcome, with one of `z`, `p`,
    `log10p`, `estimates` and `path`. A row with a missing or unusable value is kept, and is not tested.

    Parameters
    ----------
    data : path or frame, or a list of them
        One table with every path, or one for each path, which are joined by `id`. A frame is a pandas or
        polars DataFrame, or a dict of arrays. "-" is standard input.
    {options}

    Returns
    -------
    Scan
        The rows with their decisions, and the notes.

    Examples
    --------
    >>> result = scan({"gene": ["A", "B"], "zx": [4.1, 0.3], "zy": [-3.8, 2.5]}, z=("zx", "zy"))
    >>> result.reject
    array([ True, False])
    """
    with needs_extra("cli", "scan"):
        from medtest.io.summaries import TestedRows, as_tables, forms_of, read_summaries

    tables, test = as_tables(data), options.only(DecisionOptions)
    forms = forms_of(options, len(tables))
    has_effect = all(form.kind in ("estimate", "ratio") for form in forms)
    if options.confidence is not None and not has_effect:
        raise ValueError(
            f"{Option('confidence')} is for the indirect effect, which needs an estimate of every path"
        )
    check_options(test, paths=len(forms))
    with collect_warnings() as warnings:
        method = "joint" if test.screen else getattr(test.table, "method", test.method)
        summaries = read_summaries(tables, options, method)
        if test.correction != "none" and test.tests is None:
            labels = [path.label for path in summaries.table.paths]
            warn_if_filtered(summaries.statistics, summaries.df, labels)
        decisions = decide(summaries.statistics, summaries.df, test)
        if not test.screen and decisions.standard.islands:
            ties = (near_ties(*pair) for pair in combinations(summaries.statistics, 2))
            if tie_note := next(filter(None, ties), None):
                warn(tie_note)
    confidence = options.confidence or 0.95
    rows = TestedRows(summaries, decisions, confidence, logs=any(form.kind == "log10p" for form in forms))
    interval_notes = list(_interval_notes(rows, decisions.result.reject, confidence)) if has_effect else []
    files = [table for table in tables if isinstance(table, Path)]
    return Scan(
        decisions=decisions,
        notes=Notes([*summaries.table.notes, *warnings, *decisions.result.notes, *interval_notes]),
        confidence=confidence if has_effect else None,
        _rows=rows,
        _forms=forms,
        _interval_notes=interval_notes,
        _file=next(iter(files), None),
        _inputs=[file if str(file) == "-" else file.absolute() for file in files],
    )


def _interval_notes(rows: "TestedRows", reject: np.ndarray, confidence: float) -> Iterator[Note]:
    """Explain the rejected rows whose interval includes 0, if there are any."""
    effects = rows.effects(np.flatnonzero(reject))
    if count := np.count_nonzero((effects["indirect_lower"] <= 0) & (effects["indirect_upper"] >= 0)):
        yield Note(
            "interval-holds-zero",
            f"The interval holds 0 in {count:,} of the rejected rows: it excludes 0 only where every path is "
            f"significant at {1 - confidence:g}, and the test can reject with less.",
        )
