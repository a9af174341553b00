"""Family models that are fitted for a whole block of mediators at once, by Newton's method."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._reasons import Reason
from medtest.models.families._base import Family, Fitted, Problem
from medtest.models.fitting import Basis, Likelihood, Linearization, Maximum, Regressors, maximize

# Variances, as multiples of what the subjects would give if each were as informative as before the fit.
_DRIFTED = 1e5  # in a drifting fit, this one rests on subjects that are predicted perfectly
_UNINFORMED = 1e10
_SHORT_STEP = 1e-3  # sandwich errors take the information afresh, so the fit need not confirm its last step


class Batched(Family):
    @abstractmethod
    def intercept(self) -> float:
        """The linear predictor of a model with no regressors."""

    @abstractmethod
    def derivatives(self, regressors: Regressors, predictor: Floats) -> tuple[Floats, Floats]:
        """The score and the information at these linear predictors."""

    @abstractmethod
    def at_maximum(self, regressors: Regressors, maximum: Maximum) -> Linearization: ...

    def fit(self, problem: Problem) -> Fitted:
        regressors, targets = regressors_of(problem)
        maximum = self.maximum(problem, regressors)
        return conclude(problem, regressors, targets, maximum, lambda: self.at_maximum(regressors, maximum))

    def maximum(self, problem: Problem, regressors: Regressors) -> Maximum:
        basis = problem.basis
        if basis not in self._starts:
            self._starts[basis] = start = np.zeros(len(basis.vectors))
            start[0] = self.intercept() / basis.vectors[0, 0]
            if regressors.count > 1:  # most mediators of a screen end close to the fit without a mediator
                alone = Regressors(basis, [], None if problem.weights is None else problem.weights[None], 1)
                null = maximize(self.derivatives, alone, start, np.ones(1, dtype=bool))
                if not (null.drifting | null.unconverged)[0]:
                    start[:] = null.coefficients[0]
        short = _SHORT_STEP * self.needs_sandwich
        return maximize(self.derivatives, regressors, self._starts[basis], problem.wanted, short=short)

    @cached_property
    def _starts(self) -> dict[Basis, Floats]:
        return {}


class Generalized(Batched):
    """A generalized linear model, in which each subject's likelihood depends on its own predictor alone."""

    @abstractmethod
    def linearize(self, regressors: Regressors, predictor: Floats) -> Linearization:
        """`predictor` may be overwritten."""

    def derivatives(self, regressors: Regressors, predictor: Floats) -> tuple[Floats, Floats]:
        slope, curvature, _ = self.linearize(regressors, predictor)
        return regressors.project(slope), regressors.grams(curvature)

    def at_maximum(self, regressors: Regressors, maximum: Maximum) -> Linearization:
        return self.linearize(regressors, regressors.predict(maximum.coefficients))


def regressors_of(problem: Problem) -> tuple[Regressors, Floats]:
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


def conclude(
    problem: Problem,
    regressors: Regressors,
    targets: Floats,
    maximum: Maximum,
    linearize: Callable[[], Linearization],
) -> Fitted:
    """Separation is a failure only if a target takes part, and not if a small site has no events."""
    equation = Likelihood(regressors, targets, maximum.coefficients, maximum.inverse, linearize)
    variances, plain = (
        np.einsum("ttj->tj", v) for v in (equation.covariance, problem.linear.unit_covariance)
    )
    limit = np.where(maximum.drifting, _DRIFTED, _UNINFORMED) / maximum.scale
    separated: Bools = (variances > limit * plain).any(axis=0) & ~maximum.unconverged
    failures = {Reason.SEPARATION: separated, Reason.NO_CONVERGENCE: maximum.unconverged}
    return Fitted(equation, failures, maximum.drifting & ~separated)
