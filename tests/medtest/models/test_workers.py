"""The same blocks on one core, on several and on a cluster, and from matrices that are not in memory."""

import os
import sys
import threading
from functools import partial

import numpy as np
import pytest
import scipy.sparse
import zarr
from threadpoolctl import threadpool_info, threadpool_limits

from lookup.messages import MissingExtraError
from medtest import fit_paths, mediate
from medtest.models.families import Logistic
from medtest.study import (
    LazyMatrix,
    Spool,
    StoredMediators,
    _matrix,
    _mediators,
    _passes,
    each_block,
    using_workers,
)
from tests.medtest.checks.support import kinds, mentions, naming
from tests.medtest.models.support import MODELS, designed, fit

N, COUNT = 60, 130
RNG = np.random.default_rng(4)
DATA = {"x": RNG.normal(size=N), "y": RNG.integers(0, 2, N), "c": np.r_[np.nan, RNG.normal(size=N - 1)]}
MATRIX = RNG.normal(size=(N, COUNT)) * (RNG.random((N, COUNT)) < 0.6)
MATRIX[3, ::7], MATRIX[:, 5] = np.nan, 0


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(_passes, "BLOCK_CELLS", 20 * N)


def fitted(mediators=MATRIX, **options):
    return fit_paths(DATA, exposure="x", outcome="y", mediators=mediators, **options)


def assert_same(one, other):
    np.testing.assert_equal(one.to_dict(), other.to_dict())


def results(work, spans, **workers):
    source = StoredMediators(list(range(COUNT)), LazyMatrix.of(MATRIX.T))
    with (
        using_workers(workers.get("jobs"), workers.get("scheduler")),
        each_block(work, source, np.ones(N, bool), spans) as found,
    ):
        return list(found)


@pytest.mark.parametrize("options", [{}, {"covariates": "c", "outcome_model": "linear", "robust": True}])
def test_results_do_not_depend_on_the_jobs(options):
    analyse = partial(mediate, DATA, exposure="x", outcome="y", mediators=MATRIX, method="joint", **options)
    one, three = analyse(jobs=1), analyse(jobs=3)
    assert_same(one, three)
    assert one.notes == three.notes


def test_two_jobs_work_at_once_with_one_thread_of_blas_each():
    both = threading.Barrier(2, timeout=30)

    def blas():
        return {own["num_threads"] for own in threadpool_info() if "numpy" in own["filepath"]}

    def work(block, start):
        both.wait()
        return start, blas()

    with threadpool_limits(2):
        before = blas()
        assert results(work, [(0, 9), (9, 20)], jobs=2) == [(0, before and {1}), (9, before and {1})]
        assert blas() == before


def test_two_jobs_do_not_take_turns_at_fitting(monkeypatch):
    both, fit_alone, threads = threading.Barrier(2, timeout=10), Logistic.fit, set()

    def fit_together(*arguments):
        if threading.current_thread() is not threading.main_thread() and len(threads) < 2:
            threads.add(threading.get_ident())
            both.wait()
        return fit_alone(*arguments)

    monkeypatch.setattr(Logistic, "fit", fit_together)
    fitted(jobs=2)
    assert len(threads) == 2


def test_progress_comes_in_order_and_an_interruption_stops_the_pass(recwarn):
    seen = []

    def progress(done, total):
        seen.append(done)
        if done == 40:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fitted(jobs=2, progress=progress)
    assert seen == [0, 20, 40]
    assert not recwarn.list


@pytest.mark.parametrize(
    ("package", "options", "extra"),
    [("joblib", {"jobs": 2}, "parallel"), ("distributed", {"scheduler": "tcp://127.0.0.1:8786"}, "dask")],
)
def test_a_missing_package_names_its_extra(monkeypatch, package, options, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingExtraError, match=naming(f"{package} [{extra}]")):
        fitted(**options)


def test_jobs_and_a_scheduler_conflict():
    with pytest.raises(ValueError, match=naming("jobs scheduler")):
        fitted(jobs=2, scheduler="tcp://127.0.0.1:8786")


def _in_zarr(folder, chunks):
    return zarr.create_array(folder / "m.zarr", data=MATRIX, chunks=chunks)


def _mapped(folder):
    np.save(folder / "m.npy", MATRIX)
    return np.load(folder / "m.npy", mmap_mode="r")


@pytest.mark.parametrize(
    "stored",
    [
        lambda folder: scipy.sparse.csr_matrix(MATRIX),
        lambda folder: scipy.sparse.csc_array(MATRIX),
        lambda folder: scipy.sparse.coo_array(MATRIX),
        partial(_in_zarr, chunks=(N, 33)),
        partial(_in_zarr, chunks=(25, COUNT)),
        _mapped,
    ],
)
def test_sparse_and_stored_matrices_are_read_in_pieces(monkeypatch, tmp_path, stored):
    for module in (_mediators, _matrix):
        monkeypatch.setattr(module, "PIECE_CELLS", 20 * N)
    monkeypatch.setattr(_mediators, "_READ_IN_PLACE", 40)
    sizes = []
    for name in ("_dense", "_sliced"):
        read = getattr(_matrix, name)
        monkeypatch.setattr(_matrix, name, lambda *at, read=read: sizes.append(read(*at).size) or read(*at))
    assert_same(fitted(stored(tmp_path), jobs=2), fitted(np.asfortranarray(MATRIX)))
    assert 0 < max(sizes) < MATRIX.size / 2


def test_a_sparse_matrix_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=naming("mediators 130 60 transpose")):
        fitted(scipy.sparse.csr_array(MATRIX.T))


@pytest.mark.parametrize("cells", [1, 700, 10**6])
def test_a_spool_gives_back_by_mediators_what_it_took_by_subjects(monkeypatch, cells):
    monkeypatch.setattr(_matrix, "PIECE_CELLS", cells)
    monkeypatch.setattr(_matrix, "IN_MEMORY", 100)
    with Spool("m") as spool:
        for part in np.split(MATRIX, [1, 1, 9, 30]):
            spool.add_subjects(part)
        lazy_matrix = spool.lazy_matrix()
        assert lazy_matrix.shape == (COUNT, N)
        np.testing.assert_array_equal(lazy_matrix.read(slice(7, 90), slice(2, N)), MATRIX.T[7:90, 2:])


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        yield local.scheduler_address


@pytest.fixture(scope="module")
def threads():
    """A cluster within this process, which starts at once."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        yield local.scheduler_address


def test_a_cluster_gives_the_same_results(threads):
    for matrix in (MATRIX, np.asfortranarray(MATRIX)):
        assert_same(fitted(matrix, scheduler=threads, covariates="c"), fitted(matrix, covariates="c"))
    assert_same(fitted(scheduler=threads), fitted())


@pytest.mark.parametrize("model", MODELS)
def test_every_model_can_be_sent_to_a_worker(threads, model):
    data, matrix = designed(mediators=9)
    matrix[::7, ::4] = np.nan
    assert_same(*(fit(data, matrix, scheduler=at, **MODELS[model]) for at in (None, threads)))


def test_workers_transform_and_report_what_they_cannot(threads, tmp_path):
    shares = np.exp(MATRIX)
    shares[4, 77], shares[5, 3] = -1, 99
    array = zarr.create_array(tmp_path / "m.zarr", data=shares, chunks=(N, 33))
    here, there = (fitted(array, transform="log", na_in={"m3": 99}, scheduler=at) for at in (None, threads))
    assert_same(here, there)
    assert kinds(there.reason)[77] == "cannot be transformed" and mentions(there.reason[77], "-1 4")
    assert there.n[3] == N - 1


def test_an_error_on_a_worker_is_raised(threads):
    with pytest.raises(ZeroDivisionError):
        results(lambda block, start: 1 / start, [(0, 9)], scheduler=threads)


@pytest.mark.slow
def test_workers_read_their_own_part_of_a_zarr_array(cluster, monkeypatch, tmp_path):
    array = _in_zarr(tmp_path, (25, COUNT))
    expected = fitted(array)
    monkeypatch.setattr(_mediators, "_READ_IN_PLACE", 40)
    monkeypatch.setattr(_mediators, "PIECE_CELLS", N)
    monkeypatch.setattr(zarr.Array, "__getitem__", None)  # in the driver only
    assert_same(fitted(array, scheduler=cluster), expected)


@pytest.mark.slow
def test_a_killed_worker_costs_a_retry(cluster, tmp_path):
    mark, driver = tmp_path / "died", os.getpid()

    def work(block, start):
        if start == 9 and not mark.exists() and os.getpid() != driver:
            mark.touch()
            os._exit(1)
        return np.nansum(block)

    spans = [(0, 9), (9, 20), (20, COUNT)]
    assert results(work, spans, scheduler=cluster) == results(work, spans, jobs=1)
    assert mark.exists()


def test_a_cluster_without_workers_or_without_a_scheduler_is_an_error(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(_passes, "WORKER_SECONDS", 0.2)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local:
        address = local.scheduler_address
        with pytest.raises(ConnectionError, match=f"dask worker {address}"):
            fitted(scheduler=address)
    monkeypatch.setattr(_passes, "CONNECT_SECONDS", 0.2)
    with pytest.raises(ConnectionError, match=naming(f"scheduler {address}")):
        fitted(scheduler=address)
