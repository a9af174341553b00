"""`scan` from Python: frames and files, and the same answer as the command."""

import gc
import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import medtest
from medtest.cli import main
from medtest.io.summaries import _read
from tests.medtest.io.notes import warns

Z = {"z": ("zx", "zy")}
TABLE = {"gene": ["007", "b", None], "zx": [4.0, 0.5, None], "zy": [-5, 1, 2]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame(TABLE).write_csv("in.csv")


def filtered():
    z = np.random.default_rng(0).normal(size=(2, 40_000))
    return z[:, (abs(z) > 1.96).all(axis=0)]


@pytest.mark.parametrize(
    "table",
    [
        "in.csv",
        TABLE,
        pl.DataFrame(TABLE),
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).convert_dtypes().set_index("gene"),
        TABLE | {"zx": np.ma.masked_greater([4.0, 0.5, 99.0], 9)},
    ],
)
def test_every_kind_of_table_gives_what_multiple_test_gives(table):
    result, expected = medtest.scan(table, **Z, df=30), medtest.multiple_test(TABLE["zx"], TABLE["zy"], df=30)
    columns = result.to_dict()
    for name in ("reject", "pvalue", "adjusted", "missing"):
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name))
    np.testing.assert_array_equal(columns["adjusted"], expected.adjusted)
    assert list(columns)[:4] == ["gene", "zx", "zy", "pvalue"] == list(result.to_pandas())[:4]
    assert columns["gene"][0] == "007" and result.row_names([1, 0]) == ["b", "007"] and len(result) == 3
    result.write("out.parquet")
    assert pl.read_parquet("out.parquet").equals(result.to_polars())


def test_the_command_gives_the_same_file_notes_and_warnings(capsys):
    zx, zy = filtered()
    pl.DataFrame({"zx": [*zx, -999], "zy": [*zy, 3]}).write_csv("in.csv")
    assert main(["scan", "in.csv", "--z", "zx", "zy", "-o", "command.csv", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    with pytest.warns(UserWarning) as caught:
        result = medtest.scan("in.csv", **Z)
    result.write("python.csv")
    assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
    assert [note["code"] for note in facts["coded_notes"]] == result.notes.codes
    assert [each.message.args[0].code for each in caught] == ["missing-code", "filtered-rows"]
    assert {each.filename for each in caught} == {__file__}
    assert facts["warnings"][0].endswith("--na -999") and result.notes[0].endswith("na=['-999']")
    assert medtest.scan("in.csv", **Z, na=["-999"], tests=40_000).missing.sum() == 1


def test_multiple_test_warns_of_filtered_rows_too():
    with warns("filtered-rows", "zx", "0.05", "tests=", category=UserWarning):
        assert "filtered-rows" in medtest.multiple_test(*filtered()).notes.codes
    with warnings.catch_warnings(action="error"):
        medtest.multiple_test(*filtered(), tests=40_000)
        medtest.multiple_test(*filtered(), correction="none")
        medtest.multiple_test(*np.sort(abs(np.random.default_rng(0).normal(size=(2, 70_000))))[:, ::-1])


def test_results_share_their_vocabulary(study):
    z = np.random.default_rng(0).normal(size=(2, 3000)) * [[1.3], [0.9]] + 5 * (np.arange(3000) < 30)
    table, options = dict(zip(Z["z"], z, strict=True)), {"inflation": "estimate"}
    tested, screened = medtest.multiple_test(*z, **options), medtest.screen(*z, **options)
    scans = medtest.scan(table, **Z, **options), medtest.scan(table, **Z, **options, screen="fdr")
    assert (tested.inflation, screened.inflation) == (tested.inflation_applied, screened.inflation_estimated)
    for result in (tested, screened, *scans):
        assert result.inflation_estimated == pytest.approx([1.69, 0.81], abs=0.15)
        assert result.inflation_applied == pytest.approx([result.inflation_estimated[0], 1])
        np.testing.assert_array_equal(result.pvalue, tested.pvalue)
        np.testing.assert_array_equal(result.to_pandas()["reject"], result.adjusted <= 0.05)
        assert result.summary() == str(result) and "Rejected" in result._repr_html_()
        assert result.notes() == list(result.notes) and result.notes.codes
    analysis = medtest.mediate(study, exposure="arm", mediators=["sleep"], outcome="mood", tests=9)
    assert "absent-tests" in analysis.test.notes.codes and str(analysis).count("9 tests") == 1


def test_names_cannot_steer_the_terminal():
    assert "\\x1b[2J" in str(medtest.scan(TABLE | {"gene": ["\x1b[2J", "b", "c"]}, **Z))


@pytest.mark.parametrize("kept", [0, 2**30])
def test_standard_input_is_written_after_it_has_closed(monkeypatch, kept):
    monkeypatch.setattr(_read, "CACHED_BYTES", kept)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in.csv").read_bytes())))
    result = medtest.scan("-", **Z)
    sys.stdin.close()
    gc.collect()
    result.write("out.csv")
    assert pl.read_csv("out.csv")["zy"].to_list() == TABLE["zy"]


def test_what_was_scanned_is_written_whatever_becomes_of_the_input(monkeypatch, tmp_path):
    zx = np.array([4.0, 0.5])
    of_file, of_arrays = medtest.scan("in.csv", **Z), medtest.scan({"zx": zx, "zy": [5, 1]}, **Z)
    zx[:] = 0
    Path("in.csv").write_text("gene,zx,zy\nother,0,0\n")
    assert of_file.to_dict()["zx"][0] == of_arrays.to_dict()["zx"][0] == 4
    monkeypatch.chdir("..")
    with pytest.raises(medtest.FileError, match=r"in\.csv.*input"):
        of_file.write(tmp_path / "in.csv")


@pytest.mark.parametrize("text", ["gene,zx,zy\na,0,0\nb,1,1\nc,2,2\n", "gene,zx,zy\n", ""])
def test_a_file_too_large_to_keep_is_refused_once_it_changes(monkeypatch, text):
    monkeypatch.setattr(_read, "CACHED_BYTES", 0)
    result = medtest.scan("in.csv", **Z)
    Path("in.csv").write_text(text)
    with pytest.raises(medtest.FileError, match=r"in\.csv"):
        result.write("out.csv")
    assert not Path("out.csv").exists()


def test_gene_names_turned_into_dates_get_a_warning():
    table = TABLE | {"gene": ["TP53", "1-Mar", "SEPTIN2"], "run": ["2024-03-01", "2024-03-02", "later"]}
    pl.DataFrame(table).write_csv("in.csv")
    with warns("names-as-dates", "column 'gene'", "'1-Mar'"):
        assert medtest.scan("in.csv", **Z).notes.codes == ["names-as-dates"]
    second = {"zy": [3, 2, 1], "chr": ["1", "1", "X"], "probe": ["TP53", "MARCHF1", "2-Sep"]}
    with pytest.warns(medtest.FileWarning):
        result = medtest.scan([table, second], id=("gene", "probe"), **Z)
    assert result.notes.codes[:2] == ["names-as-dates"] * 2 and "'2-Sep'" in result.notes[1]


def test_a_file_and_a_frame_are_joined():
    second = pd.DataFrame({"b": [0.1, 0.6], "se": 0.1}, index=pd.Index(["b", "007"], name="gene"))
    with warns("missing-ids", "in.csv", "1 of 3 rows"):
        result = medtest.scan(["in.csv", second], id="gene", path=[("z", "zx"), ("estimate", "b", "se")])
    np.testing.assert_allclose(result.statistics, [[4, 0.5], [6, 1]])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE, {}, "z=, p=, log10p=, estimates=.* path="),
        (TABLE, Z | {"p": ("zx", "zy")}, "z=, p="),
        (TABLE, {"z": ([1.5, 2.5], [3.5, 1.5])}, "z=.*names"),
        (TABLE, {"path": ("z", "zx")}, r"path=\[\("),
        (TABLE, Z | {"df": 0}, "df.*at least 1"),
        (TABLE, Z | {"id": "gene"}, "id=.*join"),
        (TABLE, Z | {"sheet": "a"}, "sheet=.*frame"),
        (TABLE, {"z": ("zx", "gene")}, "row 2, column 'gene': 'b'"),
        (TABLE | {"zx": [1.0]}, Z, "length"),
        ({"zx": 1.0, "zy": 2.0}, Z, "column 'zx'.*sequence"),
        ({"zx": pd.Series([1, 2]), "zy": pd.Series([1, 2], [1, 0])}, Z, "pandas indexes"),
        (np.ones((3, 2)), Z, "ndarray"),
        ([TABLE, TABLE], {"z": "zx", "id": ("a", "b", "c")}, "id=.* 3 .* 2 files"),
    ],
)
def test_wrong_calls_name_the_cause(table, options, words):
    with pytest.raises(ValueError, match=words):
        medtest.scan(table, **options)
