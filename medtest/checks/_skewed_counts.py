"""A skewed count that was fitted by a linear model, which nobody asked for by name."""

from collections.abc import Iterator

import numpy as np

from lookup.messages import Note, Option
from medtest.checks._inspection import BEYOND_CHANCE, Inspection
from medtest.models.families import Linear

_SKEWED = 1.0


def notes(inspection: Inspection) -> Iterator[Note]:
    if skewness := skewness_of_count(inspection):
        yield Note(
            "skewed-count",
            f"{inspection.study.options.outcome} looks like a skewed count (skewness {skewness:.1f}), for "
            "which the linear model's p-values can be too small",
            f"consider {Option('outcome_model', 'poisson')}",
        )


def skewness_of_count(inspection: Inspection) -> float:
    """The outcome's skewness if it is such a count, and else 0."""
    outcome = inspection.design.sample.outcome
    if not (
        isinstance(outcome, Linear) and outcome.counts and inspection.study.options.outcome_model == "auto"
    ):
        return 0.0
    centred = outcome.values - outcome.values.mean()
    skewness = float((centred**3).mean() / (centred**2).mean() ** 1.5)
    return skewness if skewness > max(_SKEWED, BEYOND_CHANCE * np.sqrt(6 / len(centred))) else 0.0
