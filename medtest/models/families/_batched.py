"""Families that are fitted for a whole block of mediators at once, by Newton's method."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._reasons import Reason
from medtest.models.families._base import Family, Fitted, Problem
from medtest.models.fitting import (
    Basis,
    Derivatives,
    Likelihood,
    Linearization,
    Maximum,
    Regressors,
    maximize,
)

# Variances, as multiples of what the subjects would give if each were as informative as before the fit.
_DRIFTED = 1e5  # in a drifting fit, this one rests on subjects that are predicted perfectly
_UNINFORMED = 1e10
_LARGEST_LOG = 300.0
_SHORT_STEP = 1e-3  # sandwich errors take the information afresh, so the fit need not confirm its last step


class Batched(Family):
    """A family with a likelihood. A subclass gives its derivatives, and this class does the rest."""

    offset: Floats | None = None  # a known part of each subject's linear predictor

    @abstractmethod
    def guess(self) -> Floats:
        """The intercept and any further parameters of a model with no regressors, a row for each response."""

    @abstractmethod
    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        """Each subject's derivatives. `predictor` may be overwritten."""

    @abstractmethod
    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        """The derivatives of the whole likelihood. `predictor` may be overwritten."""

    def fit(self, problem: Problem) -> Fitted:
        """Fit the block.

        Separation is a failure only if a target takes part, not if a small site has no events.
        """
        regressors, targets = _regressors_of(problem)
        maximum = self.maximum(regressors, problem.weights, problem.wanted)

        def linearize() -> Linearization:
            further = maximum.parameters[:, regressors.size :]
            return self.linearize(regressors, regressors.predict(maximum.parameters), further)

        equation = Likelihood(
            regressors, targets, maximum.parameters, maximum.inverse, linearize, self.offset
        )
        variances, plain = (
            np.einsum("ttj->tj", v) for v in (equation.covariance, problem.linear.unit_covariance)
        )
        limit = np.where(maximum.drifting, _DRIFTED, _UNINFORMED) / maximum.scale
        separated: Bools = (variances > limit * plain).any(axis=0) & ~maximum.unconverged
        failures = {Reason.SEPARATION: separated, Reason.NO_CONVERGENCE: maximum.unconverged}
        return Fitted(equation, failures, maximum.drifting & ~separated)

    def maximum(self, regressors: Regressors, weights: Floats | None, wanted: Bools) -> Maximum:
        start = self._start(regressors, weights)
        return maximize(self.derivatives, regressors, start, wanted, short=_SHORT_STEP * self.needs_sandwich)

    def _start(self, regressors: Regressors, weights: Floats | None) -> Floats:
        """The starting values: the fit without a mediator, which is close to most of a screen's fits."""
        basis, shared = regressors.basis, len(regressors.basis.vectors)
        if (start := self._starts.get(basis)) is None:
            start = np.insert(self.guess(), [1] * (shared - 1), 0, axis=1)
            start[:, 0] /= basis.vectors[0, 0]
            if not regressors.terms:
                return start
            alone = Regressors(basis, [], None if weights is None else weights[None], 1)
            null = maximize(self.derivatives, alone, start, np.ones(1, dtype=bool))
            self._starts[basis] = start = start if (null.drifting | null.unconverged)[0] else null.parameters
        return np.hstack([start[:, :shared], np.zeros((1, len(regressors.terms))), start[:, shared:]])

    @cached_property
    def _starts(self) -> dict[Basis, Floats]:
        return {}


def exponential(regressors: Regressors, predictor: Floats) -> Floats:
    """exp(predictor), in place. It stays finite for an absent subject, so that a weight of 0 removes it."""
    if regressors.weights is not None:
        np.clip(predictor, -_LARGEST_LOG, _LARGEST_LOG, out=predictor)
    return np.exp(predictor, out=predictor)


def _regressors_of(problem: Problem) -> tuple[Regressors, Floats]:
    """The orthogonal pieces of the least squares fit as regressors, and the targets' loadings on them."""
    fit, count = problem.linear.regression, len(problem.wanted)
    scales = [np.where(problem.wanted, np.sqrt(inverse), 0) for inverse in fit.inverse_squares]
    terms = [piece * scale[:, None] for piece, scale in zip(fit.pieces, scales, strict=True)]
    weights = fit.projection.present
    if problem.weights is not None:
        terms = [term / np.sqrt(problem.weights) for term in terms]
        weights = fit.projection.weigh(problem.weights[None])
    targets = [
        np.column_stack([np.broadcast_to(design, (count, design.shape[-1])), *map(np.multiply, own, scales)])
        for (design, _), (_, own) in zip(problem.linear.targets, problem.linear.combinations, strict=True)
    ]
    return Regressors(problem.basis, terms, weights, count), np.array(targets)
