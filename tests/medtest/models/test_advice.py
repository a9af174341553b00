"""Designs that are refused, with the reason, and designs that the data suggest."""

import numpy as np
import pytest

from tests.medtest.models.support import MODELS, designed, fit

REFUSED = [
    ({"structure": "chain"}, "structure must be"),
    ({"confidence": 95}, "confidence must be.*0.95"),
    ({"outcome": "ill", "prevalence": 2}, "prevalence must be.*0.02"),
    ({"outcome_model": "cox"}, "needs event="),
    ({"event": "died", "outcome_model": "poisson"}, "survival time"),
    ({"event": "died"}, "time to the event.*at least 0"),
    ({"outcome": "months", "event": "grade"}, "two values.*competing risks"),
    ({"outcome": "months", "event": "state"}, "which means censored.*reference="),
    ({"outcome_model": "poisson"}, "needs counts"),
    ({"outcome": "months", "outcome_model": "negative-binomial"}, "whole numbers"),
    ({"outcome_model": "ordinal"}, "120 values"),
    ({"outcome": "site", "covariates": []}, "outcome_model='ordinal'"),
    ({"outcome_order": [1, 2], "outcome_model": "linear"}, "does not go with"),
    ({"case_control": True}, "two values, case and control"),
    ({"outcome": "ill", "case_control": True, "weights": "w"}, "both correct for the sampling"),
    ({"prevalence": 0.1} | MODELS["cox"], "only odds ratios"),
    ({"outcome": "ill", "case_control": True, "exposure": "only_cases"}, "among the controls"),
    ({"structure": "parallel", "interaction": True}, "separately"),
    ({"structure": "serial"}, "exactly two mediators.*got 3"),
    ({"weights": "signed"}, "positive numbers.*-1"),
    ({"weights": "arm"}, "positive numbers.*'high'"),
    ({"cluster": "ill"}, "too few clusters: 'ill' has 2"),
    ({"cluster": "schol"}, "did you mean 'school'"),
    ({"cluster": "x"}, "given twice"),
    ({"outcome_covariates": ["age"]}, "given twice"),
    ({"imputation": "school"}, "whole copies"),
    ({"imputation": "one"}, "at least two imputed copies"),
    ({"imputation": "gappy"}, "missing in 1 rows"),
]


@pytest.mark.parametrize(("options", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_unsound_requests_are_refused(options, message):
    data, matrix = designed(mediators=3)
    data |= {
        "state": np.where(data["died"], "came back", "stayed away"),
        "signed": data["w"] - 2,
        "only_cases": data["x"] * data["ill"],
        "one": np.ones(120),
        "gappy": np.r_[np.nan, np.arange(119) % 2],
    }
    with pytest.raises(ValueError, match=message):
        fit(data, matrix, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d, m: 2 * m + d["age"], "determine 'bad'"),
        (lambda d, m: np.ones(120), "determine 'bad'"),
        (lambda d, m: d["y"] - m, "determine the outcome"),
        (lambda d, m: d["site"], "'bad' is not numeric"),
        (lambda d, m: np.r_[np.inf, m[1:]], "'bad' has an infinite value"),
        (lambda d, m: np.r_[m[:5], np.full(115, np.nan)], "there are 5 .'bad' is missing in 115"),
    ],
)
def test_a_shared_outcome_model_needs_every_mediator(make, message):
    data, matrix = designed()
    with pytest.raises(ValueError, match=message):
        fit(data, {"good": matrix[:, 0], "bad": make(data, matrix[:, 0])}, structure="parallel")


def test_a_screen_cannot_be_fitted_in_parallel():
    with pytest.raises(ValueError, match="screen them separately"):
        fit(*designed(mediators=200), structure="parallel")


def ordinary(seed, n=200):
    rng = np.random.default_rng(seed)
    x, matrix = np.arange(n) % 2, rng.standard_t(6, size=(n, 5))
    matrix += x[:, None]
    return {
        "x": x,
        "y": matrix[:, 0] + 2 * x + rng.normal(size=n),
        "k": rng.poisson(np.exp(2 * x * rng.random(n))),
    }, matrix


def notes(data, matrix, **options):
    return " ".join(fit(data, matrix, covariates=[], **options).notes)


def test_ordinary_data_get_no_note():
    """Those with heavy tails in both the mediator and the outcome get the saddlepoint, which is said."""
    studies = [ordinary(seed, n) for seed in range(15) for n in (12, 40, 400)]
    assert not "".join(notes(*study, tails="student") for study in studies)
    assert {code for study in studies for code in fit(*study, covariates=[]).notes.codes} == {"saddlepoint"}
    data, matrix = ordinary(0)
    assert not notes(data | {"y": (50 + 5 * data["y"]).round()}, matrix)


def test_a_skewed_count_suggests_poisson():
    assert "outcome_model='poisson'" in notes(*ordinary(0), outcome="k")
    assert "poisson" not in notes(*ordinary(0), outcome="k", outcome_model="linear")


def test_correlated_mediators_suggest_one_outcome_model():
    data, matrix = ordinary(0)
    matrix[:, 3] += 2 * matrix[:, 1]
    matrix[::5, 1] = np.nan
    assert "m1 and m3 are correlated" in notes(data, matrix)
    assert "correlated" not in notes(data, matrix, structure="parallel")


def test_few_clusters_are_noted():
    data, matrix = ordinary(0)
    assert "too few clusters: with 8" in notes(data | {"g": np.arange(200) % 8}, matrix, cluster="g")
