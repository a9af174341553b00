import re

import numpy as np
import pytest

from tests.effort import slow
from tests.medtest.effects.support import analyse


@pytest.mark.parametrize("graded", [False, True])
def test_the_note_names_the_mediator_and_its_remedy_runs(study, graded):
    study["x"] = study.age if graded else study.x
    study["y"] += (study.x - study.x.mean()) / study.x.std() * study.m
    options = {"mediators": ["m", "w"], "covariates": None}
    (note,) = (note for note in analyse(study, **options).notes if note.code == "omitted-interaction")
    assert "'m'" in note and "'w'" not in note
    remedy = {name: eval(value) for name, value in re.findall(r"(\w+)=(True|\(.*?\))", note.remedy)}
    result = analyse(study, **options, **remedy)
    assert result.fit.interaction and "omitted-interaction" not in result.notes.codes


def clean(kind, rng, n=100):
    x = 1.0 * (rng.random(n) < (0.15 if kind == "few exposed" else 0.5))
    errors = rng.lognormal(size=(2, n)) if kind == "skewed" else rng.normal(size=(2, n))
    m = 0.5 * x + errors[0]
    y = (
        0.3 * x
        + 0.3 * m
        + errors[1] * (1 if kind in ("skewed", "binary") else (1 + 2 * x) * (0.5 + abs(errors[0])))
    )
    return {"x": x, "m": m, "y": y > 0.5 if kind == "binary" else y}


@pytest.mark.parametrize("studies", [4, slow(400)])
@pytest.mark.parametrize("kind", ["skewed", "unequal variances", "few exposed", "binary"])
def test_clean_studies_seldom_get_the_note(kind, studies):
    rng = np.random.default_rng(0)
    codes = (analyse(clean(kind, rng), covariates=None, method="joint").notes.codes for _ in range(studies))
    fired = sum("omitted-interaction" in own for own in codes)
    assert fired <= 0.02 * studies
