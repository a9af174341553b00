"""The two models of a study with hidden factors, as ordinary linear fits to the adjusted data.

Dozens of factors are too many covariates for a likelihood, whose statistics would be too large. So an outcome
that is not linear is replaced by its working response: the scores of its model without a mediator, over their
information. A regression on that gives the score test, and the first Newton step towards the estimate.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.models import A, B, Design, Paths, Reason, Sample, fit_separately
from medtest.models.families import Linear, Problem
from medtest.models.fitting import LeastSquares, Likelihood, Projection, Regression, orthonormalize
from medtest.screens.factors._adjustment import Adjustment, adjust
from medtest.screens.factors._components import find_components
from medtest.screens.factors._residuals import Indices, read_at
from medtest.study import Mediators


def shared_design(sample: Sample) -> Floats:
    """Orthonormal rows for the intercept, the covariates of both models, and last the exposure."""
    labels = {label for label, _ in sample.outcome_terms}
    return orthonormalize([*(v for label, v in sample.mediator_terms if label in labels), *sample.exposure])[
        0
    ]


def working_outcome(design: Design) -> Linear | None:
    """The outcome as a linear model takes it; None if its model cannot be fitted without a mediator."""
    sample, side = design.sample, design.outcome
    if isinstance(sample.outcome, Linear):
        return sample.outcome
    projection, count = Projection(side.basis, None), np.array([len(sample.outcome.values)])
    regression = Regression(projection, projection.split(side.weigh(sample.outcome.values[None])))
    linear = LeastSquares(regression, [side.target(-1)], count)
    null = sample.outcome.fit(Problem(linear, side.unweighted, side.weights, np.ones(1, dtype=bool)))
    if any(failed.any() for failed in null.failures.values()):
        return None
    assert isinstance(null.equation, Likelihood)
    scores = null.equation.scores[0] / (1 if side.weights is None else side.weights)
    per_information = null.equation.covariance[0, 0, 0] / linear.unit_covariance[0, 0, 0]
    return Linear(null.equation.estimates[0, 0] * sample.exposure[-1] + scores * per_information)


def outcome_residual(design: Design, outcome: Linear) -> Floats:
    """The outcome's residual on the outcome model's regressors, without weights."""
    span = np.linalg.qr(design.outcome.unweighted.vectors.T)[0]
    return np.asarray(outcome.values - span @ (outcome.values @ span))


@dataclass(frozen=True)
class AdjustedModels:
    """Fits any block of mediators. It can be sent to another process."""

    adjustment: Adjustment
    first: Design
    second: Design
    """The second path's sample, whose last covariates are the chosen mediators."""

    @classmethod
    def learn(cls, sample: Sample, source: Mediators) -> Self | None:
        """Learn the adjustment; None if the number of factors is "auto" and the mediators show none."""
        design, options = Design(sample), sample.options
        assert options.factors is not None
        parts = find_components(source, sample.rows, shared_design(sample), options.factors, sample.clusters)
        if parts is None:
            return None
        if (outcome := working_outcome(design)) is None:
            raise ValueError(
                f"{Option('factors')} needs the model of {options.outcome!r} without a mediator, which "
                "cannot be fitted: the exposure and covariates may predict it perfectly"
            )
        residual = outcome_residual(design, outcome)
        adjustment = adjust(source, sample.rows, parts, residual)
        covariates = adjustment.covariates(read_at(source, adjustment.chosen, sample.rows))
        terms = [
            (str(source.names[j]), values) for j, values in zip(adjustment.chosen, covariates, strict=True)
        ]
        second = replace(
            sample,
            options=options.replace(
                case_control=False, prevalence=None, robust=options.robust or sample.outcome.needs_sandwich
            ),
            outcome=replace(outcome, values=outcome.values - residual + adjustment.outcome(residual)),
            mediator_terms=[*sample.mediator_terms, *terms],
            outcome_terms=[*sample.outcome_terms, *terms],
        )
        first = replace(sample, outcome=Linear(sample.outcome.values) if options.case_control else outcome)
        return cls(adjustment, Design(first), Design(second))

    def second_without(self, mediators: Indices) -> Sample:
        """The second path's sample, in which these mediators are not among the covariates."""
        sample, chosen = self.second.sample, self.adjustment.chosen
        own = len(sample.outcome_terms) - len(chosen)
        kept = [sample.outcome_terms[own + k] for k in np.flatnonzero(~np.isin(chosen, mediators))]
        return replace(
            sample,
            mediator_terms=[*self.first.sample.mediator_terms, *kept],
            outcome_terms=[*sample.outcome_terms[:own], *kept],
        )

    def __call__(self, block: Floats, start: int) -> Paths:
        """Fit a block. `start` is the position of its first mediator."""
        one, two = self.adjustment.apply(block)
        chosen = self.adjustment.chosen
        alone = {
            row: fit_separately(Design(self.second_without(row + start)), two[[row]])
            for row in chosen[(chosen >= start) & (chosen < start + len(block))] - start
        }
        first, paths = fit_separately(self.first, one), fit_separately(self.second, two)
        for row, part in alone.items():
            paths.store(slice(row, row + 1), part)
        for name in ("values", "errors", "df", "saddlepoint"):
            getattr(paths, name)[A] = getattr(first, name)[A]
        df = self.adjustment.components.first_df(paths.n)
        paths.df[A] = np.minimum(paths.df[A], df)
        # The factors' variances were fitted to this outcome, so each costs a degree of freedom too.
        paths.df[B] = np.minimum(
            paths.df[B], df - 1 - len(chosen) + np.isin(start + np.arange(len(df)), chosen)
        ).clip(min=1)
        paths.rho_zero[:] = np.nan
        paths.doubtful[first.doubtful] = True
        reason = np.where(first.reason == Reason.NONE, paths.reason, first.reason)
        return replace(paths, reason=np.where((reason == Reason.NONE) & (df < 1), Reason.TOO_FEW, reason))
