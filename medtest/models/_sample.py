"""Everything but the mediators, cut down to the complete rows and coded as numbers."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note
from medtest.models._keys import Contrast
from medtest.models._terms import check_varies, code_covariate, code_exposure
from medtest.models.families import FAMILIES, Family, Logistic, Recorded
from medtest.study import Coding, Column, ModelOptions, StudyData

Terms = list[tuple[str, Floats]]


@dataclass(frozen=True)
class Sample:
    """A study's complete rows, coded for the models. Each array but `rows` has them on its last axis."""

    options: ModelOptions
    rows: Bools  # the complete rows of data
    exposure: Floats  # one row for each level outside the contrast, then the recoded exposure
    modifiers: Floats  # what the mediator is multiplied by in the interaction terms; same order
    contrast: tuple[Hashable, Hashable]
    outcome: Family
    mediator_terms: Terms  # the covariates of each model
    outcome_terms: Terms
    weights: Floats | None
    clusters: Floats | None
    imputations: Column | None  # in all the rows of data
    notes: tuple[Note, ...]
    key: Hashable  # of its rows in the fit: the contrast, perhaps at a value of the moderator
    subjects: Floats | None = None  # whose means are absorbed
    moderated: frozenset[str] = frozenset()  # the labels of the terms that are 0 at that value
    slope: int = -1  # of the mediator times each modifier, and then the mediator, the one whose slope is b

    def take(self, kept: Bools) -> "Sample":
        """Some of the complete rows, coded as before."""
        rows = self.rows.copy()
        rows[rows] = kept
        return replace(
            self,
            rows=rows,
            exposure=self.exposure[:, kept],
            modifiers=self.modifiers[:, kept],
            outcome=self.outcome.take(kept),
            mediator_terms=[(label, values[kept]) for label, values in self.mediator_terms],
            outcome_terms=[(label, values[kept]) for label, values in self.outcome_terms],
            weights=None if self.weights is None else self.weights[kept],
            clusters=None if self.clusters is None else self.clusters[kept],
            subjects=None if self.subjects is None else self.subjects[kept],
        )


def code_sample(study: StudyData) -> Sample:
    options, coding, rows = study.options, study.coding, study.rows
    columns = {name: column.keep(rows) for name, column in study.columns.items()}
    # Strata lead the terms of both models, so that Cox's can leave them to its risk sets.
    strata = () if options.strata is None else (options.strata,)
    covariates = (*strata, *options.all_covariates)
    _check_enough_rows(columns[options.exposure], [columns[name] for name in covariates])
    exposure, modifiers, contrast = code_exposure(
        columns[options.exposure], options.contrast, options.interaction, coding
    )
    outcome = _code_outcome(options, columns, coding)
    terms = {name: code_covariate(columns[name], coding) for name in covariates}
    return Sample(
        options=options,
        rows=rows,
        exposure=exposure,
        modifiers=modifiers if options.interaction else modifiers[:0],
        contrast=contrast,
        key=Contrast(*contrast),
        subjects=None if options.within is None else columns[options.within].values,
        outcome=outcome,
        mediator_terms=[
            t for name in (*strata, *options.covariates, *options.mediator_covariates) for t in terms[name]
        ],
        outcome_terms=[
            t for name in (*strata, *options.covariates, *options.outcome_covariates) for t in terms[name]
        ],
        weights=None if options.weights is None else columns[options.weights].values,
        clusters=None if options.cluster is None else columns[options.cluster].values,
        imputations=None if options.imputation is None else study.columns[options.imputation],
        notes=(Note("outcome-coding", outcome.note),) if outcome.note else (),
    )


def _code_outcome(options: ModelOptions, columns: dict[Hashable, Column], coding: Coding) -> Family:
    column, name = columns[options.outcome], options.outcome_model
    check_varies(column, "outcome")
    binary = len(np.unique(column.values)) == 2
    if options.case_control and not binary:
        raise ValueError(
            f"a case-control sample needs an outcome with two values, case and control, but {column.name!r} "
            f"has {len(np.unique(column.values)):,}"
        )
    model = (Logistic if binary else FAMILIES["linear"]) if name == "auto" else FAMILIES[name]
    return model.read(Recorded(column, columns, options, coding))


def _check_enough_rows(exposure: Column, covariates: list[Column]) -> None:
    columns = [exposure, *covariates]
    widths = [1 if column.levels is None else len(column.levels) - 1 for column in columns]
    needed = sum(widths) + 3  # the intercept, the mediator and one residual degree of freedom
    if exposure.values.size < needed:
        widest = columns[int(np.argmax(widths))]
        cause = f" ({widest.name!r} has {max(widths) + 1:,} levels)" if max(widths) > 1 else ""
        raise ValueError(
            f"data has {exposure.values.size:,} complete rows, and the model needs at least "
            f"{needed:,}{cause}; use more subjects or fewer covariates"
        )
