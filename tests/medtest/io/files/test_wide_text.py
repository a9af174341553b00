"""A wide matrix goes from lines straight to numbers. That must give what reading cell by cell gives."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medtest.io import FileError
from medtest.io.files import NumberReader, ReadOptions, open_table
from medtest.io.files._blocks import LineBlock
from medtest.io.files.formats import _encoding, _text
from medtest.io.studies._join import MatrixJoin
from medtest.io.studies._matrix import read_matrix

WIDTH = 260
IDS = [f"s{index}" for index in range(WIDTH)]
CELLS = {"1.5": 1.5, "-2": -2, "3e-2": 0.03, "+4": 4, " 5": 5, "6 ": 6, '"7"': 7, "−8": -8, "-999.0": np.nan}
CELLS |= dict.fromkeys(["", "NA", "null", ".", "nan", "#N/A"], np.nan)


def read(folder, rows, separator="\t", noted=True, **options):
    lines = [["gene", *IDS, "note"], *([f'"g{index}"', *row, "fine"] for index, row in enumerate(rows))]
    lines = lines if noted else [line[:-1] for line in lines]
    (path := folder / "matrix.txt").write_text(
        "".join(separator.join(line) + "\n" for line in lines), "utf-8"
    )
    with open_table(path, IDS, ReadOptions(**options)) as source:
        matrix = read_matrix(source, MatrixJoin(ids=IDS, id_name="id"))
        values, names = matrix.mediators.values(0, len(matrix.mediators)).T, matrix.mediators.names
        return SimpleNamespace(values=values, names=names, annotations=matrix.annotations)


@pytest.fixture(autouse=True, scope="module")
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_encoding, "CHUNK_BYTES", 9000)
        patch.setattr(_text, "_FIRST_BYTES", 1)
        yield


@given(
    odd=st.lists(
        st.tuples(st.integers(0, 59), st.sampled_from([0, 1, 130, WIDTH - 1]), st.sampled_from(list(CELLS))),
        max_size=6,
    ),
    separator=st.sampled_from("\t,;"),
    noted=st.booleans(),
)
def test_every_cell_lands_in_its_place(tmp_path_factory, odd, separator, noted):
    values = np.arange(60 * WIDTH).reshape(60, WIDTH) / 8
    rows = values.astype(str).tolist()
    for row, column, cell in odd:
        rows[row][column], values[row, column] = cell, CELLS[cell]
    matrix = read(tmp_path_factory.mktemp("wide"), rows, separator, noted, missing=("-999",))
    np.testing.assert_array_equal(matrix.values, values.T)
    assert (matrix.names[-1], set(matrix.annotations.rows())) == ("g59", {("fine",)} if noted else set())


@pytest.mark.parametrize("gap", ["", "NA", ".", "null"])
@pytest.mark.parametrize("column", [0, WIDTH - 1])
def test_a_subject_with_no_values_at_either_end_shifts_nothing(tmp_path, gap, column):
    values = np.arange(60 * WIDTH).reshape(60, WIDTH) / 8
    rows = values.astype(str)
    rows[30:, column], values[30:, column] = gap, np.nan
    np.testing.assert_array_equal(read(tmp_path, rows.tolist(), noted=False).values, values.T)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2,5", "row 57, column 's9': '2,5'.*comma"),
        ("<0.1", "row 57.*bound"),
        ("1\t2", "row 57 .*fields"),
    ],
)
def test_a_wrong_cell_far_down_is_named(tmp_path, cell, message):
    rows = [["0.5"] * WIDTH for _ in range(60)]
    rows[55][9] = cell
    with pytest.raises(FileError, match=message):
        read(tmp_path, rows)


def test_a_late_point_among_decimal_commas_is_not_read_as_one(tmp_path):
    rows = [["0,5"] * WIDTH] * 30 + [["1.000"] * WIDTH] * 30
    with pytest.raises(FileError, match=r"'1\.000'.*point"):
        read(tmp_path, rows)
    assert read(tmp_path, rows, decimal=",").values[0, -1] == 1000


def test_plain_lines_are_never_split_into_cells(tmp_path, monkeypatch):
    by_cell = []
    slow = NumberReader._by_cell
    monkeypatch.setattr(NumberReader, "_by_cell", lambda *given: by_cell.append(given[1]) or slow(*given))
    read(tmp_path, [["0.5", "NA", ""] * (WIDTH // 3) + ["1", ""]] * 200)
    assert [(type(block), block.rows[0]) for block in by_cell] == [(LineBlock, 2)]
