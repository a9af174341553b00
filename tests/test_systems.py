"""What differs on Windows and macOS, as far as it can be imitated on any system."""

import errno
import io
import os
import runpy
import stat
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

import lookup
from lookup.store import _location, is_remote, locate, shown
from medtest import stores
from medtest.stores import _verify
from scripts.benchmarks.measure import Figure
from solver.builds import _workers
from tests.effort import slow
from tests.lookup.store.support import FIRST, contents, ids, write

CLONE = Path(__file__).resolve().parents[1]


def in_use(*arguments):
    """What Windows raises for a file that another program has open."""
    raise PermissionError(errno.EACCES, "Access is denied")


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr("lookup.store._disk.WINDOWS", True)
    monkeypatch.setattr("lookup.store._disk.time", SimpleNamespace(sleep=lambda seconds: None))


def build_publish_and_export(folder):
    for count in (1, 2):
        write(folder / "built", FIRST[:count])
        stores.publish(folder / "built", folder / "copy")
    stores.export(lookup.load(store=folder / "copy"), folder / "grid.csv")
    assert contents(folder / "copy") == ids(FIRST[:2])
    assert len((folder / "grid.csv").read_bytes().splitlines()) == 32


def test_a_rename_outlasts_a_reader_or_a_virus_scanner(windows, tmp_path, monkeypatch):
    tried = set()

    def second_time(rename):
        def patched(source, target):
            tried.symmetric_difference_update({target})
            return in_use() if target in tried else rename(source, target)

        return patched

    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, second_time(getattr(os, name)))
    build_publish_and_export(tmp_path)


def test_an_output_that_stays_open_is_kept_and_the_cause_named(windows, tmp_path, monkeypatch):
    (tmp_path / "grid.csv").write_text("open in a spreadsheet")
    table = lookup.load(K=64)
    monkeypatch.setattr(os, "replace", in_use)
    with pytest.raises(Exception, match=r"cannot write .*grid\.csv.*another program has it open"):
        stores.export(table, tmp_path / "grid.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["open in a spreadsheet"]


def test_a_read_outlasts_the_replacing_of_the_root(windows, tmp_path, monkeypatch):
    write(tmp_path, FIRST[:1])
    turns = iter([in_use])
    monkeypatch.setattr(_location, "open", lambda *given: next(turns, open)(*given), raising=False)
    assert lookup.tables(store=tmp_path).version == 1


@pytest.mark.parametrize("code", [errno.EINVAL, slow(errno.ENOTSUP)])
def test_a_network_drive_that_cannot_flush_a_folder(tmp_path, monkeypatch, code):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    build_publish_and_export(tmp_path)


def test_the_drive_itself_is_flushed_where_fsync_does_not(tmp_path, monkeypatch):
    fcntl, commands = pytest.importorskip("fcntl"), []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: commands.append(command))
    write(tmp_path, FIRST[:1])
    assert set(commands) == {51}


def test_what_a_file_manager_leaves_does_not_fill_a_folder(tmp_path):
    for name in ("._zarr.json", ".Spotlight-V100", ".TemporaryItems", "desktop.ini"):
        (tmp_path / name).touch()
    assert write(tmp_path, FIRST[:1]).version == 1


@pytest.mark.parametrize("path", ["C://tables", "c://a@b/tables", r"C:\tables", "C:/tables", r"\\host\share"])
def test_a_drive_letter_is_no_url_scheme(path):
    assert not is_remote(path)
    assert shown(path) == path
    assert locate(path) == os.path.abspath(path)  # noqa: PTH100


def test_file_urls_name_their_host(tmp_path, monkeypatch):
    assert locate(tmp_path.as_uri().replace("file://", "file://localhost")) == str(tmp_path)
    monkeypatch.setattr(_location, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert Path(locate("file://host/share/tables")).as_posix() == "//host/share/tables"


def test_windows_takes_at_most_61_processes(monkeypatch):
    def pool(jobs, *arguments, **options):
        raise RuntimeError(f"{jobs} processes")

    monkeypatch.setattr(_verify, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(_verify, "_TABLES_PER_TASK", 1)
    monkeypatch.setattr(_verify, "sys", SimpleNamespace(platform="win32"), raising=False)
    with pytest.raises(RuntimeError, match=r"^61 processes"):
        stores.verify(jobs=128)


def test_a_worker_on_windows_ends_with_its_build(monkeypatch):
    build_ended, worker_ended = threading.Event(), threading.Event()
    api = SimpleNamespace(
        SYNCHRONIZE=1,
        INFINITE=-1,
        OpenProcess=lambda access, inherit, process: {1234: build_ended}[process],
        WaitForSingleObject=lambda handle, timeout: handle.wait(),
    )
    monkeypatch.setitem(sys.modules, "_winapi", api)
    monkeypatch.setattr(_workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(_workers, "os", SimpleNamespace(name="nt", _exit=lambda code: worker_ended.set()))
    _workers._end_with(1234)
    assert not worker_ended.wait(0.05)
    build_ended.set()
    assert worker_ended.wait(5)


def test_the_benchmarks_survive_a_console_in_cp1252(monkeypatch):
    figure = Figure("δ", 1, "s", at_most=2)
    monkeypatch.setitem(sys.modules, "scripts.benchmarks.bench_lookup", SimpleNamespace(run=lambda: [figure]))
    monkeypatch.setattr(sys, "argv", ["benchmarks", "lookup"])
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("scripts.benchmarks", run_name="__main__")
    assert rb"\u03b4: 1 s (target \u2264 2)" in console.buffer.getvalue()


@pytest.mark.parametrize(
    "line",
    [
        "solve.py --K 8 --jobs 1 --out δ",
        slow("build_artifacts.py --manifest my.toml --out δ --jobs 1"),
        slow("publish_library.py δ --manifest my.toml --work work --jobs 1"),
        slow("reproduce_paper.py --quick --out δ"),
    ],
)
def test_a_script_survives_a_console_in_cp1252(tmp_path, line):
    (tmp_path / "my.toml").write_text("[[tables]]\nlevels = 0.05\nK = 8")
    script, *options = line.split()
    done = subprocess.run(
        [sys.executable, CLONE / "scripts" / script, *options],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert rb"\u03b4" in done.stdout
