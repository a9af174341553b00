"""Estimates in standard deviations. They are rescaled after the fit, so no statistic or check changes."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Notes
from medtest.effects._measures import moments
from medtest.models import Estimates, Sample
from medtest.models.families import Linear
from medtest.models.intervals import Combined

Fit = TypeVar("Fit", bound=Estimates)


def standard_deviations(sample: Sample) -> tuple[float, float]:
    """The exposure's and the outcome's standard deviation.

    It is 1 for two values, a stated contrast, or a model that is not linear.
    """
    outcome = sample.outcome
    of_x, of_y = moments(np.array([sample.exposure[-1], outcome.values]), sample)[1].tolist()
    measured = isinstance(outcome, Linear) and len(np.unique(outcome.values)) > 2
    return of_x if sample.options.contrast is None else 1.0, of_y * outcome.unit if measured else 1.0


def standardize_sample(sample: Sample, units: tuple[float, float]) -> Sample:
    """The sample standardized, covariates too. A moderator keeps its units, and its products their origin."""
    options, exposure, outcome = sample.options, sample.exposure.copy(), sample.outcome
    covariates = set(map(str, options.all_covariates))

    def centred(values: Floats) -> Floats:
        return values - moments(values[None], sample)[0]

    def scaled(label: str, values: Floats) -> Floats:
        if label in sample.moderated and label.startswith(f"{options.exposure} × "):
            return values / units[0]
        return centred(values) / moments(values[None], sample)[1] if label in covariates else values

    if units[0] != 1:
        exposure[-1] = (exposure[-1] if sample.moderated else centred(exposure[-1])) / units[0]
    if units[1] != 1:
        outcome = replace(outcome, values=centred(outcome.values), unit=outcome.unit / units[1])
    first, second = (
        [(label, scaled(label, values)) for label, values in terms]
        for terms in (sample.mediator_terms, sample.outcome_terms)
    )
    return replace(sample, exposure=exposure, outcome=outcome, mediator_terms=first, outcome_terms=second)


def standardize_fit(fit: Fit, units: tuple[float, float], of_mediators: Floats) -> Fit:
    (of_x, of_y), first, last = units, of_mediators[fit.keys.first], of_mediators[fit.keys.last]
    whole = of_x / of_y
    factors = {"a": of_x / first, "b": last / of_y, "link": first / last, "direct": whole, "total": whole}
    changes = {
        column: getattr(fit, column) * factor
        for name, factor in factors.items()
        for column in (name, f"se_{name}")
    }
    scaled = [str(name) for name, unit in zip((fit.exposure, fit.outcome), units, strict=True) if unit != 1]
    if (of_mediators != 1).any():
        scaled.append("the mediators" + " with more than two values" * bool((of_mediators == 1).any()))
    said = f"the estimates are in standard deviations of {', '.join(scaled)}"

    def rescaled(summed: Combined) -> Combined:
        return Combined(*(whole * figure for figure in summed))

    return replace(
        fit,
        **changes,
        indirect=fit.indirect * whole,
        combined=fit.combined and rescaled(fit.combined),
        sums={key: rescaled(summed) for key, summed in fit.sums.items()},
        notes=Notes(
            [
                *fit.notes,
                Note("standardized", said if scaled else "no variable is measured, so none is standardized"),
            ]
        ),
    )
