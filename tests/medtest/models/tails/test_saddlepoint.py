"""The saddlepoint against resampling and exact sums, and the conversions of its result."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri, stdtr

from medtest.models._saddlepoint import normal_score, student_statistic, two_sided
from medtest.models.tails import Shape
from tests.effort import examples

N = 60
LEVELS = np.array([0.05, 0.01, 1e-3, 1e-4])
PLACES = (np.arange(N) + 0.5) / N
VALUES = {
    "lognormal": np.exp(ndtri(PLACES)),
    "t3": stats.t.ppf(PLACES, 3),
    "gamma": stats.gamma.ppf(PLACES, 4),
    "six of 60": PLACES < 0.1,
}
# The quantiles of |S| at LEVELS, in a million resamples and in a million permutations; see `simulated`.
QUANTILES = {
    ("lognormal", "lognormal"): [[1.959, 3.26, 4.592, 5.682], [1.917, 3.303, 4.338, 5.015]],
    ("t3", "t3"): [[1.98, 2.653, 3.455, 4.135], [1.981, 2.596, 3.305, 3.871]],
    ("six of 60", "gamma"): [[1.948, 2.601, 3.485, 4.259], [1.952, 2.581, 3.399, 4.004]],
    ("lognormal", "six of 60"): [[2.024, 2.994, 4.038, 4.828], [2.002, 2.985, 3.976, 4.677]],
}


def standardized(values):
    return (values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, keepdims=True)


def deviates(scores, fixed, drawn):
    ones = np.ones(len(scores))
    return normal_score(np.array(scores, float), np.atleast_2d(fixed), np.atleast_2d(drawn), N * ones, ones)


def simulated(fixed, drawn):
    rng, (fixed, drawn) = np.random.default_rng(0), (standardized(VALUES[name]) for name in (fixed, drawn))
    draws = (
        lambda: rng.choice(drawn, (50_000, N)),
        lambda: rng.permuted(np.tile(drawn, (50_000, 1)), axis=1),
    )
    scores = [np.concatenate([abs(draw() @ fixed) for _ in range(20)]) / N**0.5 for draw in draws]
    return np.quantile(scores, 1 - LEVELS, axis=1).T.round(3).tolist()


@pytest.mark.parametrize("case", QUANTILES, ids=str)
def test_it_agrees_with_a_million_resamples_and_is_cautious_beside_permutations(case):
    values = [standardized(VALUES[name]) for name in case]
    resampled, permuted = (2 * ndtr(-deviates(scores, *values)) / LEVELS for scores in QUANTILES[case])
    allowed = np.array([0.16, 0.12, 0.1, 0.2])  # the centre of a law can be lumpy
    assert (abs(resampled - 1) < allowed).all()
    assert (permuted > [0.9, 0.8, 0.95, 0.95]).all()
    assert (permuted < [1.25, 1.3, 2, 5]).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", QUANTILES, ids=str)
def test_the_stored_quantiles(case):
    assert simulated(*case) == QUANTILES[case]


def test_it_follows_an_exact_law_far_beyond_simulation():
    """With half the fixed values at 1 and half at -1, the score is a difference of two binomial counts."""
    counts = stats.binom.pmf(np.arange(31), 30, 0.1)
    masses = np.convolve(counts, counts[::-1])[30:]
    gaps = np.array([6, 10, 15, 20])
    tails = -ndtri(masses[::-1].cumsum()[::-1][[gaps, gaps + 1]])  # with and without the score itself
    found = deviates(gaps / np.sqrt(N * 0.09), np.arange(N) % 2 - 0.5, standardized(VALUES["six of 60"]))
    np.testing.assert_allclose(found, tails.mean(axis=0), rtol=0.01)


@examples(50)
@given(st.integers(0, 10**6), st.floats(0.1, 6), st.integers(0, 2))
def test_it_is_finite_and_monotone_and_the_same_whichever_variable_is_shared(seed, spread, rounded):
    values = np.random.default_rng(seed).lognormal(0, spread, (2, N))
    values[:rounded] = values[:rounded] > np.quantile(values[:rounded], 0.9, axis=1, keepdims=True)
    fixed, drawn = standardized(values)
    scores = np.r_[np.linspace(1, 8, 60), 20, 100, 1e4]
    found = deviates(scores, fixed, drawn)
    assert found[0] == 1
    assert np.isfinite(found).all()
    assert (np.diff(found) >= -1e-12).all()
    for counts in (1, 9), (9, 1), (9, 9):
        copies = (np.tile(row, (count, 1)) for row, count in zip((fixed, drawn), counts, strict=True))
        np.testing.assert_allclose(deviates(scores[::7], *copies), found[::7], rtol=1e-6)


@pytest.mark.parametrize("df", [1, 5, 200, 1e6, np.inf])
def test_student_statistics_keep_the_p_value(df):
    normal = np.array([0, 0.5, 3, 10, 20, 24.99, 25.01, 30, 1e3])
    found = student_statistic(normal, np.full(9, float(df)))
    np.testing.assert_allclose(stdtr(df, -found[:5]), ndtr(-normal[:5]), rtol=1e-7)
    assert np.isfinite(found).all()
    assert (np.diff(found) >= 0).all()
    assert two_sided(found, df)[-1] > 0


def test_student_statistics_beyond_scipys_quantiles():
    t = student_statistic(np.array([35.0]), np.array([200.0]))[0]
    exact = mpmath.betainc(100, 0.5, 0, 200 / (200 + t**2), regularized=True)
    assert -ndtri(float(exact) / 2) == pytest.approx(35, rel=1e-3)


@pytest.mark.parametrize("n", [10, 30, 300])
def test_normal_samples_seldom_look_unusual(n):
    values = standardized(np.random.default_rng(n).normal(size=(10_000, n)))
    shape = Shape.of(values, np.full(10_000, float(n)))
    np.testing.assert_allclose(shape.skewness[:5], stats.skew(values[:5], axis=1))
    assert 0.003 < shape.unusual(2.8).mean() < 0.012
