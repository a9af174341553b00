import re

import numpy as np
import pytest

import medtest
from tests.medtest.checks.support import note_of, warns

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def balanced(group, matrix, **options):
    subjects = np.arange(4 * group)
    data = {"x": subjects % 2, "y": subjects // 2 % 2}
    return medtest.mediate(data, exposure="x", mediators=matrix, outcome="y", correction="none", **options)


def binary(group, share, count=3000):
    return 1.0 * (np.random.default_rng(group).random((4 * group, count)) < share)


@pytest.mark.parametrize(("group", "share"), [(10, 0.5), (25, 0.05), (50, 0.02)])
def test_binary_mediators_keep_the_level_that_the_islands_would_break(group, share):
    result = balanced(group, binary(group, share))
    fit = result.fit
    assert medtest.mediation_test(fit.zx, fit.zy, df=fit.df).reject.mean() > 0.12
    assert result.test.reject.mean() < 0.03
    assert set(result.tests_used[fit.reason == ""]) == {"bayes-pvalue no-islands"}
    assert {"discrete-statistics", "few-values"} <= set(result.notes.codes)


@pytest.mark.parametrize("islands", [None, False])
def test_counts_that_a_few_subjects_carry_get_joint_significance(islands):
    counts = np.random.default_rng(3).permuted(np.tile([0] * 35 + [1, 1, 2, 9, 30], (5, 1)), axis=1).T
    result = balanced(10, counts, islands=islands)
    assert set(result.tests_used) == {"joint"} and "sparse-mediator" in result.notes.codes


def test_a_likert_item_in_a_small_trial_gets_no_note_of_rough_p_values():
    rng = np.random.default_rng(4)
    data = {"x": np.arange(40) % 2, "y": rng.normal(size=40), "m": rng.integers(1, 6, 40)}
    result = medtest.mediate(data, exposure="x", mediators=["m"], outcome="y")
    assert "few-values" not in result.notes.codes


def test_only_the_discrete_mediators_change_their_test():
    matrix = np.hstack([binary(10, 0.5, 150), np.random.default_rng(0).normal(size=(40, 150)).round(2)])
    result = balanced(10, matrix)
    fit = result.fit
    default, plain = (
        medtest.mediation_test(fit.zx, fit.zy, df=fit.df, islands=i).pvalue for i in (None, False)
    )
    assert np.array_equal(result.test.pvalue, [*plain[:150], *default[150:]], equal_nan=True)
    assert result.to_dict()["tested_by"][0].startswith("bayes-pvalue no-islands none")


def test_a_long_scale_in_a_large_sample_keeps_the_default():
    rng = np.random.default_rng(1)
    result = balanced(100, rng.integers(1, 8, (4, 400, 30)).mean(axis=0))
    assert set(result.tests_used) == {"bayes-pvalue"}
    assert not {"discrete-statistics", "few-values", "correlated-paths"} & set(result.notes.codes)


@pytest.mark.parametrize("options", [{"islands": True}, {"method": "minimax"}])
def test_a_test_with_islands_that_is_insisted_on_gets_a_warning(options):
    with warns("discrete-statistics", remedy="method='joint'"):
        result = balanced(10, binary(10, 0.5, 5), **options)
    assert set(result.tests_used) == {options.get("method", "bayes-pvalue")}


def test_a_library_with_no_such_table_falls_back_on_joint_significance():
    result = balanced(10, binary(10, 0.5, 5), version=1)
    assert set(result.tests_used) == {"joint"} and "discrete-statistics" in result.notes.codes


def test_a_continuous_mediator_with_extreme_values_keeps_the_default_and_gets_a_note():
    result = balanced(25, np.random.default_rng(2).lognormal(0, 2.5, (100, 3)))
    assert set(result.tests_used) == {"bayes-pvalue"}
    assert "islands=False" in note_of(result, "extreme-values").remedy


@pytest.mark.parametrize("missing", [False, True])
def test_extreme_values_are_found_among_many_mediators(missing):
    matrix = np.random.default_rng(2).normal(50, size=(100, 400))
    matrix[: 3 * missing] = np.nan
    matrix[3, 77] = 30
    assert re.findall(r"'m\d+'", note_of(balanced(25, matrix), "extreme-values")) == ["'m77'"]
