"""From the solved routes of a plan, or from coefficients that were estimated elsewhere, to `Estimates`."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Notes
from medtest.models._estimates import Estimates
from medtest.models._fit import SolvedRoutes
from medtest.models._keys import Contrast, Moderated, RowKeys
from medtest.models._reasons import Reason, in_words
from medtest.models._routes import DIRECT, LINK, TOTAL, A, B, RouteEstimates
from medtest.models.intervals import Combined, combine
from medtest.study import UNTRANSFORMED, ModelOptions, StudyData

_SIZEABLE, _BEYOND_CHANCE = 0.2, 3.0  # a correlation of two statistics, and its size in standard errors
_NO_SUM = Combined(np.nan, np.nan, np.nan, np.nan)


class Units(NamedTuple):
    """The standard deviations in which the estimates are given. A variable with 1 keeps its units."""

    exposure: float
    mediators: Floats
    outcome: float


def assemble(
    solved: SolvedRoutes, study: StudyData, units: Units | None = None, two_valued: Bools | None = None
) -> Estimates:
    """The table of estimates.

    For the mediators that are flagged in `two_valued`, a product of paths is not the indirect effect. The
    effects that would rest on it are left as NaN.
    """
    plan, keys = solved.plan, solved.plan.keys(solved.mediators.names)
    routes = RouteEstimates(
        *(part.reshape(*part.shape[:-2], len(keys)) for part in vars(solved.routes).values())
    )
    fitted, absent = routes.reason == Reason.NONE, np.array(np.nan)
    values, errors, df = routes.values, routes.errors, routes.df
    paths = [A, B, LINK] if keys.serial.any() else [A, B]
    z = {path: values[path] / errors[path] for path in paths}
    if units is not None:
        values, errors = (figures * _rescaling(units, keys)[: len(figures)] for figures in (values, errors))
    binary = np.zeros(len(keys), dtype=bool) if two_valued is None else keys.through(two_valued) & fitted
    indirect, link = values[A] * values[B], {}
    if keys.serial.any():
        indirect[keys.serial] *= values[LINK, keys.serial]
        link = {"link": values[LINK], "se_link": errors[LINK], "df_link": df[LINK], "z_link": z[LINK]}
    indirect[binary] = np.nan
    sums = _sums(solved, keys, np.where(binary.any(), np.nan, indirect), units, study.options.confidence)
    whole = np.array([summed.indirect for summed in sums])[keys.contrast] if sums else indirect
    no_direct, no_total = (np.array(False), binary.any()) if plan.together else (binary, binary)
    total = np.where(keys.is_index, np.nan, values[DIRECT] + whole)
    level, reference = plan.comparisons[0].contrast
    return Estimates.of(
        study.options,
        keys,
        n=routes.n,
        a=values[A],
        se_a=errors[A],
        zx=z[A],
        b=values[B],
        se_b=errors[B],
        zy=z[B],
        df=(df[A], df[B]),
        **link,
        saddlepoint=routes.saddlepoint[paths],
        indirect=indirect,
        direct=_withheld(values[DIRECT], no_direct | keys.is_index),
        se_direct=_withheld(errors[DIRECT], no_direct),
        df_direct=_withheld(df[DIRECT], no_direct),
        total=total,
        se_total=_withheld(errors[TOTAL], no_total),
        df_total=_withheld(df[TOTAL], no_total),
        combined=sums[0] if len(sums) == 1 else None,
        sums=dict(zip(keys.contrasts, sums, strict=False)) if plan.labelled else {},
        proportion_mediated=indirect / np.where(total == 0, np.nan, total)
        if plan.outcome.has_proportion
        else absent,
        total_near_zero=~np.isnan(total) & ~(abs(total) > 2 * errors[TOTAL]),
        two_valued=binary,
        doubtful_tail=routes.doubtful,
        rho_zero=_withheld(routes.rho_zero, keys.is_index),
        correlation=routes.correlations[0] if len(routes.correlations) else absent,
        link_correlations=tuple(routes.correlations[1:, keys.serial].ravel().tolist()) or None,
        dependent=_dependent(routes.correlations, routes.correlation_errors),
        reason=_reasons(solved, keys),
        outcome_model=plan.outcome.name,
        scale=plan.outcome.scale,
        errors=_errors_in_words(solved, study.options),
        contrast=("all" if keys.several_levels else level, reference),
        per_unit=plan.per_unit,
        reference=study.coding.references,
        added=_labels(keys) if plan.labelled else {},
        notes=Notes(solved.notes),
    )


def _withheld(figures: Floats, where: Bools | np.bool_) -> Floats:
    """The figures with NaN in these rows. Most studies have none, and are spared a copy."""
    return np.where(where, np.nan, figures) if where.any() else figures


def _rescaling(units: Units, keys: RowKeys) -> Floats:
    """The factor for each figure of each row."""
    first, last = units.mediators[keys.first], units.mediators[keys.last]
    factors = np.full((LINK + 1, len(keys)), units.exposure / units.outcome)
    factors[A], factors[B], factors[LINK] = units.exposure / first, last / units.outcome, first / last
    return factors


def _sums(
    solved: SolvedRoutes, keys: RowKeys, indirect: Floats, units: Units | None, confidence: float
) -> list[Combined]:
    """Each comparison's summed indirect effect, if the mediators share a model.

    Pooling a serial fit parts it a little from the sum of the rows, so its interval is moved to that sum.
    """
    sums, factor = [], 1.0 if units is None else units.exposure / units.outcome
    for comparison, paths in enumerate(solved.sums):
        if np.isnan(of_rows := float(indirect[keys.contrast == comparison].sum())):
            sums.append(_NO_SUM)
            continue
        summed, se, lower, upper = (factor * figure for figure in combine(paths, confidence))
        sums.append(Combined(of_rows, se, lower + (of_rows - summed), upper + (of_rows - summed)))
    return sums


def _dependent(correlations: Floats, errors: Floats) -> Bools:
    """Whether any correlation of a row's statistics is both sizeable and beyond chance.

    Every test but joint significance takes the statistics to be independent. Its type 1 error grows with the
    square of a correlation, so a small one is harmless, and a large one need only be noticed in a fair share
    of studies. Chance is judged by Student's test among 1/error² units.
    """
    squared, noise = correlations**2, errors**2
    beyond_chance = squared * (1 - 2 * noise) > _BEYOND_CHANCE**2 * noise * (1 - squared)
    return np.asarray(((squared > _SIZEABLE**2) & beyond_chance).any(axis=0))


def _reasons(solved: SolvedRoutes, keys: RowKeys) -> NDArray[np.object_]:
    reasons = in_words(solved.routes.reason.ravel())
    for index, problem in solved.mediators.problems.items():
        reasons[keys.rows_of(index)] = (
            problem if problem.startswith(UNTRANSFORMED) else f"not numeric: {problem}"
        )
    return reasons


def _errors_in_words(solved: SolvedRoutes, options: ModelOptions) -> str:
    regressions = solved.plan.mediator_model, solved.plan.outcome_model
    first, second = (solved.sample.model(regression).errors.label for regression in regressions)
    words = first if first == second else f"{first} in the mediator model, {second} in the outcome model"
    return words if options.weights is None else f"{words}, with the sampling weights {options.weights}"


def _labels(keys: RowKeys) -> dict[str, NDArray[np.generic]]:
    """The columns that say which comparison each row belongs to."""
    columns = {"contrast": np.array([keys.describe(key) for key in keys.contrasts], dtype=object)}
    if at := [None if key.is_index else key.value for key in keys.contrasts if isinstance(key, Moderated)]:
        columns["at"] = np.array(
            at, dtype=object if any(isinstance(value, str | bool) for value in at) else float
        )
    return {name: column[keys.contrast] for name, column in columns.items()}


class Coefficient(NamedTuple):
    """An estimate, its standard error, and its degrees of freedom (inf for a normal statistic)."""

    value: float
    se: float
    df: float = np.inf


def estimates_from_coefficients(
    a: Coefficient,
    b: Coefficient,
    *,
    n: int,
    exposure: Hashable,
    mediator: Hashable,
    outcome: Hashable,
    outcome_model: str,
    errors: str,
    scale: str = "",
    direct: Coefficient | None = None,
    covariance: float = 0.0,
    rho_zero: float = np.nan,
    covariates: Sequence[Hashable] = (),
    notes: Sequence[Note] = (),
    confidence: float = 0.95,
) -> Estimates:
    """One mediator's row. `covariance` is that of `direct` and b; without `direct` there is no total."""
    direct = direct or Coefficient(np.nan, np.nan, np.nan)
    indirect = a.value * b.value
    total = indirect + direct.value
    variance = (b.value * a.se) ** 2 + (a.value * b.se) ** 2 + direct.se**2 + 2 * a.value * covariance
    return Estimates.of(
        ModelOptions(exposure=exposure, outcome=outcome, covariates=covariates, confidence=confidence),
        RowKeys.crossed([mediator], [Contrast(1, 0)], *np.zeros((2, 1), np.intp)),
        n=np.array([n], dtype=np.intp),
        a=np.array([a.value], dtype=float),
        se_a=np.array([a.se], dtype=float),
        zx=np.array([a.value / a.se]),
        b=np.array([b.value], dtype=float),
        se_b=np.array([b.se], dtype=float),
        zy=np.array([b.value / b.se]),
        df=(np.array([a.df], dtype=float), np.array([b.df], dtype=float)),
        indirect=np.array([indirect], dtype=float),
        direct=np.array([direct.value], dtype=float),
        se_direct=np.array([direct.se], dtype=float),
        df_direct=np.array([direct.df], dtype=float),
        total=np.array([total], dtype=float),
        se_total=np.sqrt([variance]),
        df_total=np.minimum([float(a.df)], direct.df),
        proportion_mediated=np.array([indirect / total if total else np.nan]),
        total_near_zero=np.array([total**2 <= 4 * variance]),
        rho_zero=np.array([rho_zero], dtype=float),
        reason=np.array([""], dtype=object),
        outcome_model=outcome_model,
        scale=scale,
        errors=errors,
        contrast=(1, 0),
        reference={},
        notes=Notes(notes),
    )
