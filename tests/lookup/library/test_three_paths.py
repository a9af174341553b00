"""What the shipped tables of three paths promise, by a computation that shares no code with them."""

import numpy as np
import pytest

import lookup
from tests import independent
from tests.effort import slow

DENSE = np.append(np.arange(0, 14, 0.04), [20, 50, 1e3, 1e6])
BOTH = pytest.mark.parametrize("method", ["bayes", "bayes-pvalue"])


def shipped(method, alpha, **options):
    if method == "bayes":
        return independent.cube(lookup.load(alpha, paths=3, **options))
    return independent.cube(lookup.load(method=method, paths=3, **options), alpha)


@BOTH
def test_power(method):
    edges, cells = shipped(method, 0.05)
    at_two = independent.cube_power(edges, cells, [[2]] * 3).item()
    assert independent.mean_power(edges, cells, 0.05) >= 0.093
    assert at_two >= 0.205
    assert lookup.power(2, 2, 2, method=method) == pytest.approx(at_two)


@BOTH
@pytest.mark.parametrize("islands", [True, False])
@pytest.mark.parametrize("alpha", [0.1, 0.05, 0.01, 0.001])
def test_size_over_each_null_plane(method, islands, alpha):
    assert 0.999 * alpha < independent.plane_size(*shipped(method, alpha, islands=islands), DENSE) <= alpha


@pytest.mark.parametrize("islands", [True, False])
def test_pvalues_are_valid_between_and_beyond_the_levels(islands):
    for t in np.geomspace(1e-5, 0.999, 15):
        assert independent.plane_size(*shipped("bayes-pvalue", t, islands=islands), DENSE) <= t * (1 + 1e-9)


@BOTH
@pytest.mark.parametrize(
    "dfs", [(12, 29), (33, 500), (100, 101), *map(slow, [(2, 3), (30, 30), (46, 48), (196, 198)])]
)
def test_size_under_the_noncentral_t(method, dfs):
    assert independent.plane_size(*shipped(method, 0.05, df=dfs), np.arange(0, 14, 0.2), dfs) <= 0.05
