import warnings

import pytest
import statsmodels.formula.api as smf

import medtest

MODEL = {"exposure": "x", "mediators": "m", "outcome": "y"}
FLAGS = "--exposure x --mediators m --outcome y --method joint --json"


def fitted(data, **options):
    """The fit, whose notes hold its warnings."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return medtest.fit_paths(data, **MODEL | options)


def z(fit):
    return fit.zx[0], fit.zy[0]


def right(frame, covariates=""):
    rows = frame.dropna()
    first, second = (smf.ols(f"{model} {covariates}", rows).fit() for model in ("m ~ x", "y ~ x + m"))
    return pytest.approx((first.tvalues["x"], second.tvalues["m"]))


def note(fit, code):
    (found,) = (own for own in fit.notes if own.code == code)
    return found
