"""One file for each path, joined by ID."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from medtest.io.summaries import _read
from tests.medtest.io.notes import mentions, text_of, warning_codes

X = "probe,beta,se\ncg1,0.5,0.1\ncg2,0.1,0.1\n007,0.3,0.1\ncg4,0.6,0.2\ncg5,0.4,0.1\n"
Y = "ID\tBETA\tSE\ncg9\t1\t1\ncg5\t-0.9\t0.2\ncg4\t0.2\t0.2\n007\t1\t0.2\ncg2\t0.8\t0.2\n"
LINE = "scan x.csv y.tsv --id probe ID --estimates beta se --method joint"


def write(x=X, y=Y):
    Path("x.csv").write_text(x)
    Path("y.tsv").write_text(y)


def test_rows_are_matched_by_id_and_the_others_reported(medtest):
    write()
    facts = medtest(f"{LINE} -o out.csv --json").json
    out = pd.read_csv("out.csv", dtype={"probe": str})
    assert list(out.columns[:6]) == ["probe", "beta", "se", "BETA_2", "SE_2", "pvalue"]
    assert list(out.probe) == ["cg2", "007", "cg4", "cg5"]
    np.testing.assert_allclose(out.pvalue, 2 * stats.norm.sf([1, 3, 1, 4]))
    np.testing.assert_allclose(out.indirect, [0.08, 0.3, 0.12, -0.36])
    assert [(side["id"], side["unmatched_ids"]) for side in facts["join"]] == [
        (["probe"], ["cg1"]),
        (["ID"], ["cg9"]),
    ]
    assert warning_codes(facts) == ["unmatched-ids"] * 2
    assert [("'cg1'" in text, "'cg9'" in text) for text in facts["warnings"]] == [
        (True, False),
        (False, True),
    ]
    first_line = medtest(LINE).out.splitlines()[0]
    assert mentions(first_line, "x.csv (5 rows, by probe)", "y.tsv (5 rows, by ID)", " 4 ")


@pytest.mark.parametrize("side", [1, 2])
def test_a_duplicate_id_is_reported_and_not_tested(medtest, side):
    write(X + "cg5,9,1\n" * (side == 1), Y + "cg5\t9\t1\n" * (side == 2))
    facts = medtest(f"{LINE} -o out.csv --json").json
    out = pd.read_csv("out.csv").query("probe == 'cg5'")
    assert set(out.note) == {f"not tested: the ID repeats in file {side}"}
    assert out.pvalue.isna().all() and out.BETA_2.isna().all() == (side == 2)
    assert (facts["tested"], facts["join"][side - 1]["duplicated_ids"]) == (3, ["cg5"])
    assert mentions(text_of(facts, "repeated-ids"), "2 of 6 rows", "'cg5'")


def test_many_rows_may_share_a_partner_on_request(medtest):
    write("probe,beta,se\ncg5,0.1,0.1\ncg2,0.2,0.1\ncg5,0.3,0.1\ncg2,0.5,0.1\n")
    assert "--many-to-one" in medtest(LINE, 1).err
    medtest(f"{LINE} --many-to-one -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv").pvalue, 2 * stats.norm.sf([1, 2, 3, 4]))


def test_missing_ids_match_nothing_and_reasons_follow_their_rows(medtest):
    write(X + ".,5,1\n", Y.replace("cg4\t0.2\t0.2", "cg4\t0\t0") + ".\t5\t1\n")
    facts = medtest(f"{LINE} -o out.csv --json").json
    assert [side["without_id"] for side in facts["join"]] == [1, 1]
    notes = pd.read_csv("out.csv", index_col=0).note.dropna().to_dict()
    assert notes == {"cg4": "not tested: the standard error of path 2 is 0"}


def test_ids_that_are_spelled_differently_are_pointed_out(medtest):
    write(y=Y.replace("007", "7"))
    assert mentions(text_of(medtest(f"{LINE} --json").json, "similar-ids"), "'007'", "'7'")
    write("probe,beta,se\nENSG01.4,1,1\n", "ID\tBETA\tSE\nENSG01\t1\t1\n")
    assert "'ENSG01.4' is not 'ENSG01'" in medtest(LINE, 1).err


def test_accents_in_either_form_and_an_id_in_parts_match(medtest):
    Path("x.csv").write_text("gene,site,z\nZo\u00eb,1,2\nZo\u00eb,2,3\n", encoding="utf-8")
    Path("y.csv").write_text("marker,z\nZoe\u0308:2,4\nZoe\u0308:1,1\n", encoding="utf-8")
    facts = medtest("scan x.csv y.csv --id gene,site marker --z z --method joint --json").json
    assert [top["pvalue"] for top in facts["top"]] == pytest.approx(2 * stats.norm.sf([3, 1]))


def test_files_of_different_programs_formats_and_decimal_marks(medtest):
    Path("x.csv").write_text("CHR;BP;t;freq\n1;100;2,5;0,1\n1;200;-4;0,2\n2;100;1;0,3\n")
    Path("y.txt").write_text("CHROM GENPOS LOG10P A1FREQ\n2 100 0.1 0.35\n1 200 500 0.25\n1 100 1.5 0.15\n")
    pd.DataFrame({"c": [1, 2, 1], "b": [200.0, 100, 100], "p": [1e-3, 0.5, 1e-9]}).to_parquet("z.parquet")
    line = "scan x.csv y.txt z.parquet --id CHR,BP CHROM,GENPOS c,b --method joint"
    line += " --path z t --path log10p LOG10P --path p p"
    assert medtest(f"{line} -o out.csv").err == medtest(f"{line} -o out.parquet").err == ""
    for out in (pd.read_csv("out.csv", sep=";", decimal=","), pd.read_parquet("out.parquet")):
        np.testing.assert_allclose(
            out[["pvalue", "A1FREQ"]].T, [[10**-1.5, 1e-3, 10**-0.1], [0.15, 0.25, 0.35]]
        )


@pytest.mark.parametrize("kept", [2**30, 100])
def test_long_shuffled_files_agree_with_a_merge(medtest, monkeypatch, kept):
    monkeypatch.setattr(_read, "CACHED_BYTES", kept)
    monkeypatch.setattr("medtest.io.files.formats._encoding.CHUNK_BYTES", 3000)
    rng = np.random.default_rng(0)
    x, y = (
        pd.DataFrame({"z": rng.normal(size=500), "df": rng.integers(5, 50, 500)}, rng.permutation(600)[:500])
        for _ in "xy"
    )
    x.to_csv("x.csv")
    y.to_csv("y.csv.gz")
    medtest("scan x.csv y.csv.gz --id @1 --z z --df df --method joint -o out.csv")
    out, both = pd.read_csv("out.csv", index_col=0), x.join(y, how="inner", rsuffix="_2")
    pd.testing.assert_frame_equal(out.iloc[:, :4], both)
    largest = 2 * np.maximum(stats.t.sf(abs(both.z), both.df), stats.t.sf(abs(both.z_2), both.df_2))
    np.testing.assert_allclose(out.pvalue, largest)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("x.csv y.tsv --z beta", 2, "--id"),
        ("x.csv --z beta se --id probe", 2, "one file for each path"),
        ("x.csv y.tsv --z beta beta se --id probe", 2, "2 files for 3 paths"),
        ("x.csv y.tsv --z beta --id probe", 1, "y.tsv has no column 'probe'"),
        ("x.csv y.tsv --z beta --id probe SE", 1, "no ID"),
        ("x.csv y.tsv --z beta --id probe ID -o y.tsv", 1, "y.tsv is the input"),
        ("- - --z beta --id probe", 2, "standard input"),
    ],
)
def test_a_join_is_never_guessed(medtest, words, code, message):
    write()
    assert message in medtest(f"scan {words}", code).err
