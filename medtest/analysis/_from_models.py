"""`from_models`: the analysis of `mediate`, from two models that were fitted elsewhere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Notes, Option, collect_warnings, listing, warn
from medtest.analysis._foreign import ForeignModel, columns_in, made_from, read_model
from medtest.analysis._results import Analysis, PathFit
from medtest.checks import Discreteness, Spacing
from medtest.decisions import decide_fit
from medtest.models import Estimates, estimates_from_coefficients
from medtest.options import Confidence, DecisionOptions, Options, Value, keywords_of

_FEW_CLUSTERS = 50
_ADDITIVE = ("", "log odds", "log ratios of means")
"""The scales on which the direct and the indirect effect add up to a total, for a rare outcome at least."""


class _TermOptions(Options):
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


class FromModelsOptions(_TermOptions, DecisionOptions):
    """The keywords of `from_models`."""


@keywords_of(FromModelsOptions)
def from_models(mediator_fit: object, outcome_fit: object, options: FromModelsOptions) -> Analysis:
    """Test the product of two coefficients of fitted statsmodels or lifelines models.

    Each statistic gets the degrees of freedom that its model calls for. With sandwich errors the two may be
    correlated, by an amount that the fits do not tell, so joint significance is used. A model in which no
    one coefficient is the path is refused: one with a curve in the mediator, or with the mediator in a
    second equation, such as that of excess zeros.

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
    first, second = read_model(mediator_fit, "mediator_fit"), read_model(outcome_fit, "outcome_fit")
    term_a = first.terms[first.find(options.exposure, "exposure", "mediator_fit")]
    term_b = second.terms[second.find(options.mediator, "mediator", "outcome_fit")]
    with collect_warnings() as warnings:
        fit = _estimates(first, second, term_a, term_b, options.confidence)
        of_each = (note for note in (*first.notes, *second.notes) if note.warning)
        for note in (*of_each, *_doubts(first, second, term_a, term_b)):
            warn(note)
        found = Discreteness.judge(
            _shape(first, first.response), _shape(first, term_a), _shape(second, second.response), fit
        )
        tested, notes = decide_fit(fit, found, options.only(DecisionOptions))
    return Analysis.of(PathFit.from_estimates(fit), tested, [*notes, *warnings])


def _estimates(
    first: ForeignModel, second: ForeignModel, term_a: str, term_b: str, confidence: float
) -> Estimates:
    j = second.terms.index(term_b)
    a, b = first.coefficient(first.terms.index(term_a)), second.coefficient(j)
    limits = list(_limits(first, second, term_a, term_b))
    k = second.terms.index(term_a) if term_a in second.terms and not limits else None
    sandwich = first.sandwich or second.sandwich
    classical = first.least_squares and second.least_squares and not sandwich and not limits
    fit = estimates_from_coefficients(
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
        notes=[*limits, *_scale_of_outcome(second), *_cautions(first, second)],
        confidence=confidence,
    )
    share = fit.proportion_mediated if second.scale in _ADDITIVE else np.array([np.nan])
    caveats = Notes([*_scale_of_mediator(first), *_scale_of_outcome(second)])
    return replace(fit, dependent=np.array([sandwich]), proportion_mediated=share, caveats=caveats)


def _shape(model: ForeignModel, name: str) -> Spacing:
    """How a model's column is distributed. One that the model did not keep counts as continuous."""
    values = model.columns.get(name, np.arange(2.0))
    return Spacing.of(values.reshape(len(values), -1).T[:1])


def _doubts(first: ForeignModel, second: ForeignModel, term_a: str, term_b: str) -> Iterator[Note]:
    """Signs that the two models do not belong together. Each is given as a warning."""
    for name, model in (("mediator_fit", first), ("outcome_fit", second)):
        if not model.converged:
            said = f"{name} did not converge, so its estimates and errors cannot be trusted"
            yield Note("not-converged", said, "fit it with more iterations, or fewer terms")
    rows, remedy = (
        "the models were fitted to different rows",
        "drop the incomplete rows first, and fit both to the rest",
    )
    if first.n != second.n:
        yield Note("different-rows", f"{rows}, {first.n:,} and {second.n:,}", remedy)
    elif first.rows and second.rows and (apart := set(first.rows) - set(second.rows)):
        yield Note("different-rows", f"{rows}, {len(apart):,} being in the first alone", remedy)
    elif ":" not in term_b and _differ(first.columns.get(first.response), second.columns.get(term_b)):
        yield Note(
            "different-mediators",
            f"{term_b!r} in outcome_fit does not have the values of {first.response!r}, which mediator_fit "
            "explains",
            "fit both models to the same rows, with the same mediator",
        )
    if not any(columns_in(term_a) & columns_in(term) for term in second.terms):
        said = f"outcome_fit has no term for the exposure {term_a!r}"
        yield Note(
            "no-exposure-term",
            f"{said}, so a direct effect would pass for mediation",
            f"add it to {listing(second.terms)}",
        )


def _differ(one: Floats | None, other: Floats | None) -> bool:
    if one is None or other is None or one.shape != other.shape:
        return False
    return not np.allclose(np.sort(one), np.sort(other))


def _limits(first: ForeignModel, second: ForeignModel, term_a: str, term_b: str) -> Iterator[Note]:
    """Why the product is not the indirect effect. There is then no direct or total effect to go with it."""
    data = {name: values for name, values in first.columns.items() if name != first.response}
    data |= {term_b: first.columns[first.response]} if first.columns else {}
    further = _beside(first, term_a, "mediator_fit", {}) + _beside(second, term_b, "outcome_fit", data)
    if term_a in second.terms:
        further += made_from(second, term_a, data)
    if ":" in term_a + term_b:
        yield Note(
            "moderation-index", "a term is a product, so `indirect` is an index of moderated mediation"
        )
    elif further:
        yield Note(
            "product-terms",
            f"the models have {listing(list(dict.fromkeys(further)))}, so the effect is that where the other "
            "factor is 0",
            f"mediate with {Option('interaction', True)} gives the natural effects",
        )
    yield from _scale_of_mediator(first)
    if not first.scale and second.scale and len(np.unique(first.columns.get(first.response, ()))) == 2:
        said = f"the mediator has two values, so in {second.scale} the product is not the indirect effect"
        yield Note("binary-mediator", said, "mediate gives that by the mediation formula")


def _beside(model: ForeignModel, term: str, argument: str, data: dict[str, Floats]) -> list[str]:
    """The products of a path's term. It is refused if it also acts in some other way."""
    if any(columns_in(term) & columns_in(other) for other in model.elsewhere):
        raise ValueError(
            f"{argument}, a {model.kind} model, has {term!r} in a second equation too, so no one "
            "coefficient is its path; keep it to the main equation, or fit a model of the mean alone"
        )
    further = made_from(model, term, data)
    if curves := [other for other, product in further.items() if not product]:
        raise ValueError(
            f"{argument} has {listing(curves)} beside {term!r}, so the path is a curve and no one "
            "coefficient is its slope; keep one term for it, transformed if need be"
        )
    return list(further)


def _scale_of_mediator(first: ForeignModel) -> Iterator[Note]:
    if first.scale:
        yield Note(
            "effect-scale",
            f"a is in {first.scale}, so the product tests mediation but is not the indirect effect",
        )


def _scale_of_outcome(second: ForeignModel) -> Iterator[Note]:
    if second.scale not in ("", "log ratios of means"):
        yield Note("effect-scale", f"in {second.scale}, the product need not be the natural indirect effect")


def _cautions(first: ForeignModel, second: ForeignModel) -> Iterator[Note]:
    if (fewest := min(model.clusters or _FEW_CLUSTERS for model in (first, second))) < _FEW_CLUSTERS:
        said = f"with only {fewest} clusters, the usual sandwich errors are too small"
        yield Note("few-clusters", said, f"mediate with {Option('cluster')} corrects for that")
    yield from (note for note in (*first.notes, *second.notes) if not note.warning)
