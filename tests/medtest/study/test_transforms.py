"""Transforms, against the same analysis of columns that were transformed beforehand."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import medtest
from tests.medtest.checks.support import mentions, naming, note_of, warns

N = 150
X = np.arange(N) % 2


def blom(values):
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    return stats.norm.ppf((ranks - 0.375) / (np.isfinite(values).sum(axis=0) + 0.25))


def fit(mediators, y, x=X, function=medtest.fit_paths, **options):
    return function({"x": x, "y": y}, exposure="x", mediators=mediators, outcome="y", **options)


@pytest.mark.parametrize(("name", "change"), [("log", np.log), ("logit", special.logit), ("rank", blom)])
def test_each_scale_is_what_it_says_and_is_named(name, change):
    rng = np.random.default_rng(0)
    shares, y = rng.beta(2, 5, (N, 3)).round(2).clip(0.01), rng.beta(2, 2, N)
    shares[5, 1] = y[0] = np.nan
    shares[0] = -1  # in a row that is left out anyway
    found = fit(shares, y, transform=name, outcome_transform=name)
    expected = fit(change(shares[1:]), change(y[1:]), X[1:])
    np.testing.assert_allclose([found.a, found.b, found.zy], [expected.a, expected.b, expected.zy])
    assert {"transform", "outcome-transform"} <= set(found.notes.codes)
    assert f"{name}(y)" in str(found)


@given(power=st.floats(0.2, 3))
def test_ranks_do_not_depend_on_the_scale(power):
    mediators, y = np.random.default_rng(1).lognormal(size=(2, N))[..., None]
    np.testing.assert_allclose(*(fit(m, y[:, 0], transform="rank").zy for m in (mediators, mediators**power)))


def test_a_value_that_cannot_be_transformed_is_reported():
    rng = np.random.default_rng(2)
    mediators, y = rng.lognormal(size=(N, 2)), rng.normal(size=N)
    mediators[[7, 9], 0] = 0
    with warns("not-transformed", "1 'm0'"):
        found = fit(mediators, y, transform="log")
    assert found.reason[0].startswith("cannot be transformed") and found.reason[1] == ""
    assert mentions(found.reason[0], "2 0 7")  # how many values, the first, and its position
    with pytest.raises(ValueError, match=naming("outcome_transform='log' 'y'")):
        fit(mediators, y, outcome_transform="log")
    with pytest.raises(ValueError, match=naming("outcome_transform='rank' 'y'")):
        fit(mediators, y > 0, outcome_transform="rank")
    with pytest.raises(ValueError, match=naming("outcome_transform outcome_model='poisson'")):
        fit(mediators, abs(y), outcome_transform="log", outcome_model="poisson")


def test_ranks_do_not_hide_a_missing_value_code():
    mediators, y = np.random.default_rng(3).normal(size=(2, N))
    mediators[:3] = y[3:6] = -999
    with warns("missing-code", "-999 'y' 'm0'"):
        fit(mediators[:, None], y, function=medtest.mediate, transform="rank", outcome_transform="rank")


def community(seed, n=N, parts=6):
    """Shares, of which the first alone mediates; the outcome; and the logarithms of the true amounts."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(np.linspace(0, 1, parts), 0.4, (n, parts))
    logs[:, 0] += 1.2 * (np.arange(n) % 2)
    y = 1.5 * logs[:, 0] + rng.normal(size=n)
    return special.softmax(logs, axis=1), y, logs


def test_log_ratios_are_to_the_parts_that_do_not_change():
    shares, y, logs = community(0)
    found = fit(shares, y, transform="log-ratio")
    np.testing.assert_allclose(found.zx, fit(logs - logs[:, 1:].mean(axis=1, keepdims=True), y).zx)
    assert mentions(note_of(found, "transform"), "5 6 'm0'")
    depth = np.random.default_rng(0).uniform(1e3, 1e5, (N, 1))
    np.testing.assert_allclose(fit(shares * depth, y, transform="log-ratio").zy, found.zy)


def test_one_changing_part_drags_no_other_even_in_a_large_study():
    fits = [fit(*community(seed, 4000)[:2], np.arange(4000) % 2, transform="log-ratio") for seed in range(12)]
    for path in ([own.zx[1:] for own in fits], [own.zy[1:] for own in fits]):
        assert np.mean(np.square(path)) < 1.5


def test_a_zero_is_half_the_smallest_share_of_its_part():
    shares, y, _ = community(1)
    shares[:40, 5], shares[3, 4] = 0, -0.1
    with warns("not-transformed", "'m4'"):
        found = fit(shares, y, transform="log-ratio")
    closed = np.delete(shares, 4, axis=1) / np.delete(shares, 4, axis=1).sum(axis=1, keepdims=True)
    closed[:40, 4] = closed[40:, 4].min() / 2
    ratios = np.log(closed) - np.log(closed[:, 1:4]).mean(axis=1, keepdims=True)
    np.testing.assert_allclose(np.delete(found.zy, 4), fit(ratios, y).zy)
    assert mentions(note_of(found, "zeros-replaced"), "40")


def test_shares_get_a_warning_and_other_positive_data_do_not():
    shares, y, logs = community(2)
    for given_as in (shares, (100 * shares).round()):
        with warns("composition", remedy="transform='log-ratio'"):
            result = fit(given_as, y, function=medtest.mediate)
        assert any(mentions(note_of(result, "composition"), total) for total in ("1", "100", "99.9"))
    arrays = np.random.default_rng(0).permuted(np.tile(np.linspace(4, 12, 3000), (N, 1)), axis=1)
    with warnings.catch_warnings(action="error"):
        for clean in (np.exp(logs), shares[:, 1:4], arrays):
            assert "composition" not in fit(clean, y, function=medtest.mediate).notes.codes
