"""What the shipped single tables promise."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lookup
from lookup.store import Reader, examine, in_stored_order, open_library
from solver.builds._manifest import read_manifest
from solver.programs._prior import mean_power
from tests import independent
from tests.effort import slow

ARTIFACTS = Path(__file__).parents[3] / "artifacts"


def test_the_library_is_intact_and_as_declared():
    library = open_library()
    tables = map(Reader(library.location).read, in_stored_order(library.entries))  # which checks each hash
    assert {table.spec for table in tables} == set(read_manifest(ARTIFACTS / "manifest.toml"))


@pytest.mark.parametrize(("part", "parts"), [(0, 25), *(slow(part, 4) for part in range(4))])
def test_the_library_is_certified(part, parts):
    """Every later table, and a tenth of version 1, which is pinned. The schedule certifies them all."""
    library, first = open_library(), sorted(entry.id for entry in open_library(version=1).entries)
    passed_over = set(first) - set(first[::10])
    entries = in_stored_order(entry for entry in library.entries if entry.id not in passed_over)[part::parts]
    assert set(examine(library.location, entries)) == {None}


def minimax_mean_power(alpha, b):
    """The sum over its squares under the marginal law N(0, 1 + b), as an integral past 10,000 of them."""
    count = min(int(1 / alpha), 10_000)
    tails = np.minimum(np.arange(count + 2) * alpha, 1)
    z = stats.norm.isf(tails / 2)
    squares = (np.diff(2 * stats.norm.sf(z / np.sqrt(1 + b))) ** 2).sum()
    rest = (np.arange(2000) + 0.5) / 2000 * z[-1]
    ratio = stats.halfnorm.pdf(rest, scale=np.sqrt(1 + b)) ** 2 / stats.halfnorm.pdf(rest)
    return squares + alpha * ratio.mean() * z[-1]


@pytest.mark.parametrize("df", ["normal", "100+"])
@pytest.mark.parametrize("step", [40, slow(1)])
def test_every_fine_table_beats_minimax_and_is_near_its_bound(df, step):
    assert minimax_mean_power(1e-7, 2 * stats.norm.isf(5e-8)) == pytest.approx(0.014286, abs=1e-6)
    levels = [
        t.levels[0] for t in lookup.tables() if (t.method, t.loss, t.df, t.K) == ("bayes", "0-1", df, 256)
    ]
    assert len(levels) > 500
    for level in levels[::step]:
        table = lookup.load(level, df=df)
        b = table.edges[-1]
        beyond_b, beyond_c = 2 * stats.norm.sf(np.array([b, b / 2]) / np.sqrt(1 + b))
        power = table.region_gain + 2 * beyond_b * beyond_c - beyond_b**2
        assert table.region_gain >= 0.997 * table.dual_bound, level
        assert level > 0.1 or power > minimax_mean_power(level, b), level
    assert power == pytest.approx(mean_power(table), rel=1e-6)


@pytest.mark.parametrize("alpha", [0.05, 1e-6])
@pytest.mark.parametrize("df", [None, 30, *map(slow, [3, 5, 10, 49, 200, 600])])
def test_size_under_the_noncentral_t(alpha, df):
    table = lookup.load(alpha, df=df)
    assert independent.size(table, table.region, np.arange(0, 15, 0.25), df).max() <= alpha * (1 + 1e-9)
    delta = np.append(np.arange(0, 20, 0.02), np.geomspace(20, 1e5, 15))
    for randomize in (False, True):
        sizes = lookup.power(delta, 0, method="bayes", alpha=alpha, df=df, randomize=randomize)
        assert 0.99 * alpha < sizes.max() <= alpha * (1 + 1e-9)


def test_real_pairs(shared_data):
    zx, zy = lookup.z_from_p(np.loadtxt(shared_data / "hdmt_snp.csv.gz", delimiter=",", skiprows=1).T)
    paper = lookup.load(K=64)
    for options in ({"method": "bayes"}, {"table": paper}, {"table": paper, "randomize": True, "rng": 0}):
        result = lookup.mediation_test(zx, zy, **options)
        assert result.reject.sum() == pytest.approx(4350, rel=0.02)
        assert result.joint_rejects.sum() == 2223
    assert lookup.multiple_test(zx, zy, method="bayes", correction="bonferroni").reject.sum() >= 57
    assert lookup.multiple_test(zx, zy, correction="bh").reject.sum() >= 128
