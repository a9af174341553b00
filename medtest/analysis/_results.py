"""What `fit_paths`, `mediate` and `from_models` return."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import Note, Notes, needs_extra
from medtest.analysis._factors import Factors
from medtest.analysis._html import HTML, rows_shown, write_report
from medtest.analysis._tables import Columns, Tabular, as_frame, effects_table, regressions_table
from medtest.decisions import ROW_NOTES, TestedFit
from medtest.document import Section
from medtest.effects import Retained, ScaleName
from medtest.io import check_output, distinct_names
from medtest.models import Estimates
from medtest.report import analysis_sections, fit_sections, joint_facts, joint_section

_ROWS_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PathFit(Estimates, Tabular):
    __doc__ = Estimates.__doc__

    factors: Factors | None = None
    """With `factors=`, the hidden factors that the paths are adjusted for."""

    @classmethod
    def from_estimates(cls, estimates: Estimates, **changes: Any) -> Self:
        return cls(**{own.name: getattr(estimates, own.name) for own in fields(estimates)} | changes)

    def _sections(self, top: int) -> list[Section]:
        return fit_sections(self, top)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(TestedFit, Tabular):
    """The estimates and the decision for each mediator. It prints as one table, in a notebook too.

    Attributes
    ----------
    fit : PathFit
        The paths, the effects and their intervals.
    notes : tuple of Note
        What a reader should know: how the data were read, what the fit means, the choice of test, and the
        warnings that were given. `test.notes` has the remarks on the decisions.
    tests_used : array of str
        The name of each row's test, which differs from that asked for where that one would not be valid.
    annotations : dict
        The columns that described the mediators in the study's files, such as gene and position.
    joint : PathFit or None
        After a screen, the discoveries in one outcome model. `joint.combined` is their summed effect.
    bystander : array of bool, or None
        After a screen, whether other mediators explain each row's link to the outcome.
    """

    fit: PathFit
    notes: Notes
    annotations: Mapping[str, Any] = field(default_factory=dict)
    joint: PathFit | None = None
    bystander: Bools | None = None
    _inputs: tuple[Path, ...] = ()
    _retained: Retained | None = None

    @classmethod
    def of(cls, fit: PathFit, tested: TestedFit, notes: Iterable[Note], **more: Any) -> Self:
        """The analysis that has this fit, and the decisions on its statistics. `notes` follow the fit's."""
        return cls(
            fit=fit,
            decisions=tested.decisions,
            tests_used=tested.tests_used,
            notes=Notes([*fit.notes, *notes]),
            **more,
        )

    @property
    def factors(self) -> Factors | None:
        """With `factors=`, the hidden factors: their scores, and each one's own two paths."""
        return self.fit.factors

    def _sections(self, top: int) -> list[Section]:
        return [*analysis_sections(self, self.notes, top), joint_section(self.joint)]

    def to_dict(self) -> dict[str, NDArray[np.generic]]:
        """The table that `write` writes.

        Returns
        -------
        dict of arrays
            Copies of the columns, with an entry a row. Absent text is None.
        """
        return {name: np.array(column) for name, column in self._columns().items()}

    def _columns(self) -> dict[str, Any]:
        """The output columns. Each release's come after the last one's, so that none changes its place."""
        fit, decisions, every = self.fit, self.decisions, slice(None)
        paths = fit._columns()
        further, added = (
            {name: paths.pop(name) for name in own} for own in (fit.further_columns, fit.last_columns)
        )
        failed = paths.pop("reason") != ""
        note = np.array(ROW_NOTES, dtype=object)[decisions.note_codes(every)]
        note[failed] = "not fitted: " + fit.reason[failed]
        tested_by, stamped = np.full(len(fit), None, dtype=object), decisions.stamped(every)
        for name in set(self.tests_used[stamped]):
            tested_by[stamped & (self.tests_used == name)] = decisions.stamp(name)
        columns = {**paths, **decisions.columns(every), "note": note, "tested_by": tested_by, **further}
        columns |= {"test": self.tests_used, **decisions.further_columns(every)}
        added |= {} if self.bystander is None else {"bystander": self.bystander}
        names = distinct_names(list(self.annotations), taken=[*columns, *added])
        annotations = (column[fit.keys.last] for column in self.annotations.values())
        return columns | dict(zip(names, annotations, strict=True)) | added

    def facts(self) -> dict[str, object]:
        """The model, the test and the counts.

        Returns
        -------
        dict
            What `medtest fit --json` prints, but for the rows.
        """
        fit = self.fit
        options = {name: getattr(fit.options, name) for name in fit.options.settings}
        found = ("outcome_model", "contrast", "reference", "errors", "scale", "combined")
        return {
            **{name: value for name, value in options.items() if name not in ("mediators", "names")},
            **{name: getattr(fit, name) for name in found},
            "notes": [note for note in self.notes if not note.warning],
            **self.decisions.facts(),
            "hidden_factors": None if self.factors is None else self.factors.facts(),
            "joint": None if self.joint is None else joint_facts(self.joint),
        }

    def effects(
        self,
        scale: ScaleName = "model",
        *,
        mediators: Iterable[Hashable] | None = None,
        controlled_at: float = 0.0,
    ) -> Columns:
        """The indirect, direct and total effects and the proportion mediated, with intervals and p-values.

        With the interaction, the four parts of the total effect follow. The p-value of an indirect effect is
        that of the test, before any correction.

        Parameters
        ----------
        scale : {"model", "ratio", "difference"}
            That of the outcome model's coefficients; odds, rate or hazard ratios, with E-values; or
            differences in risk or mean, which need no rare outcome. One that has no meaning is refused.
        mediators : name or names, optional
            By default all; after a screen, or of more than 100, the discoveries.
        controlled_at : float
            With the interaction, the mediator's value in the controlled direct effect.

        Returns
        -------
        dict of arrays
            The columns mediator, effect, estimate, lower, upper, pvalue and scale; for ratios evalue and
            evalue_limit; and contrast, if there are several. It prints as a table, and has `notes`,
            `to_pandas()` and `to_polars()`.
        """
        return effects_table(self, self._retained, scale, mediators, controlled_at)

    def regressions(self, mediator: Hashable = None) -> Columns:
        """Every coefficient of a mediator's model and of its outcome model.

        Parameters
        ----------
        mediator : name, optional
            Needed if there are several, each with its own outcome model.

        Returns
        -------
        dict of arrays
            The columns response, model, term, estimate, se, statistic, df, lower, upper and pvalue. It prints
            as a table, and has `notes`, `to_pandas()` and `to_polars()`.
        """
        return regressions_table(self.fit, self._retained, mediator)

    def write(self, path: str | PathLike[str]) -> None:
        """Write every row and column, as `medtest fit -o` does, or a report. It appears whole or not at all.

        Parameters
        ----------
        path : path
            Its ending gives the format: .csv, .tsv or .txt (each also with .gz), .parquet or .xlsx. With
            .html it is a report: one page with the models, the effects, the diagram, the notes and a
            paragraph of methods. The files that the study was read from are never overwritten.
        """
        if Path(path).suffix.lower() in HTML:
            check_output(page := Path(path).expanduser(), self._inputs)
            return write_report(
                page, self, self._sections(rows_shown(self)), self.notes, self._retained, self.factors
            )
        with needs_extra("cli", "write"):
            from medtest.io.output import Output

        output, columns = Output.checked(Path(path).expanduser(), self._inputs), self._columns()
        output.check_fits(len(self), len(columns))
        starts = range(0, len(self), _ROWS_AT_ONCE)
        output.write(list(columns), (as_frame(columns, slice(row, row + _ROWS_AT_ONCE)) for row in starts))
