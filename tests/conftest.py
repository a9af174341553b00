import hashlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("thorough", derandomize=True, deadline=None, max_examples=50, database=None)
settings.register_profile("quick", settings.get_profile("thorough"), max_examples=15)
settings.load_profile("quick")

os.environ.pop("MEDTEST_STORE", None)


def pytest_addoption(parser):
    parser.addoption("--rewrite-examples", action="store_true", help="write their output into the manual")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, request, monkeypatch):
    """No test shares a cache of remote stores with another, or with the user. It is made only if used."""
    name = hashlib.sha256(request.node.nodeid.encode()).hexdigest()[:16]
    monkeypatch.setenv("MEDTEST_CACHE", str(tmp_path_factory.getbasetemp() / "caches" / name))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside data sets, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return folder
