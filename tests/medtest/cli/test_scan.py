import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookup
from medtest.cli import _printing
from tests.medtest.io.notes import mentions, warning_codes

ADDED = ["pvalue", "adjusted", "reject", "joint_rejects", "note", "tested_by"]


@pytest.fixture
def sample(medtest):
    rng = np.random.default_rng(3)
    zx, zy = rng.normal(size=(2, 60)) + 4 * (np.arange(60) % 10 == 0)
    zy[5] = np.nan
    frame = pd.DataFrame({"id": [f"{index:03d}" for index in range(60)], "zx": zx, "zy": zy})
    frame["df"] = rng.choice([8, 40, 700], 60)
    frame[["a", "sa", "b", "sb"]] = np.transpose([zx * 2, [2] * 60, zy / 4, [0.25] * 60])
    frame[["px", "py"]] = 2 * stats.t.sf(np.abs([zx, zy]), frame["df"]).T
    frame.to_csv("in.csv", index=False)
    return frame


def test_the_output_is_the_input_with_results_beside_it(medtest, sample):
    run = medtest("scan in.csv --z zx zy --method joint -o out.csv")
    before, after = (Path(name).read_text().splitlines() for name in ("in.csv", "out.csv"))
    assert all(new.startswith(f"{old},") for old, new in zip(before, after, strict=True))
    out = pd.read_csv("out.csv")
    assert list(out.columns) == [*sample.columns, *ADDED]
    p = 2 * stats.norm.sf(np.minimum(abs(sample.zx), abs(sample.zy)).drop(5))
    np.testing.assert_allclose(out.adjusted.drop(5), stats.false_discovery_control(p))
    assert list(out.reject) == list(out.adjusted <= 0.05)
    assert out.note.dropna().to_dict() == {5: "not tested: a value is missing"}
    assert mentions(run.out, "60 rows", "out.csv")


@pytest.mark.parametrize("columns", ["--z zx zy", "--p px py", "--estimates a sa b sb"])
def test_the_three_kinds_of_input_agree_with_the_function(medtest, sample, columns):
    expected = lookup.multiple_test(sample.zx, sample.zy, df=sample.df)
    facts = medtest(f"scan in.csv {columns} --df df -o out.parquet --json").json
    out = pd.read_parquet("out.parquet")
    np.testing.assert_allclose(out.adjusted, expected.adjusted, rtol=1e-9)
    assert facts["table_ids"] == list(expected.table_id)
    stamped = out.tested_by == f"bayes-pvalue bh alpha=0.05 tables={expected.version}"
    assert stamped.tolist() == [True, *expected.reject[1:]]


def test_without_an_output_the_strongest_rows_are_printed(medtest, sample):
    order = np.minimum(abs(sample.zx), abs(sample.zy)).sort_values(ascending=False).index[:3]
    facts = medtest("scan in.csv --z zx zy --method joint --top 3 --json").json
    assert [(top["row"], top["cells"]["id"]) for top in facts["top"]] == [(i + 2, f"{i:03d}") for i in order]
    assert (facts["rows"], facts["tested"], facts["missing"]) == (60, 59, 1)
    out = medtest("scan in.csv --z zx zy --top 3").out
    assert out.startswith(str(lookup.multiple_test(sample.zx.values, sample.zy.values)))
    assert f"  {order[0]:03d}  " in out


def test_a_method_without_p_values_leaves_their_columns_empty_and_ranks_rejections_first(medtest):
    Path("in.csv").write_text("zx,zy\n1.5,6\n1,1.01\ninf,9\n")
    line = "scan in.csv --z zx zy --method vgvg --correction none"
    assert [top["row"] for top in medtest(f"{line} --json").json["top"]] == [4, 3, 2]
    run = medtest(f"{line} -o -")
    assert (
        run.out.splitlines()[2]
        == "1,1.01,,,true,false,joint significance does not reject,vgvg none alpha=0.05"
    )
    assert "vgvg" in run.err


def test_warnings_come_once_on_stderr_and_in_the_json(medtest):
    Path("in.csv").write_text("a,b\n0,0.01\n0.2,0.3\n")
    run = medtest("scan in.csv --p a b --method minimax --correction bh-levels --kappa 5 --json")
    assert run.err.splitlines() == [f"medtest: warning: {text}" for text in run.json["warnings"]]
    zeros, step_up = run.json["warnings"]
    assert warning_codes(run.json) == ["zero-pvalues", "step-up-on-levels"]
    assert "1 p-value " in zeros and "--correction bh-levels" in step_up


def test_standard_input(medtest, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"zx zy\n3 -4\n-99 1\n")))
    facts = medtest("scan - --z zx zy --na -99 --method joint --json").json
    assert (facts["rejected"], facts["missing"]) == (1, 1)


def test_long_work_shows_progress_unless_quiet(medtest, sample, monkeypatch):
    line = "scan in.csv --z zx zy --method joint -o out.csv"
    assert medtest(line).err == ""
    monkeypatch.setattr(_printing, "DELAY_SECONDS", 0)
    err = medtest(line).err
    assert "Reading 100%" in err
    assert "Writing 100%" in err
    assert medtest(f"{line} -q").err == ""


def test_the_known_answers_for_real_data(medtest, shared_data):
    line = f"scan {shared_data / 'hdmt_snp.csv.gz'} --p p_x p_y --method minimax --json"
    for correction, counts in {"bh": (128, 123), "none": (4367, 2223)}.items():
        facts = medtest(f"{line} --correction {correction}").json
        assert (facts["rejected"], facts["joint_rejected"]) == counts


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("absent.csv --z zx zy", 1, "absent.csv: No such file"),
        (". --z zx zy", 1, "Is a directory"),
        ("in.csv --z zx zy -o in.csv", 1, "in.csv is the input"),
        ("in.csv --p zx zy -o out.csv", 1, "column 'zx'"),
        ("in.csv --z zx zy --df zx", 1, "--df"),
        ("in.csv --z zx ZX", 2, "'zx' is named twice"),
        ("in.csv --z zx zy -o - --json", 2, "standard output"),
        ("in.csv --z zx zy --encoding rot13", 2, "--encoding rot13"),
        ("absent.csv --z zx zy --kappa 3", 2, "--kappa 3"),
        ("absent.csv --z zx zy -o out.xls", 2, "out.xls "),
        ("absent.csv --z zx zy -o no/out.csv", 1, "folder no "),
    ],
)
def test_a_refusal_changes_no_file(medtest, sample, words, code, message):
    before = Path("in.csv").read_bytes()
    assert message in medtest(f"scan {words} --method joint", code).err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"in.csv": before}


@pytest.mark.parametrize(("separator", "suffix"), [(",", "csv"), (";", "csv"), ("\t", "tsv"), ("|", "csv")])
def test_lines_that_are_copied_whole_equal_those_that_are_split(medtest, separator, suffix):
    # A quoted cell makes the reader split and rejoin every line. The rows bring out every note.
    rows = ["id,zx,zy,extra", "007,1.5,1.55,", "#b,inf,3,x", "1e5,NA,2,NA", "d,,4,", "e,0.3,0.302,1.10"]
    plain = "\n".join(rows).replace(",", separator) + "\n"
    outputs = []
    for text in (plain, plain.replace("007", '"007"')):
        Path("in.txt").write_text(text)
        medtest(f"scan in.txt --z zx zy --method minimax --correction none -o out.{suffix}")
        outputs.append(Path(f"out.{suffix}").read_bytes())
    assert outputs[0] == outputs[1] and outputs[0].count(b"\n") == 6
