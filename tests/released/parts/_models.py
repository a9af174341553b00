"""Moderators, further designs, scales, tails, the bootstrap and hidden factors, and what a result gives."""

from functools import cache

import numpy as np

import medtest
from tests.released.parts._later_inputs import batches, wider_cohort, wider_imputed
from tests.released.parts._plain import plain, raised, table

_ROLES = {"exposure": "x", "mediators": ["m1", "m2"], "outcome": "y", "covariates": ["age"]}
_ONE, _ARMS = {"mediators": ["m1"]}, {"exposure": "arm", "contrast": "all"}
_PARALLEL, _SERIAL = {"structure": "parallel"}, {"structure": "serial"}
_ILL, _COX = {"outcome": "ill"}, {"outcome": "months", "event": "died"}
_SKEWED = {"exposure": "rare", "mediators": ["level", "load"], "outcome": "cost"}
_BINARY = {"mediators": ["took", "kept"], "mediator_model": "logistic"}
_DRAWN = {"bootstrap": 100, "rng": 5}
_CASES = {
    "plain": {"mediators": ["m1", "holes", "flat"]},
    "interaction": _ONE | {"interaction": True},
    "serial": _SERIAL,
    "logistic": _ONE | _ILL,
    "logistic, interaction": _ONE | _ILL | {"interaction": True},
    "logistic, parallel": _ILL | _PARALLEL,
    "prevalence": _ONE | _ILL | {"prevalence": 0.1},
    "ordinal": _ONE | {"outcome": "grade", "outcome_order": ["mild", "bad", "severe"]},
    "imputation": _ONE | {"imputation": "copy"},
    "moderator": _ONE | {"moderator": "dose"},
    "moderator of groups": {"moderator": "sex", "moderates": "second", "robust": True},
    "moderator of both paths": _ONE | {"moderator": "diet", "moderates": "both", "at": [-1, 9]},
    "moderator, parallel": _PARALLEL | {"moderator": "sex"},
    "moderator, logistic": _ONE | _ILL | {"moderator": "sex", "moderates": "both"},
    "moderator, screen": _ONE | {"moderator": "sex", "screen": "fdr"},
    "all contrasts": _ARMS,
    "all contrasts, parallel": _ARMS | _PARALLEL | {"reference": {"arm": "low"}},
    "all contrasts, moderator": _ARMS | _ONE | {"moderator": "sex"},
    "within": {"within": "site", "covariates": ["age", "region"]},
    "within, robust": {"within": "site", "robust": True},
    "within, serial": _SERIAL | {"within": "site"},
    "strata": _COX | {"strata": "centre"},
    "censored": _ONE | {"outcome": "months", "censored": "censor"},
    "person-time": _ONE | {"outcome": "count", "person_time": "w"},
    "person-time, negative-binomial": _ONE
    | {"outcome": "visits", "person_time": "w", "outcome_model": "negative-binomial"},
    "binary mediators": _BINARY,
    "binary mediators, logistic": _BINARY | _ILL | {"interaction": True},
    "binary mediators, by least squares": _ILL | {"mediators": ["took"]},
    "log": {"mediators": ["level", "m2"], "transform": "log", "outcome": "cost", "outcome_transform": "log"},
    "logit": {"mediators": ["fraction"], "transform": "logit"}
    | {"outcome": "score", "outcome_transform": "logit"},
    "rank": _SKEWED | {"transform": "rank", "outcome_transform": "rank"},
    "log-ratio": {"mediators": ["s1", "s2", "s3"], "transform": "log-ratio"},
    "tails": _SKEWED,
    "tails, student": _SKEWED | {"tails": "student"},
    "tails, saddlepoint": {"tails": "saddlepoint"},
    "tails, robust": _SKEWED | {"robust": True},
    "tails, serial": _SKEWED | _SERIAL,
    "tails, cox": _SKEWED | _COX | {"tails": "saddlepoint"},
    "tails, imputation": _SKEWED | {"mediators": ["m1", "load"], "imputation": "copy"},
    "standardize": _PARALLEL | {"standardize": True, "exposure": "dose"},
    "standardize, logistic": _ONE | _ILL | {"standardize": True},
    "na_in": {"mediators": ["coded"], "na_in": {"coded": [-999]}},
    "bootstrap": _DRAWN,
    "bootstrap, serial": _DRAWN | _SERIAL,
    "bootstrap, cluster": _DRAWN | _ONE | {"cluster": "region", "interaction": True},
    "bootstrap, case-control": _DRAWN | _ONE | _ILL | {"case_control": True},
    "bootstrap, moderator": _DRAWN | _PARALLEL | {"moderator": "sex"},
}
_EFFECTS = {
    "model": (
        *("plain", "interaction", "serial", "logistic", "ordinal", "imputation", "moderator", "within"),
        *("all contrasts, parallel", "binary mediators", "standardize", "bootstrap", "bootstrap, cluster"),
    ),
    "ratio": (
        *("logistic", "logistic, interaction", "logistic, parallel", "prevalence", "strata", "person-time"),
        *("binary mediators, logistic", "bootstrap, case-control"),
    ),
    "difference": (
        *("plain", "logistic", "logistic, interaction", "prevalence", "person-time"),
        *("binary mediators, by least squares", "binary mediators, logistic"),
    ),
}
_REGRESSIONS = (
    *("plain", "interaction", "serial", "logistic", "ordinal", "imputation", "moderator", "all contrasts"),
    *("within", "strata", "person-time, negative-binomial", "binary mediators, by least squares"),
    "standardize",
)
_DOUBTFUL = {
    "a code for missing": {"mediators": ["coded"]},
    "shares": {"mediators": ["s1", "s2", "s3"]},
    "twins": {"mediators": ["m1", "twin"]},
    "unequal variances": {"exposure": "rare", "mediators": ["spread"]},
    "an interaction": {"outcome": "crossed"},
    "censoring as the event": {"outcome": "months", "event": "censored"},
    "a redundant covariate": {"covariates": ["age", "flat"]},
}
_REFUSED = (
    {"at": [1]},
    {"moderator": "sex", "interaction": True},
    {"strata": "centre"},
    {"tails": "saddlepoint", "robust": True},
    {"bootstrap": 10},
    {"factors": 0},
)
_FIT = (
    *("se_direct", "df_direct", "se_total", "df_total", "statistics", "saddlepoint", "doubtful_tail"),
    *("combined", "link_correlations", "per_unit", "added", "limits", "notes"),
)
"""The attributes of a fit that neither its table nor `facts` repeats."""


@cache
def _analysis(case):
    data = wider_imputed() if "imputation" in _CASES[case] else wider_cohort()
    return medtest.mediate(data, **_ROLES | _CASES[case])


def models():
    """The table, the facts and the rest of the fit, for each case."""
    found = {case: _described(_analysis(case)) for case in _CASES}
    keys = _analysis("all contrasts").fit.keys
    found["rows by key"] = [keys.index(name, ("low", "control")) for name in ("m1", "m2")]
    found["row by name"] = _analysis("serial").fit.keys.index("m1 -> m2")
    for case in ("moderator", "all contrasts", "log-ratio", "tails", "standardize"):
        found[f"fit_paths, {case}"] = table(
            medtest.fit_paths(wider_cohort(), **_ROLES | _CASES[case], jobs=1)
        )
    return found


def effects():
    found = {
        f"{case}, {scale}": _on_request(_analysis(case).effects(scale))
        for scale, cases in _EFFECTS.items()
        for case in cases
    }
    return found | {
        "controlled": _on_request(_analysis("interaction").effects(controlled_at=1.5)),
        "chosen": _on_request(_analysis("plain").effects(mediators="holes")),
    }


def regressions():
    return {
        case: _on_request(_analysis(case).regressions(_analysis(case).fit.names[0])) for case in _REGRESSIONS
    }


def checks():
    """The notes on data that a model does not suit, and the options that are refused."""
    data = wider_cohort()
    data["censored"] = 1 - data["died"]
    results = {label: medtest.mediate(data, **_ROLES | options) for label, options in _DOUBTFUL.items()}
    results["rows that repeat"] = medtest.mediate(wider_imputed(), **_ROLES)
    found = {label: plain({"notes": r.notes, "tests_used": r.tests_used}) for label, r in results.items()}
    found["refused"] = {str(o): raised(medtest.mediate, data, **_ROLES | o) for o in _REFUSED}
    found["no such scale"] = raised(_analysis("plain").effects, "ratio")
    found["no mediator named"] = raised(_analysis("plain").regressions)
    return found


def factors():
    """Hidden factors, and the joint model and bystanders of a screen."""
    subjects, shared, own = batches()
    found = {}
    for label, (mediators, options) in {
        "ignored": (shared, {}),
        "auto, screen": (shared, {"factors": "auto", "screen": "fdr"}),
        "one": (shared, {"factors": 1}),
        "logistic, screen": (shared, {"factors": 2, "outcome": "ill", "screen": "fdr", "alpha": 0.2}),
        "none found": (own, {"factors": "auto"}),
        "screen alone": (own, {"screen": "fwer"}),
    }.items():
        result = medtest.mediate(subjects, **_ROLES | {"mediators": mediators} | options)
        found[label] = table(result, rows=6) | plain(
            {"notes": result.notes, "facts": result.facts(), "discoveries": np.flatnonzero(result.reject)}
            | {"inflation": [result.inflation_applied, result.inflation_estimated]}
            | {"bystanders": None if result.bystander is None else np.flatnonzero(result.bystander)}
        )
        found[label]["factors"] = None if result.factors is None else _factors(result.factors)
        found[label]["joint"] = None if result.joint is None else table(result.joint) | _fit(result.joint)
        if "screen" in options:
            found[label]["effects"] = _on_request(result.effects())
    return found


def _described(result):
    return table(result) | plain({"notes": result.notes, "facts": result.facts()}) | {"fit": _fit(result.fit)}


def _fit(fit):
    return plain({name: getattr(fit, name) for name in _FIT} | {"sums": list(fit.sums.values())})


def _on_request(columns):
    return table(columns) | plain({"notes": columns.notes, "title": type(columns.title).__name__})


def _factors(found):
    names = ("variance_explained", "kept", "conditioned_on", "pvalue", "mediator_like")
    return table(found) | plain(
        {name: getattr(found, name) for name in names}
        | {"length": len(found), "shape": found.scores.shape, "scores": found.scores[:4]}
        | {"paths": None if found.paths is None else [found.paths.zx, found.paths.zy]}
        | {"unadjusted": found.unadjusted and [path[:6] for path in found.unadjusted]}
    )
