"""What a store already holds that a build can use: tables that are intact and pass today's certificate."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from joblib import cpu_count

from lookup.regions import Spec
from lookup.store import (
    Catalog,
    Entry,
    Reader,
    Root,
    StoreError,
    examine,
    fetcher,
    in_stored_order,
    read_catalog,
)
from solver.builds._workers import on_processes, progress_bar

_IN_A_TASK = 64


def newest(store: Path | str, root: Root) -> Catalog | None:
    if not root.hashes:
        return None
    return read_catalog(str(store), fetcher(str(store)), len(root.hashes), root.hashes[-1])


def by_spec(catalog: Catalog | None) -> dict[Spec, Entry]:
    return {entry.spec: entry for entry in catalog.entries} if catalog else {}


def latest_entries(store: Path, root: Root, last: Catalog | None, wanted: Collection[Spec]) -> list[Entry]:
    """For each specification, its entry in the last version that has one."""
    found = by_spec(last)
    for version in range(len(root.hashes) - 1, 0, -1):
        if all(spec in found for spec in wanted):
            break
        with suppress(StoreError):  # a damaged old version only has nothing to offer
            last = read_catalog(str(store), fetcher(str(store)), version, root.hashes[version - 1], last)
            found = by_spec(last) | found
    return [found[spec] for spec in wanted if spec in found]


def intact(store: Path | str, entries: Iterable[Entry]) -> list[Entry]:
    """Those whose tables hash to their ids."""
    reader = Reader(str(store))
    return [entry for entry in in_stored_order(entries) if reader.can_read(entry)]


def certified(store: Path | str, entries: Iterable[Entry], jobs: int | None) -> list[Entry]:
    """Those whose size is proved again from their cells, on `jobs` local processes."""
    ordered = in_stored_order(entries)
    runs = [ordered[first : first + _IN_A_TASK] for first in range(0, len(ordered), _IN_A_TASK)]
    jobs, work = min(jobs or cpu_count(), len(runs)), partial(_passes, str(store))
    passed: dict[str, bool] = {}
    with progress_bar("Certifying", len(ordered), delay=5) as progress:
        for found in on_processes(work, runs, jobs) if jobs > 1 else map(work, runs):
            passed |= found
            progress.update(len(found))
    return [entry for entry in ordered if passed[entry.id]]


def _passes(source: str, entries: Sequence[Entry]) -> dict[str, bool]:
    return {entry.id: not fault for entry, fault in zip(entries, examine(source, entries), strict=True)}
