"""Input that would give a wrong answer is pointed out, and clean input is not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookup
import medtest as api
from lookup.inference import warn_if_filtered
from tests.medtest.io.notes import mentions, text_of, warning_codes


def scan(medtest, words, **columns):
    pd.DataFrame(columns).to_csv("in.csv", index=False)
    return medtest(f"scan in.csv {words} --json").json


def only_warning(facts, code):
    """The text of a scan's one warning, which must have this code."""
    assert warning_codes(facts) == [code]
    return text_of(facts, code)


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=(2, rows))


@pytest.mark.parametrize(("name", "rows"), [("OR", 3), ("hazard_ratio", 3), ("exp(coef)", 3), ("effect", 20)])
def test_ratios_given_as_estimates(medtest, name, rows):
    x, y = noise(rows)
    columns = {"a": 0.5 + x / 10, "sa": 0.1, name: np.exp(y / 10), "se": 0.1}
    facts = scan(medtest, f"--estimates a sa '{name}' se", **columns)
    assert mentions(only_warning(facts, "ratios-as-estimates"), f"column '{name}'", "--path ratio")
    assert scan(medtest, f"--path estimate a sa --path ratio '{name}' se", **columns)["warnings"] == []


@pytest.mark.parametrize(
    ("name", "mean", "se"), [("b", 0, 1), ("b", 0.5, 0.1), ("b", 0.8, 0.1), ("b", 3, 0.5), ("log_OR", 1, 0.1)]
)
def test_estimates_are_not_taken_for_ratios(medtest, name, mean, se):
    x, y = noise(40)
    columns = {"a": x, "sa": 1, name: mean + se * y, "se": se}
    assert scan(medtest, f"--estimates a sa {name} se", **columns)["warnings"] == []


FILTERS = {
    "both": lambda p: p.max(0) < 0.05,
    "first": lambda p: p[0] < 0.002,
    "second, loosely": lambda p: p[1] < 0.1,
    "either": lambda p: p.min(0) < 0.001,
}


@pytest.mark.parametrize("kept", FILTERS)
def test_a_filtered_file(medtest, kept):
    p = 2 * stats.norm.sf(abs(noise(30_000)))
    px, py = p[:, FILTERS[kept](p)]
    facts = scan(medtest, "--p px py --method joint", px=px, py=py)
    assert "--tests" in only_warning(facts, "filtered-rows")
    facts = scan(medtest, "--p px py --method joint --tests 30000", px=px, py=py)
    assert (facts["warnings"], facts["rejected"]) == ([], 0)


@pytest.mark.parametrize("correction", ["bh", "by", "bonferroni"])
def test_with_the_number_of_tests_a_filtered_file_finds_what_the_whole_one_does(medtest, correction):
    zx, zy = noise(5000) + 5 * (np.arange(5000) < 60)
    kept = np.minimum(abs(zx), abs(zy)) > 2
    whole = lookup.multiple_test(zx, zy, method="joint", correction=correction)
    words = f"--z zx zy --method joint --correction {correction} --tests 5000"
    assert scan(medtest, words, zx=zx[kept], zy=zy[kept])["rejected"] == whole.reject.sum() > 10


@pytest.mark.parametrize("rows", [10, 30, 300, 5000])
@pytest.mark.parametrize("effects", [(0, 0), (6, 0), (3, 3), (8, 8), (30, 5)])
def test_strong_effects_in_every_row_are_not_taken_for_a_filter(rows, effects):
    with warnings.catch_warnings(action="error"):
        for seed in range(10):
            statistics = noise(rows, seed) + np.reshape(effects, (2, 1))
            assert warn_if_filtered(list(statistics), None, "xy") is None
            assert warn_if_filtered(list(statistics.round(1)), None, "xy") is None


def test_real_data_gets_no_warning(medtest, shared_data):
    assert medtest(f"scan {shared_data / 'hdmt_snp.csv.gz'} --p p_x p_y --json").json["warnings"] == []


def test_near_ties_are_pointed_out_only_where_the_test_has_islands(medtest):
    zx, zy = noise(2000)
    assert scan(medtest, "--z zx zy", zx=zx, zy=zy)["warnings"] == []
    zy[:400] = zx[:400] * 1.001
    warning = only_warning(scan(medtest, "--z zx zy", zx=zx, zy=zy), "near-ties")
    assert "--no-islands" in warning
    assert scan(medtest, "--z w zx zy", w=noise(2000, 1)[0], zx=zx, zy=zy)["warnings"] == [warning]
    for words in ("--no-islands", "--method joint"):
        assert scan(medtest, f"--z zx zy {words}", zx=zx, zy=zy)["warnings"] == []


@pytest.mark.parametrize(
    ("flag", "name", "form", "code", "remedy"),
    [
        ("z", "a", "p", "pvalues-as-z", "--p"),
        ("log10p", "a", "p", "pvalues-as-logarithms", "--p"),
        ("z", "LOG10P", "log10p", "logarithms-as-z", "--log10p"),
        ("z", "neg_log_10_p_value", "log10p", "logarithms-as-z", "--log10p"),
        ("z", "CHISQ", "chisq", "chisq-as-z", "--path chisq"),
        ("p", "padj", "p", "adjusted-pvalues", "raw"),
        ("p", "adj.P.Val", "p", "adjusted-pvalues", "raw"),
        ("p", "a", "rounded", "zero-pvalues", "--estimates"),
        ("z", "a", "coded", "missing-code", "--na -999"),
    ],
)
def test_a_column_that_looks_like_something_else(medtest, flag, name, form, code, remedy):
    x, y = noise(200)
    p = 2 * stats.norm.sf(abs(x))
    forms = {"p": p, "log10p": -np.log10(p), "chisq": x**2, "rounded": p.round(1), "coded": [-999, *x[1:]]}
    facts = scan(medtest, f"--path {flag} {name} --path z y", y=y, **{name: forms[form]})
    assert mentions(only_warning(facts, code), f"column '{name}'", remedy)


@pytest.mark.parametrize(
    ("se", "places", "skew", "codes"),
    [
        (0.2, 2, 1, []),
        (0.01, 4, 1, []),
        (0.01, 2, 1, ["rounded-intervals"]),
        (0.2, 4, 1.5, ["lopsided-intervals"]),
    ],
)
def test_intervals_that_give_a_poor_standard_error(medtest, se, places, skew, codes):
    x, y = noise(100)
    ratio, low, high = np.exp(se * (x + np.array([[0], [-1.96], [1.96 * skew]]))).round(places)
    facts = scan(medtest, "--path ratio OR L U --path z y", OR=ratio, L=low, U=high, y=y)
    assert warning_codes(facts) == codes
    assert "rounded-intervals" not in codes or " 0.01," in text_of(facts, "rounded-intervals")


@pytest.mark.parametrize("control", ["fdr", "fwer"])
def test_a_screen_is_that_of_the_function(medtest, control):
    zx, zy = noise(3000) + 3.5 * (np.arange(3000) < 100)
    px, py = 2 * stats.t.sf(np.abs([zx, zy]), 50)
    expected = api.screen(zx, zy, df=50, control=control)
    for columns in ("--z zx zy", "--p px py"):
        facts = scan(medtest, f"{columns} --df 50 --screen {control} -o out.csv", zx=zx, zy=zy, px=px, py=py)
        assert list(pd.read_csv("out.csv").reject) == list(expected.reject)
        assert facts["rejected"] == expected.reject.sum() > 10


def test_inflation_divides_the_statistics(medtest):
    zx, zy = noise(500) + 5 * (np.arange(500) < 20)
    px, py = 2 * stats.norm.sf(np.abs([zx * 1.2, zy * 1.5]))
    scan(medtest, "--p px py --inflation 1.44,2.25 --method joint -o out.csv", px=px, py=py)
    np.testing.assert_allclose(pd.read_csv("out.csv").pvalue, 2 * stats.norm.sf(np.abs([zx, zy]).min(0)))
