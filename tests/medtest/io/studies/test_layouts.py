"""Tables as people lay them out: summaries under the data, merged cells, and ordered categories."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import medtest
from medtest.io.files.formats import _encoding
from tests.effort import slow
from tests.medtest.io.files import r_files as r
from tests.medtest.io.notes import mentions
from tests.medtest.io.studies.support import FLAGS, fitted, note, right, z

STATISTICS = {"Mean": "mean", "Std. Dev.": "std", "SD": "std", "Median": "median", "N": "count"}
STATISTICS |= {"Min": "min", "Max": "max", "Total:": "sum", "SEM": "sem"}


def summed_up(frame, labels, blank=False):
    table = frame.set_index("id")
    below = pd.DataFrame([table.agg(STATISTICS[label]) for label in labels], labels).round(2)
    gap = [pd.DataFrame(np.nan, [""], table.columns)] * blank
    return pd.concat([table, *gap, below]).rename_axis("id").reset_index()


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "german.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "sav": pyreadstat.write_sav,
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("blank", [slow(False), True])
def test_summary_rows_are_left_out_in_any_format(frame, form, blank):
    WRITERS[form](summed_up(frame, ["N", "Mean", "SD", "Median"], blank), path := f"a.{form}")
    fit = fitted(path)
    assert z(fit) == right(frame)
    assert "'N', 'Mean', 'SD', 'Median'" in note(fit, "summary-rows")
    assert "possible-summary-rows" not in fit.notes.codes


@pytest.mark.parametrize("labels", [["Total:"], ["N"], ["SD"], ["Min", "Max"], list(STATISTICS)], ids=str)
def test_each_summary_is_known_by_its_numbers(frame, labels):
    summed_up(frame, labels).assign(source="filled down").to_csv("a.csv", index=False)
    assert (z(fit := fitted("a.csv")), fit.notes.codes) == (right(frame), ["summary-rows"])


def test_the_rows_of_describe_are_left_out(frame):
    table = frame.set_index("id")
    pd.concat([table, table.describe()]).to_csv("a.csv")
    assert (z(fit := fitted("a.csv")), fit.notes.codes) == (right(frame), ["summary-rows"])


@pytest.mark.parametrize("name", ["Max", "SD", "N", *map(slow, ["Min", "SE", "M"])])
def test_a_subject_with_the_name_of_a_statistic_stays(frame, name):
    frame.loc[39, "id"] = name
    frame.assign(smokes=np.resize(["Y", "N"], 40), health=np.resize(["Good", "Average"], 40)).to_csv("a.csv")
    assert (z(fit := fitted("a.csv")), fit.notes) == (right(frame), ())
    summed_up(frame, ["Mean"]).to_csv("a.csv", index=False)
    assert (z(fit := fitted("a.csv")), fit.notes.codes) == (right(frame), ["summary-rows"])


def test_an_average_subject_is_no_summary(frame):
    frame.loc[39, ["m", "y"]] = frame[["m", "y"]][:39].mean().round(2)
    frame.drop(columns="site").assign(health=[*np.resize(["Good", "Poor"], 39), "Average"]).to_csv(
        "a.csv", index=False
    )
    assert z(fitted("a.csv")) == right(frame)


def test_rows_that_may_be_summaries_are_kept_with_a_warning(frame):
    stale = summed_up(frame.assign(m=frame.m + 1, y=0, site=0), ["Mean"])[-1:]
    unlabelled = summed_up(frame, ["Mean", "SD"], blank=True).replace({"Mean": "", "SD": ""})
    above = summed_up(frame[:-2], ["Mean"])
    for table, rows, subjects in [
        (pd.concat([frame, stale]), "42", 41),
        (summed_up(frame, ["Max"]), "42", 41),
        (unlabelled, "43, 44", 42),
        (summed_up(frame, ["Mean"]).replace("Mean", "平均"), "42", 41),
        (pd.concat([above, frame[-2:]]), "41, 42", 40),
    ]:
        table.to_csv("a.csv", index=False)
        fit = fitted("a.csv")
        assert (fit.n[0], f"rows {rows} " in note(fit, "possible-summary-rows")) == (subjects, True)


@pytest.mark.parametrize("form", ["narrow", slow("wide"), "rds"])
@pytest.mark.parametrize("transposed", [False, True])
def test_summaries_of_a_matrix_are_neither_subjects_nor_mediators(frame, monkeypatch, form, transposed):
    subjects = pd.concat([frame] * (7 if transposed and form == "wide" else 1), ignore_index=True)
    subjects["id"] = [f"S{index}" for index in subjects.index]
    subjects.drop(columns="m").to_csv("s.csv")
    noise = np.random.default_rng(0).normal(size=(len(subjects), 40 if transposed or form != "wide" else 300))
    matrix = pd.DataFrame(noise.round(3), subjects.id).add_prefix("g").assign(MAX=subjects.m.to_numpy())
    names = list(matrix)
    matrix = matrix.T if transposed else matrix
    matrix = pd.concat([matrix, matrix.agg(["mean", "std"], axis=1)], axis=1)
    matrix = pd.concat([matrix, matrix.agg(["mean", "std", "median"])]).round(4)
    monkeypatch.setattr(_encoding, "CHUNK_BYTES", 3000)  # the summaries straddle blocks
    Path("m").write_bytes(r.rds(r.matrix(matrix)) if form == "rds" else matrix.to_csv().encode())
    fit = fitted(medtest.read_study("s.csv", matrix="m", id="id"), mediators=None)
    assert (list(fit.names), (fit.zx[-1], fit.zy[-1])) == (names, right(subjects))
    assert {own.code for own in fit.notes if own.warning} == {"summary-columns", "summary-rows"}


def test_scan_leaves_out_a_row_of_totals(command):
    Path("a.csv").write_text("id,zx,zy\na,1,2\nb,3,4\nTotal,4,6\n")
    run = command("scan a.csv --z zx zy --method joint -o -")
    assert "Total" not in run.out and mentions(run.err, "'Total'", "rows 4")


@pytest.fixture
def grouped(frame):
    """The exposure is written once for each ten rows."""
    frame = frame.sort_values("x", ignore_index=True)
    return frame, frame.assign(x=frame.x.where(frame.index % 10 == 0))


def test_merged_cells_have_the_value_that_they_show(grouped):
    frame, shown = grouped
    shown.to_excel("a.xlsx", index=False, startrow=2, startcol=1)
    sheet = (book := openpyxl.load_workbook("a.xlsx")).active
    sheet["B1"] = "A title across the table"
    sheet["B44"] = "A remark across the table"
    for cells in ["B1:F1", "B44:F44", *(f"C{row}:C{row + 9}" for row in range(4, 44, 10))]:
        sheet.merge_cells(cells)
    book.save("a.xlsx")
    assert (z(fit := fitted("a.xlsx")), fit.notes.codes) == (
        right(frame),
        ["merged-cells", "incomplete-rows"],
    )


def test_merged_cells_of_opendocument(grouped):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        span = ' table:number-rows-spanned="10"' * (value in (0, 1))
        own = f'<table:table-cell office:value-type="float" office:value="{value}"{span}/>'
        return "<table:covered-table-cell/>" if np.isnan(value) else own

    frame, shown = grouped
    left, rows = '<table:table-cell table:number-columns-repeated="2"/>', shown[["m", "x", "y"]].to_numpy()
    xml = "".join(
        f"<table:table-row>{left}{''.join(map(cell, row))}</table:table-row>" for row in ["mxy", *rows]
    )
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    with zipfile.ZipFile("a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {" ".join(spaces)}><table:table table:name="a"><table:table-row '
            f'table:number-rows-repeated="2">{left}</table:table-row>{xml}</table:table>'
            "</office:document-content>",
        )
    assert (z(fit := fitted("a.ods")), fit.notes.codes) == (right(frame), ["merged-cells"])


def test_merged_cells_saved_as_text_are_warned_of(grouped):
    grouped[1].to_csv("a.csv")
    assert mentions(note(fitted("a.csv"), "blank-below"), "'x'", " 4 rows")


@pytest.mark.parametrize("form", ["parquet", "feather", "frame"])
def test_an_ordered_category_keeps_its_order(frame, form):
    frame = frame[::-1].reset_index(drop=True)  # the first row is not of the first level
    arms = pd.Categorical.from_codes(frame.x + 1, ["unused", "placebo", "drug"], ordered=True)
    table = frame.assign(x=arms, id=frame.id.astype("category"))
    table.to_feather("a") if form == "feather" else table.to_parquet("a", row_group_size=1)
    fit = fitted(pd.read_parquet("a", dtype_backend="pyarrow") if form == "frame" else "a")
    assert (z(fit), fit.contrast) == (right(frame), ("drug", "placebo"))


def test_a_project_of_jamovi_gets_advice_that_helps(command):
    with zipfile.ZipFile("a.omv", "w") as archive:
        for part in ("META-INF/MANIFEST.MF", "index.html", "metadata.json", "xdata.json", "data.bin"):
            archive.writestr(part, "")
    assert mentions(command("fit a.omv " + FLAGS, code=1).err, "jamovi", "JASP", ".sav", "CSV")
