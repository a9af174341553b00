"""Summary statistics in the forms in which programs publish them."""

import re
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookup
from tests.medtest.io.notes import mentions, text_of, warning_codes

RELEASED = ["pvalue", "adjusted", "reject", "joint_rejects", "note", "tested_by"]
EFFECT = ["indirect", "indirect_lower", "indirect_upper"]
FORMS = {
    "z": "z z{0}",
    "chisq": "chisq chisq{0}",
    "p": "p p{0}",
    "log10p": "log10p log10p{0}",
    "estimate": "estimate b{0} se{0}",
    "interval": "estimate b{0} lo{0} hi{0}",
    "ratio": "ratio OR{0} se{0}",
    "ratio and interval": "ratio OR{0} L{0} U{0}",
}


def published(rows=60, df=np.inf, level=0.95):
    """Three paths, numbered from 1, each in every form."""
    rng, law = np.random.default_rng(5), stats.t(df)
    columns = {"id": [f"m{index}" for index in range(rows)]}
    for path in "123":
        z, se = rng.normal(size=rows) + 4 * (np.arange(rows) % 6 == 0), rng.uniform(0.05, 0.2, rows)
        b, p, margin = z * se, 2 * law.sf(abs(z)), se * law.ppf(0.5 + level / 2)
        own = {"z": z, "chisq": z**2, "p": p, "log10p": -np.log10(p), "b": b, "se": se}
        own |= {"lo": b - margin, "hi": b + margin, "OR": np.exp(b)}
        own |= {"L": np.exp(b - margin), "U": np.exp(b + margin)}
        columns |= {name + path: values for name, values in own.items()}
    return pd.DataFrame(columns)


def scanned(medtest, frame, words):
    frame.to_csv("in.csv", index=False)
    run = medtest(f"scan in.csv {words} -o out.csv")
    return pd.read_csv("out.csv").iloc[:, frame.shape[1] :], run


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("df", "method"), [(None, "bayes-pvalue"), (9, "bayes-pvalue"), (9, "minimax")])
def test_every_form_gives_the_test_of_its_statistic(medtest, form, df, method):
    frame = published(df=df or np.inf)
    words = f"--path {FORMS[form].format(1)} --path z z2 --method {method}" + f" --df {df}" * bool(df)
    out, run = scanned(medtest, frame, words)
    expected = lookup.multiple_test(frame.z1, frame.z2, df=df, method=method)
    np.testing.assert_allclose(out.adjusted, expected.adjusted, rtol=1e-8)
    assert (list(out.columns[:6]), run.err) == (RELEASED, "")


@pytest.mark.parametrize(
    "words",
    [
        "--z z1 z2 z3",
        "--p p1 p2 p3",
        "--log10p log10p1 log10p2 log10p3",
        "--estimates b1 se1 b2 se2 b3 se3",
        "--path ratio OR1 L1 U1 --path p p2 --path chisq chisq3",
    ],
)
def test_three_paths_in_every_way(medtest, words):
    frame = published(df=40)
    out, _ = scanned(medtest, frame, f"{words} --df 40 --method joint")
    largest = frame[["p1", "p2", "p3"]].max(axis=1)
    np.testing.assert_allclose(out.adjusted, stats.false_discovery_control(largest), rtol=1e-8)
    out, _ = scanned(medtest, frame, f"{words} --df 40,40,40")
    expected = lookup.multiple_test(frame.z1, frame.z2, frame.z3, df=40)
    np.testing.assert_allclose(out.adjusted, expected.adjusted, rtol=1e-8)
    assert out.tested_by[0].startswith("bayes-pvalue")


def test_an_interval_of_another_level(medtest):
    frame = published(level=0.8)
    out, _ = scanned(medtest, frame, "--path ratio OR1 L1 U1 --path p p2 --interval-level 0.8 --method joint")
    np.testing.assert_allclose(out.pvalue, np.maximum(frame.p1, frame.p2))


@pytest.mark.parametrize("words", ["--z z1 z2", "--z z1 z2 z3", "--estimates b1 se1 b2 se2"])
def test_the_file_may_follow_its_columns(medtest, words):
    published().to_csv("in.csv")
    first, last = (
        medtest(f"scan --method joint {line}").out for line in (f"in.csv {words}", f"{words} in.csv")
    )
    assert first == last


@pytest.mark.parametrize(("confidence", "df"), [(0.95, np.inf), (0.8, 12)])
def test_the_interval_is_the_range_of_the_product_over_the_ellipse(medtest, confidence, df):
    frame = published()
    words = f"--path estimate b1 se1 --path ratio OR2 se2 --confidence {confidence} --df {df}"
    out, run = scanned(medtest, frame, words)
    assert list(out.columns) == RELEASED + EFFECT
    angle = np.linspace(0, 2 * np.pi, 20_000)[:, None]
    x, y = stats.t.ppf(0.5 + confidence / 2, df) * np.array([np.cos(angle), np.sin(angle)])
    rim = (frame.b1.values + x * frame.se1.values) * (frame.b2.values + y * frame.se2.values)
    np.testing.assert_allclose(out[EFFECT].T, [frame.b1 * frame.b2, rim.min(0), rim.max(0)], atol=1e-7)
    assert re.search(r"Path 2 .*logarithm.* OR2.* se2", run.out)
    facts = medtest(f"scan in.csv {words} --json").json
    top = facts["top"][0]
    assert [top[name] for name in EFFECT] == pytest.approx(list(out[EFFECT].loc[top["row"] - 2]))
    assert facts["confidence"] == confidence


def test_the_effect_through_three_paths(medtest):
    frame = published()
    out, _ = scanned(medtest, frame, "--estimates b1 se1 b2 se2 b3 se3 --method joint --correction none")
    np.testing.assert_allclose(out.indirect, frame.b1 * frame.b2 * frame.b3)
    assert list(out.indirect_lower * out.indirect_upper > 0) == list(out.reject)


def test_the_summary_says_why_a_rejected_interval_holds_zero(medtest):
    Path("in.csv").write_text("a,sa,b,sb\n1.7,1,1.8,1\n4,1,5,1\n")
    line = "scan in.csv --estimates a sa b sb --correction none --method"
    text = text_of(medtest(f"{line} minimax --json").json, "interval-holds-zero")
    assert " 1 of " in text and text in " ".join(medtest(f"{line} minimax").out.split())
    notes = medtest(f"{line} joint --json").json["coded_notes"]
    assert "interval-holds-zero" not in [note["code"] for note in notes]


TINY = ["4e-350", "7.5E-0420", "1e-320", "1.001e-320", "0." + "0" * 500 + "3", "1e-300", "2e-5000"]


@pytest.mark.parametrize("words", ["", "--df 300", "--df 300,40 --method minimax"])
@pytest.mark.parametrize("comma", [False, True])
def test_p_values_below_the_smallest_double_keep_their_size_and_order(medtest, words, comma):
    text = "id,px,py\n" + "".join(f"m{i},{p},1e-9000\n" for i, p in enumerate(TINY)) + "null,0.5,0.1\n"
    Path("in.csv").write_text(text.replace(",", ";").replace(".", ",") if comma else text)
    depths = [float(-mpmath.log10(mpmath.mpf(p))) for p in TINY]
    facts = medtest(f"scan in.csv --p px py {words} --top 7 --json").json
    assert [top["row"] - 2 for top in facts["top"]] == list(np.argsort(depths)[::-1])
    assert [top["joint_log10p"] for top in facts["top"]] == pytest.approx(sorted(depths)[::-1], rel=1e-7)
    assert facts["warnings"] == []


def test_tiny_p_values_are_not_shown_or_stored_as_zero(medtest):
    Path("in.csv").write_text("px,py,other\n1e-400,0.01,3e-500\n0.5,0.2,0.1\n")
    assert "1e-400" in medtest("scan in.csv --p px py").out
    medtest("scan in.csv --p px py -o out.parquet")
    assert list(pd.read_parquet("out.parquet").iloc[0, :3]) == ["1e-400", 0.01, "3e-500"]


@pytest.mark.parametrize("sign", [1, -1])
def test_logarithms_of_either_sign_give_the_statistics(medtest, sign):
    z = np.array([[60, 41], [5.5, 4.25], [0.3, 3], [2.5, 0]])
    logs = [[float(-sign * mpmath.log10(mpmath.erfc(value / mpmath.sqrt(2)))) for value in row] for row in z]
    out, run = scanned(medtest, pd.DataFrame(logs, columns=["a", "b"]), "--log10p a b --method sobel --json")
    np.testing.assert_allclose(out.pvalue, 2 * stats.norm.sf(z.prod(1) / np.hypot(*z.T)), rtol=1e-9)
    np.testing.assert_allclose(out.joint_log10p, np.abs(logs).min(1), atol=1e-9)
    assert ("negative-logarithms" in warning_codes(run.json)) == (sign < 0)


@pytest.mark.parametrize(
    ("form", "column", "value", "note"),
    [
        ("estimate", "se1", 0, "the standard error of path 1 is 0"),
        ("estimate", "se1", -0.1, "the standard error of path 1 is negative"),
        ("estimate", "se1", np.inf, "the standard error of path 1 is infinite"),
        ("estimate", "b1", -np.inf, "the estimate of path 1 is infinite"),
        ("ratio", "OR1", 0, "the ratio of path 1 is 0 or infinite"),
        ("ratio", "OR1", -1, "the ratio of path 1 is negative"),
        ("ratio and interval", "L1", 0, "the interval of path 1 has no width or no end"),
        ("ratio and interval", "U1", np.inf, "the interval of path 1 has no width or no end"),
        ("interval", "lo1", 5, "the interval of path 1 does not fit its estimate"),
        ("interval", "hi1", -5, "the interval of path 1 does not fit its estimate"),
        ("p", "p1", 1.5, "the p-value of path 1 is not between 0 and 1"),
        ("log10p", "log10p1", -2, "the logarithm of path 1 gives a p-value above 1"),
        ("chisq", "chisq1", -2, "the chi-square of path 1 is negative"),
        ("z", "df", 0, "path 1 has no degrees of freedom"),
        ("z", "df", 0.5, "the degrees of freedom of path 1 are below 1"),
    ],
)
def test_a_few_unusable_rows_are_missing_and_many_are_refused(medtest, form, column, value, note):
    frame = published().assign(df=np.inf)
    words = f"--path {FORMS[form].format(1)} --path z z2 --df df,inf --method joint"
    frame.loc[[6, 9], column] = value
    out, run = scanned(medtest, frame, words)
    assert out.note.dropna().to_dict() == dict.fromkeys([6, 9], f"not tested: {note}")
    expected = stats.false_discovery_control(np.maximum(frame.p1, frame.p2).drop([6, 9]))
    np.testing.assert_allclose(out.adjusted.dropna(), expected)
    facts = medtest(f"scan in.csv {words} --json").json
    warning = text_of(facts, "unusable-values")
    assert mentions(warning, f"row 8, column '{column}'", "2 of 60 rows") and warning in run.err
    assert (facts["missing"], facts["unusable"]) == (2, {note: 2})
    frame.loc[:24, column] = value
    frame.to_csv("in.csv", index=False)
    assert f"row 2, column '{column}'" in medtest(f"scan in.csv {words}", 1).err


def test_one_failed_fit_is_set_aside_even_in_a_short_file(medtest):
    Path("in.csv").write_text("a,sa,b,sb\n1,.2,2,.5\n3,.5,0,0\n1,1,1,2\n")
    facts = medtest("scan in.csv --estimates a sa b sb --json").json
    assert (facts["tested"], facts["unusable"]) == (2, {"the standard error of path 2 is 0": 1})


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("in.csv --estimates se1 b1 b2 se2", 1, "--estimates A SE_A B SE_B"),
        ("in.csv --p log10p1 log10p2", 1, "--log10p"),
        ("in.csv --log10p z1 z2", 1, "--z"),
        ("in.csv --path ratio b1 se1 --path z z2", 1, "--path estimate"),
        ("in.csv --path ratio OR1 U1 L1 --path z z2", 1, "column 'U1'"),
        ("in.csv --path ratio OR1 lo1 hi1 --path z z2", 1, "all on one scale"),
        ("in.csv --path estimate b1 L1 U1 --path z z2", 1, "all on one scale"),
        ("in.csv --path ratio OR1 --path z z2", 2, "RATIO SE or RATIO LOWER UPPER"),
        ("in.csv --path odds OR1 se1 --path z z2", 2, "got 'odds'"),
        ("in.csv --path z z1", 2, "two or three times"),
        ("in.csv --z z1", 2, "two or three paths"),
        ("in.csv --estimates b1 se1 b2 se2 b3", 2, "two or three paths"),
        ("in.csv --z z1 z2 --df 3,4,5", 2, "3 values for 2 paths"),
        ("absent.csv --z z1 z2 z3 --method sobel", 2, "3 paths"),
        ("in.csv --z z1 z2 --confidence 0.9", 2, "--confidence"),
        ("absent.csv --estimates b1 se1 b2 se2 --confidence 95", 2, "such as 0.95"),
        ("in.csv --estimates b1 se1 b2 se2 --interval-level 0.9", 2, "--interval-level"),
        ("in.csv --path ratio OR1 L1 U1 --path z z2 --interval-level 90", 2, "such as 0.9"),
        ("--z z1 z2", 2, "FILE is missing"),
    ],
)
def test_a_wrong_column_or_option_is_refused_with_its_remedy(medtest, words, code, message):
    published().to_csv("in.csv", index=False)
    assert message in medtest(f"scan {words}", code).err
