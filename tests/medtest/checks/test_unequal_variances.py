"""Unequal variances are reported where they make a standard error wrong, and by how much."""

import re
from contextlib import nullcontext

import numpy as np
import pytest

from medtest import fit_paths
from tests.medtest.checks.support import mentions, warns

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def study(count, exposed=30, spread=1.5, seed=0):
    rng, x = np.random.default_rng(seed), np.arange(300) < exposed
    matrix = rng.normal(size=(300, count)) * np.where(x, spread, 1)[:, None]
    return {"x": x, "y": rng.normal(size=300)}, matrix


def note(data, matrix, **options):
    notes = fit_paths(data, exposure="x", mediators=matrix, outcome="y", **options).notes
    return " ".join(note for note in notes if note.code == "unequal-variances")


def factor(text):
    """How far the standard error is off, which only the note tells."""
    return float(re.search(r"([\d.]+) times", text)[1])


def test_most_single_studies_are_told_and_few_clean_ones():
    assert np.mean([bool(note(*study(1, seed=seed))) for seed in range(40)]) > 0.6
    assert np.mean([bool(note(*study(1, spread=1, seed=seed))) for seed in range(60)]) < 0.05


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_screen_pools_the_evidence_and_warns(missing):
    data, matrix = study(600, spread=1.2)
    matrix[np.random.default_rng(1).random(matrix.shape) < missing] = np.nan
    with warns("unequal-variances", remedy="robust=True"):
        text = note(data, matrix)
    assert "'m" not in text  # it is about them all, and names none
    true, classical = 1.44 / 30 + 1 / 270, (0.1 * 1.44 + 0.9) * (1 / 30 + 1 / 270)
    assert factor(text) == pytest.approx((true / classical) ** 0.5, abs=0.02)
    assert not note(data, matrix, robust=True)


def test_one_mediator_of_a_screen_is_named():
    data, matrix = study(200, spread=1)
    matrix[:30, 7] *= 3
    with warns("unequal-variances", "'m7' a"):
        note(data, matrix)


def test_an_error_that_is_too_large_is_no_warning():
    assert factor(note(*study(100, spread=0.4))) == pytest.approx((0.244 / 0.916) ** 0.5, abs=0.02)


@pytest.mark.parametrize("count", [3, 100])
def test_equal_groups_are_left_alone_unless_the_outcome_varies_too(count):
    data, matrix = study(count, exposed=150, spread=3)
    assert not note(data, matrix)
    data["y"] *= 1 + 2 * data["x"]
    with warns("unequal-variances") if count > 20 else nullcontext():
        text = note(data, matrix)
    assert mentions(text, "b")
    assert factor(text) == pytest.approx((41 / 25) ** 0.5, abs=0.2 / count**0.5 + 0.03)


def test_skewness_alone_is_left_alone_and_both_together_are_named():
    data, matrix = study(300, spread=1)
    assert not note(data, np.exp(matrix))
    with warns("unequal-variances", remedy="saddlepoint robust=True"):
        note(data, np.exp(matrix) * (1 + data["x"][:, None]))


def test_a_real_matrix_seldom_warns_of_a_random_exposure(shared_data):
    matrix = np.load(shared_data / "matrices" / "liver.npy")[:, :100]
    for rng in map(np.random.default_rng, range(5)):
        assert not note({"x": rng.permutation(192) < 40, "y": rng.normal(size=192)}, matrix)
