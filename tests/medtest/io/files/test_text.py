"""Delimited text, however it was saved, gives the clean file's numbers or a message that says why not."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from medtest.io import FileError
from medtest.io.files import ReadOptions, _open, open_table
from medtest.io.files._source import zstd
from medtest.io.files.formats import _encoding
from medtest.io.summaries import PathForm
from medtest.io.summaries._read import read_paths
from tests.medtest.io.notes import warns

CLEAN = "id,zx,zy\n007,1.5,-2.25\n1e5,-0.5,NA\nZoë,1234.5,3e-2\n"
IDS, X, Y = ["007", "1e5", "Zoë"], [1.5, -0.5, 1234.5], [-2.25, np.nan, 0.03]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, columns=("zx", "zy"), kind="z", **options):
    """The two paths, and every cell by column."""
    path = folder / "data.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with open_table(path, columns, ReadOptions(keep_empty_rows=True, **options)) as source:
        table = read_paths(source, PathForm.alike(kind, columns))
        blocks = [block for _, block in table.blocks()]
    cells = [
        [cell or "" for block in blocks for cell in block.column(index)]
        for index in range(min(4, len(source.names)))
    ]
    x, y = (path.values for path in table.paths)
    return SimpleNamespace(x=x, y=y, source=source), cells


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "Unicode text from Excel": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstd.compress(CLEAN.encode()),
    "zstd in two frames": zstd.compress(CLEAN[:20].encode()) + zstd.compress(CLEAN[20:].encode()),
    "zip": zipped(data=CLEAN),
    "zip from macOS": zipped(**{"run/": "", "run/a.csv": CLEAN, "__MACOSX/run/._a.csv": "x"}),
    "gzip in a zip": zipped(data=gzip.compress(CLEAN.encode("utf-16"), mtime=0)),
    "Qualtrics": CLEAN.replace("zy\n", 'zy\nWho,"How\nmuch?",Why\n' + '"{""ImportId"":""Q""}",' * 3 + "\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": "  " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "tabs and spaces": CLEAN.replace(",", " \t "),
    "decimal commas": GERMAN,
    "decimal commas and blanks": GERMAN.replace(";", " "),
    "declared separator": "sep=;\n" + GERMAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "title": "Results, second run\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "title that names a column": "zx\n" + CLEAN,
    "comments": "# made today\n" + CLEAN + "# end\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "header case": CLEAN.replace("zx,zy", " ZX , Z y"),
    "padded cells": CLEAN.replace(",", " ,\u00a0"),
    "closing separators": CLEAN.replace("\n", ",\n"),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "blanks after quotes": CLEAN.replace("007,", '"007"  ,'),
    "commented header": "#" + CLEAN,
    "header as numpy writes it": "# " + CLEAN.replace(",", " "),
    "semicolons and points": CLEAN.replace(",", ";"),
    "unicode minus": CLEAN.replace("-", "−"),
    "plus": CLEAN.replace("1.5", "+1.5"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "german thousands": GERMAN.replace("1234,5", "1.234,5"),
    "french thousands": GERMAN.replace("1234,5", "1\u202f234,5"),
    **{
        f"missing as {gap!r}": CLEAN.replace("NA", gap)
        for gap in ("", ".", "#N/A", "nan", "NULL", "–", "#NA", ".a", "-1.#IND", "\\N")
    },
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.filterwarnings("error")
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, form):
    table, cells = read(tmp_path, SAME[form])
    assert (len(cells), cells[0]) == (3, IDS)
    np.testing.assert_array_equal([table.x, table.y], [X, Y])


def test_a_western_code_page_is_read_with_a_warning(tmp_path):
    with warns("encoding-guessed", "Windows-1252", "Zoë"):
        assert read(tmp_path, CLEAN.encode("cp1252"))[1][0] == IDS


def test_another_script_needs_its_encoding(tmp_path):
    content = CLEAN.replace("Zoë", "Иван").encode("cp1251")
    with pytest.raises(FileError, match="encoding="):
        read(tmp_path, content)
    with pytest.raises(FileError, match="encoding="):
        read(tmp_path, CLEAN.replace("Zoë", "ゴケ").encode("cp932"))
    assert read(tmp_path, content, encoding="cp1251")[1][0][2] == "Иван"


def test_the_row_names_of_r_stay_in_their_own_column(tmp_path):
    table, cells = read(tmp_path, '"","zx","zy"\n"a",1,2\n"b",3,4\n')
    assert (table.source.names, cells[0], list(table.x)) == (["", "zx", "zy"], ["a", "b"], [1, 3])
    with warns("row-names"):
        table, cells = read(tmp_path, '"zx" "zy"\n"1" 5 6\n"2" 7 8\n')
    assert (table.source.names, list(table.x), list(table.y)) == (["", "zx", "zy"], [5, 7], [6, 8])


def test_rows_that_only_their_position_identifies_keep_it(tmp_path):
    table, _ = read(tmp_path, "zx,zy\n1,2\n,\n3,4\n\n")
    np.testing.assert_array_equal(table.x, [1, np.nan, 3])


def test_stated_options_settle_what_the_file_does_not(tmp_path):
    content = "zx\tzy\n1,234\t-999\n2,500\t3\n"
    assert list(read(tmp_path, content, decimal=",")[0].x) == [1.234, 2.5]
    table, _ = read(tmp_path, content, decimal=".", missing=("-999",))
    np.testing.assert_array_equal([table.x, table.y], [[1234, 2500], [np.nan, 3]])
    assert list(read(tmp_path, "a,a\n1,2\n", columns=("@2", "@1"))[0].x) == [2]
    assert list(read(tmp_path, "zx:zy\nzx:zy\n1:2\n", separator=":", header_row=2)[0].y) == [2]


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        ("zx,zy\n.5,.1\n\n.2,<0.001\n", "p", "row 4, column 'zy': '<0.001'.*bound"),
        ("t\nzx,zy\n.5,.1\n1.2,.1\n", "p", "row 4, column 'zx': '1.2'.*p-value"),
        ("zx,zy\n-0.5,.1\n", "p", "row 2, column 'zx': '-0.5'.*p-value"),
        ("zx,zy\n1,2**\n", "z", r"row 2, column 'zy': '2\*\*'.* \* "),
        ("zx,zy\n1,(2.5)\n", "z", "row 2, column 'zy'.*minus"),
        ("zx,zy\n1,10²\n", "z", "row 2, column 'zy': '10²'.*na="),
        ("zx,zy\n1,2\nzx,zy\n", "z", "row 3, column 'zx'.*header"),
        ("zx\tzy\n1,234\t2\n", "z", "row 2, column 'zx': '1,234'.*decimal=','.*decimal='.'"),
        ("zx;zy\n900;1.234\n", "z", "row 2, column 'zy': '1.234'.*decimal='.'.*decimal=','"),
        ("zx;zy\n1,5;2.5\n", "z", "'1,5'.*comma.*'2.5'.*point"),
        ("id,zx,zy\na,1,2\nb,1,2\nc,1,5,2\n", "z", r"row 4 .*4 fields\D* 3:"),
        ("id,zx,zy\na,1,2\nb,1,2\nc,1", "z", "row 4 .*2 fields.*cut short"),
        ("id,zx,zy\na,1,2\nb,1,2\n#N/A,1\n", "z", "row 4 .*2 fields"),
        ('id,zx,zy\na,1,2\n"b, c,1,2\nc,1,2\n', "z", "row 3.*quotation mark"),
        ('id,zx,zy\n"a, b,1,2\nc,1,2\nd,1,2\ne",1,2\n', "z", "row 2.*quotation mark"),
        ("id,zx,zy\na,1,2\nb,1,2\n#NA,1\n", "z", "row 4 .*2 fields"),
        ("zx,ZY,Zy\n1,2,3\n", "z", "2 columns.*'zy'.*@2.*@3"),
        ("zx,zyy\n1,2\n", "z", r"'zy'.*'zyy'\?"),
        ("zx,zy\nNA,2\n1,\n", "z", "no row.*'zx', 'zy'"),
        ("zx,zy\n", "z", "no rows"),
        ("\n\n", "z", "empty"),
        (b"", "z", "empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "z", "cut short"),
        (b"%PDF-1.7\n", "z", "PDF"),
        (b"PAR1\x15broken", "z", "Parquet"),
        (b"PK\x03\x04broken", "z", "damaged"),
        (bz2.compress(CLEAN.encode())[:12] + bytes(40), "z", "damaged"),
        (zstd.compress(CLEAN.encode())[:-5], "z", "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "z", "zip.*'a', 'b'"),
        (zipped(), "z", "zip.*no file"),
        (bytes(257) + b"ustar\0", "z", "tar archive"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(tmp_path, content, kind, message):
    with pytest.raises(FileError, match=message):
        read(tmp_path, content, kind=kind)


STRAY = {
    "across rows": ['"5 prime end', "plain", 'the 3"', "plain"],
    "on neighbouring rows": ["plain", '"a', 'b"', "plain"],
    "never closed": ["plain", '"a', "plain", "plain"],
    "on the last row": ["plain", "plain", "plain", '"a'],
    "alone, as ditto marks": ["plain", '"', '"', "plain"],
    "closed within the cell": ['"big" dose', "plain", '"small" dose', "plain"],
    "opening every row": ['"a', '"b', '"c', '"d'],
}


@pytest.mark.parametrize("form", STRAY)
@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize(("place", "padding"), [(0, 0), (2, 0), (0, 300)])
def test_a_stray_quote_swallows_no_row(tmp_path, form, separator, place, padding):
    rows = [["zx", "zy"], ["1", "NA"], ["3", "4"], ["5", "6"], ["7", "8"]]
    for row, note in zip(rows, ["note", *STRAY[form]], strict=True):
        row.insert(place, note)
        row += ["0"] * padding
    with warns("stray-quote"):
        table, cells = read(tmp_path, "".join(separator.join(row) + "\n" for row in rows))
    np.testing.assert_array_equal([table.x, table.y], [[1, 3, 5, 7], [np.nan, 4, 6, 8]])
    assert cells[place] == STRAY[form]


def test_stray_quotes_in_different_chunks_or_columns_swallow_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(_encoding, "CHUNK_BYTES", 1000)
    content = 'a,b,zx,zy\n"open,b,0,1\n' + "a,b,2,3\n" * 2000 + 'a,shut",4,5\n"one,line",6,7\n'
    with warns("stray-quote", "row 2 "):
        assert list(read(tmp_path, content)[0].x) == [0, *[2] * 2000, 4, 6]


@pytest.mark.filterwarnings("error")
def test_inches_and_cells_of_several_lines_are_not_stray_quotes(tmp_path):
    table, cells = read(tmp_path, 'zx,zy,note\n1,2,"first\nthen, next, last"\n3,4,5" disk\n5,6,3" disk\n')
    assert (list(table.x), cells[2]) == ([1, 3, 5], ["first\nthen, next, last", '5" disk', '3" disk'])


def test_a_file_past_the_limit_is_refused_from_its_first_block(tmp_path, monkeypatch):
    monkeypatch.setattr(_encoding, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(_open, "MAX_ROWS", 5000)
    with pytest.raises(FileError, match=r"rows.* 5,000"):
        read(tmp_path, "zx,zy\n" + "1,2\n" * 4000 + "wrong,2\n" + "1,2\n" * 100_000)


def test_a_file_that_changes_between_two_readings_is_refused(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("zx,zy\n1,2\n")
    with open_table(path, [], ReadOptions()) as source:
        assert len(list(source.blocks())) == 1
        path.write_text("zx,zy\n1,2\n3,4\n")
        with pytest.raises(FileError, match=r"data\.csv changed"):
            list(source.blocks())


@given(
    rows=st.lists(
        st.tuples(
            st.text('ab ,;"\n\té#0', max_size=6), st.floats(allow_nan=False), st.floats(allow_nan=False)
        ),
        min_size=1,
        max_size=9,
    ),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    padding=st.sampled_from([0, 300]),
    chunk=st.integers(50, 3000),
)
@pytest.mark.filterwarnings("ignore::medtest.FileWarning")
def test_what_the_csv_module_writes_is_read_back(
    tmp_path_factory, rows, separator, quoting, encoding, padding, chunk
):
    # A cell whose lines are whole rows is taken for rows between stray quotes.
    assume(not any("\n" in label and label.count(separator) >= 2 for label, _, _ in rows))
    rows = rows * 40
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(["id", "zx", "zy", *(f"c{index}" for index in range(padding))])
    writer.writerows([*row, *[1] * padding] for row in rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_encoding, "CHUNK_BYTES", chunk * (1 + padding // 20))
        table, cells = read(tmp_path_factory.mktemp("csv"), text.getvalue().encode(encoding))
    assert list(zip(cells[0], table.x, table.y, strict=True)) == [(i.strip(), x, y) for i, x, y in rows]
