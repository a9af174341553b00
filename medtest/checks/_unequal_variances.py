"""Variances that differ by exposure, which classical standard errors take to be equal."""

from collections.abc import Iterator

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import BEYOND_CHANCE, Inspection
from medtest.checks._skewed_counts import skewness_of_count
from medtest.models.errors import Classical
from medtest.models.families import Linear

_UNEQUAL = 3.0  # a ratio of variances


def notes(inspection: Inspection) -> Iterator[Note]:
    sample, checked = inspection.design.sample, dict(inspection.residuals)
    if not isinstance(inspection.design.mediator.errors, Classical):
        return
    outcome = sample.outcome
    if (
        isinstance(outcome, Linear)
        and not skewness_of_count(inspection)
        and len(np.unique(outcome.values)) > 2
    ):
        checked[sample.options.outcome] = inspection.residual(outcome.values)
    ratios = {name: _variance_ratio(sample.exposure[-1], values) for name, values in checked.items()}
    if unequal := [name for name, ratio in ratios.items() if ratio > _UNEQUAL]:
        yield Note(
            "unequal-variances",
            f"the variance of {listing(unequal)} differs by exposure, up to {max(ratios.values()):.1f} "
            "times, so classical errors can be wrong",
            f"consider {Option('robust', True)}",
        )


def _variance_ratio(exposure: Floats, residual: Floats) -> float:
    """Between the subjects above and below the mean exposure, or 1 if chance could explain it."""
    present, high = ~np.isnan(residual), exposure > exposure.mean()
    squares = [residual[present & side] ** 2 for side in (high, ~high)]
    if min(map(len, squares)) < 10:
        return 1.0
    small, large = sorted(part.mean() for part in squares)
    pooled = np.concatenate([part / part.mean() for part in squares])
    noise = np.sqrt(max(pooled.var(), 2) * sum(1 / len(part) for part in squares))
    return float(large / small) if np.log(large / small) > BEYOND_CHANCE * noise else 1.0
