import numpy as np
import pandas as pd
import pytest

from tests.medtest.cli.conftest import medtest as command  # noqa: F401


@pytest.fixture
def frame(tmp_path, monkeypatch):
    """Forty subjects. The test runs in an empty folder."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(5)
    x, site = np.arange(40) % 2, rng.permutation(np.arange(40) % 4) + 1
    m = (10 + x + (site == 2) + rng.normal(size=40)).round(2)
    y = (m + 2 * (site == 2) + rng.normal(size=40)).round(2)
    return pd.DataFrame({"id": [f"S{i:02d}" for i in range(40)], "x": x, "site": site, "m": m, "y": y})
