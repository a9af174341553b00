import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lookup import mediation_test, power, z_from_p
from tests.effort import slow

sizes = st.floats(0.01, 6)
levels = st.floats(1e-4, 0.99)


def minimax(zx, zy, **options):
    return mediation_test(zx, zy, method="minimax", **options)


def in_papers_region(zx, zy, alpha):
    """The squares between the quantiles b_k, as the paper defines them."""
    count = int(1 / alpha)
    edges = stats.norm.ppf(1 - (count - np.arange(count + 1)) * alpha / 2)
    return np.searchsorted(edges, np.abs(zx)) == np.searchsorted(edges, np.abs(zy))


def exact_pvalue(zx, zy):
    with mp.workdps(60):
        small, large = sorted(mp.erfc(mp.mpf(z) / mp.sqrt(2)) for z in (zx, zy))
        k = mp.floor(small / (large - small))
        return float(large / (k + 1) + (large - small) * mp.harmonic(k))


@pytest.mark.parametrize("alpha", [1 / 2, 1 / 3, 0.05, 0.001, 0.75, 0.3, 0.07, 0.0123])
def test_decision_is_the_papers_region(alpha):
    zx, zy = np.random.default_rng(1).normal(0, 1.5, (2, 20_000))
    np.testing.assert_array_equal(minimax(zx, zy, alpha=alpha).reject, in_papers_region(zx, zy, alpha))


def test_papers_example_of_regions_that_are_not_nested():
    pair = stats.norm.ppf([4 / 5, 5 / 7])
    assert minimax(*pair, alpha=1 / 3).reject
    assert not minimax(*pair, alpha=1 / 2).reject


@pytest.mark.parametrize("df", [None, 1, (5, 49)])
@pytest.mark.parametrize("alpha", [1 / 2, 1 / 3, 0.05, 0.01, 1e-4, 1e-7, 1e-12])
def test_size_is_alpha_along_both_axes_for_unit_fractions(alpha, df):
    delta = np.array([0, 0.3, -1, 2, 4, 7, 15, np.inf])
    zero = np.zeros_like(delta)
    size = power([delta, zero], [zero, delta], method="minimax", alpha=alpha, df=df)
    np.testing.assert_allclose(size, alpha, rtol=1e-9)


@pytest.mark.parametrize("alpha", [0.75, 0.3, 0.07, 0.0123, 3e-4, 3e-7])
def test_size_meets_the_lower_bound_at_the_origin_otherwise(alpha):
    whole = np.floor(1 / alpha)
    size = power(np.linspace(0, 12, 25), 0, method="minimax", alpha=alpha)
    assert size[0] == pytest.approx(whole * alpha**2 + (1 - whole * alpha) ** 2, rel=1e-10, abs=0)
    assert size[0] < alpha
    assert size[-1] == pytest.approx(alpha, rel=1e-10, abs=0)
    assert (np.diff(size) > -1e-12 * alpha).all()


@pytest.mark.parametrize("d", [0, 0.4])
def test_power_at_a_small_level_is_the_sum_over_every_square(d):
    alpha, delta = 1.3e-5, np.array([[1.5], [2.5]])
    edges = np.maximum(stats.norm.isf(np.minimum(alpha * np.arange(1 / alpha + 1), 1) / 2), d)
    masses = np.diff(stats.norm.sf(edges - delta) + stats.norm.sf(edges + delta))
    assert power(*delta[:, 0], method="minimax", alpha=alpha, d=d) == pytest.approx(
        masses[0] @ masses[1], rel=1e-8
    )


@pytest.mark.parametrize("pair", [(1.587, 1.632), (1, 1.2), (0.2, 0.5), (0.3, 2.5), (2.2, 2.3), (0.7, 0.71)])
def test_pvalue_is_the_integral_over_levels(pair):
    # The decision can change only where a level divides one of the p-values, so the integral is a sum.
    p = 2 * stats.norm.sf(pair)
    divisors = (p[:, None] / np.arange(1, 2 * p.max() / np.ptp(p) + 2)).ravel()
    ends = np.unique([0, *divisors, 1])
    accepts = [not minimax(*pair, alpha=alpha).reject for alpha in (ends[1:] + ends[:-1]) / 2]
    assert minimax(*pair).pvalue == pytest.approx(np.diff(ends) @ accepts, rel=1e-10)


@pytest.mark.parametrize(
    ("pair", "expected"), [((1.587, 1.632), 0.0390294), ((1, 1.2), 0.236527), ((9, 10), 2.25718e-19)]
)
def test_reference_pvalues(pair, expected):
    assert minimax(*pair).pvalue == pytest.approx(expected, rel=3e-6, abs=0)


@pytest.mark.parametrize(
    "pair",
    [
        (1, 1 + 1e-10),
        (1, 1 + 1e-14),
        (1e-9, 2e-9),
        (3, 3.0004),
        (20, 20 + 1e-9),
        (37, 37.001),
        (38, 38.01),
        (38.2, 45),
    ],
)
def test_pvalue_keeps_its_digits_for_close_and_for_huge_pairs(pair):
    assert minimax(*pair).pvalue == pytest.approx(exact_pvalue(*pair), rel=1e-9, abs=1e-323)
    assert minimax(*pair).pvalue > 0


def test_awkward_pairs_get_right_answers_in_constant_memory():
    zx, zy = [2, 0, 9, 40, 1, np.inf, 0], [2, 0, 10, 45, 1 + 1e-10, -np.inf, np.inf]
    expected = [exact_pvalue(1.995, 2.005), 1, exact_pvalue(9, 10), 0, exact_pvalue(1, 1 + 1e-10), 0, 1]
    tracemalloc.start()
    usual, tiny = minimax(zx, zy), minimax(zx, zy, alpha=1e-15)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(usual.pvalue, expected, rtol=1e-9)
    assert usual.reject.tolist() == [True, False, True, True, True, True, False]
    assert tiny.reject.tolist() == [False, False, True, True, False, True, False]
    assert peak < 2_000_000


@pytest.mark.parametrize(
    ("zx", "zy"), [(1.2, -1.2), (1.2, 0.4 * 3), (np.float32(1.2), 1.2), (0.012 / 0.01, 0.084 / 0.07)]
)
@pytest.mark.parametrize("resolution", [None, 0.1])
def test_a_tie_is_read_as_two_values_a_resolution_apart(zx, zy, resolution):
    half = (resolution or 0.01) / 2
    expected = exact_pvalue(1.2 - half, 1.2 + half)
    assert minimax(zx, zy, resolution=resolution).pvalue == pytest.approx(expected, rel=1e-6)


def test_equal_t_statistics_are_a_tie_though_their_df_differ():
    assert minimax(1.2, 1.2, df=(598, 597)).pvalue == pytest.approx(minimax(1.2, 1.2).pvalue, rel=0.01)
    far_apart = z_from_p(2 * stats.t.sf(2.0, [2, 500]))
    assert minimax(2, 2, df=(2, 500)).pvalue == pytest.approx(exact_pvalue(*far_apart), rel=1e-9)


def test_a_tie_never_has_less_evidence_than_joint_significance():
    assert minimax(1.962, 1.962).reject
    assert minimax(8, 8, resolution=1).pvalue == pytest.approx(2 * stats.norm.sf(8), rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore::lookup.inputs.PValuesAsZWarning")
def test_a_statistic_of_zero_never_rejects():
    result = minimax([0, 0, 0.001], [0, 1e-3, 0.001], alpha=0.3)
    assert not result.reject.any()
    assert result.pvalue[:2].tolist() == [1, 1]


@given(sizes, sizes, levels)
def test_both_tests_contain_joint_significance(zx, zy, alpha):
    joint = mediation_test(zx, zy, method="joint", alpha=alpha)
    by_pvalue = mediation_test(zx, zy, method="minimax-pvalue", alpha=alpha)
    assert minimax(zx, zy, alpha=alpha).reject >= joint.reject
    assert 0 < by_pvalue.pvalue == minimax(zx, zy).pvalue <= joint.pvalue
    assert by_pvalue.reject == (by_pvalue.pvalue <= alpha)


@pytest.mark.parametrize(
    ("alpha", "df", "excess"),
    [
        (0.3, None, 2.2e-5),
        (0.05, None, 1.8e-8),
        (0.05, 49, 3.2e-7),
        slow(0.05, 5, 8.3e-4),
        slow(0.05, 1, 2.5e-2),
    ],
)
def test_the_pvalue_test_exceeds_its_level_by_the_documented_share(alpha, df, excess):
    size = power(np.linspace(0, 40, 801), 0, method="minimax-pvalue", alpha=alpha, df=df)
    assert 0.9 * excess < size.max() / alpha - 1 <= excess
