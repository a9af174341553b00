"""Designs that are refused, with the reason, and designs that the data suggest."""

import numpy as np
import pytest

from tests.medtest.checks.support import mentions, naming
from tests.medtest.models.support import MODELS, designed, fit

REFUSED = [
    ({"structure": "chain"}, "structure 'chain'"),
    ({"confidence": 95}, "confidence 95 0.95"),
    ({"outcome": "ill", "prevalence": 2}, "prevalence 2 0.02"),
    ({"outcome_model": "cox"}, "outcome_model='cox' event="),
    ({"event": "died", "outcome_model": "poisson"}, "event='died' outcome_model='poisson'"),
    ({"event": "died"}, "event='died' 'y' -5.51787"),
    ({"outcome": "months", "event": "grade"}, "event 'grade' 0 1 2 3"),
    ({"outcome": "months", "event": "state"}, "'state' reference="),
    ({"outcome_model": "poisson"}, "outcome_model='poisson' 'y' -5.51787"),
    (
        {"outcome": "months", "outcome_model": "negative-binomial"},
        "outcome_model='negative-binomial' 'months' 0.5",
    ),
    ({"outcome_model": "ordinal"}, "'y' 120 30"),
    ({"outcome": "site", "covariates": []}, "outcome_model='ordinal'"),
    ({"outcome_order": [1, 2], "outcome_model": "linear"}, "outcome_order outcome_model='linear'"),
    ({"case_control": True}, "case-control 'y' 120"),
    ({"outcome": "ill", "case_control": True, "weights": "w"}, "case_control weights"),
    ({"prevalence": 0.1} | MODELS["cox"], "prevalence event='died' weights="),
    ({"outcome": "ill", "case_control": True, "exposure": "only_cases"}, "'only_cases' controls"),
    ({"structure": "parallel", "interaction": True}, "interaction structure='parallel'"),
    ({"structure": "serial"}, "structure='serial' 3"),
    ({"weights": "signed"}, "weights 'signed' -1"),
    ({"weights": "arm"}, "weights 'arm' 'high'"),
    ({"cluster": "ill"}, "'ill' 2 3"),
    ({"cluster": "schol"}, "cluster 'schol' 'school'"),
    ({"cluster": "x"}, "'x' exposure cluster"),
    ({"outcome_covariates": ["age"]}, "'age' covariates outcome_covariates"),
    ({"imputation": "school"}, "imputation='school' 2 18"),
    ({"imputation": "one"}, "imputation='one' 1 120"),
    ({"imputation": "gappy"}, "imputation='gappy' 1"),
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
    with pytest.raises(ValueError, match=naming(message)):
        fit(data, matrix, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d, m: 2 * m + d["age"], "structure='parallel' 'bad'"),
        (lambda d, m: np.ones(120), "structure='parallel' 'bad'"),
        (lambda d, m: d["y"] - m, "'good' 'bad' outcome"),
        (lambda d, m: d["site"], "'bad' 'east'"),
        (lambda d, m: np.r_[np.inf, m[1:]], "'bad' infinite"),
        (lambda d, m: np.r_[m[:5], np.full(115, np.nan)], "'bad' 5 115"),
    ],
)
def test_a_shared_outcome_model_needs_every_mediator(make, message):
    data, matrix = designed()
    with pytest.raises(ValueError, match=naming(message)):
        fit(data, {"good": matrix[:, 0], "bad": make(data, matrix[:, 0])}, structure="parallel")


def test_a_screen_cannot_be_fitted_in_parallel():
    with pytest.raises(ValueError, match=naming("structure='parallel' 200 120")):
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
    return {note.code: note for note in fit(data, matrix, covariates=[], **options).notes}


def test_ordinary_data_get_no_note():
    """Those with heavy tails in both the mediator and the outcome get the saddlepoint, which is said."""
    studies = [ordinary(seed, n) for seed in range(15) for n in (12, 40, 400)]
    assert not any(notes(*study, tails="student") for study in studies)
    assert {code for study in studies for code in fit(*study, covariates=[]).notes.codes} == {"saddlepoint"}
    data, matrix = ordinary(0)
    assert not notes(data | {"y": (50 + 5 * data["y"]).round()}, matrix)


def test_a_skewed_count_suggests_poisson():
    assert "outcome_model='poisson'" in notes(*ordinary(0), outcome="k")["skewed-count"].remedy
    assert "skewed-count" not in notes(*ordinary(0), outcome="k", outcome_model="linear")


def test_correlated_mediators_suggest_one_outcome_model():
    data, matrix = ordinary(0)
    matrix[:, 3] += 2 * matrix[:, 1]
    matrix[::5, 1] = np.nan
    note = notes(data, matrix)["correlated-mediators"]
    assert mentions(note, "m1 m3") and "structure='parallel'" in note.remedy
    assert "correlated-mediators" not in notes(data, matrix, structure="parallel")


def test_few_clusters_are_noted():
    data, matrix = ordinary(0)
    assert mentions(notes(data | {"g": np.arange(200) % 8}, matrix, cluster="g")["few-clusters"], "8 g")
