"""What the shipped p-values promise."""

import numpy as np
import pytest
from scipy import stats

import lookup
from solver.programs._prior import mean_power
from tests import independent
from tests.effort import slow

DFS = [None, 200, *map(slow, [3, 5, 10, 30, 49, 600])]


@pytest.mark.parametrize(
    ("alpha", "mean", "at_c"), [(0.05, 0.1665, 0.275), (1e-3, 0.0570, 0.270), (1e-7, 0.01440, 0.262)]
)
def test_power(alpha, mean, at_c):
    c = stats.norm.isf(alpha / 2)
    assert mean_power(lookup.load(method="bayes-pvalue"), alpha) >= mean
    assert lookup.power(c, c, alpha=alpha) >= at_c


@pytest.mark.parametrize("df", [None, 1, 30, 300])
@pytest.mark.filterwarnings("ignore::lookup.inputs.PValuesAsZWarning")
def test_it_keeps_away_from_the_axes(df):
    near, z = np.array([0, 1e-9, *np.linspace(0.01, 0.1, 19)])[:, None], np.arange(0, 12, 0.005)
    table = lookup.load(method="bayes-pvalue", df=df)
    assert lookup.mediation_test(near, z, table=table).pvalue.min() > 0.1


@pytest.mark.parametrize("df", [None, 1, 10, 30, 300])
def test_weak_statistics_never_get_a_small_pvalue(df):
    zx, zy = np.arange(0.001, 8, 0.01)[:, None], np.arange(0.002, 8, 0.01)
    ours = lookup.mediation_test(zx, zy, table=lookup.load(method="bayes-pvalue", df=df)).pvalue
    assert (ours >= np.minimum(0.01, lookup.mediation_test(zx, zy, method="joint").pvalue / 5)).all()


def test_it_is_the_joint_pvalue_past_the_table_and_along_the_arms():
    zx, zy = np.random.default_rng(1).uniform(0, 37, size=(2, 200_000))
    ours, joint = (lookup.mediation_test(zx, zy, method=name).pvalue for name in (None, "joint"))
    same = (np.minimum(zx, zy) > 7.3) | (abs(zx - zy) > 3.03)
    np.testing.assert_array_equal(ours[same], joint[same])
    assert (ours <= 1.6 * joint).all()


def test_valid_at_any_level():
    family, rng = lookup.load(method="bayes-pvalue"), np.random.default_rng(2)
    for t in [*rng.choice(family.levels, 40), *10 ** rng.uniform(-14, 0, 40), 0.995]:
        assert independent.family_size(family, t, np.arange(0, 16, 0.05)).max() <= t * (1 + 1e-9), t


@pytest.mark.parametrize("alpha", [0.05, 1e-6])
@pytest.mark.parametrize("df", DFS)
def test_size_under_the_noncentral_t(alpha, df):
    family = lookup.load(method="bayes-pvalue", df=df)
    assert independent.family_size(family, alpha, np.arange(0, 15, 0.25), df).max() <= alpha * (1 + 1e-9)
    delta = np.append(np.arange(0, 20, 0.02), np.geomspace(20, 1e5, 15))
    assert lookup.power(delta, 0, alpha=alpha, df=df).max() <= alpha * (1 + 1e-9)


@pytest.mark.parametrize(
    ("signals", "one_path", "decimals"),
    [slow(20, 0, 9), slow(2000, 0, 9), (100, 4000, 9), slow(20, 0, 1), slow(100, 0, 1)],
    ids=["sparse", "dense", "one path", "sparse and rounded", "rounded"],
)
def test_false_discovery_rate(signals, one_path, decimals):
    rng, delta = np.random.default_rng(signals), np.zeros((2, 5000))
    delta[:, :signals] = 5
    rows = np.arange(signals, signals + one_path)
    delta[rows % 2, rows] = rng.uniform(1, 8, one_path)
    found = np.array([lookup.multiple_test(*rng.normal(delta).round(decimals)).reject for _ in range(400)])
    assert (found[:, signals:].sum(axis=1) / np.maximum(found.sum(axis=1), 1)).mean() <= 0.05
    assert found[:, :signals].mean() > 0.7


@pytest.mark.parametrize("t", [3e-4, 1e-3, 0.01, 0.05])
@pytest.mark.parametrize(("method", "options"), [("bayes-pvalue", {}), ("bayes", {"resolution": 0.1})])
def test_ties_from_rounding_do_not_land_on_the_islands(t, method, options):
    z = np.arange(0, 9, 0.1).round(1)
    q = independent.masses(np.maximum(z - 0.05, 0), [0])[0]
    reject = lookup.mediation_test(z[:, None], z, alpha=t, method=method, **options).reject
    assert q @ reject @ q <= 1.05 * t
