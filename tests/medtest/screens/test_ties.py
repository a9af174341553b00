import numpy as np
import pytest

from medtest.screens import near_ties

RNG = np.random.default_rng


@pytest.mark.parametrize("rows", [0, 5, 300, 200_000])
@pytest.mark.parametrize("decimals", [1, 2, 15])
def test_continuous_statistics_have_no_excess_of_near_ties(rows, decimals):
    z = RNG(rows).normal(size=(2, rows))
    for family in (z, z + 1.5, 0.7 * z, z * (RNG(1).random((2, rows)) < 0.6)):
        assert near_ties(*family.round(decimals)) is None


def test_rare_binary_mediators_in_balanced_groups_have():
    """Score statistics of a mediator that 5% of four equal groups have."""
    a, b, c, d = RNG(5).binomial(25, 0.05, size=(4, 500))
    with np.errstate(invalid="ignore"):
        zx, zy = np.array([a + b - c - d, a - b + c - d]) / np.sqrt(a + b + c + d)
    warning = near_ties(zx, zy)
    assert warning.code == "near-ties" and "islands=False" in warning.remedy
