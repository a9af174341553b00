"""Simulated screens, and their notes by code."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import special


def draw(pairs=5_000, single=0.03, both=0.02, effect=3.5, seed=0):
    """zx, zy, and which pairs are mediators."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(4, pairs, p=[1 - 2 * single - both, single, single, both])
    zx, zy = rng.normal(size=(2, pairs)) + rng.normal(effect, 1, (2, pairs)) * [kind % 2, kind // 2]
    return zx, zy, kind == 3


def pvalues(z):
    return 2 * special.ndtr(-np.abs(z))


def note(result, code):
    """The one note of the result that has this code."""
    (only,) = (each for each in result.notes if each.code == code)
    return only


@contextmanager
def warns(code, match):
    """Expects a warning that has this code, and the values in the pattern `match`."""
    with pytest.warns(UserWarning, match=match) as caught:
        yield caught
    matching = [warning.message.args[0] for warning in caught if re.search(match, str(warning.message))]
    assert {each.code for each in matching} == {code}
