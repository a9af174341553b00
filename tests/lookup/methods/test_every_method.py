"""What every method in the registry must do."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lookup import mediation_test, multiple_test, power, z_from_p
from lookup.methods._protocol import PValueMethod
from lookup.methods._registry import METHODS, method_class
from tests.effort import examples, slow

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@examples(25)
@given(zx=st.floats(allow_nan=False), zy=st.floats(-5, 5), df=st.sampled_from([None, 1, 30]))
def test_signs_and_order_do_not_matter(method, zx, zy, df):
    result = mediation_test([zx, -zx, zy, -zy], [zy, zy, -zx, -zx], method=method, df=df)
    assert len(set(result.reject.tolist())) == 1
    assert result.level <= 0.05
    if result.pvalue is not None:
        assert len(set(result.pvalue.tolist())) == 1
        assert 0 <= result.pvalue[0] <= 1
    if issubclass(method_class(method), PValueMethod):
        assert result.reject[0] == (result.pvalue[0] <= 0.05)


@every_method
def test_extreme_pairs_and_pvalues(method):
    zx = [0, 9, 40, np.inf, 0, *z_from_p([0, 1, 1e-300, 0])]
    zy = [0, 10, 45, -np.inf, np.inf, *z_from_p([0, 1e-300, 1e-300, 1e-300])]
    result = mediation_test(zx, zy, method=method)
    assert result.reject.tolist() == [False, True, True, True, False, True, False, True, True]
    if result.pvalue is not None:
        assert np.isfinite(result.pvalue).all()
        assert (result.pvalue[[1, 7, 8]] > 0).all()
        assert result.pvalue[8] == pytest.approx(1e-300, rel=1e-9, abs=0)


@every_method
@pytest.mark.parametrize("df", [None, np.array([30, np.nan, 30, 0, 30])])
def test_missing_rows_keep_their_place_and_change_nothing(method, df):
    zx, zy = np.array([[4, np.nan, 1.5, 5, 0.3], [5, 5, 1.52, np.nan, 2]])
    result = mediation_test(zx, zy, method=method, df=df)
    alone = mediation_test(zx[::2], zy[::2], method=method, df=None if df is None else 30)
    assert result.missing.tolist() == [False, True, False, True, False]
    assert not result.reject[1::2].any() and not result.joint_rejects[1::2].any()
    assert result.reject[::2].tolist() == alone.reject.tolist()
    assert result.table_id == alone.table_id
    if alone.pvalue is not None:
        assert np.isnan(result.pvalue[1::2]).all()
        assert result.pvalue[::2].tolist() == alone.pvalue.tolist()


@every_method
@pytest.mark.parametrize("shape", [(0,), (3, 0)])
def test_empty_input(method, shape):
    result = mediation_test(np.empty(shape), np.empty(shape), method=method)
    assert result.reject.shape == result.missing.shape == shape
    assert 0 < result.level <= 0.05


@cache
def sobol_statistics(delta, df):
    uniform = stats.qmc.Sobol(4, seed=5).random_base2(15).T
    statistics = stats.norm.ppf(uniform[:2]) + np.array(delta)[:, None]
    if df:
        statistics /= np.sqrt([stats.chi2.ppf(u, v) / v for u, v in zip(uniform[2:], df, strict=True)])
    return statistics


@every_method
@pytest.mark.parametrize("df", [None, (4, 12)])
@pytest.mark.parametrize("delta", [(0, 0), (0, 2), (1, 1.5), (3, 2.5)])
def test_exact_power_matches_quasi_monte_carlo(method, delta, df):
    exact = power(*delta, method=method, df=df)
    observed = mediation_test(*sobol_statistics(delta, df), method=method, df=df).reject.mean()
    assert abs(observed - exact) < 3.5 * np.sqrt(exact * (1 - exact) / 2**15)


@pytest.mark.parametrize("method", ["minimax", "minimax-pvalue", "joint", "sobel", "vgvg"])
@pytest.mark.parametrize("d", [0.3, 2.2, 3])
def test_truncation_cuts_the_region_its_pvalues_and_its_power(method, d):
    step = 0.01
    zx, zy = np.arange(step / 2, 8, step)[:, None], np.arange(step / 3, 8, step * 0.99)
    zx = np.vstack([zx[::2] + step / 2, [[d]]])
    whole, cut = (mediation_test(zx, zy, method=method, d=distance) for distance in (None, d))
    kept = np.minimum(zx, zy) > d
    np.testing.assert_array_equal(cut.reject, whole.reject & kept)
    if whole.pvalue is not None:
        np.testing.assert_array_equal(cut.pvalue, np.where(kept, whole.pvalue, 1))
    riemann = (
        stats.foldnorm.pdf(zx[:-1, 0], 2) @ cut.reject[:-1] @ stats.foldnorm.pdf(zy, 1.5) * 1.98 * step**2
    )
    assert power(2, 1.5, method=method, d=d) == pytest.approx(riemann, rel=0.015)


@every_method
def test_size_is_within_the_level_along_the_null(method):
    delta = np.array([*np.linspace(0, 10, 101), 50, np.inf])
    slack = {"vgvg": 1e-5, "minimax-pvalue": 2e-8}.get(method, 1e-12)
    assert power(delta, 0, method=method).max() <= 0.05 * (1 + slack)
    assert power(np.inf, np.inf, method=method) == pytest.approx(1)


def significant_digits(p, digits):
    scale = 10 ** (digits - 1 - np.floor(np.log10(p)))
    return np.round(p * scale) / scale


@pytest.fixture(scope="module", params=["z 2", "p 2", *map(slow, ["z 1", "z 3", "z 4", "p 3"])])
def rounded_nulls(request):
    kind, digits = request.param.split()
    z = np.random.default_rng(2021).normal(size=(2, 500_000))
    if kind == "z":
        return z.round(int(digits))
    return z_from_p(significant_digits(2 * stats.norm.sf(abs(z)), int(digits)))


@pytest.mark.parametrize("method", [name for name in METHODS if name != "vgvg"])
def test_rounded_nulls_give_no_discoveries(rounded_nulls, method):
    # With every null true, FWER and FDR are both the chance of any rejection. "by" rejects less than "bh".
    for correction in set(method_class(method).corrections) - {"none", "by"}:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = multiple_test(*rounded_nulls, method=method, correction=correction)
        assert not result.reject.any(), correction


@pytest.mark.parametrize("decimals", [1, 2])
@pytest.mark.parametrize("delta", [0, 3])
@pytest.mark.parametrize("method", [name for name in METHODS if name != "vgvg"])
def test_rounded_nulls_keep_the_familywise_error_rate_exactly(method, decimals, delta):
    # The chance that one rounded pair is rejected, summed over the whole lattice, times J bounds the FWER.
    tests, step = 500_000, 10.0**-decimals
    z = np.arange(0, 8, step).round(decimals)
    x_masses, y_masses = (-np.diff(stats.foldnorm.sf([0, *z[1:] - step / 2, np.inf], c)) for c in (delta, 0))
    reject = mediation_test(z[:, None], z, method=method, alpha=0.05 / tests).reject
    assert tests * (x_masses @ reject @ y_masses) <= 0.05
