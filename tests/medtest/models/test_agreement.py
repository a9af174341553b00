"""The estimates against published values and against statsmodels."""

import numpy as np
import polars as pl
import pytest

from lookup import fit_paths
from tests.medtest.models.support import assert_agrees, assert_same, by_statsmodels, fit, study

EXPOSURES = [("x", (1, 0)), ("dose", (5.5, 2)), ("arm", ("low", "placebo"))]


def test_published_values_of_ho_et_al(shared_data):
    result = fit_paths(
        pl.read_csv(shared_data / "ho_et_al.csv", infer_schema_length=None),
        exposure="condition",
        mediators=["linkedfate"],
        outcome="hypodescent",
        reference={"condition": "Low discrimination"},
    )
    found = np.r_[result.a, result.se_a, result.b, result.se_b, result.indirect]
    assert found.round(3).tolist() == [0.772, 0.085, 0.187, 0.033, 0.144]
    assert np.r_[result.n, *result.df].tolist() == [824, 822, 821]
    assert result.contrast == ("High discrimination", "Low discrimination")


@pytest.mark.parametrize("binary", [False, True], ids=["linear", "logistic"])
@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize("robust", [False, True], ids=["classical", "hc3"])
@pytest.mark.parametrize("interaction", [False, True], ids=["main", "interaction"])
@pytest.mark.parametrize(("exposure", "contrast"), EXPOSURES, ids=["binary", "numeric", "three-levels"])
def test_every_model_agrees_with_statsmodels(exposure, contrast, interaction, robust, missing, binary):
    data, matrix = study(missing=missing, binary=binary, mediators=3)
    model = {"exposure": exposure, "contrast": contrast, "interaction": interaction, "robust": robust}
    result = fit(data, matrix, **model)
    assert result.outcome_model == ("logistic" if binary else "linear")
    assert_agrees(result, data, matrix, rtol=1e-6 if binary else 1e-8, **model)


@pytest.mark.parametrize("interaction", [False, True])
@pytest.mark.parametrize("robust", [False, True])
def test_total_is_flagged_within_two_standard_errors(interaction, robust):
    data, matrix = study(seed=3, mediators=1, missing=0.1)
    model = {"interaction": interaction, "robust": robust}
    start = by_statsmodels(data, matrix[:, 0], **model)
    for z, flagged in [(0, True), (1.99, True), (2.01, False), (-1.99, True), (-2.01, False)]:
        shifted = data | {"y": data["y"] + data["x"] * start["total"] * (z / start["z_total"] - 1)}
        result = fit(shifted, matrix, **model)
        assert result.total_near_zero[0] == flagged
        assert "mediated" not in str(result) or result.total_lower[0] * result.total_upper[0] > 0


def test_total_is_the_slope_without_the_mediator():
    data, matrix = study()
    result = fit(data, matrix, covariates=[])
    difference = data["y"][data["x"] == 1].mean() - data["y"][data["x"] == 0].mean()
    np.testing.assert_allclose(result.total, difference, rtol=1e-12)
    np.testing.assert_allclose(result.proportion_mediated, result.a * result.b / difference, rtol=1e-12)


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("noise", [1e-1, 3e-2, 1e-4])
def test_nearly_exact_fits_keep_their_digits(noise, missing):
    data, matrix = study(missing=missing, mediators=2)
    for mediator in (data["x"] + noise * matrix[:, 0], data["y"] + noise * matrix[:, 1]):
        assert_agrees(fit(data, mediator[:, None]), data, mediator[:, None])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("robust", [False, True])
def test_a_level_absent_from_one_mediator_costs_it_no_degree_of_freedom(binary, robust):
    data, matrix = study(binary=binary, mediators=3, missing=0.05)
    matrix[data["site"] == "east", 0] = np.nan
    matrix[data["site"] == "west", 1] = np.nan
    assert_agrees(fit(data, matrix, robust=robust), data, matrix, rtol=1e-7, robust=robust)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_wide_design(missing):
    data, matrix = study(n=900, mediators=2, missing=missing)
    data["plate"] = np.array([f"p{index % 100}" for index in range(900)])
    model = {"covariates": ["age", "plate"], "robust": True}
    assert_agrees(fit(data, matrix, **model), data, matrix, **model)


def test_many_blocks_of_complete_and_incomplete_mediators():
    data, matrix = study(n=600, mediators=2000)
    matrix[::7, 1000::3] = np.nan
    calls = []
    result = fit(data, matrix, progress=lambda done, total: calls.append((done, total)))
    done = [done for done, _ in calls]
    assert (calls[0], calls[-1]) == ((0, 2000), (2000, 2000))
    assert len(done) > 3
    assert done == sorted(set(done))
    for index in [0, done[1] - 1, done[1], 1000, 1001, 1999]:
        expected = by_statsmodels(data, matrix[:, index])
        np.testing.assert_allclose([result.zx[index], result.zy[index]], [expected["zx"], expected["zy"]])
    assert_same(result, fit(data, np.asfortranarray(matrix)), rtol=1e-7)


def test_a_linear_model_can_be_asked_for_a_binary_outcome():
    data, matrix = study(binary=True)
    nudged = data | {"y": data["y"] + 1e-12 * np.arange(120) / 120}
    assert_same(fit(data, matrix, outcome_model="linear"), fit(nudged, matrix))
