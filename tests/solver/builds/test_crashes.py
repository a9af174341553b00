import errno
import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import lookup
from solver.builds._workspace import workspace_of
from tests.effort import slow
from tests.lookup.store.support import FIRST, LATER, contents, files, ids, write

CLONE = Path(__file__).resolve().parents[3]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, kill -9 and resource limits")


@posix_only
@pytest.mark.parametrize("count", [5, slow(14)])
def test_kill_9_loses_nothing(tmp_path, count):
    command = [sys.executable, "-m", "tests.solver.builds.kill_builds", tmp_path, str(count)]
    subprocess.run(command, cwd=CLONE, check=True, capture_output=True, timeout=300)
    resumed = 0
    for trial in range(count):
        store = tmp_path / str(trial) / "tables"
        if trial % 2 == 0:
            assert files(store / "v1") == files(tmp_path / "start" / "v1")
            assert contents(store) in (ids(FIRST[:2]), ids(FIRST + LATER))
        resumed += write(store, FIRST + LATER).resumed
        assert contents(store) == ids(FIRST + LATER)
        assert lookup.tables(store=store).version == 2 - trial % 2
        assert not list(store.glob("*.part"))
    assert resumed > 0


@pytest.mark.parametrize("earlier", [slow(()), FIRST[:1]], ids=["a new store", "a store with a version"])
def test_a_disk_that_fills_at_each_write_in_turn(tmp_path, monkeypatch, earlier):
    specs = FIRST[:2]
    for writes in itertools.count():
        store, room = tmp_path / str(writes), iter(range(writes))
        if earlier:
            write(store, earlier)

        def fsync(descriptor, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                write(store, specs)
                break
            except lookup.StoreError as error:
                assert "No space left on device" in str(error)
        if earlier:
            assert contents(store, 1) == ids(earlier)
            assert contents(store) in (ids(earlier), ids(specs))
        assert not (workspace_of(store) / "staging").exists()
        assert write(store, specs).solved == 0
        assert contents(store) == ids(specs)
    assert writes > 10


@posix_only
@pytest.mark.parametrize(
    "limit", [slow(0), slow(300), 1500], ids=["at once", "in a checkpoint", "in the catalog"]
)
def test_a_write_that_the_system_cuts_short(store, limit):
    program = f"""
import resource, sys
from pathlib import Path
from tests.lookup.store.support import FIRST, LATER, write
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
write(Path(sys.argv[1]), FIRST + LATER)
"""
    write(store, FIRST)
    before = files(store)
    done = subprocess.run([sys.executable, "-c", program, store], cwd=CLONE, capture_output=True, text=True)
    assert "StoreError: cannot write to" in done.stderr
    assert files(store) == before
    assert write(store, FIRST + LATER).resumed == (2 if limit == 1500 else 0)
    assert contents(store) == ids(FIRST + LATER)
