import errno
import itertools
import os
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest

import lookup
from lookup.store import encode_group
from medtest import stores
from medtest.stores import _destination
from tests.effort import slow
from tests.lookup.store.servers import serving
from tests.lookup.store.support import FIRST, LATER, contents, files, ids, write
from tests.lookup.store.test_damage import delete, flip_a_bit, truncate

CLONE = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="module")
def s3():
    """A mock on 127.0.0.1, with every setting given so that nothing is looked for elsewhere."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        settings = {"key": "dummy", "secret": "dummy", "client_kwargs": {"region_name": "us-east-1"}}
        patch.setitem(fsspec.config.conf, "s3", settings | {"endpoint_url": endpoint})
        filesystem = fsspec.filesystem("s3", use_listings_cache=False)
        filesystem.call_s3("create_bucket", Bucket="bucket")
        yield filesystem
        server.stop()


@pytest.fixture(params=["folder", "memory", slow("s3")])
def place(request, tmp_path):
    """An empty destination, and its files as a mapping."""
    if request.param == "folder":
        return str(tmp_path / "copy"), fsspec.filesystem("file", auto_mkdir=True).get_mapper(
            tmp_path / "copy"
        )
    if request.param == "memory":
        return f"memory://{tmp_path.name}", fsspec.filesystem("memory").get_mapper(f"/{tmp_path.name}")
    return f"s3://bucket/{tmp_path.name}", request.getfixturevalue("s3").get_mapper(f"bucket/{tmp_path.name}")


@pytest.fixture
def writes(monkeypatch):
    """The name of each file written, in order."""
    names = []
    for kind in (_destination._Folder, _destination._Url):

        def put(self, name, content, put=kind.put, **options):
            names.append(name)
            put(self, name, content, **options)

        monkeypatch.setattr(kind, "put", put)
    return names


@pytest.fixture
def other(tmp_path):
    """A store with the same version 1, and another version 2."""
    write(tmp_path / "other", FIRST)
    write(tmp_path / "other", FIRST[:1])
    return tmp_path / "other"


def test_only_what_is_missing_is_written_and_the_root_last(store, place, writes):
    url, held = place
    (store / "notes.txt").touch()
    first = stores.publish(store, url)
    (store / "notes.txt").unlink()
    assert dict(held) == files(store)
    assert (first.added, first.files, first.bytes) == ((1, 2), len(held), sum(map(len, held.values())))
    writes.clear()
    again = stores.publish(store, url)
    assert (again.destination, again.version, again.added, again.mended) == (url, 2, (), ())
    assert "up to date" in str(again)
    assert writes == []
    write(store, FIRST[:1])
    assert stores.publish(store, url).added == (3,)
    assert writes == ["v3/zarr.json", "zarr.json"]
    assert contents(url) == ids(FIRST[:1])
    assert lookup.verify(store=url, version=2).tables == 6


def test_another_history_is_refused_whether_listed_or_not(store, other, place):
    url, held = place
    stores.publish(other, url)
    with pytest.raises(lookup.StoreError, match=r"history.*version 2"):
        stores.publish(store, url)
    del held["zarr.json"]
    with pytest.raises(lookup.StoreError, match=r"another v2.*relist"):
        stores.publish(store, url)
    assert stores.relist(url) == (1, 2)
    assert dict(held) == files(other)


def test_a_destination_is_not_set_back(store, tmp_path):
    write(tmp_path / "first", FIRST)
    before = files(store)
    with pytest.raises(lookup.StoreError, match=r"version 2, .* 1:"):
        stores.publish(tmp_path / "first", store)
    assert files(store) == before


def test_a_later_version_that_is_not_listed_is_not_left_hidden(store, tmp_path):
    write(tmp_path / "first", FIRST)
    (store / "zarr.json").unlink()
    with pytest.raises(lookup.StoreError, match=r"holds v2.*first.*relist"):
        stores.publish(tmp_path / "first", store)
    assert not (store / "zarr.json").exists()


@pytest.mark.parametrize("name", ["zarr.json", "v1/bayes-K16/zarr.json"])
def test_metadata_that_no_hash_covers_is_mended_and_never_passed_on(store, tmp_path, name):
    sound = shutil.copytree(store, tmp_path / "sound")
    (store / name).write_bytes((store / name).read_bytes()[:30])
    with pytest.raises(lookup.StoreError, match=f" {name}"):
        stores.publish(store, tmp_path / "copy")
    assert stores.publish(sound, store).files == 1
    assert files(store) == files(sound)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [({}, "is something else"), ({"format": "medtest-tables", "format_version": 99}, "upgrade")],
)
def test_a_root_of_other_software_is_not_taken_for_a_damaged_one(store, tmp_path, attributes, message):
    (tmp_path / "copy").mkdir()
    (tmp_path / "copy" / "zarr.json").write_bytes(encode_group(attributes))
    with pytest.raises(lookup.StoreError, match=message):
        stores.publish(store, tmp_path / "copy")
    assert files(tmp_path / "copy") == {"zarr.json": encode_group(attributes)}


def test_a_publisher_leaves_the_file_that_another_is_writing(store, tmp_path):
    theirs = tmp_path / "copy" / "zarr.json.0123abcd.part"
    stores.publish(store, tmp_path / "copy", progress=lambda *counts: theirs.touch())
    assert theirs.exists()
    stores.publish(store, tmp_path / "copy")
    assert not theirs.exists()


def test_a_place_that_holds_something_else_is_refused(store, place):
    url, held = place
    held["thesis.tex"] = b"years of work"
    with pytest.raises(lookup.StoreError, match=r"thesis\.tex"):
        stores.publish(store, url)
    assert list(held) == ["thesis.tex"]


def test_a_mistyped_bucket_is_not_made(store, s3):
    with pytest.raises(lookup.StoreError, match=r"s3://bukcet/tables.*bucket"):
        stores.publish(store, "s3://bukcet/tables")
    assert not s3.exists("bukcet")


def test_a_web_server_is_a_source_and_says_that_it_is_no_destination(store, tmp_path):
    with serving(store.parent) as server:
        stores.publish(f"http://{server.host}/tables?sig=1", tmp_path / "copy")
        with pytest.raises(lookup.StoreError, match=r"\b501\b"):
            stores.publish(store, f"http://{server.host}/new")
    assert files(tmp_path / "copy") == files(store)
    assert not (tmp_path / "copy" / ".build").exists()


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.parametrize("damage", [delete, truncate, flip_a_bit])
def test_damage_is_never_passed_on_and_is_mended_in_a_destination(store, tmp_path, damage):
    rng, sound, refused = random.Random(0), shutil.copytree(store, tmp_path / "sound"), 0
    names = rng.sample(sorted(files(store).keys() - {"zarr.json"}), 8)
    for trial, name in enumerate(names):
        damaged, copy = damage((store / name).read_bytes(), rng), tmp_path / str(trial)
        (store / name).unlink() if damaged is None else (store / name).write_bytes(damaged)
        try:
            stores.publish(store, copy)
            assert contents(copy) == ids(FIRST + LATER)
        except lookup.StoreError:
            refused += 1
            assert not (copy / "zarr.json").exists()
            assert stores.publish(sound, store).mended
            assert files(store) == files(sound)
        shutil.copy(sound / name, store / name)
    assert refused >= 4


@pytest.mark.parametrize("lost", ["v2/bayes-K8/folded_region/c.0.0.0", "zarr.json"])
def test_a_write_that_did_not_arrive_is_found_by_reading_back(store, tmp_path, monkeypatch, lost):
    def put(self, name, content, put=_destination._Folder.put, **options):
        return None if name == lost else put(self, name, content, **options)

    monkeypatch.setattr(_destination._Folder, "put", put)
    with pytest.raises(lookup.StoreError, match=r"cannot read the table|does not give back"):
        stores.publish(store, tmp_path / "copy")
    assert not (tmp_path / "copy" / "zarr.json").exists()


def test_a_disk_that_fills_at_each_write_in_turn(tmp_path, monkeypatch):
    write(tmp_path / "source", FIRST[:1])
    stores.publish(tmp_path / "source", tmp_path / "start")
    write(tmp_path / "source", FIRST[:2])
    for count in itertools.count():
        copy, room = shutil.copytree(tmp_path / "start", tmp_path / str(count)), iter(range(count))

        def fsync(descriptor, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                stores.publish(tmp_path / "source", copy)
                break
            except lookup.StoreError as error:
                assert "No space left on device" in str(error)
        assert contents(copy) in (ids(FIRST[:1]), ids(FIRST[:2]))
        stores.publish(tmp_path / "source", copy)
        assert files(copy) == files(tmp_path / "source")
    assert count > 10


@pytest.mark.skipif(os.name != "posix", reason="needs fork and kill -9")
def test_kill_9_loses_nothing(tmp_path, count=10):
    command = [sys.executable, "-m", "tests.solver.builds.kill_builds", tmp_path, str(count), "publish"]
    subprocess.run(command, cwd=CLONE, check=True, capture_output=True, timeout=300)
    whole, partial = files(tmp_path / "source"), 0
    for trial in range(count):
        copy = tmp_path / str(trial) / "tables"
        if (copy / "zarr.json").exists() or trial % 2 == 0:
            assert contents(copy) in (ids(FIRST[:2]), ids(FIRST + LATER))
        partial += (copy / "v2").exists() and files(copy) != whole
        stores.publish(tmp_path / "source", copy)
        assert files(copy) == whole
    assert partial > 0


def test_an_upload_that_was_cut_short_is_finished(store, place):
    url, held = place
    held.update({name: content[:50] for name, content in files(store).items() if name.startswith("v1/")})
    stores.publish(store, url)
    assert dict(held) == files(store)


def test_of_two_publishers_with_different_histories_one_wins_whole(store, other, tmp_path):
    def attempt(source, copy):
        try:
            return stores.publish(source, copy) and files(source)
        except lookup.StoreError:
            return None

    for trial in range(4):
        copy = tmp_path / str(trial)
        with ThreadPoolExecutor() as pool:
            winners = list(filter(None, pool.map(attempt, (store, other), (copy, copy))))
        assert winners == [files(copy)]


def test_the_command(medtest, store):
    assert "versions 1 and 2" in medtest(f"store publish {store} copy").out
    assert files(Path("copy")) == files(store)
    facts = medtest(f"store publish {store} copy --json").json
    assert (facts["table_version"], facts["added"], facts["files"]) == (2, [], 0)
    assert "absent" in medtest("store publish absent copy", code=1).err
    assert (
        f"{Path('copy', 'zarr.json')} is a file"
        in medtest(f"store publish {store} copy/zarr.json", code=1).err
    )
    assert "hunter2" not in medtest(f"store publish {store} htp://ann:hunter2@host/x", code=1).err
