"""The degrees of freedom of sandwich errors, against R and against dense matrices."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import stdtr

from medtest import fit_paths
from tests.medtest.models.support import COVARIATES, bell_mccaffrey, designed, fit, regressors, rows_of


def test_they_agree_with_clubsandwich():
    """R's clubSandwich, `coef_test(model, vcov="CR3", cluster=1:40)`."""
    i = np.arange(40)
    data = {"x": (i < 6) * 1.0, "c": np.sin(i), "m": np.exp(1.5 * np.cos(3 * i)) + (i < 6)}
    data["y"] = np.cos(7 * i) + 0.3 * data["m"]
    result = fit_paths(data, exposure="x", mediators=["m"], outcome="y", covariates=["c"], robust=True)
    np.testing.assert_allclose(
        [*result.df, result.df_direct], [[6.564009], [15.163549], [6.388822]], atol=0.005
    )


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("further", [0, 25])
@pytest.mark.parametrize(
    "options", [{"robust": True}, {"robust": True, "interaction": True}, {"weights": "w"}], ids=str
)
def test_they_agree_with_dense_matrices(options, further, missing):
    data, matrix = designed(missing=missing)
    more = {
        f"c{index}": row for index, row in enumerate(np.random.default_rng(0).normal(size=(further, 120)))
    }
    result = fit(data | more, matrix, covariates=[*COVARIATES, *more], **options)
    present = ~np.isnan(matrix[:, 1])
    data, m = rows_of(data | more, present), matrix[present, 1]
    weights = data["w"] if "weights" in options else np.ones(len(m))
    terms = [(data["x"] - 1) * m] if "interaction" in options else []
    first = np.column_stack([*(data[name] for name in more), regressors(data)])
    expected = [bell_mccaffrey(design, weights) for design in (first, np.column_stack([first, *terms, m]))]
    kish = round(weights.sum() ** 2 / (weights**2).sum() - 1, 1)
    np.testing.assert_allclose([result.df[0][1], result.df[1][1]], np.minimum(expected, kish), atol=0.0051)


def test_poisson_errors_have_those_of_the_weighted_regression_at_the_maximum():
    data, matrix = designed()
    design = regressors(data, matrix[:, 0])
    means = sm.GLM(data["visits"], design, sm.families.Poisson()).fit().mu
    result = fit(data, matrix, outcome="visits", outcome_model="poisson")
    assert result.df[1][0] == pytest.approx(bell_mccaffrey(design, means), abs=0.006)


def test_a_subject_of_nearly_full_leverage_leaves_one_degree():
    data, matrix = designed()
    matrix[0] = [1e3, 3e4]
    assert fit(data, matrix, robust=True).df[1].tolist() == [1, 1]


@pytest.mark.parametrize("options", [{"robust": True}, {"weights": "w"}], ids=str)
def test_ten_exposed_subjects_keep_the_tail(options):
    rng = np.random.default_rng(0)
    data = {"x": np.arange(100) < 10, "y": rng.normal(size=100), "w": rng.lognormal(size=100)}
    result = fit(data, rng.normal(size=(100, 20_000)), covariates=[], **options)
    small = [np.mean(2 * stdtr(df, -abs(result.zx)) < 1e-3) for df in (result.df[0], 98)]
    assert small[0] < 1.3e-3 < 3e-3 < small[1]


def test_imputed_logistic_fits_keep_their_level_without_the_residual_degrees_of_freedom():
    """R's mice takes n - p for those of complete data, though a complete fit uses the normal law."""
    rng, n, copies = np.random.default_rng(0), 25, 10
    data, lost = {"x": np.arange(n) % 2, "y": np.arange(n) < 11}, np.arange(n) % 3 == 1
    known, matrix = np.c_[np.ones(n), data["x"], data["y"]], rng.normal(size=(n, 1500))
    slopes, squares, *_ = np.linalg.lstsq(known[~lost], matrix[~lost])
    spread = np.sqrt(squares / rng.chisquare(np.sum(~lost) - 3, (copies, 1, 1500)))
    root = np.linalg.cholesky(np.linalg.inv(known[~lost].T @ known[~lost]))
    draws = known @ (slopes + spread * (root @ rng.normal(size=(copies, 3, 1500))))
    filled = np.where(lost[:, None], draws + spread * rng.normal(size=draws.shape), matrix).reshape(-1, 1500)
    long = {name: np.tile(values, copies) for name, values in data.items()} | {
        "i": np.arange(n * copies) // n
    }
    result = fit(long, filled, covariates=[], imputation="i", tails="student")
    assert np.nanmedian(result.df[1]) > 2 * n
    assert 0.002 < np.nanmean(result.pvalue_y < 0.05) < 0.04
