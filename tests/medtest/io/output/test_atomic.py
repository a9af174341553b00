import errno
import os
import stat

import pytest

from medtest.io import FileError, atomic_output, check_output


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), FileError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, seen):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(seen), atomic_output(path) as stream:
        stream.write(b"half")
        raise failure
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"out.csv": "old"}


def test_replacing_a_file_keeps_its_mode_and_links_to_it(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    path.chmod(0o600)
    (link := tmp_path / "link.csv").symlink_to(path)
    with atomic_output(link) as stream:
        stream.write(b"new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode), link.is_symlink()) == ("new", 0o600, True)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_output(path) as stream:
        stream.write(b"rows")
    assert (os.read(reader, 10), path.is_fifo()) == (b"rows", True)
    os.close(reader)


def test_the_input_is_refused_as_output_under_any_name(tmp_path):
    (source := tmp_path / "in.csv").write_text("data")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(FileError, match=f"{name}.*input"):
            check_output(tmp_path / name, [source])


def test_an_impossible_output_is_refused_beforehand(tmp_path):
    with pytest.raises(FileError, match=r"folder.*results\.csv"):
        check_output(tmp_path)
    with pytest.raises(FileError, match=r"folder .*absent "):
        check_output(tmp_path / "absent" / "out.csv")
    check_output(tmp_path / "fine.csv")
    assert not list(tmp_path.iterdir())
