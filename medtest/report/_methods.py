"""A paragraph of methods for a paper, and the list of the options that were used."""

import platform
from collections.abc import Hashable, Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from medtest.decisions import TestedFit, provenance
from medtest.document import Facts, Sentences
from medtest.effects import Retained, note_on_units, resamples_in_words, why_not
from medtest.models import Estimates

_MODELS = {"cox": "Cox", "poisson": "Poisson", "ordinal": "proportional-odds"}
_BAYES = "the Bayes risk optimal test of Miles and Chambaz (arXiv:2107.07575)"
_TESTS = {
    "bayes": _BAYES,
    "bayes-pvalue": f"a form with p-values of {_BAYES}",
    "minimax": _BAYES.replace("Bayes risk", "minimax"),
    "joint": "the joint significance test",
    "sobel": "Sobel's test",
}
_CORRECTIONS = {"bh": "the Benjamini-Hochberg procedure", "bonferroni": "Bonferroni's correction"}
_SCALES = {
    "log": "logarithms",
    "logit": "logits",
    "rank": "normal scores of ranks",
    "log-ratio": "log-ratios",
}
_PATHS = {"first": "the first path", "second": "the second path", "both": "both paths"}
_UNLISTED = ("exposure", "outcome", "store", "table")  # a store's address may hold a password


def methods(tested: TestedFit, retained: Retained | None, factors: str) -> Sentences:
    """The paragraph. `factors` says in words which hidden factors were adjusted for, if any were."""
    fit = tested.fit
    sentences = [*(_models(fit) if retained else _given_models(fit)), *_effects(fit, retained)]
    sentences += _procedures(fit, retained, factors) if retained else ()
    return Sentences([" ".join([*sentences, *_test(tested), _software(tested)])])


def stated_options(tested: TestedFit) -> Facts:
    stated = tested.fit.options.stated() | tested.decisions.options.stated()
    plain = {name: value for name, value in stated.items() if not isinstance(value, np.random.Generator)}
    return Facts([(name, repr(value)) for name, value in plain.items() if name not in _UNLISTED])


def _and(names: Iterable[Hashable]) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last


def _subjects(fit: Estimates) -> str:
    counts = fit.n[fit.reason == ""] if (fit.reason == "").any() else fit.n
    return f"n = {counts.min():,}" + f" to {counts.max():,}" * bool(counts.min() < counts.max())


def _model(fit: Estimates) -> str:
    return _MODELS.get(fit.outcome_model, fit.outcome_model)


def _given_models(fit: Estimates) -> Iterator[str]:
    yield (
        f"We tested whether {fit.names[0]} mediates the effect of {fit.exposure} on {fit.outcome} "
        f"({_subjects(fit)}), from a model of the mediator and a {_model(fit)} "
        f"model of the outcome that were fitted beforehand. Standard errors were {fit.errors}."
    )


def _models(fit: Estimates) -> Iterator[str]:
    options, names = fit.options, fit.keys.mediators
    named = _and(names) if len(names) <= 8 else f"{len(names):,} candidates"
    versus = "each level" if fit.keys.several_levels else fit.contrast[0]
    contrast = "per unit" if fit.per_unit else f"{versus} against {fit.contrast[1]}"
    effect = f"the effect of {fit.exposure} ({contrast}) on {fit.outcome}"
    yield f"We tested mediation of {effect} by {named} ({_subjects(fit)})."
    given = {
        "separate": "the mediator",
        "parallel": "all the mediators together",
        "serial": "both mediators, the first of which also entered the model of the second",
    }[fit.structure]
    yield (
        f"{'The' if len(names) == 1 else 'Each'} mediator was regressed on the exposure in a "
        f"{options.mediator_model} model, and the outcome on the exposure and {given}"
        f"{', with their interaction,' * fit.interaction} in a {_model(fit)} model."
    )
    for models, covariates in (
        ("Both models were", fit.covariates),
        ("The mediator model was also", fit.mediator_covariates),
        ("The outcome model was also", fit.outcome_covariates),
    ):
        if covariates:
            which = models if fit.covariates else models.removesuffix(" also")
            yield f"{which} adjusted for {_and(covariates)}."
    wording = {
        "transform": "Mediators were analysed as {}.",
        "outcome_transform": "The outcome was analysed as {}.",
        "moderator": f"We allowed {_PATHS.get(options.moderates or '')} to depend on {{}}.",
        "within": "Each value of {} had its own intercept in both models.",
        "strata": "The baseline hazard was stratified by {}.",
        "person_time": "The logarithm of {} was an offset.",
    }
    for name, sentence in wording.items():
        if (value := getattr(options, name)) not in (None, ()):
            said = _SCALES[value] if name.endswith("transform") else value
            yield sentence.format(_and(said) if isinstance(said, tuple) else said)
    yield f"Standard errors were {'from the ' * (options.cluster is not None)}{fit.errors}."
    if not np.isnan(fit.saddlepoint).all():
        yield "Where Student's law was not accurate, a path's p-value came from a saddlepoint approximation."


def _effects(fit: Estimates, retained: Retained | None) -> Iterator[str]:
    scale = f", in {fit.scale}" * bool(fit.scale)
    which = " of a measured mediator" * bool(fit.two_valued.any())
    yield f"The indirect effect{which} is the product of the coefficients along its path{scale}."
    if fit.scale and not why_not(fit, retained, "difference"):
        yield "Effects as differences come from the mediation formula, averaged over the covariates."
    if not (retained and retained.resampling):
        yield (
            f"The {100 * fit.confidence:g}% interval of an indirect effect inverts the likelihood ratio; the "
            "direct and total effects have Wald intervals, and the proportion mediated has Fieller's."
        )


def _procedures(fit: Estimates, retained: Retained, factors: str) -> Iterator[str]:
    """What else was done to the data or to the estimates."""
    options = fit.options
    if (copies := len(retained.copies)) > 1:
        yield f"The {copies:,} imputations were pooled by Rubin's rules, with Barnard and Rubin's df."
    if factors:
        yield f"Both paths were adjusted for {factors}, so what was tested is each mediator's own part."
    if options.controls_only:
        yield "The mediator model was fitted to the controls alone, which assumes a rare outcome."
    elif options.case_control:
        yield f"The mediator model weighted cases and controls to a prevalence of {options.prevalence:g}."
    if retained.units:
        units = note_on_units(options, retained.units)
        yield f"{units[0].upper()}{units[1:]}."
    if not np.isnan(fit.indirect[fit.two_valued]).all():
        yield "A mediator with two values had a logistic model, and effects by the mediation formula."
    if resampling := retained.resampling:
        yield (
            f"The intervals are percentiles of {resamples_in_words(retained.plan, resampling)}, drawn with "
            f"the seed {resampling.seed}; the test does not use them."
        )


def _test(tested: TestedFit) -> Iterator[str]:
    decisions, result = tested.decisions, tested.test
    null, count = "The null hypothesis of no mediation", decisions.standard.tests
    if control := decisions.options.screen:
        rate = "false discovery rate" if control == "fdr" else "familywise error rate"
        screen = f"an adaptive screen of {count:,} hypotheses"
        yield f"{null} was tested by {screen}, at a {rate} of {result.alpha:g}."
    else:
        used = list(dict.fromkeys(tested.tests_used[~result.missing])) or [decisions.test_name]
        used.sort(key=lambda name: not decisions.test_name.startswith(name.split()[0]))
        first, *others = dict.fromkeys(
            _TESTS.get(name.split()[0], f"the {name.split()[0]} test") for name in used
        )
        correction, family = decisions.standard.correction, ""
        if count > 1:
            corrected = (
                "no correction"
                if correction == "none"
                else _CORRECTIONS.get(correction, f"the correction {correction}")
            )
            family = f", with {corrected} for {count:,} tests"
        yield f"{null} was tested by {first} at α = {result.alpha:g}{family}."
        if others:
            yield f"Where that test did not suit the data, we used {' or '.join(others)}."
        if any(without := ["no-islands" in name for name in used]):
            yield f"The form without islands was used{'' if all(without) else ' for discrete statistics'}."
    if decisions.options.inflation is not None and result.inflation is not None:
        factors = _and(f"{own:.3g}" for own in result.inflation)
        yield f"The paths' statistics were corrected for an inflation of {factors}."
    yield "The effects are causal only if the models hold and the covariates remove all confounding."


def _software(tested: TestedFit) -> str:
    def named(package: str) -> str:
        try:
            return f"{package} {version(package.lower())}"
        except PackageNotFoundError:  # it runs from a clone
            return package

    source, tables = provenance(tested.decisions.standard), ""
    if isinstance(ids := source["table_ids"], list) and ids:
        tables = f", with the table {ids[0]}" if len(ids) == 1 else f", with the tables {_and(ids)}"
        if len(ids) > 3:
            tables = f", with {len(ids)} tables ({ids[0]} to {ids[-1]})"
        tables += f" of library version {source['table_version']}" * (source["table_version"] is not None)
    under = f"Python {platform.python_version()}, {named('NumPy')}, {named('SciPy')}"
    return f"The analysis used {named('medtest')} ({under}){tables}."
