"""Comparisons are linear combinations of one fit, and absorbed groups act as their dummy columns would."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import medtest
from tests.medtest.checks.support import kinds
from tests.medtest.pairs.studies import study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class CountedMatrix:
    """A stored matrix that counts the cells that are read from it."""

    chunks = (1, 1)

    def __init__(self, values):
        self._values, self.shape, self.dtype, self.cells = values, values.shape, values.dtype, 0

    def __getitem__(self, index):
        self.cells += self._values[index].size
        return self._values[index]


def passes(call, *labels):
    data, options = study(*labels)
    matrix = CountedMatrix(np.random.default_rng(0).normal(size=(160, 3000)))
    call(data, **options | {"mediators": matrix})
    return matrix.cells / (160 * 3000)


@pytest.mark.parametrize(
    "moderator", ["moderator", "moderating groups", "groups that moderate the second path"]
)
def test_the_matrix_is_read_once_for_any_moderator_and_contrasts(moderator):
    assert passes(medtest.fit_paths, moderator, "all contrasts") == pytest.approx(1, abs=0.02)


def test_hidden_factors_take_no_more_passes_for_more_contrasts():
    one, every = (
        passes(medtest.fit_paths, "factors", contrast) for contrast in ("contrast", "all contrasts")
    )
    assert every < one + 0.1


def test_the_progress_counts_each_mediator_once():
    data, options = study("moderating groups", "all contrasts")
    calls = []
    medtest.fit_paths(data, **options, progress=lambda *done: calls.append(done))
    assert (calls[0], calls[-1]) == ((0, 4), (4, 4))


DESIGNS = [
    "confidence",
    "robust",
    "cluster",
    "weights",
    "prevalence",
    "interaction",
    "moderating groups",
    "parallel",
]


@pytest.mark.parametrize("trait", ["gaps", "skewed", "many mediators"])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_covariate_of_many_levels_acts_as_its_dummy_columns(design, trait):
    data, options = study("many levels", design, trait)
    dummies = {level: 1.0 * (data["plate"] == level) for level in np.unique(data["plate"])[1:].tolist()}
    absorbed = medtest.fit_paths(data, **options)
    plain = medtest.fit_paths(data | dummies, **options | {"covariates": ["age", *dummies]})
    assert not absorbed.reason.any()
    for name in ("a", "se_a", "b", "se_b", "df", "saddlepoint", "direct_lower", "total_upper", "correlation"):
        np.testing.assert_allclose(getattr(absorbed, name), getattr(plain, name), 1e-6, 1e-9, err_msg=name)


def test_thousands_of_levels_need_no_dummy_columns():
    rng = np.random.default_rng(1)
    site, x = np.arange(60_000) // 3, rng.normal(size=60_000)
    m = 0.3 * x + rng.normal(size=60_000) + rng.normal(size=20_000)[site]
    data = {"site": site, "x": x, "m": m, "y": 0.2 * m + rng.normal(size=60_000)}
    fit = medtest.fit_paths(
        data, exposure="x", mediators="m", outcome="y", covariates="site", categorical="site"
    )
    frame = pd.DataFrame(data)
    left = frame - frame.groupby("site").transform("mean")  # the dummy columns alone would take 9 GB
    assert fit.a[0] == pytest.approx(left.x @ left.m / (left.x @ left.x)) and fit.df[0][0] == 39_999


@pytest.mark.parametrize("gaps", [(), ("gaps",)])
def test_a_moderated_second_path_within_weighted_subjects_agrees_with_statsmodels(gaps):
    data, options = study("within", "weights", "groups that moderate the second path", *gaps)
    fit, frame = medtest.fit_paths(data, **options), pd.DataFrame(data).dropna(subset="m2")
    reference = (
        smf.wls("y ~ C(person) + x:C(region) + m2:C(region)", frame, weights=frame.weight).fit().params
    )
    slopes = [reference[f"m2:C(region)[{region}]"] for region in ("east", "north", "west")]
    np.testing.assert_allclose(fit.b[fit.names == "m2"][:3], slopes, 1e-9)


@pytest.mark.parametrize("labels", [("event", "weights"), ("standardize", "weights"), ("serial", "cluster")])
def test_a_table_of_coefficients_has_the_errors_and_df_of_the_fit(labels):
    """With no covariate, some subjects have no part in the intercept. They count all the same."""
    result = medtest.mediate(study(*labels)[0], **study(*labels)[1])
    table = result.regressions("m1")
    assert (table["term"][1], table["df"][1]) == ("x", result.fit.df[0][0])
    assert table["se"][1] == pytest.approx(result.fit.se_a[0], rel=1e-9)


@pytest.mark.parametrize("constant_in", ["east", "north", "west"])
def test_a_slope_that_one_group_cannot_show_fails_only_the_rows_that_need_it(constant_in):
    data, options = study("groups that moderate the second path")
    data["m1"] = np.where(data["region"] == constant_in, 2.0, data["m1"])
    fit = medtest.fit_paths(data, **options | {"mediators": "m1"})
    needs = [constant_in in label for label in fit.added["contrast"]]
    assert kinds(fit.reason) == ["collinear" if need else "" for need in needs]
