"""The release ba6dbaf keeps its lock beside the store, in `.NAME.build/lock`."""

import threading

import pytest
from filelock import FileLock, Timeout

import lookup
from solver.builds._workspace import locked
from tests.lookup.store.support import FIRST, contents, ids, write


@pytest.fixture
def old_lock(store):
    return FileLock(store.with_name(".tables.build") / "lock", timeout=0)


def test_a_build_gives_way_to_one_of_that_release(store, old_lock):
    waiter = threading.Thread(target=write, args=(store, FIRST[:1]), kwargs={"wait": True})
    with old_lock:
        with pytest.raises(lookup.StoreError, match="another build is writing"):
            write(store, FIRST[:1])
        waiter.start()
        waiter.join(0.3)
        assert waiter.is_alive()
    waiter.join()
    assert contents(store) == ids(FIRST[:1])


def test_a_build_keeps_out_one_of_that_release(store, old_lock):
    with locked(store, wait=False), pytest.raises(Timeout):
        old_lock.acquire()
    with old_lock:
        assert old_lock.is_locked


def test_the_unfinished_work_of_that_release_is_left(store):
    (checkpoint := store.with_name(".tables.build") / "table.zip").parent.mkdir()
    checkpoint.touch()
    write(store, FIRST[:1])
    assert checkpoint.exists()


def test_a_build_goes_on_where_that_lock_cannot_be_made(store):
    store.with_name(".tables.build").touch()
    write(store, FIRST[:1])
    assert contents(store) == ids(FIRST[:1])
