import numpy as np
import pytest

import medtest
from tests.medtest.checks.support import mentions


def notes(seed, sites, outcome="measured", **options):
    rng = np.random.default_rng(seed)
    site, x = rng.integers(1, 6, 300), rng.integers(0, 2, 300)
    level = np.array(sites)[site - 1]
    m = 0.5 * x + level + rng.normal(size=300)
    y = level + rng.normal(size=300) if outcome == "measured" else rng.poisson(np.exp(level))
    roles = {"exposure": "x", "mediators": ["m"], "outcome": "y", "covariates": "site"} | options
    result = medtest.mediate({"site": site, "x": x, "m": m, "y": y}, **roles, method="joint")
    return [note for note in result.notes if note.code == "groups-as-numbers"]


@pytest.mark.parametrize("options", [{}, {"outcome": "count", "outcome_model": "poisson"}])
def test_sites_that_lie_off_the_line_get_a_note_and_a_true_line_does_not(options):
    (note,) = notes(0, [0, 1.5, -1, 1, 0], **options)
    assert "categorical='site'" in note.remedy and "contrast=" not in note.remedy
    assert not notes(0, [0, 1.5, -1, 1, 0], **options, categorical="site")
    assert sum(bool(notes(seed, np.linspace(0, 2, 5), **options)) for seed in range(20)) <= 1


def test_an_exposure_is_told_how_to_compare_its_groups():
    (note,) = notes(1, [0, 1.5, -1, 1, 0], exposure="site", covariates=None)
    assert mentions(note.remedy, "categorical='site' contrast='all'")
