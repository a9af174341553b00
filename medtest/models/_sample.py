"""Everything but the mediators: read, checked, cut down to the complete rows, and coded as numbers."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import listing
from medtest.models._options import Request
from medtest.models._terms import check_varies, code_covariate, code_exposure
from medtest.models.families import FAMILIES, Family, Logistic, Recorded
from medtest.study import Coding, Column, Frame, check_same_subjects, read_column

_MISSING_CODES = ("na", "n/a", "#n/a", "<na>", "nan", "null", ".")
_LABELS = ("cluster", "imputation")

Terms = list[tuple[str, Floats]]


@dataclass(frozen=True)
class Sample:
    """Each array but `rows` has an entry for each complete row, along its last axis."""

    request: Request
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
    notes: tuple[str, ...]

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
        )


def read_sample(data: Frame, request: Request, coding: Coding) -> Sample:
    rows, whole = _complete_rows(data, request.roles, coding)
    notes = []
    if not rows.all():
        others = "".join(
            f", {name}" for _, name in request.design_roles if np.isnan(whole[name].values).any()
        )
        notes.append(
            f"{np.count_nonzero(~rows):,} of {rows.size:,} rows lack the exposure, the outcome{others} or a "
            "covariate and are left out"
        )
    if request.weights is not None:
        notes += _drop_weightless(whole[request.weights], rows)
    columns = {name: column.keep(rows) for name, column in whole.items()}
    covariates = request.all_covariates
    _check_enough_rows(columns[request.exposure], [columns[name] for name in covariates])
    exposure, modifiers, contrast = code_exposure(
        columns[request.exposure], request.contrast, request.interaction, coding
    )
    outcome = _read_outcome(data, request, columns, coding)
    notes += filter(None, [outcome.note])
    notes += _missing_codes([column for name, column in columns.items() if name != request.imputation])
    terms = {name: code_covariate(columns[name], coding) for name in covariates}
    return Sample(
        request=request,
        rows=rows,
        exposure=exposure,
        modifiers=modifiers if request.interaction else modifiers[:0],
        contrast=contrast,
        outcome=outcome,
        mediator_terms=[
            t for name in (*request.covariates, *request.mediator_covariates) for t in terms[name]
        ],
        outcome_terms=[t for name in (*request.covariates, *request.outcome_covariates) for t in terms[name]],
        weights=None if request.weights is None else columns[request.weights].values,
        clusters=None if request.cluster is None else columns[request.cluster].values,
        imputations=None if request.imputation is None else whole[request.imputation],
        notes=tuple(notes),
    )


def _read_outcome(data: Frame, request: Request, columns: dict[Hashable, Column], coding: Coding) -> Family:
    column, name = columns[request.outcome], request.outcome_model
    check_varies(column, "outcome")
    binary = len(np.unique(column.values)) == 2
    if request.case_control and not binary:
        raise ValueError(
            f"a case-control sample needs an outcome with two values, case and control, but {column.name!r} "
            f"has {len(np.unique(column.values)):,}"
        )
    order = request.outcome_order
    if order is None and _declares_order(data.column(data.find(column.name, "outcome")), column):
        order = column.levels
    event = None if request.event is None else columns[request.event]
    model = (Logistic if binary else FAMILIES["linear"]) if name == "auto" else FAMILIES[name]
    return model.read(Recorded(column, event, order, coding))


def _declares_order(raw: object, column: Column) -> bool:
    """A polars Enum, or a pandas Categorical that is marked as ordered."""
    dtype = getattr(raw, "dtype", None)
    return column.levels is not None and (
        type(dtype).__name__ == "Enum" or getattr(dtype, "ordered", 0) is True
    )


def _drop_weightless(weights: Column, rows: Bools) -> list[str]:
    """Check the weights, and take those of 0 out of `rows`."""
    if weights.levels is not None or (weights.values < 0).any() or not weights.values[rows].any():
        found = listing(weights.levels, 3) if weights.levels else f"{np.nanmin(weights.values):g}"
        raise ValueError(f"weights must be positive numbers, but {weights.name!r} has {found}")
    count = np.count_nonzero(weights.values[rows] == 0)
    rows &= weights.values > 0
    return [f"{count:,} rows have the weight 0 and are left out"] if count else []


def _complete_rows(
    data: Frame, roles: list[tuple[str, Hashable]], coding: Coding
) -> tuple[Bools, dict[Hashable, Column]]:
    """The rows that have every column, and the columns in all the rows."""
    raws = [data.column(data.find(name, role)) for role, name in roles]
    columns: list[Column] = []
    seen: dict[Hashable, str] = {}
    for (role, name), raw in zip(roles, raws, strict=True):
        if name in seen and role == "cluster" and seen[name].endswith("covariates"):
            continue  # each cluster may also have its own intercept
        if name in seen:
            raise ValueError(f"{name!r} is given twice, in {seen[name]} and in {role}; give it once")
        seen[name] = role
        column = read_column(name, raw, categorical=name in coding.categorical or role in _LABELS)
        columns.append(column)
        if column.values.size != columns[0].values.size:
            raise ValueError(
                f"column {name!r} has {column.values.size:,} rows and the exposure has "
                f"{columns[0].values.size:,}; every column needs one row a subject"
            )
        check_same_subjects(data, raws[0], raw, f"column {name!r}")
        if (infinite := np.isinf(column.values)).any():
            raise ValueError(
                f"column {name!r} is infinite at position {infinite.argmax()}; replace the value, "
                "or mark it as missing with NaN"
            )
    missing = np.isnan([column.values for column in columns])
    rows = np.logical_not(missing.any(axis=0))
    if not rows.any():
        worst = int(missing.sum(axis=1).argmax())
        raise ValueError(
            f"no row of data has the exposure, the outcome and every covariate; {columns[worst].name!r} "
            f"is missing in {missing[worst].sum():,} of {rows.size:,} rows"
        )
    return rows, {column.name: column for column in columns}


def _missing_codes(columns: list[Column]) -> list[str]:
    """Text that may stand for a missing cell, or for a real group such as North America."""
    return [
        f"{level!r} in {column.name} is fitted as a level; replace it with None if it means missing"
        for column in columns
        for level in column.levels or ()
        if str(level).casefold() in _MISSING_CODES
    ]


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
