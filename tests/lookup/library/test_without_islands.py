"""What the shipped p-values without islands promise."""

import numpy as np
import pytest
from scipy import ndimage, stats

import lookup
from tests import independent
from tests.effort import slow

CLASSES = [None, 1, 10, 30, 300]


def family(df=None):
    return lookup.load(method="bayes-pvalue", df=df, islands=False)


def test_the_levels_and_df_are_those_of_the_default():
    for df in CLASSES:
        default = lookup.load(method="bayes-pvalue", df=df)
        assert (family(df).levels, family(df).df) == (default.levels, default.df)


@pytest.mark.parametrize("df", CLASSES)
def test_no_pvalue_is_below_a_third_of_the_joint_one(df):
    zx, zy = np.arange(0.001, 9, 0.01)[:, None], np.arange(0.002, 9, 0.01)
    ours = lookup.mediation_test(zx, zy, table=family(df)).pvalue
    assert (ours >= 2 * stats.norm.sf(np.minimum(zx, zy)) / 3).all()


def test_at_the_usual_level_it_is_one_region_with_the_promised_power():
    edges = np.union1d(family().edges[family().K :], [c := stats.norm.isf(0.025)])
    inside = edges + np.diff(edges, append=edges[-1] + 1) * np.array([[0.4], [0.6]])
    reject = lookup.mediation_test(inside[0][:, None], inside[1], islands=False).reject
    assert ndimage.label(reject)[1] == 1
    assert independent.mean_power(edges, reject.astype(float), 0.05) >= 0.158
    at_c = independent.masses(edges, [c])[0]
    assert at_c @ reject @ at_c >= 0.285


@pytest.mark.parametrize("df", [None, slow(9), slow(10), slow(49), 600])
def test_valid_at_any_level(df):
    for t in [0.05, 0.01, *10 ** np.random.default_rng(5).uniform(-13, 0, 1 if df else 30)]:
        assert independent.family_size(family(df), t, np.arange(0, 15, 0.25), df).max() <= t * (1 + 1e-9), t
