"""Workbooks and Parquet, in and out, and what an output keeps of its input."""

import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from medtest.io import FileError
from medtest.io.files import ReadOptions, open_table
from medtest.io.output import Output
from medtest.io.summaries import PathForm, _read
from medtest.io.summaries._read import read_paths
from medtest.io.summaries._results import write_annotated
from tests.medtest.io.notes import warns

ROWS = [["id", "zx", "zy"], ["007", 1.5, -2], ["1e5", 0.1, "NA"], [12, "−3", 4]]


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def copy(path, target, **options):
    """Read the paths and write them out again with their sum."""
    with open_table(path, ["zx", "zy"], ReadOptions(**options)) as source:
        table = read_paths(source, PathForm.alike("z", ["zx", "zy"]))
        total = pl.DataFrame({"sum": sum(path.values for path in table.paths)}, nan_to_null=True)
        write_annotated(table, Output.named(target), lambda rows: total[rows])
    return target


def test_a_workbook_is_read_below_its_title_from_the_sheet_that_has_the_columns(tmp_path):
    path = save_workbook(
        tmp_path / "in.xlsx", notes=[["Read me"]], data=[["Results"], [], *ROWS[:2], [], *ROWS[2:]]
    )
    expected = "id,zx,zy,sum\n007,1.5,-2,-0.5\n1e5,0.1,,\n12,−3,4,1.0\n"
    assert copy(path, tmp_path / "out.csv").read_text("utf-8") == expected


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "in.xlsx", first=ROWS, second=ROWS[:2])
    with pytest.raises(FileError, match=r"'first', 'second'.*sheet="):
        copy(path, tmp_path / "out.csv")
    assert len(pd.read_csv(copy(path, tmp_path / "out.csv", sheet="Second"))) == 1


def test_a_wrong_cell_of_a_workbook_is_named_by_its_row_in_the_sheet(tmp_path):
    path = save_workbook(tmp_path / "in.xlsx", data=[[], *ROWS, ["x", datetime.date(2020, 5, 1), 1]])
    with pytest.raises(FileError, match=r"sheet 'data'\), row 6, column 'zx'.*date"):
        copy(path, tmp_path / "out.csv")


@pytest.mark.filterwarnings("error")
def test_cells_that_are_only_formatted_count_for_nothing(tmp_path):
    book = openpyxl.load_workbook(path := save_workbook(tmp_path / "in.xlsx", data=ROWS))
    for place in ("XFD1048576", "A900", "Z2"):
        book.active[place].font = openpyxl.styles.Font(bold=True)
    book.save(path)
    assert list(pd.read_csv(copy(path, tmp_path / "out.csv"), dtype=str).id) == ["007", "1e5", "12"]


@pytest.mark.parametrize(
    ("place", "named"),
    [("XFD1048576", "'XFD1048576'"), ("AV1000000", "'AV1000000'"), ("A60000", "'A60000'"), ("AZ400", "400")],
)
def test_a_stray_cell_far_from_the_table_is_left_out_and_named(tmp_path, place, named):
    book = openpyxl.load_workbook(path := save_workbook(tmp_path / "in.xlsx", notes=[["Hello"]], data=ROWS))
    book["data"][place] = "oops"
    book["notes"]["XFD1048575"] = 1
    book.save(path)
    with warns("cells-outside-table") as caught:
        written = pd.read_csv(copy(path, tmp_path / "out.csv"), dtype=str)
    assert (list(written), list(written.id), len(caught)) == ([*ROWS[0], "sum"], ["007", "1e5", "12"], 1)
    assert str(caught[0].message).endswith(f": {named}")


def test_a_sheet_with_cells_all_over_is_refused(tmp_path):
    book = openpyxl.load_workbook(path := save_workbook(tmp_path / "in.xlsx", data=ROWS))
    for step in range(1, 300):
        book.active.cell(3000 * step, 50 * step, 1)
    book.save(path)
    with pytest.raises(FileError, match=r"cells.* 50,000,000"):
        copy(path, tmp_path / "out.csv")


def test_text_stays_text_in_a_written_workbook(tmp_path):
    columns = {
        "zeros": ["007", "12"],
        "exponent": ["1e5", "2"],
        "code": ["1.10", "2.5"],
        "long": ["12345678901234567", "1"],
        "formula": ["=1+1", "<r>a</r>"],
        "gene": ["SEPT2", "https://example.org"],
    }
    numbers = {"pos": ["15", "NA"], "beta": ["1.5e-07", "-2"], "zx": ["1.50", "2"], "zy": ["−1", "3"]}
    pd.DataFrame(columns | numbers).to_csv(tmp_path / "in.csv", index=False)
    sheet = openpyxl.load_workbook(copy(tmp_path / "in.csv", tmp_path / "out.xlsx")).active
    written = {name: cells for name, *cells in sheet.iter_cols(values_only=True)}
    assert written == columns | {
        "pos": [15, None],
        "beta": [1.5e-7, -2],
        "zx": [1.5, 2],
        "zy": [-1, 3],
        "sum": [0.5, 5],
    }
    assert sheet["E2"].data_type == "s"


def test_parquet_keeps_its_types_and_can_become_any_format(tmp_path):
    table = pl.DataFrame(
        {
            "id": ["007", "8"],
            "big": [2**60, 1],
            "day": [datetime.date(2020, 1, 2), None],
            "tags": [["a"], []],
            "zx": pl.Series([1.5, 2], dtype=pl.Float32),
            "zy": [3, 4],
        }
    )
    table.write_parquet(path := tmp_path / "in.parquet")
    assert pl.read_parquet(copy(path, tmp_path / "out.parquet")).equals(
        table.with_columns(sum=pl.Series([4.5, 6]))
    )
    text = gzip.decompress(copy(path, tmp_path / "out.tsv.gz").read_bytes()).decode()
    assert text.splitlines()[1] == f"007\t{2**60}\t2020-01-02\t['a']\t1.5\t3\t4.5"
    sheet = openpyxl.load_workbook(copy(path, tmp_path / "out.xlsx")).active
    assert [cell.value for cell in sheet[2]] == [
        "007",
        str(2**60),
        datetime.datetime(2020, 1, 2),
        "['a']",
        1.5,
        3,
        4.5,
    ]


def test_semicolons_and_decimal_commas_carry_over(tmp_path):
    (path := tmp_path / "in.csv").write_text("id;zx;zy\n1.2;1,5;2\n")
    assert copy(path, tmp_path / "out.csv").read_text() == "id;zx;zy;sum\n1.2;1,5;2;3,5\n"
    assert pl.read_parquet(copy(path, tmp_path / "out.parquet")).row(0) == ("1.2", 1.5, 2, 3.5)


def test_no_input_column_is_replaced_or_renamed(tmp_path):
    (path := tmp_path / "in.csv").write_text(',a,a,zx,zy,Sum\n1,"x, y",,1,2,old\n')
    with warns("renamed-columns", "'sum_2'"):
        assert copy(path, tmp_path / "out.csv").read_text() == ',a,a,zx,zy,Sum,sum_2\n1,"x, y",,1,2,old,3.0\n'


def test_a_file_too_large_to_keep_is_read_again(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=(2000, 2))
    pd.DataFrame(values, columns=["zx", "zy"]).to_csv(path := tmp_path / "in.csv.gz")
    kept = copy(path, tmp_path / "kept.csv").read_bytes()
    monkeypatch.setattr(_read, "CACHED_BYTES", 20_000)
    monkeypatch.setattr("medtest.io.files.formats._encoding.CHUNK_BYTES", 5000)
    assert copy(path, tmp_path / "again.csv").read_bytes() == kept
    assert list(pl.read_csv(kept)["sum"]) == list(values.sum(axis=1))


def test_an_output_needs_a_known_format_and_room(tmp_path):
    with pytest.raises(ValueError, match=r"out\.xls .*\.xlsx"):
        Output.named(tmp_path / "out.xls")
    Output.named(tmp_path / "out.xlsx").check_fits(1_048_575, 10)
    with pytest.raises(FileError, match=r"1,048,575.*\.csv.*\.parquet"):
        Output.named(tmp_path / "out.xlsx").check_fits(1_048_576, 10)
