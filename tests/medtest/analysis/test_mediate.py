import dataclasses
import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf

import medtest
from medtest.cli import main
from tests.medtest.checks.support import mentions, naming, warns

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MODEL = {"exposure": "arm", "mediators": ["sleep", "diet"], "outcome": "mood", "covariates": ["age"]}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "minimax", "correction": "by"},
        {"alpha": 0.01, "islands": False},
        {"tests": 50, "d": 0.2},
    ],
)
def test_it_is_the_fit_followed_by_the_test(study, options):
    result = medtest.mediate(study, **MODEL, **options)
    fit = medtest.fit_paths(study, **MODEL)
    chained = medtest.multiple_test(fit.zx, fit.zy, df=fit.df, **options)
    assert np.array_equal(result.fit.indirect, fit.indirect)
    assert np.array_equal(result.test.adjusted, chained.adjusted)
    assert (result.test.reject.tolist(), result.test.table_id) == ([True, False], chained.table_id)


def test_the_joint_p_value_is_the_larger_of_the_regressions(study):
    first, second = (
        smf.ols("sleep ~ arm + age", study).fit(),
        smf.ols("mood ~ sleep + arm + age", study).fit(),
    )
    result = medtest.mediate(study, **MODEL, method="joint")
    assert result.test.pvalue[0] == pytest.approx(max(first.pvalues["arm[T.drug]"], second.pvalues["sleep"]))


@pytest.mark.parametrize("flags", [[], ["--screen", "fdr"], ["--structure", "serial"]])
def test_the_columns_are_those_that_the_command_writes(study, tmp_path, flags):
    study.to_csv(tmp_path / "study.csv", index=False)
    words = shlex.split("--exposure arm --mediators sleep diet --outcome mood --covariates age -o")
    assert main(["fit", str(tmp_path / "study.csv"), *words, str(tmp_path / "out.parquet"), *flags]) == 0
    result = medtest.mediate(pl.from_pandas(study), **MODEL, **({flags[0][2:]: flags[1]} if flags else {}))
    written = pd.read_parquet(tmp_path / "out.parquet")
    assert list(written) == list(result.to_dict()) == result.to_polars().columns
    assert written.mediator.tolist() == result.to_pandas().mediator.tolist()
    numbers = written.select_dtypes(["number", "bool"])
    pd.testing.assert_frame_equal(numbers, result.to_pandas()[list(numbers)], check_dtype=False)


def test_one_table_has_the_decision_beside_the_estimates(study):
    result = medtest.mediate(study.assign(diet=1.0), **MODEL)
    lines = str(result).splitlines()
    (header,) = (line for line in lines if line.startswith("mediator "))
    assert header.split()[-5:] == ["indirect", "95%", "interval", "p", "reject"]
    row = lines[lines.index(header) + 1].split()
    assert (row[0], row[-1]) == ("sleep", "yes") and f"{result.fit.indirect_lower[0]:.3g}" in row
    assert any(mentions(line, "diet constant") for line in lines)
    assert result.test.table_id[:12] in lines[-1]
    assert result.to_dict()["note"][1].startswith("not fitted: constant")


def test_a_notebook_gets_a_table_in_which_names_stay_text(study):
    name = "<script>x</script>\x1b[2J\nfake"
    result = medtest.mediate(study, **MODEL, names=[name, "diet"])
    page = result._repr_html_()
    assert page.count("<tr>") == 3 and "<th>reject</th>" in page and "<td>yes</td>" in page
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert "\x1b" not in str(result) and "\\x1b[2J\\nfake" in str(result)
    assert result.to_pandas().mediator[0] == name


def test_many_mediators_are_screened_and_the_strongest_are_shown(study):
    matrix = np.random.default_rng(0).normal(size=(120, 400))
    matrix[:, 123] = study.sleep
    result = medtest.mediate(study, **MODEL | {"mediators": matrix}, screen="fdr")
    alone = medtest.screen(result.fit.zx, result.fit.zy, df=result.fit.df)
    assert np.array_equal(result.test.adjusted, alone.adjusted)
    assert np.array_equal(result.to_dict()["local_fdr"], alone.local_fdr)
    assert result.to_dict()["tested_by"][123].startswith("screen-fdr alpha=0.05")
    lines = result.summary(top=3).splitlines()
    shown = [line.split()[0] for line in lines if re.match(r"m\d+ ", line)]
    assert len(shown) == 3 and shown[0] == "m123" and any(mentions(line, "3 400") for line in lines)


def test_a_rejection_whose_interval_holds_zero_is_explained():
    for seed in range(200):
        x, m, y = np.random.default_rng(seed).normal(size=(3, 50))
        result = medtest.mediate({"x": x, "m": m, "y": y}, exposure="x", mediators="m", outcome="y")
        if result.test.reject[0] and not result.test.joint_rejects[0]:
            break
    assert result.fit.indirect_lower[0] < 0 < result.fit.indirect_upper[0]
    assert "holds 0" in " ".join(str(result).split())


def test_serial_effects_are_one_family_of_two_and_three_paths(study):
    result = medtest.mediate(study, **MODEL, structure="serial", correction="none")
    fit = result.fit
    pairs = medtest.mediation_test(fit.zx[:2], fit.zy[:2], df=(fit.df[0][:2], fit.df[1][:2]))
    df = (fit.df[0][2], fit.df_link[2], fit.df[1][2])
    triple = medtest.product_test(fit.zx[2], fit.z_link[2], fit.zy[2], df=df, method="bayes-pvalue")
    assert result.test.pvalue.tolist() == pytest.approx([*pairs.pvalue, triple.pvalue])
    assert f"{fit.link[2]:.3g}" in str(result)


def test_correlated_statistics_get_joint_significance():
    x, m, noise = np.random.default_rng(3).normal(size=(3, 1000))
    # A subject's term in a is x·m, and in b it is m times this error, which has the sign of x.
    data = {"x": x, "m": m, "y": x * (np.abs(m) - np.abs(m).mean()) + 0.1 * noise}
    result = medtest.mediate(data, exposure="x", mediators="m", outcome="y", robust=True)
    assert result.fit.correlation[0] > 0.5
    assert result.to_dict()["test"].tolist() == ["joint"]
    assert (
        result.test.pvalue
        == medtest.multiple_test(result.fit.zx, result.fit.zy, df=result.fit.df, method="joint").pvalue
    )
    assert "correlated-paths" in result.notes.codes
    with warns("no-screen", "correction='bonferroni'", "screen="):
        screened = medtest.mediate(data, exposure="x", mediators="m", outcome="y", robust=True, screen="fwer")
    assert (screened.test.method, screened.test.correction) == ("joint", "bonferroni")


def test_the_result_is_frozen(study):
    result = medtest.mediate(study, **MODEL)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.fit = None
    with pytest.raises(TypeError, match="reject"):
        bool(result)
    result.to_dict()["reject"][:] = False
    assert result.test.reject[0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"covariate": ["age"]}, TypeError, "'covariate' 'covariates'"),
        ({"df": 40}, ValueError, "df"),
        ({"screen": "bh"}, ValueError, "screen 'bh' 'fdr' 'fwer'"),
        ({"screen": "fdr", "method": "joint"}, ValueError, "method='joint' screen='fdr'"),
        ({"screen": "fdr", "structure": "serial"}, ValueError, "screen 3"),
        ({"alpha": 5}, ValueError, "alpha 5"),
    ],
)
def test_wrong_options_are_refused_before_the_fit(study, options, error, message):
    with pytest.raises(error, match=naming(message)):
        medtest.mediate(study, **MODEL, **options, progress=lambda *_: pytest.fail("it began to fit"))


def test_the_published_example(shared_data):
    data = pd.read_csv(shared_data / "ho_et_al.csv")
    contrast = ("High discrimination", "Low discrimination")
    result = medtest.mediate(
        data, exposure="condition", mediators="linkedfate", outcome="hypodescent", contrast=contrast
    )
    assert (result.fit.indirect.round(3)[0], result.test.reject[0], result.notes) == (0.144, True, ())
