"""The scheduled job puts its destination right with nobody's help, on a machine that keeps nothing."""

import dataclasses
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lookup
from medtest import stores
from medtest.stores import _destination
from scripts import publish_library
from tests.effort import slow
from tests.lookup.store.support import FIRST, contents, files, ids, solved, write
from tests.solver.builds.kill_builds import schedule

WWW = Path("www")
CHUNK = "v1/bayes-K16/folded_region/c.0.0.0"
FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"


@pytest.fixture(autouse=True)
def solving(tmp_path, monkeypatch):
    """What was `asked` of the solver. With `differs`, it gives other tables, as another release might."""

    def solve(spec, formulation):
        solve.asked.append(spec)
        table = solved(spec)
        if not solve.differs:
            return table
        probabilities = table.folded_probabilities.copy()
        probabilities[(probabilities > 0) & (probabilities < 1)] *= 0.999
        return dataclasses.replace(table, folded_probabilities=probabilities)

    solve.asked, solve.differs = [], False
    monkeypatch.setattr("solver.builds._build.solve_spec", solve)
    monkeypatch.chdir(tmp_path)
    Path("shipped").mkdir()
    return solve


def run(count, *more, destination="www", work="work"):
    """With no work folder, and a manifest of the first `count` tables."""
    shutil.rmtree("work", ignore_errors=True)
    levels = [spec.alpha for spec in FIRST[:count]]
    Path("shipped/manifest.toml").write_text(f"[[tables]]\nlevels = {levels}\nK = 16")
    options = ["--manifest", "shipped/manifest.toml", "--work", work, "--jobs", "1"]
    return publish_library.main([destination, *options, *more])


@pytest.fixture(scope="module")
def two_versions(tmp_path_factory):
    write(store := tmp_path_factory.mktemp("published"), FIRST[:1])
    root = (store / "zarr.json").read_bytes()
    write(store, FIRST[:2])
    return store, root


@pytest.fixture
def first_root(solving, two_versions):
    """The destination has two versions, and this was its root when it had one."""
    shutil.copytree(two_versions[0], WWW, ignore=shutil.ignore_patterns(".build"))
    return two_versions[1]


@pytest.mark.parametrize("root", ["older", slow("lost"), slow("damaged")])
def test_versions_that_a_root_has_lost_are_listed_again(first_root, solving, capsys, root):
    before = files(WWW)
    (WWW / "zarr.json").write_bytes(first_root if root == "older" else first_root[:40])
    if root == "lost":
        (WWW / "zarr.json").unlink()
    assert run(2) == 0
    assert f"Listed {'version 2' if root == 'older' else 'versions 1 and 2'} of" in capsys.readouterr().out
    assert (files(WWW), solving.asked) == (before, [])


def test_a_hidden_version_keeps_its_number_when_the_manifest_has_moved_on(first_root):
    (WWW / "zarr.json").write_bytes(first_root)
    assert run(1) == 0
    assert [contents(WWW, version) for version in (1, 2, 3)] == [ids(FIRST[:n]) for n in (1, 2, 1)]


@pytest.mark.parametrize("hidden", [slow(False), True])
def test_a_damaged_chunk_is_mended_by_solving_again(first_root, solving, capsys, hidden):
    before = files(WWW)
    (WWW / CHUNK.replace("v1", "v2")).write_bytes(b"rot")
    if hidden:
        (WWW / "zarr.json").write_bytes(first_root)
    assert run(2) == 0
    assert "Mended version 2" in capsys.readouterr().out
    assert (files(WWW), solving.asked) == (before, [FIRST[1]])


@pytest.mark.slow
def test_a_table_that_the_manifest_has_dropped_is_mended_too(first_root):
    run(1)
    before = files(WWW)
    shutil.rmtree(WWW / "v2/bayes-K16")
    assert run(1) == 0
    assert files(WWW) == before


@pytest.mark.parametrize("history", [[FIRST[:1]], [FIRST, FIRST[1:]]], ids=["the same", "another"])
def test_a_table_is_taken_from_the_shipped_library_whatever_its_history(first_root, solving, history):
    before = files(WWW)
    for specs in history:
        write(Path("shipped"), specs)
    (WWW / CHUNK).unlink()
    assert run(2) == 0
    assert (files(WWW), solving.asked) == (before, [])


@pytest.mark.parametrize("name", [slow("zarr.json"), "folded_region/zarr.json"])
def test_damaged_metadata_needs_no_solving(first_root, solving, name):
    before = files(WWW)
    (WWW / "v1/bayes-K16" / name).write_bytes(b"{")
    assert run(2) == 0
    assert (files(WWW), solving.asked) == (before, [])


def test_a_damaged_catalog_needs_a_copy(first_root, capsys):
    before = files(WWW)
    (WWW / "v1/zarr.json").write_bytes(b"{")
    assert run(2) == 1
    assert "medtest store publish COPY" in capsys.readouterr().err
    write(Path("shipped"), FIRST[:1])
    assert run(2) == 0
    assert files(WWW) == before


@pytest.mark.parametrize("hidden", [False, True])
def test_a_table_with_another_hash_is_named_and_never_put_in_its_place(first_root, solving, capsys, hidden):
    (WWW / CHUNK.replace("v1", "v2")).unlink()
    if hidden:
        (WWW / "zarr.json").write_bytes(first_root)
    before, solving.differs = files(WWW), True
    assert run(2) == 1
    error = capsys.readouterr().err
    assert all(words in error for words in (str(FIRST[1]), "highspy", "medtest store publish COPY"))
    assert files(WWW) == before


@pytest.mark.parametrize("differs", [False, True], ids=["the same solver", "another solver"])
@pytest.mark.parametrize(
    ("earlier", "kills"),
    [(1, [3]), slow(0, range(7)), slow(1, range(7))],
    ids=["once", "before each write of a first version", "before each write of a second"],
)
def test_a_run_that_is_killed(monkeypatch, solving, earlier, kills, differs):
    for fatal in kills:
        shutil.rmtree(WWW, ignore_errors=True)
        room, solving.differs = iter(range(fatal)), False
        if earlier:
            write(WWW, FIRST[:1])

        def put(self, name, content, put=_destination._Folder.put, room=room, **options):
            if self.source.endswith("www") and next(room, None) is None:
                (WWW / name).parent.mkdir(parents=True, exist_ok=True)
                raise KeyboardInterrupt
            put(self, name, content, **options)

        with monkeypatch.context() as patch:
            patch.setattr(_destination._Folder, "put", put)
            assert run(2) == 130
        solving.differs = differs
        assert run(2) == 0
        assert [each.tables for each in stores.verify(store=WWW)] == [1, 2][1 - earlier :]
        assert not earlier or contents(WWW, 1) == ids(FIRST[:1])


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs fork and kill -9")
def test_kill_9_anywhere_in_the_upload(tmp_path, solving, count=40):
    """Half of the next runs have a solver that gives other tables."""
    (tmp_path / "my.toml").write_text("[[tables]]\nlevels = [0.05, 0.01, 0.02]\nK = 16")
    command = [sys.executable, "-m", "tests.solver.builds.kill_builds", tmp_path, str(count), "schedule"]
    subprocess.run(command, cwd=FIXTURES.parents[1], check=True, capture_output=True, timeout=600)
    for trial in range(count):
        store, solving.differs = tmp_path / str(trial) / "tables", trial % 4 > 1
        listed = lookup.tables(store=store).version if (store / "zarr.json").exists() else 0
        before = [contents(store, version + 1) for version in range(listed)]
        schedule(tmp_path, store)
        assert [each.tables for each in stores.verify(store=store)] == [2, 3][trial % 2 :]
        assert [contents(store, version + 1) for version in range(listed)] == before
        assert not list(store.rglob("*.part"))


def test_a_catalog_that_was_cut_short_on_its_way_gives_up_its_number():
    run(1)
    (WWW / "v2").mkdir()
    (WWW / "v2/zarr.json").write_bytes(b'{"written by": "another rel')
    assert run(2) == 0
    assert contents(WWW, 2) == ids(FIRST[:2])
    assert b'{"written by": "another rel' in files(WWW / "v2").values()


def test_a_hidden_catalog_that_was_cut_short_is_known_by_its_start(first_root):
    before = files(shutil.copytree(WWW, Path("shipped"), dirs_exist_ok=True))
    (WWW / "zarr.json").write_bytes(first_root)
    (WWW / "v2/zarr.json").write_bytes(before["v2/zarr.json"][:200])
    assert run(2) == 0
    assert files(WWW) == before


def test_a_work_folder_that_is_kept_recovers_too(first_root, solving):
    before = files(shutil.copytree(WWW, Path("kept")))
    Path("kept/zarr.json").write_bytes(first_root)
    Path("kept/v1/zarr.json").write_bytes(b"rot")
    assert run(2, work="kept") == 0
    assert (files(WWW), files(Path("kept")), solving.asked) == (before, before, [])


@pytest.mark.slow
def test_a_destination_at_a_url_recovers(tmp_path):
    import fsspec

    url, held = f"memory://{tmp_path.name}", fsspec.get_mapper(f"memory://{tmp_path.name}")
    run(1, destination=url)
    first_root = held["zarr.json"]
    run(2, destination=url)
    before = dict(held)
    held.update({"zarr.json": first_root, CHUNK: b"rot"})
    assert run(2, "--ch", destination=url) == 1
    assert run(2, destination=url) == run(2, "--check", destination=url) == 0
    assert dict(held) == before


@pytest.mark.parametrize("fixture", ["format-1", slow("format-2")])
def test_the_stores_of_earlier_releases_are_mended_table_by_table(fixture):
    from solver.builds._mend import rebuild_group
    from solver.builds._workers import Processes

    shutil.copytree(FIXTURES / fixture, WWW)
    for chunk in WWW.rglob("c.*"):
        chunk.unlink()
    stores.recover(WWW, rebuild=lambda *group: rebuild_group([FIXTURES / fixture], Processes(1), *group))
    assert [contents(WWW, v) for v in (1, 2)] == [contents(FIXTURES / fixture, v) for v in (1, 2)]


@pytest.mark.parametrize("fault", [None, "behind the manifest", "unlisted", "damaged", "absent"])
def test_checking_judges_the_destination_and_writes_nothing(first_root, fault):
    write(Path("shipped"), FIRST[:1])
    if fault == "unlisted":
        (WWW / "zarr.json").write_bytes(first_root)
    elif fault == "damaged":
        (WWW / CHUNK).unlink()
    elif fault == "absent":
        shutil.rmtree(WWW)
    before = files(WWW)
    assert run(1 if fault in ("behind the manifest", "unlisted", "absent") else 2, "--check") == (
        fault is not None
    )
    assert files(WWW) == before
    assert not Path("work").exists()


def test_a_wrong_option_stops_the_job_before_it_writes(first_root):
    (WWW / "zarr.json").write_bytes(first_root)
    with pytest.raises(SystemExit, match="2"):
        run(2, "--dry-run")
    assert lookup.tables(store=WWW).version == 1
    assert not Path("work").exists()
