"""What `scan` returns."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Floats, check_count
from lookup.messages import Notes, in_command
from medtest.analysis._tabular import Tabular
from medtest.decisions import Decisions, WithDecisions
from medtest.document import Section, Sentences
from medtest.progress import stage
from medtest.report._scan import scan_grid

if TYPE_CHECKING:
    from medtest.io.summaries._forms import Form
    from medtest.io.summaries._tested import TestedRows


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
    _forms: "list[Form]"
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

    def _columns(self) -> dict[str, Any]:
        from medtest.io.output._annotate import annotated

        return annotated(self._rows.pairs, self._rows.results).to_dict()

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
        from medtest.io.output._annotate import write_annotated

        output = Output.checked(Path(path).expanduser(), self._inputs)
        with stage("Writing") as report:
            write_annotated(self._rows.pairs, output, self._rows.results, report)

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
        pairs, forms = self._rows.pairs, self._forms
        excerpt = self._rows.excerpt(self.decisions.strongest(check_count("top", top, least=0)))
        return {
            "file": self._file,
            "rows": len(self),
            **self.decisions.facts(),
            "df": None if forms[0].df is None else [form.df for form in forms],
            "paths": [{"kind": form.kind, "columns": form.names} for form in forms],
            "confidence": self.confidence,
            "unusable": {reason: len(rows) for reason, rows in pairs.reasons.items()},
            "join": [asdict(matching) for matching in pairs.matchings] or None,
            "alleles": pairs.alignment and [counts._asdict() for counts in pairs.alignment.counts],
            "top": [
                {"row": row, "cells": {name: own[place] for name, own in excerpt.cells.items()}}
                | {name: own[place] for name, own in excerpt.results.items()}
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
        pairs = self._rows.pairs
        if pairs.matchings:
            sides = (f"{own.file} ({own.rows:,} rows, by {' and '.join(own.id)})" for own in pairs.matchings)
            yield f"Joined {' with '.join(sides)}: {len(self):,} in common."
        yield from (f"Note: {note}." for note in pairs.notes)

    def _effects(self) -> Iterator[str]:
        if self.confidence is None:
            return
        for number, form in enumerate(self._forms, 1):
            if form.kind == "ratio":
                error = f", with {form.names[1]} as the logarithm's standard error" * ("se" in form.columns)
                yield f"Path {number} is the logarithm of {form.names[0]}{error}."
        level = f"{100 * self.confidence:g}%"
        yield f"Indirect effects are products of the estimates, each with a {level} interval."
        yield from (note for note in self.notes if note.code == "interval-holds-zero")
