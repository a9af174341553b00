"""After a screen: the discoveries in one model, and the bystanders among them."""

import warnings

import numpy as np
import pytest

from medtest.factors import _selection
from tests.medtest.factors.support import TRUE, fit, least_squares, screen, study


def with_echoes(loading, count=1, noise=0.6):
    """The mediators from 10 on repeat the first with noise, and do nothing to the outcome."""
    data, matrix, _ = study(500, 200, seed=1, loading=loading, confounding=0)
    matrix[:, 10 : 10 + count] = matrix[:, :1] + np.random.default_rng(0).normal(0, noise, (500, count))
    return data, matrix


def plain_screen(data, matrix, **options):
    with warnings.catch_warnings(action="ignore"):
        return screen(data, matrix, factors=None, **options)


@pytest.mark.parametrize("binary", [False, True])
def test_a_plain_screen_keeps_its_discoveries_and_marks_the_bystander(binary):
    data, matrix = with_echoes(0, noise=0.8)
    data["y"] = data["y"] > np.median(data["y"]) if binary else data["y"]
    result = plain_screen(data, matrix)
    assert np.flatnonzero(result.reject).tolist() == [*TRUE, 10]
    assert np.flatnonzero(result.bystander).tolist() == [10] and list(result.to_dict())[-1] == "bystander"
    together = fit(data, matrix[:, result.reject], factors=None, structure="parallel")
    assert result.joint.names.tolist() == ["m0", "m1", "m2", "m10"]
    np.testing.assert_allclose(result.joint.indirect, together.indirect)
    assert result.joint.combined == pytest.approx(together.combined)
    assert "selected-effects" in result.joint.notes.codes
    assert f"{result.joint.combined.indirect:.3g}" in repr(result)


def test_with_factors_a_bystander_is_marked_and_is_no_discovery():
    data, matrix = with_echoes(0.7)
    result = screen(data, matrix, screen="fwer", alpha=0.01)
    assert np.flatnonzero(result.reject).tolist() == TRUE and np.flatnonzero(result.bystander).tolist() == [
        10
    ]
    joint, scores = result.joint, result.factors.scores
    np.testing.assert_allclose([joint.b, joint.se_b], [result.fit.b[TRUE], result.fit.se_b[TRUE]])
    expected = least_squares(matrix[:, 1], np.ones(500), data["age"], scores, data["x"])
    assert (joint.a[1], joint.se_a[1]) == pytest.approx(expected[:2])
    assert joint.combined.lower < 3 * 1.5 * 0.6 < joint.combined.upper


@pytest.mark.parametrize(("count", "noise"), [(1, 0), (120, 1)])
def test_discoveries_that_do_not_fit_in_one_model_are_cut_down(count, noise, monkeypatch):
    monkeypatch.setattr(_selection, "most_candidates", lambda subjects: 50)
    result = plain_screen(*with_echoes(0, count, noise), screen="fwer")
    assert result.reject.sum() > 3 + 0.8 * count and result.bystander.sum() > 0.8 * count
    assert {"m1", "m2"} < set(result.joint.names) and "joint-subset" in result.joint.notes.codes


def test_within_subjects_the_bystander_is_found_among_the_deviations():
    data, matrix = with_echoes(0, noise=0.8)
    data["id"] = np.arange(500) // 4
    matrix += np.random.default_rng(1).normal(0, 10, (125, 200))[data["id"]]
    result = plain_screen(data, matrix, within="id")
    assert np.flatnonzero(result.bystander).tolist() == [10] and "factor-structure" not in result.notes.codes


def test_there_is_no_joint_model_without_a_screen_or_a_discovery():
    data, matrix = with_echoes(0)
    unscreened, empty = plain_screen(data, matrix, screen=None), plain_screen(data, matrix[:, 20:])
    assert unscreened.joint is None and "bystander" not in unscreened.to_dict()
    assert plain_screen(data, matrix, interaction=True).joint is None
    assert empty.joint is None and not empty.to_dict()["bystander"].any()
