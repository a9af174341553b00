"""`mediate`, `fit_paths` and `from_models`, in every design and with every keyword."""

import numpy as np

import medtest
from tests.released.parts._inputs import ROOT, cohort, imputed
from tests.released.parts._plain import columns, plain, raised

_ROLES = {"exposure": "x", "mediators": ["m1", "m2"], "outcome": "y", "covariates": ["age"]}
_DESIGNS = {
    "linear": {"mediators": ["m1", "m2", "holes", "flat"]},
    "linear, interaction": {"interaction": True},
    "linear, robust": {"robust": True, "outcome_model": "linear"},
    "linear, cluster": {"cluster": "site"},
    "linear, weights": {"weights": "w"},
    "linear, cluster and weights": {"cluster": "site", "weights": "w"},
    "linear, imputation": {"imputation": "copy"},
    "linear, parallel": {"structure": "parallel", "mediators": ["m1", "m2", "m3"]},
    "linear, serial": {"structure": "serial"},
    "linear, serial and robust": {"structure": "serial", "robust": True},
    "numeric exposure": {"exposure": "dose", "confidence": 0.9},
    "numeric contrast": {"exposure": "dose", "contrast": (1, -1), "interaction": True},
    "contrast of groups": {"exposure": "arm", "contrast": ("high", "control")},
    "coded covariates": {
        "covariates": ["sex", "centre"],
        "reference": {"sex": "m"},
        "categorical": ["centre"],
    },
    "covariates of one model": {"mediator_covariates": ["diet"], "outcome_covariates": ["dose"]},
    "logistic": {"outcome": "ill"},
    "logistic, interaction": {"outcome": "ill", "outcome_model": "logistic", "interaction": True},
    "logistic, cluster": {"outcome": "ill", "cluster": "site"},
    "logistic, parallel": {"outcome": "ill", "structure": "parallel"},
    "case-control": {"outcome": "ill", "case_control": True},
    "prevalence": {"outcome": "ill", "prevalence": 0.1},
    "poisson": {"outcome": "count", "outcome_model": "poisson"},
    "negative-binomial": {"outcome": "visits", "outcome_model": "negative-binomial"},
    "ordinal": {"outcome": "grade", "outcome_order": ["mild", "bad", "severe"]},
    "cox": {"outcome": "months", "event": "died"},
    "cox, robust": {"outcome": "months", "event": "died", "outcome_model": "cox", "robust": True},
}
_TESTS = {
    "method": {"method": "minimax", "alpha": 0.1, "correction": "bh-levels", "kappa": 2},
    "loss": {"method": "bayes", "loss": "0-1", "d": 0.0, "correction": "none"},
    "randomize": {"method": "bayes", "randomize": True, "rng": 3, "correction": "none"},
    "islands": {"islands": False, "correction": "bonferroni"},
    "resolution": {"resolution": 0.01, "correction": "by"},
    "tests": {"tests": 10},
    "inflation": {"inflation": (1.2, 1.1)},
    "store": {"method": "bayes", "store": ROOT / "artifacts", "version": 1, "correction": "none"},
    "screen for fdr": {"screen": "fdr"},
    "screen for fwer": {"screen": "fwer", "alpha": 0.1},
}


def designs():
    """Each design through `mediate`, and whether `fit_paths` gives the same fit."""
    found = {}
    for label, options in _DESIGNS.items():
        data = imputed() if "imputation" in options else cohort()
        result, fit = (call(data, **_ROLES | options) for call in (medtest.mediate, medtest.fit_paths))
        found[label] = _analysis(result) | {"fit_paths agrees": plain(fit) == plain(result.fit)}
    return found


def keywords():
    """The keywords of `mediate` that choose the test or name the mediators, and the errors that it raises."""
    data, found, calls = cohort(), {}, []
    tests = _TESTS | {"table": {"table": medtest.load(df=200), "correction": "none"}}
    for label, options in tests.items():
        result = medtest.mediate(data, **_ROLES, **options)
        found[label] = {"test": result.test, "tests_used": result.tests_used, **columns(result)}
    matrix = {"mediators": np.column_stack([data["m1"], data["m2"]])}
    found["unnamed"] = medtest.mediate(data, **_ROLES | matrix).fit.names
    result = medtest.mediate(
        data, **_ROLES | matrix, names=["p", "q"], progress=lambda *done: calls.append(done)
    )
    found["named"] = {"cells": result.to_dict(), "length": len(result), "progress": [calls[0], calls[-1]]}
    found["polars"] = {"columns": result.to_polars().columns}
    wrong = ({"covariate": "age"}, {"df": 3}, {"outcome": "absent"}, {"structure": "none"}, {"alpha": 2})
    found["raised"] = {str(options): raised(medtest.mediate, data, **_ROLES | options) for options in wrong}
    return plain(found)


def fitted_models():
    import pandas as pd
    import statsmodels.formula.api as smf

    data = pd.DataFrame(cohort())
    first, second = (smf.ols(formula, data) for formula in ("m1 ~ x + age", "y ~ m1 + x + age"))
    fits = {
        "least squares": (first.fit(), second.fit(), {}),
        "options": (first.fit(), second.fit(), {"confidence": 0.9, "alpha": 0.01, "method": "sobel"}),
        "sandwich": (first.fit(cov_type="HC3"), second.fit(cov_type="HC3"), {}),
        "logistic": (first.fit(), smf.logit("ill ~ m1 + x + age", data).fit(disp=0), {}),
    }
    return {
        label: _analysis(medtest.from_models(one, other, exposure="x", mediator="m1", **options))
        for label, (one, other, options) in fits.items()
    }


def _analysis(result):
    return plain(result) | plain({**columns(result), "columns of the fit": columns(result.fit)})
