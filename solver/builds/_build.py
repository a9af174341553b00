"""A build: find what the store lacks, solve it, and publish one new version or nothing."""

import math
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lookup.regions import NORMAL, AnyTable, Spec, equivalent
from lookup.store import (
    Entry,
    Reader,
    StoreError,
    in_stored_order,
    is_remote,
    locate,
    read_root,
    unlisted_note,
)
from solver.builds._publish import publish, published, settle
from solver.builds._stock import by_spec, certified, intact, latest_entries, newest
from solver.builds._workers import Cluster, Failure, Processes, Solve, progress_bar
from solver.builds._workspace import Certified, Checkpoints, locked, work_of_this_solver
from solver.programs._solve import solve_spec


@dataclass(frozen=True)
class Report:
    """What a build did. If anything failed, nothing was published."""

    version: int
    """The newest version of the store after the build; 0 if it has none."""
    is_new: bool
    solved: int
    resumed: int
    reused: int
    failures: tuple[Failure, ...]
    mended: tuple[Spec, ...] = ()
    """The stored tables that were damaged or unsound, and so were solved again."""
    dropped: tuple[Spec, ...] = ()
    """The tables of the last version that the new one leaves out."""


@dataclass(frozen=True)
class Difference:
    """How the newest version of a store departs from a manifest."""

    version: int
    missing: tuple[Spec, ...]
    undeclared: tuple[Spec, ...]
    damaged: tuple[Spec, ...]
    unsound: tuple[Spec, ...]
    unlisted: str | None = None
    """What to say of a later version that the root does not list."""


def build(
    store: Path,
    specs: Iterable[Spec],
    workers: Processes | Cluster,
    *,
    keep_others: bool = False,
    again: bool = False,
    wait: bool = False,
    formulation: str = "reduced",
    solve: Solve | None = None,
) -> Report:
    """Make the newest version hold `specs`: those alone, or with `keep_others` what it held before too.

    Only what no version holds sound is solved, or with `again` all of `specs` too.
    """
    store, asked = store.resolve(), set(specs)
    with _writing(store):
        published(store)  # refuse a wrong folder before leaving a workspace in it
        with locked(store, wait):
            root, work = settle(store), work_of_this_solver(store)
            last = newest(store, root)
            current = by_spec(last)
            wanted = sorted(asked | set(current if keep_others else ()), key=lambda spec: spec.order)
            stored = latest_entries(store, root, last, wanted)
            jobs = workers.jobs if isinstance(workers, Processes) else None
            held = _sound(store, stored, Certified(work), jobs)
            needed = [spec for spec in wanted if spec not in held or (again and spec in asked)]
            checkpoints = Checkpoints(work / formulation)
            unsolved = [spec for spec in needed if not checkpoints.holds(spec)]
            solve = solve or partial(solve_one, formulation, frozenset(needed) - asked)
            failures = solve_all(solve, unsolved, workers, checkpoints)
            report = partial(
                Report,
                solved=len(unsolved) - len(failures),
                resumed=len(needed) - len(unsolved),
                reused=len(asked.difference(needed)),
                failures=failures,
            )
            version = len(root.hashes)
            if failures:
                return report(version, False)
            new = _changed(store, needed, held, checkpoints)
            kept = [entry for spec, entry in held.items() if spec not in new]
            if is_new := bool(new) or set(kept) != set(current.values()):
                version = publish(store, root, last, kept, new, checkpoints.load)
            for spec in wanted:
                checkpoints.discard(spec)
            mended = tuple(entry.spec for entry in stored if entry.spec not in held)
            dropped = tuple(spec for spec in current if spec not in held and spec not in new)
            return report(version, is_new, mended=mended, dropped=dropped)


def compare(store: Path | str, specs: Collection[Spec], jobs: int | None = 1) -> Difference:
    """Hashes and certifies every table of the newest version. Changes nothing, and takes no lock."""
    store = locate(store)
    root = read_root(store) if is_remote(store) else published(Path(store))
    current, wanted = by_spec(newest(store, root)), set(specs)
    whole = set(intact(store, current.values()))
    sound = set(certified(store, whole, jobs))
    return Difference(
        version=len(root.hashes),
        missing=tuple(spec for spec in specs if spec not in current),
        undeclared=tuple(spec for spec in current if spec not in wanted),
        damaged=tuple(spec for spec, entry in current.items() if entry not in whole),
        unsound=tuple(spec for spec, entry in current.items() if entry in whole and entry not in sound),
        unlisted=unlisted_note(store, len(root.hashes) + 1),
    )


def _sound(store: Path, entries: Iterable[Entry], known: Certified, jobs: int | None) -> dict[Spec, Entry]:
    whole = intact(store, entries)
    known.add(certified(store, [entry for entry in whole if entry not in known], jobs))
    return {entry.spec: entry for entry in whole if entry in known}


def _changed(
    store: Path, solved: Sequence[Spec], held: dict[Spec, Entry], checkpoints: Checkpoints
) -> set[Spec]:
    """Those of the tables just solved that the store does not hold already, but for the solver's noise."""
    reader = Reader(str(store))
    stored = in_stored_order(held[spec] for spec in solved if spec in held)
    return set(solved) - {e.spec for e in stored if equivalent(checkpoints.load(e.spec), reader.read(e))}


def solve_one(formulation: str, reduced: Collection[Spec], spec: Spec) -> AnyTable:
    """Solve in `formulation`, but for the tables in `reduced`."""
    return solve_spec(spec, formulation="reduced" if spec in reduced else formulation)


def solve_all(
    solve: Solve, specs: Sequence[Spec], workers: Processes | Cluster, checkpoints: Checkpoints
) -> tuple[Failure, ...]:
    """The slowest start first, so that no worker is left alone at the end. A failure is named at once."""
    failures = []
    with (
        closing(workers.run(solve, sorted(specs, key=_effort, reverse=True))) as outcomes,
        progress_bar("Solving", len(specs)) as progress,
    ):
        for outcome in outcomes:
            if isinstance(outcome, Failure):
                failures.append(outcome)
                progress.write(f"failed: {outcome.spec}: {outcome.reason}", file=sys.stderr)
                progress.set_postfix(failed=len(failures))
            else:
                checkpoints.save(outcome)
            progress.update()
    return tuple(sorted(failures, key=lambda failure: failure.spec.order))


def _effort(spec: Spec) -> int:
    """A rough order of solving times."""
    programs = len(spec.levels)
    laws = 1 if spec.df == NORMAL else 2 if spec.df.is_proved else 4
    return programs * laws * math.prod(spec.shape)


@contextmanager
def _writing(store: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"cannot write to {store}: {error}. No published table "
            "is lost; put that right, and the same command will resume"
        ) from error
