"""The estimate of a path's inflation, against the variance that the statistics were drawn with."""

import numpy as np
import pytest
from scipy import special

from lookup import z_from_p
from lookup.laws._inflation import estimate_inflation


def statistics(variance, share=0.0, effect=3.0, size=100_000):
    rng = np.random.default_rng(0)
    effects = np.where(rng.random(size) < share, rng.normal(effect, 1, size), 0)
    return np.sqrt(variance) * (effects + rng.standard_normal(size))


@pytest.mark.parametrize("variance", [0.7, 1, 1.2, 2.5, 6])
@pytest.mark.parametrize(("share", "effect"), [(0, 3), (0.03, 3), (0.25, 3), (0.4, 40)])
def test_the_variance_of_the_nulls_is_found_among_true_effects(variance, share, effect):
    found = estimate_inflation(statistics(variance, share, effect))
    assert found.estimate == pytest.approx(variance, rel=0.07)
    assert 0.8 * variance < found.lower < 1.01 * variance


@pytest.mark.parametrize(
    "spoil",
    [
        lambda z: z.round(1),
        lambda z: z_from_p((2 * special.ndtr(-abs(z))).round(2)),
        lambda z: np.where(abs(z) < 0.2, 0, z),
        lambda z: np.append(z, np.repeat([0, np.nan, np.inf, 1e308], 5_000)),
    ],
)
def test_rounding_and_piles_do_not_bias_it(spoil):
    assert estimate_inflation(spoil(statistics(1.3))).estimate == pytest.approx(1.3, rel=0.03)


@pytest.mark.parametrize(
    "z", [[], [np.nan], np.ones(500), np.full(500, np.inf), statistics(1, size=30), statistics(1, 1, 6)]
)
def test_without_enough_nulls_there_is_no_estimate(z):
    assert np.isnan(estimate_inflation(np.array(z, dtype=float))).all()


def test_a_unit_null_is_found_among_more_numerous_clear_effects():
    assert estimate_inflation(statistics(1, 0.6, 4.5)).estimate == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    "shift",
    [
        lambda rng: 1.5,
        lambda rng: rng.uniform(-4, 4, 5_000),
        lambda rng: rng.choice([-2, 2], 5_000),
        lambda rng: rng.normal(0, 7, 5_000),
    ],
    ids=["off centre", "short tails", "two humps", "far too wide"],
)
@pytest.mark.parametrize("noise", [0.6, 1])
def test_a_null_that_a_factor_has_moved_is_not_taken_for_effects(shift, noise):
    rng = np.random.default_rng(0)
    z = shift(rng) + rng.normal(0, noise, 5_000)
    found = estimate_inflation(z)
    assert 0.75 * np.mean(z**2) < found.estimate < 2.2 * np.mean(z**2)
    assert 1.5 < found.lower < found.estimate
