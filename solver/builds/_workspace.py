"""What a build keeps in the folder `.build` of its store: the lock, and work that is not yet published.

The lock is inside the store so that every path to the store, through any mount point, leads to the same one.
"""

import json
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BytesIO
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from lookup.regions import AnyTable, Spec, certify
from lookup.store import WORKSPACE, Entry, StoreError, assemble, sha256
from solver.builds._fingerprint import fingerprint


def workspace_of(store: Path) -> Path:
    return store / WORKSPACE


@contextmanager
def locked(store: Path, wait: bool) -> Iterator[None]:
    """Be the store's only builder. The system releases the lock of a process that dies."""
    workspace = workspace_of(store)
    workspace.mkdir(parents=True, exist_ok=True)
    with ExitStack() as locks:
        try:
            locks.enter_context(FileLock(workspace / "lock", timeout=-1 if wait else 0))
            (workspace / ".gitignore").write_text("*\n")
            _take_old_lock(store, wait, locks)
        except Timeout:
            raise StoreError(
                f"another build is writing to {store}: run this one afterwards, or pass --wait"
            ) from None
        yield


def _take_old_lock(store: Path, wait: bool, locks: ExitStack) -> None:
    """Also take the lock of the release ba6dbaf, which is beside the store, if it can be made there.

    That release marks its folder with a .gitignore. One that it has never used is removed afterwards.
    """
    folder = store.parent / f".{store.name}.build"

    def tidy(remove: Callable[[], None]) -> None:
        with suppress(OSError):
            if not (folder / ".gitignore").exists():
                remove()

    try:
        folder.mkdir(exist_ok=True)
        locks.callback(tidy, folder.rmdir)
        locks.enter_context(FileLock(folder / "lock", timeout=-1 if wait else 0))
        locks.callback(tidy, (folder / "lock").unlink)  # while it is still held
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        return


def work_of_this_solver(store: Path) -> Path:
    """The folder for what the present code solves and certifies. Those of other code are removed."""
    folder = workspace_of(store) / f"solver-{fingerprint()[:16]}"
    for other in set(folder.parent.glob("solver-*")) - {folder}:
        shutil.rmtree(other)
    folder.mkdir(exist_ok=True)
    return folder


class Certified:
    """The stored tables that the present code has certified, which later builds need only hash."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "certified"
        self._known = set(self._path.read_bytes().split()) if self._path.exists() else set()

    def __contains__(self, entry: Entry) -> bool:
        return self._claim(entry) in self._known

    def add(self, entries: Iterable[Entry]) -> None:
        self._known |= set(map(self._claim, entries))
        self._path.write_bytes(b"\n".join(sorted(self._known)))

    @staticmethod
    def _claim(entry: Entry) -> bytes:
        """The id leaves out the recorded size, which the certificate checks too."""
        return sha256(json.dumps([entry.id, entry.record], sort_keys=True).encode()).encode()


class Checkpoints:
    """Solved tables, one file each, from which an interrupted build resumes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(exist_ok=True)

    def save(self, table: AnyTable) -> None:
        """No care is taken over a torn file: `holds` finds it out, and the table is solved again."""
        with zipfile.ZipFile(self._path(table.spec), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("record", json.dumps({"id": table.id, "record": table.record}))
            for name in table.ARRAYS:
                with archive.open(name, "w") as member:
                    np.save(member, getattr(table, name))

    def load(self, spec: Spec) -> AnyTable:
        with zipfile.ZipFile(self._path(spec)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        head = json.loads(members.pop("record"))
        cells = {name: np.load(BytesIO(content)) for name, content in members.items()}
        return assemble(spec, head["id"], head["record"], cells)

    def holds(self, spec: Spec) -> bool:
        """Whether an earlier run left this table whole, and it passes today's certificate."""
        try:
            certify(self.load(spec))
        except (
            OSError,
            EOFError,
            KeyError,
            TypeError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            return False
        return True

    def discard(self, spec: Spec) -> None:
        self._path(spec).unlink(missing_ok=True)

    def _path(self, spec: Spec) -> Path:
        return self._folder / f"{spec.key}.zip"
