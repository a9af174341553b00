"""An intercept for each subject, absorbed: every variable is taken less its subject's mean.

Least squares on those deviations gives the coefficients and residuals of the model with a dummy column for
each subject, which differs only in its degrees of freedom. A jackknife over whole subjects is the same too.
"""

from dataclasses import replace

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing
from medtest.models._sample import Sample, Terms
from medtest.models.families import Linear

_ROUNDING = 1e-12


class Subjects:
    """Which rows belong together. Under weights, means are weighted."""

    def __init__(self, labels: Floats, weights: Floats | None = None) -> None:
        _, self.codes, self.sizes = np.unique(labels, return_inverse=True, return_counts=True)
        self._order, self._starts = np.argsort(self.codes, kind="stable"), self.sizes.cumsum() - self.sizes
        self._weights = np.ones(len(labels)) if weights is None else weights

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: Floats) -> Floats:
        """The sums over each subject's rows, along the last axis."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1)

    def deviations(self, values: Floats) -> Floats:
        """The deviations from each subject's mean: exactly 0 for what is constant within subjects."""
        left = values - (self.sums(values * self._weights) / self.sums(self._weights))[..., self.codes]
        largest = (abs(own).max(axis=-1, keepdims=True) for own in (left, values))
        return np.where(next(largest) <= _ROUNDING * next(largest), 0.0, left)

    def constant(self, values: Floats) -> Bools:
        return np.asarray(~self.deviations(values).any(axis=-1))


def absorbed(sample: Sample, subjects: Subjects) -> tuple[Sample, list[Note]]:
    """The sample as deviations. Covariates that do not vary within subjects are absorbed with them."""
    options, within = sample.options, Option("within", sample.options.within)
    if not isinstance(sample.outcome, Linear):
        raise ValueError(
            f"{within} needs a linear outcome model, since an intercept for each subject biases a "
            f"{sample.outcome.name} one; use {Option('outcome_model', 'linear')}, or {Option('cluster')} "
            "with each subject's means of the exposure and the mediator as covariates"
        )
    variables = {"exposure": sample.exposure[-1], "outcome": sample.outcome.values}
    for role, values in variables.items():
        if subjects.constant(values):
            raise ValueError(
                f"the {role} {getattr(options, role)!r} does not vary within {options.within!r}, so {within} "
                f"leaves nothing to compare; use {Option('cluster', options.within)} in its place"
            )
    if sample.clusters is not None and not subjects.constant(sample.clusters):
        raise ValueError(
            f"with {within} each subject must lie in one cluster, but some span several values of "
            f"{options.cluster!r}; use {Option('cluster', options.within)}, or a grouping of whole subjects"
        )
    if not subjects.constant(sample.modifiers).all():
        raise ValueError(
            f"with {within} the second path's moderator must be constant within subjects, and "
            f"{options.moderator!r} is not"
        )

    def varying(terms: Terms) -> Terms:
        return [(label, left) for label, values in terms if (left := subjects.deviations(values)).any()]

    fixed = [
        label
        for label, values in (*sample.mediator_terms, *sample.outcome_terms)
        if subjects.constant(values)
    ]
    said = f"constant within {options.within}, and so absorbed with it: {listing(list(dict.fromkeys(fixed)))}"
    deviations = replace(
        sample,
        exposure=subjects.deviations(sample.exposure),
        outcome=replace(sample.outcome, values=subjects.deviations(sample.outcome.values), counts=False),
        mediator_terms=varying(sample.mediator_terms),
        outcome_terms=varying(sample.outcome_terms),
    )
    return deviations, [Note("absorbed-covariates", said)] if fixed else []
