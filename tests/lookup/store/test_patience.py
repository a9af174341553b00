"""A transfer is given up for silence or a refusal, never for taking long."""

import time

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import lookup
from lookup.store import _remote, fetcher
from medtest.stores._destination import destination_at
from tests.effort import slow
from tests.lookup.store.servers import serving
from tests.lookup.store.test_remote import Clock

CONTENT = bytes(range(256)) * 2000


@pytest.fixture
def server(tmp_path):
    (tmp_path / "bucket").mkdir()
    (tmp_path / "bucket" / "file").write_bytes(CONTENT)
    with serving(tmp_path) as server:
        yield server


@pytest.fixture(params=["http", slow("s3")])
def fetch(request, server, monkeypatch):
    """The S3 client is given every setting, so that it looks for nothing elsewhere."""
    settings = {"key": "dummy", "secret": "dummy", "client_kwargs": {"region_name": "us-east-1"}}
    monkeypatch.setitem(fsspec.config.conf, "s3", settings | {"endpoint_url": f"http://{server.host}"})
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    fetch = fetcher(f"http://{server.host}/bucket" if request.param == "http" else "s3://bucket")
    assert fetch("file") == CONTENT
    return fetch


def test_a_slow_but_steady_download_arrives(server, fetch, monkeypatch):
    monkeypatch.setattr(_remote, "PATIENCE", 1.5)
    server.trouble = lambda request: "slow"
    assert fetch("file") == CONTENT


def test_a_download_that_falls_silent_is_given_up(server, fetch, monkeypatch):
    monkeypatch.setattr(_remote, "PATIENCE", 0.5)
    server.trouble = lambda request: "stall"
    with pytest.raises(lookup.StoreError, match=r"cannot reach.*(Timeout|no answer)"):
        fetch("file")


def test_a_long_download_that_breaks_is_made_again(server, monkeypatch):
    monkeypatch.setattr(_remote, "time", clock := Clock())
    server.trouble = lambda request: clock.sleep(100) or ("half" if len(server.requests) == 1 else None)
    assert fetcher(f"http://{server.host}/bucket")("file") == CONTENT


def test_a_bad_request_is_not_made_again(server, fetch, monkeypatch):
    monkeypatch.setattr(_remote, "time", clock := Clock())
    server.trouble = lambda request: 400
    with pytest.raises(lookup.StoreError, match="cannot reach"):
        fetch("file")
    assert not clock.skipped


def test_a_file_system_without_a_timeout_may_be_slow_both_ways(tmp_path, monkeypatch):
    class Slow:
        def __init__(self, file):
            self.file = file

        def __enter__(self):
            return self

        def __exit__(self, *error):
            pass

        def read(self, size=-1):
            piece = self.file.read(size)
            time.sleep(len(piece) / len(CONTENT))
            return piece

    def pipe_file(self, path, value, pipe_file=MemoryFileSystem.pipe_file, **options):
        time.sleep(1)
        pipe_file(self, path, value, **options)

    monkeypatch.setattr(_remote, "PATIENCE", 0.6)
    monkeypatch.setattr(MemoryFileSystem, "pipe_file", pipe_file)
    destination_at(url := f"memory://{tmp_path.name}").put("file", CONTENT)
    monkeypatch.setattr(MemoryFileSystem, "open", lambda self, path, *_, **__: Slow(self._open(path)))
    monkeypatch.setattr(MemoryFileSystem, "cat_file", fsspec.AbstractFileSystem.cat_file)
    assert fetcher(url)("file") == CONTENT


def with_status(**status):
    return type("HttpError", (Exception,), status)()


@pytest.mark.parametrize(
    ("error", "passes"),
    [
        (with_status(code=400), False),  # these five are the forms that gcsfs raises
        (with_status(code=401), False),
        (with_status(code="403"), False),
        (OSError("Forbidden: b/bucket/o\nThe caller has no access"), False),
        (with_status(code=503), True),
        (with_status(status_code=403), False),  # Azure's
        (with_status(code=104), True),  # no status at all
        (OSError("Connection reset"), True),
    ],
)
def test_a_refusal_is_raised_at_once_whatever_its_status_is_called(monkeypatch, error, passes):
    def fail(filesystem, path):
        raise error

    monkeypatch.setattr(_remote, "time", clock := Clock())
    with pytest.raises(lookup.StoreError, match="cannot reach"):
        _remote.request("memory://bucket", "file", fail)
    assert (clock.skipped > 20) if passes else (clock.skipped == 0)
