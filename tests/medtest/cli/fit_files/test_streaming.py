"""Matrices that stay on disk: in place or in a temporary copy, and joined by ID or by position."""

import errno
import gzip
import os
import signal
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import zarr

from medtest import fit_paths, read_study
from medtest.io.files.formats import _arrays, _encoding, _parquet
from medtest.io.studies import _subjects
from medtest.study import _matrix, _mediators, _passes
from tests.effort import slow
from tests.medtest.cli.fit_files.support import GENES, MODEL, N, found, joined, right
from tests.medtest.io.files import r_files as r
from tests.medtest.io.notes import mentions, text_of

pytestmark = pytest.mark.filterwarnings("ignore:.*zarr v2")
COUNT = 50


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for module in (_arrays, _parquet, _matrix, _mediators):
        monkeypatch.setattr(module, "PIECE_CELLS", 4 * N)
    monkeypatch.setattr(_passes, "BLOCK_CELLS", 7 * N)
    monkeypatch.setattr(_mediators, "_READ_IN_PLACE", 10)
    monkeypatch.setattr(_matrix, "IN_MEMORY", 1)


@pytest.fixture
def wide(study):
    """Subjects × mediators, shuffled, with a gap, a missing code, and a subject who is not in the study."""
    values = np.random.default_rng(5).normal(size=(N + 1, COUNT)).round(3)
    values[3, 8], values[5, 40] = np.nan, -999
    frame = pd.DataFrame(values, [*study.id, "other"], [f"g{index}" for index in range(COUNT)])
    return r.plain_text(frame.sample(frac=1, random_state=1))


def to_anndata(frame, convert=np.asarray):
    return anndata.AnnData(convert(frame.to_numpy()), frame[[]], frame.T[[]])


def to_labelled_zarr(frame, path, chunks=(8, 9)):
    group = zarr.open_group(path)
    group.create_array("beta", data=frame.to_numpy(), chunks=chunks, dimension_names=["a", "b"])
    for axis, labels in zip("ab", frame.axes, strict=True):
        group.create_array(axis, shape=len(labels), dtype=str, dimension_names=[axis])[:] = list(labels)


WRITERS = {
    "text": lambda frame, path: frame.to_csv(path),
    "Parquet": lambda frame, path: frame.to_parquet(path, row_group_size=16),
    "h5ad": lambda frame, path: to_anndata(frame).write_h5ad(path),
    "packed h5ad": lambda frame, path: to_anndata(frame).write_h5ad(path, compression="gzip"),
    "sparse h5ad": lambda frame, path: to_anndata(frame, scipy.sparse.csr_array).write_h5ad(path),
    "sparse Zarr": lambda frame, path: to_anndata(frame, scipy.sparse.csc_array).write_zarr(path),
    "labelled Zarr": to_labelled_zarr,
}


def fitted(files, **options):
    fit = fit_paths(files, exposure="arm", outcome="y", **options)
    return dict(zip(fit.names, zip(fit.zx, fit.zy, strict=True), strict=True))


def expected(study, wide, names=None):
    merged = study.join(wide.replace(-999, np.nan), on="id")
    found = fitted(merged, mediators=list(names or wide))
    return {name: pytest.approx(pair, rel=1e-9) for name, pair in found.items()}


@pytest.mark.filterwarnings("ignore:.*match no subject")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "kind", [slow(kind) if kind in ("packed h5ad", "sparse Zarr") else kind for kind in WRITERS]
)
def test_every_format_streams_in_either_orientation(study, wide, kind, transposed):
    WRITERS[kind](wide.T if transposed else wide, Path("matrix"))
    files = read_study("subjects.csv", matrix="matrix", id="id", na=-999)
    assert fitted(files, jobs=2) == expected(study, wide)
    some = ["g40", "g2", "g3", "g49"]
    assert list(fitted(files, mediators=some).items()) == list(expected(study, wide, some).items())


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_many_mediators_stream_from_the_file_of_subjects(study, wide, write, monkeypatch):
    monkeypatch.setattr(_subjects, "MOST_INSPECTED", 10)
    getattr(study.join(wide, on="id"), write)("all", index=False)
    assert fitted(read_study("all", na=-999), mediators="g*") == expected(study, wide)


def gzipped_npy(values, path):
    with gzip.open(path, "wb") as stream:
        np.save(stream, values)


BARE = {
    "npy": lambda values, path: np.save(path, np.ascontiguousarray(values)),
    "npy by columns": lambda values, path: np.save(path, np.asfortranarray(values, ">f8")),
    "packed npy": gzipped_npy,
    "Zarr": lambda values, path: zarr.create_array(path, data=values, chunks=(11, 11)),
    "Zarr 2": lambda values, path: zarr.create_array(path, data=values, chunks=(4, 4), zarr_format=2),
    "text": lambda values, path: pd.DataFrame(values).add_prefix("m").to_csv(path, index=False),
    "numbered text": lambda values, path: pd.DataFrame(values).add_prefix("m").rename_axis("id").to_csv(path),
    "R": lambda values, path: Path(path).write_bytes(
        r.rds(r.reals(values.ravel("F"), dim=r.integers(values.shape)))
    ),
}


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("kind", [slow(kind) if kind in ("Zarr 2", "text") else kind for kind in BARE])
def test_a_matrix_without_ids_is_joined_by_position_on_request(medtest, study, kind, transposed):
    values = study[GENES].to_numpy()
    BARE[kind](values.T if transposed else values, "m.npy")
    run = medtest(f"fit subjects.csv {MODEL} --matrix m.npy --by-position")
    assert (list(found(run).values()), run.err) == (list(right(study).values()), "")
    assert mentions(text_of(run.json, "matrix-joined"), "position", "columns" if transposed else "rows")
    assert "--by-position" in medtest(f"fit subjects.csv {MODEL} --matrix m.npy", code=2).err
    if "text" not in kind:
        assert "--by-position" in joined(medtest, "m.npy", code=1).err


def test_a_join_by_position_that_would_be_wrong_is_refused(medtest, study, genes):
    np.save("short.npy", np.ones((N - 1, 3)))
    np.save("square.npy", square := np.random.default_rng(0).normal(size=(N, N)))
    np.save("cube.npy", np.ones((N, 2, 2)))
    Path("cut.npy").write_bytes(Path("square.npy").read_bytes()[:-8])
    np.savetxt("headless.csv", study[GENES].T, "%.3f", ",")
    genes.to_csv("rows.csv")
    genes.T.to_csv("columns.csv")
    for name, named in {
        "short.npy": ("29 rows", "30 rows"),
        "square.npy": ("--subjects-in rows", "--subjects-in columns"),
        "cube.npy": ("(30, 2, 2)",),
        "cut.npy": ("cut short",),
        "headless.csv": ("no header",),
        "rows.csv": ("order", "--id id"),
        "columns.csv": ("order", "--id id"),
    }.items():
        run = medtest(f"fit subjects.csv {MODEL} --matrix {name} --by-position", code=1)
        assert mentions(run.err, name, *named)
    files = read_study("subjects.csv", matrix="square.npy", by_position=True, subjects_in="columns")
    assert list(fitted(files).values()) == list(fitted(study, mediators=square.T.copy("F")).values())


def test_a_damaged_or_absent_chunk_of_zarr_is_reported(medtest, genes):
    to_labelled_zarr(genes, "m.zarr")
    Path("m.zarr/beta/c/1/0").write_bytes(b"spoilt")
    assert "part of m.zarr" in joined(medtest, "m.zarr", code=1).err
    Path("m.zarr/beta/c/1/0").unlink()
    assert mentions(text_of(joined(medtest, "m.zarr").json, "absent-chunks"), " 1 ", "4 chunks")


@pytest.fixture
def temporary(monkeypatch):
    """The temporary files that have been opened."""
    opened, make = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda *a, **k: opened.append(make(*a, **k)) or opened[-1])
    return opened


def test_the_copy_is_closed_however_the_fit_ends(study, genes, temporary):
    def interrupt(done, total):
        assert not temporary[-1].closed
        raise KeyboardInterrupt

    genes.to_csv("m.csv")
    fitted(files := read_study("subjects.csv", matrix="m.csv", id="id"))
    with pytest.raises(KeyboardInterrupt) as kept:  # whose traceback keeps everything alive
        fitted(files, progress=interrupt)
    assert kept.traceback
    assert [file.closed for file in temporary] == [True, True]


def test_a_full_disk_is_a_clear_error(medtest, genes, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    genes.to_csv("m.csv")
    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", full)
    complaint = joined(medtest, "m.csv", "-o out.csv", code=1).err
    assert mentions(complaint, "m.csv", "No space left", "TMPDIR")
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.slow
def test_memory_does_not_grow_with_the_values_of_a_text_matrix(medtest, monkeypatch, transposed):
    rng, ids = np.random.default_rng(0), [f"s{index}" for index in range(1000)]
    pl.DataFrame({"id": ids, "arm": rng.random(1000), "y": rng.random(1000)}).write_csv("s.csv")
    monkeypatch.setattr(_encoding, "CHUNK_BYTES", 2**18)
    monkeypatch.setattr(_passes, "BLOCK_CELLS", 2**16)
    monkeypatch.setattr(_matrix, "PIECE_CELLS", 2**16)

    def peak(count):
        names = [f"g{index}" for index in range(count)]
        rows, columns = (ids, names) if transposed else (names, ids)
        table = pl.DataFrame(rng.integers(0, 99, (len(rows), len(columns))), columns, orient="row")
        table.insert_column(0, pl.Series("name", rows)).write_csv("m.csv")
        tracemalloc.start()
        try:
            assert len(fitted(read_study("s.csv", matrix="m.csv", id="id"), jobs=1, tails="student")) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(3)  # whose imports are not to be counted
    assert peak(2000) - peak(1000) < 2 * 1000 * 1000


_STALLS = """import sys, time
from medtest.cli import main
from medtest.models._fit import BlockWork
from medtest.study import _passes, _matrix
_passes.BLOCK_CELLS, _matrix.IN_MEMORY = 60, 1
BlockWork.__call__ = lambda *_: print("fitting", flush=True) or time.sleep(600)
sys.exit(main(sys.argv[1:]))"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_the_jobs_and_leaves_nothing(study, wide, tmp_path):
    wide.drop(index="other").T.to_csv("m.csv")
    before = set(tmp_path.iterdir())
    words = f"fit subjects.csv {MODEL} --id id --matrix m.csv --jobs 2 -o out.csv".split()
    with subprocess.Popen(
        [sys.executable, "-c", _STALLS, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={
            **os.environ,
            "TMPDIR": str(tmp_path),
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, [Path(__file__).parents[4], *sys.path])),
        },
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline().startswith(b"fitting")
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"medtest: interrupted\n", 130)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*match no subject")
def test_workers_read_their_own_part_of_a_file(study, wide, monkeypatch):
    from distributed import LocalCluster

    sent = []
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        for kind in ("Parquet", "labelled Zarr", "sparse Zarr", "text", "h5ad"):
            for frame in (wide, wide.T):
                WRITERS[kind](frame, path := Path(f"{kind} {len(frame)}"))
                files = read_study("subjects.csv", matrix=path, id="id", na=-999)
                here = fitted(files)
                with monkeypatch.context() as patch:
                    part = _mediators.StoredMediators.chunk_reader
                    patch.setattr(
                        _mediators.StoredMediators,
                        "chunk_reader",
                        lambda *at, k=kind, f=part: _Spy(f(*at), sent, k),
                    )
                    assert fitted(files, scheduler=cluster.scheduler_address) == here
    assert set(sent) == {"text", "h5ad"}


class _Spy:
    """Records that it was called in the driver. What reaches a worker is the plain function."""

    def __init__(self, read, calls, name):
        self.read, self.calls, self.name = read, calls, name

    def __call__(self):
        self.calls.append(self.name)
        return self.read()

    def __reduce__(self):
        return self.read.__reduce__()
