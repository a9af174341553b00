"""Person-time, strata and a logistic mediator model. The stored numbers are from R 4's glm, glm.nb, coxph
and sandwich, on the study `designed(mediators=1)`."""

import numpy as np
import pytest

from tests.medtest.checks.support import mentions, naming
from tests.medtest.models.support import MODELS, assert_same, designed, fit, rows_of

AGE = {"covariates": ["age"]}
COX = MODELS["cox"] | AGE


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({}, [0.133776178, 0.0823998747]),  # vcovHC(type = "HC3")
        ({"outcome_model": "negative-binomial"}, [0.0844964609, 0.107791063]),  # the error by optimHess
    ],
)
def test_person_time_agrees_with_r(model, expected):
    data, matrix = designed(mediators=1)
    result = fit(data, matrix, outcome="visits", person_time="dose", **AGE, **model)
    assert result.outcome_model == model.get("outcome_model", "poisson")
    np.testing.assert_allclose([result.b[0], result.se_b[0]], expected, rtol=2e-6)
    assert mentions(str(result), "dose")
    in_days = data | {"dose": data["dose"] * 365.25}
    assert_same(result, fit(in_days, matrix, outcome="visits", person_time="dose", **AGE, **model), rtol=1e-7)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"strata": "site"}, [0.146096103, 0.0968226613]),
        ({"strata": "school"}, [0.0161617319, 0.112175818]),
        ({"strata": "site", "weights": "w"}, [0.095879259]),
    ],
)
def test_strata_agree_with_r(options, expected):
    result = fit(*designed(mediators=1), **COX, **options)
    np.testing.assert_allclose([result.b[0], result.se_b[0]][: len(expected)], expected, rtol=1e-7)
    assert mentions(str(result), options["strata"])


def test_a_mediator_that_lacks_a_stratum():
    data, matrix = designed(mediators=1)
    matrix[(data["school"] == 13) | (np.arange(120) % 7 == 0)] = np.nan
    result = fit(data, matrix, **COX, strata="school")
    np.testing.assert_allclose([result.b[0], result.se_b[0]], [0.0282257194, 0.125707405], rtol=1e-6)


def test_strata_are_adjusted_for_in_the_mediator_model_too():
    data, matrix = designed(mediators=1)
    of_site = (data["site"] == "east") * 1.0
    result = fit(data, {"m": matrix[:, 0] + 5 * of_site, "of site": of_site}, **COX, strata="site")
    np.testing.assert_allclose([result.a[0], result.se_a[0]], [0.352411081, 0.229470718], rtol=1e-7)
    np.testing.assert_allclose(result.b[0], 0.146096103, rtol=1e-7)
    assert result.reason[1].startswith("collinear")


@pytest.mark.parametrize("errors", [{}, {"robust": True}, {"cluster": "school"}])
def test_a_stratum_without_events_adds_nothing(errors):
    data, matrix = designed(mediators=1)
    east = data["site"] == "east"
    data["died"][east] = 0
    whole = fit(data, matrix, **COX, strata="site", **errors)
    rest = fit(rows_of(data, ~east), matrix[~east], **COX, strata="site", **errors)
    np.testing.assert_allclose(whole.zy, rest.zy, rtol=1e-6)


def test_the_strata_can_be_the_clusters():
    data, matrix = designed(mediators=1)
    twice = fit(data | {"copy": data["school"]}, matrix, **COX, strata="school", cluster="copy")
    assert_same(fit(data, matrix, **COX, strata="school", cluster="school"), twice)


@pytest.mark.parametrize(
    "options", [COX | {"strata": "site"}, {"outcome": "visits", "person_time": "dose"} | AGE]
)
def test_mediators_in_one_model_keep_the_strata_and_the_time_of_their_rows(options):
    data, matrix = designed(missing=0.1)
    complete = ~np.isnan(matrix).any(axis=1)
    together = fit(data, matrix, structure="parallel", **options)
    adjusted = options | {"covariates": ["age", "other"]}
    alone = fit(rows_of(data | {"other": matrix[:, 1]}, complete), matrix[complete, :1], **adjusted)
    np.testing.assert_allclose([together.b[0], together.se_b[0]], [alone.b[0], alone.se_b[0]], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.560556997, 0.374847415]),
        ({"robust": True}, [0.560556997, 0.385284851]),
        ({"weights": "w"}, [0.799231705, 0.434217921]),
        ({"outcome": "ill", "case_control": True}, [0.99772805, 0.56263415]),
    ],
)
def test_a_logistic_mediator_model_agrees_with_r(options, expected):
    data, matrix = designed(mediators=1)
    high = (matrix[:, 0] > 1.7) * 1.0
    mediators = {"high": high, "coded": 1 + 4 * high, "measured": matrix[:, 0], "three": high + data["ill"]}
    result = fit(data, mediators, mediator_model="logistic", **AGE, **options)
    np.testing.assert_allclose([result.a[:2], result.se_a[:2]], np.c_[expected, expected], rtol=1e-6)
    assert result.reason[2].startswith("not binary")
    assert result.reason[3].startswith("not binary")
    np.testing.assert_allclose(result.zy[0], fit(data, {"high": high}, **AGE, **options).zy[0], rtol=1e-9)
    assert np.isnan(result.rho_zero).all()


def test_the_jackknife_of_a_logistic_mediator_is_near_that_of_refits():
    data, matrix = designed(mediators=1)
    high, options = (matrix > 1.7) * 1.0, {"mediator_model": "logistic"} | AGE
    result = fit(data, high, cluster="school", **options)
    others = [data["school"] != school for school in range(14)]
    moves = np.array([fit(rows_of(data, rows), high[rows], **options).a[0] for rows in others]) - result.a
    np.testing.assert_allclose(result.se_a, np.sqrt(13 / 14 * moves @ moves), rtol=0.02)


def test_logistic_mediators_that_lack_cells_or_separate():
    data, matrix = designed(missing=0.1)
    present = ~np.isnan(matrix[:, 0])
    high = np.where(present, matrix[:, 0] > 1.7, np.nan)
    mediators = {"only if exposed": (data["dose"] > 3) * data["x"], "high": high, "constant": np.ones(120)}
    result = fit(data, mediators, mediator_model="logistic")
    assert [text.split(":")[0] for text in result.reason] == ["separation", "", "constant"]
    complete = fit(rows_of(data, present), {"high": high[present]}, mediator_model="logistic")
    np.testing.assert_allclose(result.zx[1], complete.zx[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcome": "visits", "person_time": "y"}, "person_time='y' -9.17874"),
        ({"outcome": "visits", "person_time": "died"}, "person_time='died' 0"),
        ({"outcome": "visits", "person_time": "arm"}, "person_time='arm' 'high'"),
        ({"person_time": "dose", "outcome_model": "linear"}, "person_time outcome_model='linear'"),
        (COX | {"person_time": "dose"}, "person_time event"),
        ({"strata": "school"}, "strata event="),
        (COX | {"censored": "ill"}, "event censored"),
        (COX | {"strata": "arms", "covariates": []}, "'x' strata='arms' cluster='arms'"),
        (
            {"mediator_model": "logistic", "structure": "parallel"},
            "mediator_model='logistic' structure='parallel'",
        ),
        ({"mediator_model": "logistic", "within": "school"}, "mediator_model='logistic' within"),
    ],
)
def test_refusals(options, message):
    data, matrix = designed()
    with pytest.raises(ValueError, match=naming(message)):
        fit(data | {"arms": data["x"] + 2 * data["ill"]}, matrix, **options)
