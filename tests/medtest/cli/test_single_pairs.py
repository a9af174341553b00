"""`medtest test` and `medtest power`."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lookup
from medtest.io import statistics_from_p


@pytest.mark.parametrize("zx", ["-2.5", "-25e-1", "−2.5", "+2.5", "-.25E+1"])
def test_negative_numbers_in_any_spelling(medtest, zx):
    facts = medtest(f"test {zx} -inf --method joint --json").json
    assert facts["pvalue"] == pytest.approx(2 * stats.norm.sf(2.5))
    assert (facts["reject"], facts["zy"]) == (True, "-inf")


def test_the_default_names_its_method_level_and_tables(medtest):
    expected = lookup.mediation_test(1.7, -1.8)
    assert medtest("test 1.7 -1.8").out == f"{expected}\n"
    facts = medtest("test 1.7 -1.8 --json").json
    assert (facts["method"], facts["level"], facts["pvalue"]) == ("bayes-pvalue", 0.05, expected.pvalue)
    assert (facts["table_ids"], facts["table_version"]) == ([expected.table_id], expected.version)


def test_each_path_has_its_own_degrees_of_freedom(medtest):
    facts = medtest("test 9 2.5 --df 100,5 --method joint --alpha 0.1 --json").json
    assert (facts["pvalue"], facts["reject"]) == (pytest.approx(2 * stats.t.sf(2.5, 5)), True)


def test_p_values_are_not_mapped_twice_but_their_df_choose_the_table(medtest):
    px, py = 2 * stats.t.sf([1.9, 2.1], 7)
    for method in ("joint", "minimax", "bayes", "bayes-pvalue"):
        expected = lookup.mediation_test(1.9, 2.1, df=7, method=method)
        facts = medtest(f"test --p {px} {py} --df 7 --method {method} --json").json
        assert (facts["reject"], facts["pvalue"]) == (expected.reject, pytest.approx(expected.pvalue))
    assert facts["table_ids"] == [expected.table_id] != [lookup.mediation_test(1.9, 2.1).table_id]


@given(st.lists(st.tuples(st.floats(1e-300, 1), st.sampled_from([1, 2.5, 49, 1e6, np.inf])), min_size=1))
def test_a_p_value_survives_the_way_through_t_and_never_grows(rows):
    p, df = np.array(rows).T
    (t, _), given_df = statistics_from_p([p, p], (df, df), "bayes-pvalue")
    back = lookup.mediation_test(t, np.inf, df=given_df, method="joint").pvalue
    assert (back <= p).all()
    np.testing.assert_allclose(back, p, rtol=1e-7)


def test_tied_p_values_stay_tied_when_the_paths_differ_in_df():
    (tx, ty), df = statistics_from_p([[0.02, 0.02], [0.02, 0.03]], (48, 47), "bayes")
    assert tx[0] == ty[0]
    np.testing.assert_allclose(2 * stats.t.sf([tx, ty], df), [[0.02, 0.02], [0.02, 0.03]])


def test_the_comparison_matches_the_papers_data_example_and_gives_its_advice(medtest):
    tests = {row["test"]: row for row in medtest("test 1.587 1.632 --compare --json").json["tests"]}
    for title in ("Minimax", "Minimax, truncated", "Minimax, p-value"):
        assert (tests[title]["reject"], round(tests[title]["pvalue"], 3)) == (True, 0.039)
    assert tests["van Garderen and van Giersbergen"]["reject"]
    assert not tests["Joint significance"]["reject"]
    assert tests["Delta method (Sobel)"]["pvalue"] == pytest.approx(0.256, abs=1e-3)
    assert [len(row["table_ids"]) for row in list(tests.values())[:4]] == [1] * 4
    line = "test 1.587 1.632 --compare --alpha 0.01"
    run, printed = medtest(f"{line} --json"), " ".join(medtest(line).out.split())
    assert [row["method"] for row in run.json["tests"] if "unavailable" in row] == ["vgvg"]
    assert all(run.notes[code]["text"] in printed for code in ("test-unavailable", "many-tests"))


def test_power_and_sample_size(medtest):
    one = stats.norm.sf(stats.norm.isf(0.025) - 2) + stats.norm.sf(stats.norm.isf(0.025) + 2)
    facts = medtest("power 0.2 -0.2 --n 100 --json").json
    assert (facts["power"], facts["joint_power"]) == pytest.approx((lookup.power(2, 2), one**2))
    assert medtest("power 0 1 --method minimax").out.startswith("Type 1 error 0.05 ")
    model = "power 0.2 0.3 --parameters 2,3 --method joint --json"
    n = medtest(f"{model} --target 0.8").json["n"]
    assert medtest(f"{model} --n {n - 1}").json["power"] < 0.8 <= medtest(f"{model} --n {n}").json["power"]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("test 1", "ZY"),
        ("test 1,5 2", "ZX.*'1,5'"),
        ("test nan 2", "ZX.*'nan'"),
        ("test 1 2 --alpha 5", r"alpha .*5\.0"),
        ("test 1 2 --df 0", r"--df.*\b0"),
        ("test --p 1.5 0.2", r"--p .*1\.5"),
        ("test 1 2 --method joint --loss quadratic", "--loss quadratic .*'joint'"),
        ("test 1 2 --method bayes --seed 1", "--seed 1 .*--randomize"),
        ("test 1 2 --compare --method joint", "--compare .*--method"),
        ("test 1 2 --compare --alpha 2", r"alpha .*2\.0"),
        ("test 1 2 --compare --table-version 999", "--table-version 999"),
        ("test 1 2 3 --df 9,8", "--df .*2 .*3 paths"),
        ("test 1 2 3 --method sobel", "'sobel'.*3 paths"),
        ("power 1 2 --df 9,8,7", "--df .*3 .*2 paths"),
        ("power 1 2 --parameters 3", "--parameters .*--n .*--target"),
        ("power 1 2 --parameters 3 --n 3", "--n .*--parameters.*3"),
        ("power 1 2 --target 0.8 --df 9", "--parameters.*--df"),
    ],
)
def test_wrong_usage_exits_with_2_and_says_why(medtest, line, named):
    run = medtest(line, code=2)
    assert re.search(named, run.err)
    assert not run.out


def test_an_island_names_the_flag_that_avoids_it(medtest):
    assert "--no-islands" in medtest("test 0.7 0.701 --json").notes["island"]["text"]
    facts = medtest("test 0.7 0.701 --no-islands --json").json
    assert (facts["reject"], facts["islands"]) == (False, False)
    assert medtest("power 1 1 --no-islands --json").json["power"] == lookup.power(1, 1, islands=False)


def test_three_statistics(medtest):
    expected = lookup.product_test(2.1, -2.2, 1.9, df=40, method="bayes-pvalue")
    facts = medtest("test 2.1 -2.2 1.9 --df 40 --json").json
    assert (facts["pvalue"], facts["z3"], facts["df"]) == (expected.pvalue, 1.9, [40] * 3)
    p = " ".join(map(str, 2 * stats.t.sf([2.1, 2.2, 1.9], 40)))
    assert medtest(f"test --p {p} --df 40 --json").json["pvalue"] == expected.pvalue
    assert medtest("test 3 3 3 --method latin --json").json["method"] == "latin-square"
    tests = medtest("test 2.1 2.2 1.9 --compare --json").json["tests"]
    assert [row["method"] for row in tests] == [
        "bayes-pvalue",
        "bayes",
        "joint",
        "bayes-pvalue",
        "latin-square",
    ]


def test_power_and_sample_size_of_three_paths(medtest):
    assert medtest("power 2 2 2 --json").json["power"] == lookup.power(2, 2, 2)
    facts = medtest("power 0.3 0.25 0.4 --target 0.8 --parameters 2,3,4 --json").json
    assert facts["n"] == lookup.sample_size(0.3, 0.25, 0.4, parameters=(2, 3, 4))
    assert facts["df"] == [facts["n"] - count for count in (2, 3, 4)]
    note = medtest("power 2 2 2 --df 12 --json").notes["cautious-table"]
    assert note["text"] in " ".join(medtest("power 2 2 2 --df 12").out.split())
