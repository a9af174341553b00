import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, stats

import medtest
from medtest.models.intervals import linear_interval, product_interval
from tests.medtest.checks.support import naming

C = stats.norm.isf(0.025)
statistic = st.floats(-12, 12) | st.sampled_from([0.0, C, -C, np.sqrt(2) * C, 1e6])


def by_search(centres):
    """Both ends, by a fine grid of directions and a local search from its best."""
    directions = np.random.default_rng(0).normal(size=(20_000, len(centres)))

    def product(direction):
        return np.prod(centres + C * direction / np.linalg.norm(direction, axis=-1, keepdims=True), axis=-1)

    ends = []
    for sign in (1, -1):
        start = directions[(sign * product(directions)).argmin()]
        found = optimize.minimize(
            lambda d, sign=sign: sign * product(d), start, method="Nelder-Mead", options={"xatol": 1e-7}
        )
        ends.append(sign * found.fun)
    return ends


@given(st.lists(statistic, min_size=2, max_size=3))
@example([0.0, 0.0])
@example([1.0, 1.0])
@example([np.sqrt(2) * C, np.sqrt(2) * C + 1e-6])
@example([2.2, 2.2, 2.2])
@example([0.0, 0.0, 0.0])
def test_the_interval_is_the_range_over_the_ellipsoid(centres):
    count = len(centres)
    lower, upper = product_interval(centres, [1] * count, [None] * count, 0.95)
    assert [lower, upper] == pytest.approx(by_search(np.array(centres)), abs=1e-7 * (upper - lower))


@pytest.mark.parametrize("count", [2, 3])
def test_it_excludes_zero_exactly_when_every_path_is_significant(count):
    rng = np.random.default_rng(1)
    t, errors = rng.normal(2.2, 0.4, (count, 600)) * rng.choice([-1, 1], (count, 600)), [0.1, 30, 2][:count]
    dfs = [rng.integers(4, 90, 600), np.inf, 7][:count]
    lower, upper = product_interval(t * np.c_[errors], errors, dfs, 0.95)
    significant = np.all([2 * stats.t.sf(abs(path), df) <= 0.05 for path, df in zip(t, dfs, strict=True)], 0)
    assert 0 < significant.sum() < 600
    assert np.array_equal((lower > 0) | (upper < 0), significant)
    if count == 2:
        assert np.array_equal(significant, medtest.mediation_test(*t, df=tuple(dfs), method="joint").reject)


@pytest.mark.parametrize("delta", [(0, 0), (0, 4), (1, 1), (1.5, 1.5), (2, 2), (3, 3), (5, 5)])
def test_coverage(delta):
    draws = np.random.default_rng(2).normal(np.c_[list(delta)], 1, (2, 40_000))
    lower, upper = product_interval(draws, [1, 1], [None, None], 0.95)
    assert np.mean((lower <= np.prod(delta)) & (np.prod(delta) <= upper)) >= 0.945


def test_unusable_rows_are_nan_and_spare_the_others():
    lower, upper = product_interval(
        [[1, np.nan, 1, np.inf, 1], 2], [[1, 1, 0, 1, 1], 1], [[9, 9, 9, 9, np.nan], 9], 0.9
    )
    assert np.isnan([lower, upper]).tolist() == [[False, True, True, True, True]] * 2
    assert [end.shape for end in product_interval([[], []], [1, 1], [None, None], 0.9)] == [(0,), (0,)]


def test_the_linear_interval_is_students():
    ends = linear_interval([1.0, 2.0], [0.5, 0.1], [5, np.inf], 0.9)
    assert np.allclose(ends, stats.t.interval(0.9, [5, np.inf], [1.0, 2.0], [0.5, 0.1]))


@pytest.mark.parametrize("confidence", [95, 0.05, 1, "0.95"])
def test_a_wrong_confidence_is_refused(confidence):
    with pytest.raises(ValueError, match=naming("confidence 0.95")):
        medtest.fit_paths({}, exposure="x", mediators="m", outcome="y", confidence=confidence)
