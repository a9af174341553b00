"""Making a damaged group of tables again, from what is left of it, other stores and the solver."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from lookup.regions import AnyTable, Spec
from lookup.store import Entry, Reader, StoreError, fetcher, read_catalog, read_root
from solver.builds._build import solve_all, solve_one
from solver.builds._packing import group_metadata, pack_group
from solver.builds._workers import Cluster, Processes
from solver.builds._workspace import Checkpoints

_NAMED = 20


def rebuild_group(
    libraries: Iterable[Path], workers: Processes | Cluster, source: str, entries: Sequence[Entry]
) -> dict[str, bytes]:
    """The files of the group of the store `source` that holds `entries`, which are in their stored order.

    Each table comes from the group itself, else from any version of one of the `libraries`, else from solving
    it again. One that does not have its published hash raises `StoreError`.
    """
    group, specs = entries[0].group, [entry.spec for entry in entries]
    metadata = {f"{group}/{name}": content for name, content in group_metadata(specs).items()}
    damaged = Reader(source, lambda name: metadata.get(name) or fetcher(source)(name))
    lost = {entry.id: entry for entry in entries}
    found: dict[Spec, tuple[Reader, Entry]] = {}
    for reader, entry in (*((damaged, entry) for entry in entries), *_stocked(libraries)):
        if entry.id in lost and reader.can_read(entry):
            found[lost.pop(entry.id).spec] = reader, entry
    with TemporaryDirectory() as folder:
        solved = Checkpoints(Path(folder))
        _solve_again(list(lost.values()), workers, solved)

        def load(spec: Spec) -> AnyTable:
            return Reader.read(*found[spec]) if spec in found else solved.load(spec)

        return pack_group(group, specs, load)[0]


def _stocked(libraries: Iterable[Path]) -> Iterator[tuple[Reader, Entry]]:
    """The tables of every version that can be read."""
    for source in map(str, libraries):
        reader, catalog = Reader(source), None
        with suppress(StoreError):
            for version, digest in enumerate(read_root(source).hashes, 1):
                catalog = read_catalog(source, fetcher(source), version, digest, catalog)
                yield from ((reader, entry) for entry in catalog.entries)


def _solve_again(entries: Sequence[Entry], workers: Processes | Cluster, solved: Checkpoints) -> None:
    """In the formulation that each was first solved in: only the full one records a version of cvxpy."""
    reduced = frozenset(entry.spec for entry in entries if "cvxpy" not in entry.record["versions"])
    specs = [entry.spec for entry in entries]
    failures = dict(solve_all(partial(solve_one, "full", reduced), specs, workers, solved))
    faults = [
        f"the table ({entry.spec}) in {entry.group} is damaged, and solving it again "
        + (f"failed: {failures[entry.spec]}" if entry.spec in failures else "gave another hash")
        + f". It was solved with {', '.join(map(' '.join, entry.record['versions'].items()))}"
        for entry in entries
        if entry.spec in failures or solved.load(entry.spec).id != entry.id
    ]
    if faults:
        more = [f"and {len(faults) - _NAMED:,} more"] if len(faults) > _NAMED else []
        raise StoreError("\n  ".join([*faults[:_NAMED], *more]))
