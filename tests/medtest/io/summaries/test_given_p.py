import numpy as np
import pytest
from scipy import stats

from medtest.io import statistics_from_p

P = np.concatenate([np.geomspace(1e-12, 1, 2000), np.linspace(0.001, 1, 1000)])


@pytest.mark.parametrize("df", [1, 1.5, 2, 3.7, 10, 60, 900, 1e6, np.inf, np.geomspace(1, 1e4, len(P))])
def test_many_p_values_come_back_from_their_statistics_and_never_larger(df):
    (t, _), _ = statistics_from_p([P, P / 2], (df, df), None)
    back = 2 * stats.t.sf(t, df)
    np.testing.assert_allclose(back, P, rtol=3e-10)
    assert (back <= P * (1 + 1e-14)).all()


def test_ties_among_three_paths_stay_ties_under_the_widest_law():
    other = np.where(np.arange(len(P)) % 2, P, P / 2)
    statistics, df = statistics_from_p([P, other, P], (50, np.full(len(P), 40.0), 30), None)
    np.testing.assert_array_equal(statistics[0], statistics[2])
    np.testing.assert_array_equal(statistics[1] == statistics[2], other == P)
    for t, own, p in zip(statistics, df, (P, other, P), strict=True):
        np.testing.assert_allclose(2 * stats.t.sf(t, own), p, rtol=3e-10)
