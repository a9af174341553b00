"""A text file never hands a spreadsheet a formula, and changes nothing else."""

import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from medtest.io.output import Lines, Output
from medtest.io.summaries import _read
from tests.medtest.io.notes import mentions, warns

FORMULAS = ["=1+1", "@SUM(A1)", "+A1", "-2+3", "-A1", "+1-cmd|x!A0", "-1e5*2", "＝1"]
HARMLESS = ["-1.5", "+2", "-1e-7", "-.5", "-Inf", "-", "+", "++-?", "a=b", "a@b.org", "1-2", "'=1"]


def rows_of(text, separator=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


@pytest.mark.parametrize("cell", FORMULAS)
@pytest.mark.parametrize("kept", [2**30, 0])
def test_a_formula_among_tidy_lines_is_marked_as_text(medtest, monkeypatch, cell, kept):
    monkeypatch.setattr(_read, "CACHED_BYTES", kept)
    Path("in.csv").write_text(f"id,zx,zy,gene\na,-1.5,2,b\nc,3,-4e0,{cell}\n", encoding="utf-8")
    assert mentions(medtest("scan in.csv --z zx zy --method joint -o out.csv").err, "1 cell ", repr(cell))
    written = [row[:4] for row in rows_of(Path("out.csv").read_text("utf-8"))[1:]]
    assert written == [["a", "-1.5", "2", "b"], ["c", "3", "-4e0", f"'{cell}"]]


@pytest.mark.parametrize(("name", "separator"), [("out.csv", ","), ("out.tsv", "\t"), ("out.txt.gz", "\t")])
def test_cells_and_headers_of_a_file_but_not_of_a_pipe(medtest, name, separator):
    cells = [*FORMULAS, '=HYPERLINK("a,b")', *HARMLESS]
    pd.DataFrame({"=id": cells, "zx": -1.5, "zy": 2}).to_csv("in.csv", index=False)
    line = "scan in.csv --z zx zy --method joint -o"
    medtest(f"{line} {name}")
    content = Path(name).read_bytes()
    rows = rows_of((gzip.decompress(content) if name.endswith("gz") else content).decode(), separator)
    assert [row[0] for row in rows] == ["'=id", *("'" * (cell not in HARMLESS) + cell for cell in cells)]
    assert {row[1] for row in rows[1:]} == {"-1.5"}
    assert [row[0] for row in rows_of(medtest(f"{line} -").out)] == ["=id", *cells]


def test_a_code_for_a_missing_number_can_be_a_formula_too(medtest):
    Path("in.csv").write_text("zx,zy\n-x,1\n-2,3\n")
    medtest("scan in.csv --z zx zy --na=-x --method joint -o out.csv")
    assert [row[0] for row in rows_of(Path("out.csv").read_text())] == ["zx", "'-x", "-2"]


def test_the_names_of_fitted_mediators(medtest):
    x, m, y = np.random.default_rng(0).normal(size=(3, 40))
    pd.DataFrame({"x": x, "=m": m - 2 * x, "y": y}).to_csv("in.csv", index=False)
    medtest("fit in.csv --exposure x --mediators =m --outcome y -o out.csv")
    out = pd.read_csv("out.csv")
    assert (out.mediator[0], out.a[0] < 0) == ("'=m", True)


def test_typed_text_with_leading_blanks_or_as_categories(tmp_path):
    cells = [" =1", "\tx", "\r=1", "b"]
    table = pl.DataFrame({"text": cells, "group": pl.Series(cells, dtype=pl.Categorical)})
    with warns("formulas-marked", "6 cells"):
        Output.named(tmp_path / "out.csv").write(table.columns, [table])
    rows = rows_of((tmp_path / "out.csv").read_bytes().decode())
    assert rows[1:] == [[cell] * 2 for cell in ("' =1", "'\tx", "'\r=1", "b")]


def test_cells_beside_finished_lines_are_quoted_where_they_need_it(tmp_path):
    lines = Lines(pl.Series(["a,1", "b,2"]), pl.DataFrame({"note": ['x, "y"', None]}))
    Output.named(tmp_path / "out.csv").write_text(["id", "z", "note"], [lines], ",", ".")
    assert rows_of((tmp_path / "out.csv").read_text())[1:] == [["a", "1", 'x, "y"'], ["b", "2", ""]]
