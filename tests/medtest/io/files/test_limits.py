"""A small file that unpacks past a limit is refused before it fills the memory."""

import gzip
import io
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from medtest.io import FileError
from medtest.io.files import ReadOptions, _open, open_table
from tests.effort import slow
from tests.medtest.io.notes import mentions

CAP = 1_500_000_000
UNDER_A_CAP = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({CAP}, {CAP}))
from medtest.cli import main
sys.exit(main())
"""
IDS = [f"S{index}" for index in range(1000)]
SCAN, FIT = "scan big --z a b", "fit subjects.csv --id id --matrix big --exposure x --outcome y"


def packed(head, piece, times):
    return lambda path: path.write_bytes(gzip.compress(head.encode()) + gzip.compress(piece()) * times)


def parquet_of_gaps(path):
    """A hundred columns of 42 million rows: its footer lists one group of rows 420 times."""
    pq.write_table(pa.table(dict.fromkeys(["a", "b", *IDS[:98]], pa.nulls(100_000, pa.float64()))), path)
    footer, group = pq.read_metadata(path), pq.read_metadata(path)
    for _ in range(419):
        footer.append_row_groups(group)
    footer.write_metadata_file(written := io.BytesIO())
    path.write_bytes(path.read_bytes() + written.getvalue()[4:])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this cap")
@pytest.mark.parametrize(
    ("write", "line", "limit"),
    [
        (packed("a,b\n", lambda: b"1,2\n" * 10**6, 210), SCAN, ("rows", "200,000,000")),
        slow(packed("", lambda: b"a," * 10**6, 30), SCAN, ("columns", "2,000,000")),
        slow(
            packed(f"gene,{','.join(IDS)}\n", lambda: (b"g" + b",1" * 1000 + b"\n") * 1000, 4200),
            FIT,
            ("values", "4,000,000,000"),
        ),
        slow(parquet_of_gaps, SCAN, ("4,200,000,000 values", "4,000,000,000")),
    ],
    ids=["rows", "columns", "values", "parquet"],
)
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory(tmp_path, write, line, limit):
    write(tmp_path / "big")
    (tmp_path / "subjects.csv").write_text("id,x,y\n" + "".join(f"{s},{s[1:]},{s[-1]}\n" for s in IDS))
    command = [sys.executable, "-c", UNDER_A_CAP, *line.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, mentions(done.stderr, *limit)) == (1, True), done.stderr


def test_parquet_is_refused_by_the_values_that_it_declares(tmp_path, monkeypatch):
    pq.write_table(pa.table({"a": range(50), "b": range(50)}), tmp_path / "a")
    monkeypatch.setattr("medtest.io.files.formats._parquet.MAX_MATRIX_CELLS", 99)
    with pytest.raises(FileError, match="100 values"), open_table(tmp_path / "a", [], ReadOptions()):
        pass


def test_counting_the_lines_of_a_packed_file_loses_none(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(gzip.compress(b"a,b\n" + b"".join(b"%d,2\n" % i for i in range(50_000))))
    monkeypatch.setattr(_open, "_MANY_CELLS", 10)
    monkeypatch.setattr("medtest.io.files.formats._encoding.CHUNK_BYTES", 20_000)
    with open_table(tmp_path / "a", [], ReadOptions()) as source:
        assert [int(cell) for block in source.blocks() for cell in block.column(0)] == list(range(50_000))
