"""`from_models`: the analysis of `mediate`, from two models that were fitted elsewhere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, collect_warnings, listing, warn
from medtest.analysis._foreign import Fitted, read_model, variables
from medtest.analysis._results import Analysis, PathFit
from medtest.checks import Discreteness, Shapes
from medtest.decisions import decide_fit
from medtest.models import fit_from_coefficients
from medtest.options import Confidence, DecisionOptions, Options, Value, keywords_of

_FEW_CLUSTERS = 50
_ADDITIVE = ("", "log odds", "log ratios of means")
"""The scales on which the direct and the indirect effect add up to a total, for a rare outcome at least."""


class _Terms(Options):
    exposure: Value[str] = Value(
        "the term of the first model",
        "'arm' finds 'arm[T.drug]' if that is the only such term. A product such as 'arm:age' gives the "
        "index of moderated mediation.",
        group=None,
        takes="str",
        required=True,
    )
    mediator: Value[str] = Value("the term of the second model", group=None, takes="str", required=True)
    confidence: Confidence = Confidence("the level of the intervals", group=None, default=0.95)


class FromModelsOptions(_Terms, DecisionOptions):
    """The keywords of `from_models`."""


@keywords_of(FromModelsOptions)
def from_models(mediator_fit: object, outcome_fit: object, options: FromModelsOptions) -> Analysis:
    """Test the product of two coefficients of fitted statsmodels or lifelines models.

    Each statistic gets the degrees of freedom that its model calls for. With sandwich errors the two may be
    correlated, by an amount that the fits do not tell, so joint significance is used.

    Parameters
    ----------
    mediator_fit, outcome_fit
        The model of the mediator, and that of the outcome given the mediator and the exposure, fitted to
        the same rows.
    {options}

    Returns
    -------
    Analysis
        With one row.
    """
    with collect_warnings() as warnings:
        return _analyse(mediator_fit, outcome_fit, options, warnings)


def _analyse(
    mediator_fit: object, outcome_fit: object, options: FromModelsOptions, warnings: list[Note]
) -> Analysis:
    exposure, mediator, confidence = options.exposure, options.mediator, options.confidence
    first, second = read_model(mediator_fit, "mediator_fit"), read_model(outcome_fit, "outcome_fit")
    i, j = first.find(exposure, "exposure", "mediator_fit"), second.find(mediator, "mediator", "outcome_fit")
    term_a, term_b = first.terms[i], second.terms[j]
    for message in _doubts(first, second, term_a, term_b):
        warn(Note("doubtful-models", message))

    a, b = first.coefficient(i), second.coefficient(j)
    limits = list(_limits(first, second, term_a, term_b))
    k = second.terms.index(term_a) if term_a in second.terms and not limits else None
    sandwich = first.sandwich or second.sandwich
    classical = first.least_squares and second.least_squares and not sandwich and not limits
    fit = fit_from_coefficients(
        a,
        b,
        n=second.n,
        exposure=term_a,
        mediator=term_b,
        outcome=second.response,
        outcome_model=second.kind,
        scale=second.scale,
        errors=f"as fitted, with {a.df:g} and {b.df:g} degrees of freedom",
        direct=None if k is None else second.coefficient(k),
        covariance=0.0 if k is None else second.covariance[j, k],
        rho_zero=b.value / np.hypot(b.value, b.se * np.sqrt(b.df)) if classical else np.nan,
        covariates=[t for t in second.terms if t not in (term_a, term_b, "Intercept", "const")],
        notes=[Note("effect-scale", text) for text in (*limits, *_cautions(first, second))],
        confidence=confidence,
    )
    fit = replace(fit, dependent=np.array([sandwich]))
    if second.scale not in _ADDITIVE:
        fit = replace(fit, proportion_mediated=np.array([np.nan]))
    columns = (
        first.columns.get(first.response),
        first.columns.get(term_a),
        second.columns.get(second.response),
    )
    shapes = (Shapes.of(np.arange(2.0)[None] if c is None else c.reshape(len(c), -1).T[:1]) for c in columns)
    found = Discreteness.judge(next(shapes), next(shapes), next(shapes), fit)
    tested, notes = decide_fit(PathFit.from_estimates(fit), found, options)
    return Analysis.of(tested, [*notes, *warnings])


def _doubts(first: Fitted, second: Fitted, term_a: str, term_b: str) -> Iterator[str]:
    for name, model in (("mediator_fit", first), ("outcome_fit", second)):
        if not model.converged:
            yield f"{name} did not converge, so its estimates and errors cannot be trusted"
    remedy = "drop the incomplete rows first, and fit both models to the rest"
    if first.n != second.n:
        yield f"the models were fitted to different rows, {first.n:,} and {second.n:,}: {remedy}"
    elif first.rows and second.rows and (apart := set(first.rows) - set(second.rows)):
        yield f"the models were fitted to different rows, {len(apart):,} being in the first alone: {remedy}"
    elif ":" not in term_b and _differ(first.columns.get(first.response), second.columns.get(term_b)):
        yield (
            f"{term_b!r} in outcome_fit does not have the values of {first.response!r}, which "
            "mediator_fit explains: the models may have been fitted to different rows, or to different "
            "mediators"
        )
    if not any(variables(term_a) & variables(term) for term in second.terms):
        yield (
            f"outcome_fit has no term for the exposure {term_a!r}, so a direct effect would pass for "
            f"mediation; add it to {listing(second.terms)}"
        )


def _differ(one: Floats | None, other: Floats | None) -> bool:
    if one is None or other is None or one.shape != other.shape:
        return False
    return not np.allclose(np.sort(one), np.sort(other))


def _limits(first: Fitted, second: Fitted, term_a: str, term_b: str) -> Iterator[str]:
    """Why the product is not the indirect effect. There is then no direct or total effect to go with it."""
    if ":" in term_a + term_b:
        yield "a term is a product, so `indirect` is an index of moderated mediation"
    elif products := [
        term
        for model, name in ((first, term_a), (second, term_b), (second, term_a))
        for term in model.terms
        if variables(term) > variables(name)
    ]:
        named = listing(list(dict.fromkeys(products)))
        yield f"the models have {named}, so the effect is that where the other factor is 0"
    if first.scale:
        yield f"a is in {first.scale}, so the product tests mediation but is not the indirect effect"


def _cautions(first: Fitted, second: Fitted) -> Iterator[str]:
    if second.scale not in ("", "log ratios of means"):
        yield f"in {second.scale}, the product need not be the natural indirect effect"
    if (fewest := min(model.clusters or _FEW_CLUSTERS for model in (first, second))) < _FEW_CLUSTERS:
        yield (
            f"with only {fewest} clusters, the usual sandwich errors are too small; mediate with "
            f"{Option('cluster')} "
            "corrects for that"
        )
