"""`fit_paths`: read the arguments and the data, and fit."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from lookup.messages import listing
from medtest.models._assemble import assemble
from medtest.models._options import Names, OutcomeName, Progress, References, Request, Structure
from medtest.models._result import PathFit
from medtest.models._sample import read_sample
from medtest.models._structures import fit_structure
from medtest.study import Coding, Frame, Mediators, as_names


def fit_paths(
    data: object,
    *,
    exposure: Hashable,
    mediators: object,
    outcome: Hashable,
    covariates: Names = None,
    names: Names = None,
    contrast: Sequence[Hashable] | None = None,
    reference: References = None,
    categorical: Names = None,
    interaction: bool = False,
    outcome_model: OutcomeName = "auto",
    robust: bool = False,
    structure: Structure = "separate",
    mediator_covariates: Names = None,
    outcome_covariates: Names = None,
    outcome_order: Names = None,
    event: Hashable | None = None,
    cluster: Hashable | None = None,
    weights: Hashable | None = None,
    case_control: bool = False,
    prevalence: float | None = None,
    imputation: Hashable | None = None,
    confidence: float = 0.95,
    progress: Progress = None,
) -> PathFit:
    """Regress each mediator on the exposure, and the outcome on both, adjusting for the covariates.

    By default each mediator is fitted alone, on its own complete cases. One that cannot be fitted keeps its
    row, with NaN statistics and a `reason`. `mediate` does the same and tests the result.
    The effects are causal only if the models hold and the covariates remove all confounding.

    Parameters
    ----------
    data
        A pandas or polars DataFrame or a dict of arrays, one row a subject. NaN, None, null and blank
        text are missing.
    exposure, outcome, covariates
        Column names. Text, boolean and categorical columns are coded against a reference level.
    mediators
        Column names, or a separate subjects × mediators array, frame or dict with the rows of `data`.
    names
        One name a mediator. The columns of an array are otherwise called m0, m1, ...
    contrast
        The exposure levels `(a′, a″)` to compare, a″ being the reference. Needed for more than two
        levels, and for the interaction with a numeric exposure of more than two values. Without the
        interaction a numeric exposure defaults to a rise of one unit.
    reference
        `{column: level}`. The default is the first category, or the first level in sorted order.
    categorical
        Columns whose numbers stand for groups. A column in `reference` is one too.
    interaction
        Add the exposure × mediator term to the outcome model.
    outcome_model
        "auto" is logistic for an outcome with two values and linear otherwise. "poisson" always has
        sandwich errors. "negative-binomial" and "ordinal" (proportional odds) need statsmodels.
    robust
        Use HC3 standard errors in both models.
    structure
        "parallel" puts all the mediators in one outcome model. "serial" takes two, of which the first may
        affect the second. Both use the subjects who have every mediator.
    mediator_covariates, outcome_covariates
        Covariates for that model only.
    outcome_order
        The levels of an ordinal outcome, from the lowest. Needed for text that declares no order.
    event
        The column that tells events (1) from censored times (0). The outcome is then a time, in a Cox model.
    cluster
        The column that groups rows which are not independent: schools, families, a subject's visits.
    weights
        The column of sampling weights, the inverses of the chances of being sampled.
    case_control, prevalence
        The subjects were sampled on a binary outcome. The mediator model is fitted to the controls, or with
        `prevalence`, the share of cases in the population, to everyone with the weights that restore it.
    imputation
        The column that numbers stacked imputed copies of the data, whose fits are pooled.
    confidence
        The level of the intervals.
    progress
        Called with (mediators done, mediators in all) at the start and after each block.

    Examples
    --------
    >>> data = {"x": [0, 0, 0, 1, 1, 1], "m": [1, 2, 3, 3, 5, 4], "y": [1, 3, 3, 4, 7, 4]}
    >>> fit = fit_paths(data, exposure="x", mediators=["m"], outcome="y")
    >>> fit.indirect.round(3)
    array([2.5])
    """
    if reference is not None and not isinstance(reference, Mapping):
        raise ValueError(f"reference must map columns to levels, as in {{'column': {reference!r}}}")
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of (done, total) or None, not {progress!r}")
    request = Request(
        exposure=exposure,
        outcome=outcome,
        covariates=_listed(covariates),
        mediator_covariates=_listed(mediator_covariates),
        outcome_covariates=_listed(outcome_covariates),
        contrast=contrast,
        interaction=interaction,
        outcome_model=outcome_model,
        outcome_order=None if outcome_order is None else _listed(outcome_order),
        robust=robust,
        structure=structure,
        event=event,
        cluster=cluster,
        weights=weights,
        case_control=case_control,
        prevalence=prevalence,
        imputation=imputation,
        confidence=confidence,
    ).checked()
    frame = Frame(data, "data")
    declared = {"reference": tuple(reference or ()), "categorical": _listed(categorical)}
    coding = Coding(reference or {}, frozenset().union(*declared.values()))
    sample = read_sample(frame, request, coding)
    source = Mediators(frame, mediators, names, coding, frame.column(frame.find(exposure, "exposure")))
    used = [name for _, name in request.roles]
    for argument, columns in declared.items():
        if unused := set(columns).difference(used, source.names if columns else ()):
            raise ValueError(
                f"{argument} names {listing(sorted(unused, key=str))}, which the model does not use; "
                "name the exposure, the outcome, a covariate or a mediator"
            )
    # A mediator that fails may divide by zero on the way. It is given a reason and its numbers are unused.
    with np.errstate(all="ignore"):
        return assemble(fit_structure(sample, source, progress or (lambda done, total: None)), source, coding)


def _listed(names: Names) -> tuple[Hashable, ...]:
    return () if names is None else tuple(as_names(names))
