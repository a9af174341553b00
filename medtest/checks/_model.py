"""Checks of the form of the models: what the design implies, and signs that a wider model is needed."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import BEYOND_CHANCE, Inspection
from medtest.models import (
    MediatorBlock,
    Reason,
    Regression,
    Sample,
    Term,
    solve,
    statistics_of_adding,
    two_sided,
)
from medtest.models.families import Linear
from medtest.study import plain_number

_SKEWED = 1.0

_MOST_GROUPS, _MOST_CONTRASTED = 30, 10
_SMALLEST_GROUP = 5
_LEVEL_OF_GROUPS = 1e-3
_NOTABLE = 0.02
"""The share of what the line leaves unexplained that one group must account for."""

_LEVEL_OF_INTERACTIONS = 0.005  # for all the mediators together
_SIZEABLE = 0.25  # the change in the mediator's slope, as a share of the larger of the two slopes


def meaning_of_the_design(inspection: Inspection) -> Iterator[Note]:
    """What the effects mean under the model and the design that were asked for."""
    options = inspection.study.options
    if options.controls_only:
        yield Note(
            "controls-only",
            "the mediator model is fitted to the controls alone, who stand for the population only if the "
            "outcome is rare",
            f"otherwise give {Option('prevalence')}",
        )
    elif options.case_control:
        weighted = f"the mediator model weights cases and controls to a prevalence of {options.prevalence:g}"
        yield Note("prevalence-weights", weighted)
    if options.mediator_covariates:
        yield Note(
            "mediator-covariates",
            f"the outcome model leaves out {listing(options.mediator_covariates)}, which the mediator model "
            "has, so the two statistics need not be independent, and their correlation is estimated",
            f"a covariate that affects the outcome too belongs in {Option('covariates')}",
        )


def separating_covariates(inspection: Inspection) -> Iterator[Note]:
    """Covariates that predict some subjects' outcomes perfectly, though the paths can still be estimated."""
    flags = inspection.solved.routes.covariates_separate.reshape(-1, len(inspection.plan.comparisons))
    if count := np.count_nonzero(flags[:, 0]):
        yield Note(
            "covariates-separate",
            f"in the fits of {count:,} of the mediators, covariates predict the outcome of some subjects "
            "perfectly (separation); those subjects do not inform b",
        )


def skewed_count(inspection: Inspection) -> Iterator[Note]:
    """A skewed count that was fitted by a linear model, which nobody asked for by name."""
    if skewness := skewness_of_count(inspection):
        yield Note(
            "skewed-count",
            f"{inspection.study.options.outcome} looks like a skewed count (skewness {skewness:.1f}), for "
            "which the linear model's p-values can be too small",
            f"consider {Option('outcome_model', 'poisson')}",
        )


def skewness_of_count(inspection: Inspection) -> float:
    """The outcome's skewness if it is such a count, and else 0."""
    model = inspection.sample.model(inspection.plan.outcome_model)
    outcome, by_default = model.response, inspection.study.options.outcome_model == "auto"
    if not (isinstance(outcome, Linear) and outcome.counts and by_default) or model.design.basis.repeated:
        return 0.0
    centred = outcome.values - outcome.values.mean()
    skewness = float((centred**3).mean() / (centred**2).mean() ** 1.5)
    return skewness if skewness > max(_SKEWED, BEYOND_CHANCE * np.sqrt(6 / len(centred))) else 0.0


def groups_as_numbers(inspection: Inspection) -> Iterator[Note]:
    """A column of a few whole numbers that was fitted as a line, though they may be the codes of groups.

    Each value's indicator is fitted beside the line, as if it were a mediator, so it is judged with the
    study's own family of model and kind of standard error.
    """
    study, options, per_unit = inspection.study, inspection.study.options, inspection.plan.per_unit
    for name in (options.exposure, *options.all_covariates):
        column = study.columns[name]
        values = column.values[inspection.rows]
        if column.levels is not None or (values % 1).any():
            continue
        distinct, sizes = np.unique(values, return_counts=True)
        if not 2 < len(distinct) <= _MOST_GROUPS:
            continue
        line = f"{name} was read as a number, so one line is fitted through its {len(distinct)} values"
        remedy = f"{Option('categorical', [*options.categorical, name] if options.categorical else name)}"
        indicators = np.equal.outer(distinct[sizes >= _SMALLEST_GROUP], values).astype(np.float64)
        is_exposure = name == options.exposure
        if is_exposure and per_unit:
            remedy += f" with {Option('contrast', 'all')}"
        if (response := _fits_better(inspection, name, indicators)) is not None:
            found = f"{line}, but as groups they explain {response} far better"
            yield Note("groups-as-numbers", found, f"if they are groups, give {remedy}")
        elif is_exposure and not per_unit and len(distinct) <= _MOST_CONTRASTED:
            yield Note("groups-as-numbers", line, f"{remedy} compares them as groups")


def _fits_better(inspection: Inspection, name: Hashable, indicators: Floats) -> Hashable | None:
    """The outcome or a mediator on which the groups depart from the line, by far and beyond chance."""
    options, plan, sample = inspection.study.options, inspection.plan, inspection.sample
    models: list[tuple[Hashable, Regression, Regression, Sample]] = []
    if name not in options.mediator_covariates:
        models.append((options.outcome, plan.mediator_model, plan.outcome_model, sample))
    first = replace(plan.mediator_model, weights=plan.outcome_model.weights)
    for mediator, values in () if name in options.outcome_covariates else inspection.some:
        response = np.full(len(sample.rows), np.nan)
        response[sample.rows] = values / np.nanmax(abs(values))
        models.append(
            (mediator, first, replace(first, response=Linear(response)), Sample(~np.isnan(response)))
        )
    for explained, first, second, subjects in models if len(indicators) else ():
        candidates = indicators[:, subjects.rows[sample.rows]]
        z, df = statistics_of_adding(
            plan.of_one_more_term(first, second), subjects, candidates, options.tails
        )
        significant = two_sided(z, df) < _LEVEL_OF_GROUPS / (len(indicators) * len(models))
        if (significant & (z**2 > _NOTABLE * (z**2 + candidates.shape[1]))).any():
            return explained
    return None


def omitted_interaction(inspection: Inspection) -> Iterator[Note]:
    """An interaction of the exposure and a mediator that the outcome model leaves out, and that is strong.

    Its test has sandwich errors whatever the fit has, since unequal variances would otherwise pass for one.
    """
    plan, sample, few = inspection.plan, inspection.sample, inspection.few
    if (
        plan.comparisons[0].interaction
        or inspection.study.options.standing_against(interaction=True)
        or not few
    ):
        return
    exposure = plan.exposure[-1].column(sample.rows)
    ends, distinct = np.percentile(exposure, [16, 84]), np.unique(exposure)
    graded = plan.per_unit and len(distinct) > 2
    compared = ends if graded and ends[0] < ends[1] else np.array([0.0, 1.0])

    products, mediator = [replace(term, mediator=0) for term in plan.exposure], Term(mediator=0)
    wider = replace(plan.outcome_model.without_mediators().adding(*products, mediator), robust=True)
    paths = product, _ = wider.path({products[-1]: 1}), wider.path({mediator: 1})
    solution = solve(sample.model(wider), paths, MediatorBlock(np.array([values for _, values in few])))
    change, slope = map(solution.estimate, paths)
    t = change / np.sqrt(solution.variance(product))
    strong = (solution.reasons[0] == Reason.NONE) & (
        two_sided(t, solution.df(product)) < _LEVEL_OF_INTERACTIONS / len(few)
    )
    strong &= abs(change) * np.ptp(compared) > _SIZEABLE * abs(slope + change * compared[:, None]).max(axis=0)
    if not strong.any():
        return

    remedy = f"{Option('interaction', True)}"
    if graded:
        ends = _rounded(ends if ends[0] < ends[1] else distinct[[0, -1]])
        remedy += f" with {Option('contrast', tuple(plain_number(round(end, 12)) for end in ends[::-1]))}"
    yield Note(
        "omitted-interaction",
        f"the slope of the outcome on {listing([few[row][0] for row in np.flatnonzero(strong)])} differs by "
        f"exposure (t = {max(t[strong], key=abs):.1f}), so the effects without that interaction can mislead",
        f"consider {remedy}",
    )


def _rounded(ends: Floats) -> Floats:
    return ends.round(2 - int(np.floor(np.log10(np.ptp(ends)))))
