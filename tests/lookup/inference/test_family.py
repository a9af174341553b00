"""Filtered rows, inflation, and families whose rows take different tests."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lookup import mediation_test, multiple_test, product_test
from lookup.inference import Override, family_test


def screen(seed, rows=3000):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(2, rows))
    z[:, :150] += 3.5
    return z


FILTERS = {
    "both paths": lambda z: abs(z).min(axis=0) > 1.7,
    "one path": lambda z: abs(z[0]) > 2.5,
    "either path": lambda z: abs(z).max(axis=0) > 3,
    "the best hundred": lambda z: stats.rankdata(-abs(z).min(axis=0)) <= 100,
}


@pytest.mark.parametrize("keeps", FILTERS.values(), ids=FILTERS)
@pytest.mark.parametrize("method", ["bayes-pvalue", "minimax-pvalue", "joint"])
@pytest.mark.parametrize("correction", ["bonferroni", "bh", "by"])
def test_dropped_rows_count_as_pvalues_of_one(keeps, method, correction):
    z = screen(0)
    kept, options = keeps(z), {"method": method, "correction": correction}
    whole, part = multiple_test(*z, **options), multiple_test(*z[:, kept], tests=3000, **options)
    padded = np.where(kept, whole.pvalue, 1)
    if correction == "bonferroni":
        expected = np.minimum(3000 * padded, 1)
    else:
        expected = stats.false_discovery_control(padded, method=correction)
    np.testing.assert_allclose(part.adjusted, expected[kept], rtol=1e-12)
    assert part.reject.any() and not (part.reject & ~whole.reject[kept]).any()
    assert not (part.joint_rejects & ~whole.joint_rejects[kept]).any()


@pytest.mark.parametrize("method", ["bayes", "minimax"])
def test_bonferroni_by_level_decides_kept_rows_as_before(method):
    z, options = screen(1), {"method": method, "correction": "bonferroni"}
    kept = FILTERS["one path"](z)
    whole, part = multiple_test(*z, **options), multiple_test(*z[:, kept], tests=3000, **options)
    np.testing.assert_array_equal(part.reject, whole.reject[kept])
    assert (part.level, part.tests) == (whole.level, 3000)
    assert f"the {3000 - kept.sum():,} that are not here" in " ".join(part.notes())


@pytest.mark.filterwarnings("ignore:.*filtered by p-value")
def test_a_filtered_null_screen_keeps_its_error_rate_only_with_tests():
    rng, with_tests, without = np.random.default_rng(2), 0, 0
    for _ in range(400):
        z = rng.normal(size=(2, 400)) + np.array([[7], [0]])  # the least favourable null
        z = z[:, abs(z).min(axis=0) > 1.96]
        with_tests += multiple_test(*z, tests=400).reject.any()
        without += multiple_test(*z).reject.any()
    assert with_tests <= stats.binom.ppf(0.99, 400, 0.05) and without > 350


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tests": 1}, "tests=1 is fewer than the 2 rows"),
        *(({"tests": tests}, "tests must be a whole number") for tests in (0, 2.5, True, "9")),
        ({"tests": 9, "correction": "none"}, "no effect with correction='none'"),
        ({"tests": 9, "inflation": "estimate"}, "needs every row"),
        *(
            ({"inflation": inflation}, "inflation must be 'estimate', or 2 ratios")
            for inflation in ("auto", 1.2, (1, 1, 1), (0, 1), (np.nan, 1), (True, 1), (1, (1, 2)))
        ),
        ({"islands": "no"}, "islands must be True or False"),
        ({"islands": False, "method": "joint"}, "islands=False does not apply to method 'joint'"),
    ],
    ids=str,
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        multiple_test([3, 2], [3, 4], **options)


@pytest.mark.parametrize("df", [None, 9])
def test_inflation_divides_each_path_on_the_normal_scale(df):
    t = screen(3)
    z = abs(t) if df is None else stats.norm.isf(stats.t.sf(abs(t), df))
    result = multiple_test(*t, df=df, method="joint", inflation=(1.44, 0.8))
    np.testing.assert_allclose(result.pvalue, 2 * stats.norm.sf(np.minimum(z[0] / 1.2, z[1])), rtol=1e-9)
    np.testing.assert_array_equal(result.joint_rejects, result.reject)
    assert result.inflation == (1.44, 1) and "1.44 and 1," in " ".join(result.notes())


def test_estimated_inflation_restores_the_level():
    zy = 1.25 * np.random.default_rng(4).normal(size=40_000)
    zx = np.where(np.arange(40_000) < 8000, 9, zy[::-1] / 1.25)
    plain, corrected = (multiple_test(zx, zy, correction="none", inflation=i) for i in (None, "estimate"))
    assert corrected.inflation == pytest.approx((1, 1.25**2), rel=0.05)
    assert plain.reject[:8000].mean() > 0.1 and corrected.reject[:8000].mean() == pytest.approx(
        0.05, abs=0.01
    )


def test_too_few_rows_to_estimate_inflation_are_said_to_be():
    with pytest.warns(UserWarning, match="left uncorrected"):
        assert multiple_test([3, 2], [3, 4], inflation="estimate").inflation == (1, 1)


@given(st.lists(st.sampled_from(["default", "no islands", "joint", "both"]), min_size=1, max_size=30))
def test_overridden_rows_take_their_own_test_and_one_correction(kinds):
    kinds = np.array(kinds)
    z = np.random.default_rng(len(kinds)).normal(2, 1, size=(2, len(kinds)))
    z[:, ::3], z[0, 4::5] = [[0.7], [0.71]], np.nan
    joint, plain = np.isin(kinds, ["joint", "both"]), np.isin(kinds, ["no islands", "both"])
    overrides = [Override(plain, islands=False), Override(joint, method="joint")]
    result = family_test(z, 40, overrides=overrides, loss="0-1")
    with warnings.catch_warnings(action="ignore"):
        each = [mediation_test(*z, df=40, **o).pvalue for o in ({"method": "joint"}, {"islands": False}, {})]
        by_joint = multiple_test(*z, df=40, method="joint")
    np.testing.assert_array_equal(result.pvalue, np.select([joint, plain, True], each))
    present = ~result.missing
    np.testing.assert_allclose(
        result.adjusted[present], stats.false_discovery_control(result.pvalue[present])
    )
    np.testing.assert_array_equal(result.joint_rejects, by_joint.reject)
    assert (result.method == "joint") == joint.all()


def test_rows_of_two_paths_and_of_three_make_one_family():
    z = [[2.5, 1.9, 2.5], [2.2, 2.0, 2.0], [np.nan, np.nan, 2.4]]
    result = family_test(z, overrides=[Override(np.isnan(z[2]), paths=2)], correction="bonferroni")
    three = product_test(2.5, 2.0, 2.4, method="bayes-pvalue").pvalue
    np.testing.assert_array_equal(result.pvalue, [*mediation_test([2.5, 1.9], [2.2, 2.0]).pvalue, three])
    assert result.tests == 3 and not result.missing.any() and len(result.table_id) == 2


def test_a_test_with_no_pvalue_shares_a_bonferroni_family():
    rows = np.array([False, False, True, True])
    options = {"method": "bayes", "correction": "bonferroni"}
    result = family_test(([3, 2.2, 2.51, 2.49], 6), overrides=[Override(rows, method="joint")], **options)
    assert result.reject.tolist() == [True, False, True, False] and result.pvalue is None
    assert "2 rows took another test: Joint significance" in " ".join(result.notes())


def test_the_step_up_on_levels_survives_an_override_of_every_row():
    z, everything = screen(5), [Override(np.ones(3000, dtype=bool), method="joint")]
    result = family_test(z, overrides=everything, method="minimax", correction="bh-levels")
    np.testing.assert_array_equal(result.reject, multiple_test(*z, method="joint").reject)
