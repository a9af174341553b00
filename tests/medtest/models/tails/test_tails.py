"""Which p-values come from the saddlepoint, whether they hold, and what the result then says."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, stdtr

import medtest
from tests.effort import examples
from tests.medtest.checks.support import mentions, naming, note_of, warns
from tests.medtest.models.support import MODELS, designed, fit


def skewed(mediators=20, n=100, seed=0):
    """Nothing is related. The exposure is rare, and the mediators and the outcome are lognormal."""
    rng = np.random.default_rng(seed)
    data = {"x": (np.arange(n) < n // 10) * 1.0, "y": rng.lognormal(size=n), "c": rng.normal(size=n)}
    data |= {"ill": rng.permutation(n) < n // 5, "died": rng.random(n) < 0.4, "w": rng.uniform(1, 2, n)}
    return data, rng.lognormal(size=(n, mediators))


def paths(data, matrix, **options):
    return fit(data, matrix, **{"covariates": []} | options)


def students(result):
    return 2 * stdtr(np.array(result.df), -abs(np.array([result.zx, result.zy])))


def touched(result):
    return ~np.isnan(result.saddlepoint)


def with_covariates(data, count):
    more = np.random.default_rng(1).normal(size=(count, len(data["x"])))
    names = [f"c{index}" for index in range(count)]
    return data | dict(zip(names, more, strict=True)), names


@pytest.mark.parametrize("case", ["plain", "covariates", "missing", "interaction", "cox"])
def test_the_tail_holds_where_the_usual_one_does_not(case):
    data, matrix = skewed(3000 if case == "cox" else 8000)
    options = {"interaction": {"interaction": True}, "cox": {"event": "died"}}.get(case, {})
    if case == "covariates":
        data, options["covariates"] = with_covariates(data, 25)
    if case == "missing":
        matrix[np.random.default_rng(1).random(matrix.shape) < 0.2] = np.nan
    result, level = paths(data, matrix, **options), 0.002
    rows = slice(case == "cox", None)
    assert np.nanmean(np.array([result.pvalue_x, result.pvalue_y])[rows] < level) < 1.5 * level
    assert np.nanmean(students(result)[rows] < level) > 1.7 * level


def test_a_logistic_model_gains_power():
    data, matrix = skewed(300)
    result = paths(data, matrix * (1 + 1.5 * data["ill"][:, None]), outcome="ill")
    assert np.mean(result.pvalue_y < 1e-3) > 1.3 * np.mean(students(result)[1] < 1e-3) > 0


def test_a_logistic_model_with_many_covariates_is_tested_by_its_score():
    data, _ = skewed(n=120)
    rng = np.random.default_rng(2)
    data, names = with_covariates(data | {"ill": rng.random(120) < 0.5}, 30)
    result = paths(data, rng.normal(size=(120, 800)), outcome="ill", covariates=names)
    assert 0.03 < np.mean(result.pvalue_y < 0.05) < 0.07 < 0.08 < np.mean(students(result)[1] < 0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("structure", ["separate", "parallel", "serial"])
def test_normal_mediators_keep_their_numbers_and_the_saddlepoint_is_near_them(model, structure):
    data, _ = designed(n=300)
    matrix = np.random.default_rng(4).normal(size=(300, 2)) + 0.1 * np.c_[data["x"], data["y"]]
    options = MODELS[model] | {"structure": structure}
    result, forced = fit(data, matrix, **options), fit(data, matrix, tails="saddlepoint", **options)
    np.testing.assert_array_equal([result.pvalue_x, result.pvalue_y], students(result))
    assert "saddlepoint" not in result.notes.codes
    assert touched(forced)[:2].all()
    np.testing.assert_array_equal(forced.zy, result.zy)
    np.testing.assert_allclose(forced.statistics, result.statistics, rtol=0.12, atol=0.03)


def test_the_centre_is_the_classical_score_test():
    data, matrix = skewed(1, seed=9)
    null = sm.GLM(data["ill"] * 1.0, np.c_[np.ones(100), data["x"]], sm.families.Binomial()).fit()
    score = np.sqrt(null.score_test(exog_extra=matrix)[0]).item()
    assert 0.2 < score < 1
    assert paths(data, matrix, outcome="ill").pvalue_y[0] == pytest.approx(2 * ndtr(-score), rel=0.01)


def test_the_choice_does_not_depend_on_the_effect():
    data, matrix = skewed(60)
    matrix[:, 30:] = np.random.default_rng(3).normal(size=(100, 30))
    chosen = touched(paths(data, matrix))
    assert chosen[:, :30].all()
    assert chosen[0, 30:].sum() <= 1
    np.testing.assert_array_equal(touched(paths(data, matrix + 20 * data["x"][:, None])), chosen)


def test_equal_groups_and_a_normal_outcome_keep_students_law():
    data, matrix = skewed()
    assert not touched(paths(data | {"x": np.arange(100) % 2}, matrix, outcome="c")).any()


def test_p_values_fall_as_the_score_grows():
    data, matrix = skewed(1)
    rng = np.random.default_rng(5)
    data["x"] = rng.lognormal(size=100)
    order = np.argsort(
        np.argsort(data["x"] + rng.normal(size=(400, 100)) * np.geomspace(0.1, 30, 400)[:, None])
    )
    result = paths(data, np.sort(matrix[:, 0])[order].T, tails="saddlepoint")
    assert (np.diff(result.pvalue_x[np.argsort(abs(result.zx))]) <= 0).all()
    assert 0 < result.pvalue_x.min() < 1e-4


@pytest.mark.parametrize("options", [{}, {"outcome": "ill"}, {"interaction": True}], ids=str)
def test_a_mediators_p_values_do_not_depend_on_the_others(options):
    data, matrix = skewed(700)
    matrix[::9, ::3] = np.nan
    matrix[:, 5] = 1
    whole = paths(data, matrix, **options)
    assert np.isnan(whole.pvalue_y).nonzero()[0].tolist() == [5]
    for row in np.argsort(whole.pvalue_y)[:5]:
        alone = paths(data, matrix[:, [row]], **options)
        np.testing.assert_allclose(np.ravel(alone.statistics), np.array(whole.statistics)[:, row], rtol=1e-6)


@pytest.mark.parametrize("outcome", ["y", "ill"])
def test_mediators_in_one_model_are_tested_as_if_the_others_were_covariates(outcome):
    data, matrix = skewed(2)
    matrix += np.c_[data["x"] + data[outcome], matrix[:, 0] / 3 + data[outcome]]
    options = {"outcome": outcome, "tails": "saddlepoint"}
    parallel, serial = (paths(data, matrix, structure=name, **options) for name in ("parallel", "serial"))
    first, second = (
        paths(data | {"other": matrix[:, 1 - k]}, matrix[:, [k]], covariates=["other"], **options)
        for k in (0, 1)
    )
    link = paths(data | {"m": matrix[:, 0]}, matrix[:, [1]], exposure="m", covariates=["x"], **options)
    alone = paths(data, matrix, **options).pvalue_x
    np.testing.assert_allclose(parallel.pvalue_x, alone, rtol=1e-6)
    np.testing.assert_allclose(serial.pvalue_x, [alone[0], second.pvalue_x[0], alone[0]], rtol=1e-6)
    np.testing.assert_allclose(parallel.pvalue_y, [first.pvalue_y[0], second.pvalue_y[0]], rtol=1e-5)
    np.testing.assert_allclose(serial.pvalue_y, parallel.pvalue_y[[0, 1, 1]])
    np.testing.assert_allclose(serial.pvalue_link, [np.nan, np.nan, link.pvalue_x[0]], rtol=1e-6)


def test_imputations_pool_the_statistics_that_are_tested():
    data, matrix = skewed(3)
    copies = [np.where(np.arange(100)[:, None] % 5, matrix, skewed(3, seed=seed)[1]) for seed in (1, 2, 3)]
    long = {name: np.tile(values, 3) for name, values in data.items()} | {"copy": np.repeat([1, 2, 3], 100)}
    each = np.array([paths(data, copy).statistics for copy in copies])
    expected = each.mean(axis=0) / np.sqrt(1 + 4 / 3 * each.var(axis=0, ddof=1))
    np.testing.assert_allclose(paths(long, np.vstack(copies), imputation="copy").statistics, expected)


def one_extreme_subject():
    """The exposure moves the mediator. One subject is extreme in both it and the outcome."""
    rng = np.random.default_rng(0)
    data = {"x": np.arange(60) % 2, "m": rng.normal(size=60), "y": rng.normal(size=60)}
    data["m"] += 3 * data["x"]
    data["m"][0], data["y"][0] = 9, 9
    return data, {"exposure": "x", "mediators": ["m"], "outcome": "y", "method": "joint"}


def test_mediate_tests_the_new_p_values_and_says_so():
    data, options = one_extreme_subject()
    new, old = (medtest.mediate(data, tails=tails, alpha=0.001, **options) for tails in ("auto", "student"))
    assert [new.reject[0], old.reject[0]] == [False, True]
    np.testing.assert_array_equal(
        [new.fit.zx, new.fit.zy, *new.fit.df], [old.fit.zx, old.fit.zy, *old.fit.df]
    )
    np.testing.assert_allclose([new.pvalue, old.pvalue], [new.fit.pvalue_y, students(old.fit)[1]])
    assert list(new.to_dict())[-2:] == list(new.fit.to_dict())[-2:] == ["pvalue_x", "pvalue_y"]
    assert mentions(note_of(new, "saddlepoint"), "'m'")
    assert "pvalue_y" in str(new)
    assert "pvalue_y" not in str(old)


def test_an_interval_is_widened_only_where_it_disagrees():
    data, options = one_extreme_subject()
    for confidence, widened in (0.999, True), (0.9, False):
        new, old = (
            medtest.mediate(data, tails=t, confidence=confidence, **options) for t in ("auto", "student")
        )
        assert old.fit.indirect_lower[0] > 0
        assert (new.fit.indirect_lower[0] < 0) == widened == ("interval-widened" in new.notes.codes)
        assert (new.fit.indirect_upper[0] == old.fit.indirect_upper[0]) != widened


def test_a_cautious_interval_is_explained():
    data, matrix = skewed(100)
    result = paths(data, matrix * (1 + data["ill"][:, None]) + 9 * data["x"][:, None], outcome="ill")
    assert ((result.pvalue_y < 0.05) & (result.indirect_lower < 0)).any()
    assert "interval-cautious" in result.notes.codes


@pytest.mark.parametrize("options", [{"robust": True}, {"weights": "w"}, {"cluster": "g"}], ids=str)
def test_sandwich_errors_get_no_saddlepoint_but_a_warning(options):
    data, matrix = skewed(300)
    data["g"] = np.arange(100) % 25
    with warns("doubtful-tail", remedy="transform='rank'"):
        assert not touched(paths(data, matrix, **options)).any()
    assert "doubtful-tail" in paths(data, matrix[:, :1], **options).notes.codes
    assert "doubtful-tail" not in paths(data, np.log(matrix), **options).notes.codes
    even = data | {"x": np.arange(100) % 2, "ill": np.arange(100) < 50}
    assert "doubtful-tail" not in paths(even, matrix[:, :30], outcome="ill", **options).notes.codes
    with pytest.raises(ValueError, match=naming(f"tails='saddlepoint' {next(iter(options))}")):
        paths(data, matrix, tails="saddlepoint", **options)


def test_a_screen_that_declines_the_saddlepoint_is_told_of_its_tail():
    data, matrix = skewed(300)
    result = paths(data, matrix, tails="student")
    np.testing.assert_array_equal([result.pvalue_x, result.pvalue_y], students(result))
    assert "tails='student'" in note_of(result, "doubtful-tail").remedy
    assert not paths(data, np.log(matrix), tails="student").notes


@pytest.mark.parametrize("visits", [2, 4])
def test_the_tail_holds_within_subjects(visits):
    data, matrix = skewed(8000, n=120)
    result = paths(data | {"id": np.arange(120) // visits, "x": np.arange(120) % 2}, matrix, within="id")
    assert np.mean(result.pvalue_y < 0.002) < 0.003 < np.mean(students(result)[1] < 0.002)


@examples(50)
@given(st.integers(0, 10**6), st.integers(10, 40), st.sampled_from(list(MODELS)), st.booleans())
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_awkward_data_get_a_p_value_whenever_they_are_fitted(seed, n, model, interaction):
    """Tiny samples with lone values, gaps, ties, and a covariate that nearly separates the outcome."""
    rng = np.random.default_rng(seed)
    y = rng.lognormal(0, 2, n)
    rank = y.argsort().argsort()
    data = {
        "x": rng.permutation(n) < 3,
        "y": y,
        "months": y,
        "c": rank + rng.normal(0, rng.choice([0.1, 9]), n),
    }
    data |= {
        "ill": rank > n // 2,
        "died": rng.permutation(n) < 5,
        "visits": rank // 4,
        "grade": 3 * rank // n,
    }
    matrix = np.c_[rng.lognormal(0, 4, (n, 3)), rng.random((n, 3)) < 0.15, rank == n - 1, y**2, np.ones(n)]
    matrix[:, ::2][rng.random((n, 5)) < 0.3] = np.nan
    result = fit(data, matrix, covariates=["c"], interaction=interaction, **MODELS[model])
    for pvalue in result.pvalue_x, result.pvalue_y:
        np.testing.assert_array_equal((pvalue > 0) & (pvalue <= 1), result.reason == "")
