"""Verifying several versions of a store, on several processes. A table they share is checked once."""

import json
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Literal, TypeAlias

from lookup.inputs import check_count
from lookup.store import (
    Catalog,
    Entry,
    StoreError,
    StoreLike,
    UnreachableError,
    Verification,
    choose_version,
    examine,
    fetcher,
    in_stored_order,
    locate,
    read_catalog,
    read_root,
    verdict,
    warn_of_unlisted,
)

_TABLES_PER_TASK = 32
_MOST_JOBS_ON_WINDOWS = 61
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_OnProgress: TypeAlias = Callable[[int, int], object] | None


def verify(
    *,
    store: StoreLike = None,
    version: int | Literal["all"] | None = "all",
    jobs: int | None = 1,
    progress: _OnProgress = None,
) -> tuple[Verification, ...]:
    """Hash and certify every table of every version, as `medtest.verify` does for one.

    Parameters
    ----------
    store
        A path or an fsspec URL; by default $MEDTEST_STORE, else the library that ships with the package.
    version
        "all", one version, or None for the newest.
    jobs
        The number of processes, or None for one a core. With more than one, a script must make this call
        under `if __name__ == "__main__":`.
    progress
        Called with (tables done, tables in all) after each table. A table that versions share counts once.

    Returns
    -------
    tuple of Verification
        For each version, oldest first, the number of tables that passed.

    Raises
    ------
    StoreError
        Unless all pass. It names each version and table at fault.
    """
    source, jobs = locate(store), None if jobs is None else check_count("jobs", jobs, least=1)
    root = read_root(source)
    last, _ = choose_version(source, root, None if version == "all" else version)
    warn_of_unlisted(source, len(root.hashes))
    catalogs: list[Catalog] = []
    errors, results = [], []
    for number in range(1 if version == "all" else last, last + 1):
        known = catalogs[-1] if catalogs else None
        try:
            catalogs.append(read_catalog(source, fetcher(source), number, root.hashes[number - 1], known))
        except UnreachableError:
            raise
        except StoreError as error:
            errors.append(str(error))
    faults = faults_of(source, (entry for each in catalogs for entry in each.entries), jobs, progress)
    for catalog in catalogs:
        try:
            results.append(verdict(source, catalog, [faults[e] for e in catalog.entries if e in faults]))
        except StoreError as error:
            errors.append(str(error))
    if errors:
        raise StoreError("\n".join(dict.fromkeys(errors)))
    return tuple(results)


def faults_of(
    source: str, entries: Iterable[Entry], jobs: int | None, progress: _OnProgress = None
) -> dict[Entry, str]:
    """What is wrong with each entry whose table is damaged or unsound."""
    alike: dict[str, list[Entry]] = {}
    for entry in in_stored_order(set(entries)):
        key = json.dumps([entry.id, entry.group, entry.index, entry.spec.key, entry.record])
        alike.setdefault(key, []).append(entry)
    groups = list(alike.values())
    faults: dict[Entry, str] = {}
    for done, fault in enumerate(_examine_in_parallel(source, [group[0] for group in groups], jobs), 1):
        if fault:
            faults |= dict.fromkeys(groups[done - 1], fault)
        if progress is not None:
            progress(done, len(groups))
    return faults


def _examine_in_parallel(source: str, entries: Sequence[Entry], jobs: int | None) -> Iterator[str | None]:
    runs = [entries[first : first + _TABLES_PER_TASK] for first in range(0, len(entries), _TABLES_PER_TASK)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    most = _MOST_JOBS_ON_WINDOWS if sys.platform == "win32" else len(runs)
    if (jobs := min(jobs or cores, len(runs), most)) <= 1:
        yield from examine(source, entries)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_tie_to_parent)
    try:
        with _one_thread_each():
            outcomes = pool.map(partial(_examine_all, source), runs)
        for faults in outcomes:
            yield from faults
    except BrokenExecutor:
        raise StoreError("a verifying process died, perhaps for lack of memory: try fewer jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _examine_all(source: str, entries: Sequence[Entry]) -> list[str | None]:
    return list(examine(source, entries))


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Limit the processes started in this block to one thread, or each would take every core."""
    unset = [name for name in _THREAD_COUNTS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def _tie_to_parent() -> None:
    """Make a worker ignore Ctrl-C, which its parent handles, and exit when the parent ends or is killed."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
