import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from lookup import mediation_test, multiple_test, z_from_p
from lookup.methods._registry import METHODS, method_class
from scripts.benchmarks.bench_multiple import false_discovery_rates
from tests.effort import examples

pytestmark = pytest.mark.filterwarnings("ignore:correction='bh-levels'")

FIVE = np.array([(3, 5), (3, 6), (2, 7), (0.1, 3), (0.5, 4)]).T


@pytest.fixture(scope="module")
def snp(shared_data):
    return z_from_p(np.loadtxt(shared_data / "hdmt_snp.csv.gz", delimiter=",", skiprows=1).T)


@pytest.mark.parametrize(
    ("method", "correction", "found", "found_by_joint"),
    [
        ("joint", "none", 2223, 2223),
        ("minimax", "none", 4367, 2223),
        ("joint", "bonferroni", 57, 57),
        ("minimax", "bonferroni", 57, 57),
        ("joint", "bh", 123, 123),
        ("minimax", "bh", 128, 123),
        ("minimax-pvalue", "bh", 128, 123),
        ("minimax", "bh-levels", 141, 123),
    ],
)
def test_known_answers_on_real_data(snp, method, correction, found, found_by_joint):
    result = multiple_test(*snp, method=method, correction=correction)
    assert (result.reject.sum(), result.joint_rejects.sum()) == (found, found_by_joint)


@pytest.mark.parametrize(("correction", "name"), [("bonferroni",) * 2, ("bh", "fdr_bh"), ("by", "fdr_by")])
@pytest.mark.parametrize("method", ["joint", "sobel", "minimax-pvalue", "bayes-pvalue"])
def test_corrections_match_statsmodels(method, correction, name):
    rng = np.random.default_rng(7)
    z = (rng.normal(size=(2, 30, 20)) + rng.choice([0, 5.5], (2, 30, 20))).round(1)
    z[0, ::7, 3] = np.nan
    options = {"correction": correction, "alpha": 0.1, "df": (rng.integers(30, 99, 20), 40)}
    result = multiple_test(*z, method=method, **options)
    present = ~np.isnan(z[0])
    reject, adjusted, *_ = multipletests(result.pvalue[present], 0.1, name)
    np.testing.assert_allclose(result.adjusted[present], adjusted, rtol=1e-12)
    assert reject.any() and result.reject[present].tolist() == reject.tolist()
    assert np.isnan(result.adjusted[~present]).all() and not result.reject[~present].any()
    np.testing.assert_array_equal(result.reject, result.pvalue <= result.level)
    np.testing.assert_array_equal(result.joint_rejects, multiple_test(*z, method="joint", **options).reject)


def test_dense_signals_across_blocks_match_scipy():
    z = np.random.default_rng(8).normal(5, 1, (2, 100_000))
    z[1, ::50] = np.nan
    result = multiple_test(*z, method="joint")
    expected = stats.false_discovery_control(result.pvalue[~result.missing])
    np.testing.assert_allclose(result.adjusted[~result.missing], expected, rtol=1e-12)
    assert np.isnan(result.adjusted[::50]).all()


def test_minimax_bonferroni_is_the_test_at_alpha_over_j():
    zx, zy = [1.0, 1.0, np.nan, 3.0], [1.004, 1.1, 2.0, 4.0]
    result = multiple_test(zx, zy, method="minimax", correction="bonferroni", alpha=0.03)
    assert result.level == pytest.approx(0.01)
    assert result.reject.tolist() == [True, False, False, True]
    assert result.adjusted[0] > 0.03


@pytest.mark.parametrize(
    ("method", "correction"),
    [
        ("minimax", "bh-levels"),
        *((name, "bh") for name in ("minimax", "minimax-pvalue", "joint", "bayes-pvalue")),
    ],
)
def test_five_pairs_give_two_rejections(method, correction):
    result = multiple_test(*FIVE, method=method, correction=correction)
    assert result.reject.tolist() == [True, True, False, False, False]
    assert result.level == pytest.approx(0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tests", [0, 1, 2, 5])
@pytest.mark.parametrize("gaps", [0, 2])
def test_small_families(method, tests, gaps):
    zx, zy = [9, 0, 40, 0.1, 7][:tests] + [np.nan] * gaps, [10, 0, 45, 3, 7][:tests] + [5] * gaps
    for correction in method_class(method).corrections:
        result = multiple_test(zx, zy, method=method, correction=correction)
        assert result.reject.tolist() == [True, False, True, False, True][:tests] + [False] * gaps
        assert 0 < result.level <= (0.05 / max(tests, 1) if correction == "bonferroni" else 0.05)
        assert result.adjusted is None or np.isfinite(result.adjusted[:tests]).all()
        assert f"of {tests} null" in str(result)


def test_one_scalar_pair_is_its_own_family():
    result = multiple_test(2.5, 3, method="joint")
    assert (result.reject, result.joint_rejects, result.adjusted) == (True, True, result.pvalue)


def step_up_by_brute_force(zx, zy, alpha, kappa, d):
    best, failures = np.zeros(len(zx), dtype=bool), 0
    for j in range(1, len(zx) + 1):
        reject = mediation_test(zx, zy, method="minimax", alpha=min(alpha * j / len(zx), alpha), d=d).reject
        best, failures = (reject, 0) if reject.sum() >= j else (best, failures + 1)
        if failures == kappa:
            break
    return best


@examples(150)
@given(
    seed=st.integers(0, 2**32),
    alpha=st.sampled_from([0.05, 0.2, 0.5, 0.9]),
    kappa=st.sampled_from([None, None, 1, 2, 5]),
    d=st.sampled_from([None, 0.5]),
    decimals=st.sampled_from([1, 2, 12]),
)
def test_step_up_on_levels_equals_brute_force(seed, alpha, kappa, d, decimals):
    rng = np.random.default_rng(seed)
    tests = rng.integers(1, 40)
    z = rng.normal(0, rng.uniform(0.5, 3), tests) + rng.normal(0, rng.choice([0.02, 0.2, 1]), (2, tests))
    z = z.round(decimals)
    result = multiple_test(*z, method="minimax", correction="bh-levels", alpha=alpha, kappa=kappa, d=d)
    assert result.reject.tolist() == step_up_by_brute_force(*z, alpha, kappa, d).tolist()


def test_early_stop_gives_up_after_kappa_failures():
    z = z_from_p([[0.035] * 4 + [0.9], [1e-9] * 5])  # steps 1 to 3 fail and step 4 passes
    found = [
        multiple_test(*z, method="minimax", correction="bh-levels", kappa=k).reject.sum()
        for k in (3, 4, None)
    ]
    assert found == [0, 4, 4]


def test_step_up_on_levels_warns_and_is_not_the_default():
    with pytest.warns(UserWarning, match="exceed its nominal false discovery rate"):
        result = multiple_test(*FIVE, method="minimax", correction="bh-levels")
    assert result.adjusted is None
    assert "exceed its nominal" in " ".join(str(result).split())
    assert multiple_test(*FIVE, method="minimax").correction == "bh"


@pytest.mark.slow
def test_step_up_on_levels_exceeds_its_false_discovery_rate_and_bh_does_not():
    rates = false_discovery_rates(replications=600)
    levels, error = rates["bh-levels"]
    assert levels - 2 * error > 0.05
    assert rates["bh"][0] < 0.02


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"correction": "holm"}, "correction must be"),
        ({"correction": None}, "correction must be"),
        ({"method": "bayes"}, "correction='bh' does not go with method 'bayes'.*'bonferroni'"),
        ({"method": "vgvg", "correction": "bonferroni"}, "use correction 'none'"),
        ({"method": "joint", "correction": "bh-levels"}, "or method 'minimax'$"),
        ({"correction": "bh-levels"}, "does not go with method 'bayes-pvalue'"),
        ({"method": "minimax", "kappa": 3}, "kappa=3 does not apply to correction 'bh'"),
        ({"method": "minimax", "correction": "bh-levels", "kappa": 0}, "kappa must be"),
        ({"method": "minimax", "correction": "bh-levels", "kappa": 2.5}, "kappa must be"),
        ({"method": "joint", "loss": "quadratic"}, "does not apply"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        multiple_test(*FIVE, **options)
