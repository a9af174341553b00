"""A mediator that cannot be fitted keeps its row, says why, and stops nothing."""

import numpy as np
import pytest
from scipy.optimize import linprog

from medtest.models.fitting import _likelihood
from tests.medtest.checks.support import kinds, mentions
from tests.medtest.models.support import NUMBERS, assert_agrees, assert_same, by_statsmodels, fit, study


def only(rows, values):
    return np.where(rows, values, np.nan)


FAULTS = [
    ("constant", lambda d, m: np.full(120, 0.1)),
    ("constant", lambda d, m: np.zeros(120)),
    ("constant", lambda d, m: only(d["age"] > 45, 1e9 / 3)),
    ("all missing", lambda d, m: np.full(120, np.nan)),
    ("all missing", lambda d, m: [None] * 120),
    ("too few complete cases", lambda d, m: only(np.arange(120) < 1, m)),
    ("too few complete cases", lambda d, m: only(np.arange(120) < 4, m)),
    ("collinear", lambda d, m: d["x"]),
    ("collinear", lambda d, m: 3 * d["age"] - d["smoker"] + 1e4),
    ("collinear", lambda d, m: only(d["dose"] > 2, d["age"])),
    ("copy of the outcome", lambda d, m: d["y"]),
    ("copy of the outcome", lambda d, m: d["y"].astype(np.float32)),
    ("copy of the outcome", lambda d, m: only(d["dose"] > 2, 1 - 2 * d["y"] + d["x"])),
    ("exposure does not vary", lambda d, m: only(d["x"] == 1, m)),
    ("exposure does not vary", lambda d, m: only(d["x"] == d["smoker"], m)),
    ("infinite value", lambda d, m: np.r_[-np.inf, m[1:]]),
    ("infinite value", lambda d, m: np.r_[np.inf, -np.inf, np.nan, m[3:]]),
    ("not numeric", lambda d, m: d["site"]),
    ("not numeric", lambda d, m: ["<0.01", *m[1:]]),
    ("not numeric", lambda d, m: np.arange(120).astype("datetime64[D]")),
]


@pytest.mark.parametrize("binary", [False, True], ids=["linear", "logistic"])
@pytest.mark.parametrize("model", [{}, {"interaction": True, "robust": True}], ids=["plain", "full"])
@pytest.mark.parametrize(("reason", "make"), FAULTS, ids=[reason for reason, _ in FAULTS])
def test_a_faulty_mediator_between_good_ones(reason, make, model, binary):
    data, matrix = study(binary=binary, mediators=3)
    mediators = {"first": matrix[:, 0], "bad": make(data, matrix[:, 1]), "last": matrix[:, 2]}
    result = fit(data, mediators, **model)
    assert list(result.names) == ["first", "bad", "last"]
    assert [text.split(":")[0] for text in result.reason] == ["", reason, ""]
    assert any(mentions(line, "bad") and reason in line for line in str(result).splitlines())
    columns, expected = result.to_dict(), fit(data, matrix, **model).to_dict()
    for name in NUMBERS:
        assert np.isnan(columns[name][1])
        np.testing.assert_allclose(columns[name][::2], expected[name][::2], rtol=1e-9)


def test_the_outcome_and_exposure_named_as_mediators():
    data, _ = study()
    reasons = fit(data, ["y", "x", "age", "dose"]).reason
    assert [text.split(":")[0] for text in reasons] == ["copy of the outcome", "collinear", "collinear", ""]


def test_a_mediator_seen_only_in_cases():
    data, matrix = study(binary=True, mediators=1)
    matrix[data["y"] == 0] = np.nan
    assert fit(data, matrix).reason[0].startswith("outcome does not vary")


@pytest.mark.parametrize("level", [0, 1])
def test_a_mediator_constant_in_one_arm_has_no_interaction(level):
    data, matrix = study(mediators=1)
    matrix[data["x"] == level] = 2
    assert fit(data, matrix).reason[0] == ""
    assert kinds(fit(data, matrix, interaction=True).reason) == ["collinear"]


def test_hc3_is_undefined_when_one_subject_decides_a_path():
    data, _ = study()
    spike = np.eye(120)[:, :1]
    assert fit(data, spike).reason[0] == ""
    assert fit(data, spike, robust=True).reason[0].startswith("leverage of 1")


def test_hc3_ignores_a_subject_alone_in_a_covariate_level():
    data, matrix = study(missing=0.05)
    data["site"][0] = "south"
    without = fit({name: values[1:] for name, values in data.items()}, matrix[1:], robust=True)
    assert_same(fit(data, matrix, robust=True), without)


@pytest.mark.parametrize("robust", [False, True])
def test_separation_is_reported_by_mediator(robust):
    data, matrix = study(binary=True, mediators=1)
    y, noise = data["y"], np.random.default_rng(1).random(120)
    mediators = {
        "complete": y + 0.9 * noise,
        "quasi": y * (noise < 0.2),
        "with a covariate": y + 0.5 * noise + data["age"],
        "through the exposure": only((data["x"] == 0) | (y == 1), matrix[:, 0]),
        "fine": matrix[:, 0],
    }
    result = fit(data, mediators, robust=robust)
    assert [text.split(":")[0] for text in result.reason] == ["separation"] * 4 + [""]


@pytest.mark.parametrize("seed", range(4))
def test_separation_agrees_with_the_linear_programming_criterion(seed):
    """An estimate is infinite exactly when it can move along a direction that fits no subject worse."""
    data, noise = study(seed, n=24, mediators=12, missing=0.1, binary=True)
    matrix = noise + np.outer(data["y"], np.linspace(0, 5, 12))
    expected = []
    for mediator in matrix.T:
        design = np.c_[data["x"], mediator, data["smoker"], np.ones(24)] * (2 * data["y"] - 1)[:, None]
        margins = design[~np.isnan(mediator)]
        moves = [
            linprog(cost, A_ub=-margins, b_ub=np.zeros(len(margins)), bounds=(-1, 1)).fun
            for cost in (*np.eye(4)[:2], *-np.eye(4)[:2])
        ]
        expected.append("separation" if min(moves) < -1e-7 else "")
    assert set(expected) == {"separation", ""}
    assert [text.split(":")[0] for text in fit(data, matrix, covariates=["smoker"]).reason] == expected


def test_a_strong_mediator_is_not_mistaken_for_separation():
    data, _ = study(binary=True, n=400)
    matrix = (4 * data["y"] + np.random.default_rng(2).normal(size=400))[:, None]
    result = fit(data, matrix)
    assert result.b[0] > 3
    assert_agrees(result, data, matrix, rtol=1e-6)


def test_a_site_without_events_does_not_inform_b_and_is_noted():
    data, matrix = study(binary=True, mediators=1)
    east = data["site"] == "east"
    data["y"][east] = 0
    result = fit(data, matrix)
    expected = by_statsmodels(data, only(~east, matrix[:, 0]))
    np.testing.assert_allclose([result.b[0], result.se_b[0]], [expected["b"], expected["se_b"]], rtol=1e-6)
    assert "covariates-separate" in result.notes.codes


def test_a_logistic_fit_out_of_steps_is_reported(monkeypatch):
    monkeypatch.setattr(_likelihood, "_MOST_STEPS", 2)
    result = fit(*study(binary=True))
    assert all(text.startswith("no convergence") for text in result.reason)
    assert np.isnan(result.zy).all()
