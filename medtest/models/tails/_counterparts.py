"""The variable that a path sets against every mediator: the exposure, or the outcome without the mediator."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.families import Family, Problem
from medtest.models.fitting import Basis, LeastSquares, Likelihood, Projection, Regression, Target
from medtest.models.tails._shapes import MATTERS, Shape, distortion

_NOT_NORMAL = 2.2  # in standard errors; one normal variable in 25 is taken for another
_LEAST_SHAPE = 2.0
_MANY_COLUMNS, _CROWDED = 10, 0.04
_LEAST_VARIANCE = 0.2  # of a subject's score, as a share of the mean


class Counterpart(ABC):
    """The variable that a mediator is tested against. Its arrays have an entry for every complete subject."""

    def crowded(self) -> bool:
        """Whether the model has so many covariates that its statistic is too large for any mediator."""
        return False

    def uneven(self, linear: LeastSquares) -> bool:
        """Whether the model makes even a normal mediator act as one with heavy tails."""
        return False

    def evened(
        self, regressor: Floats, response: Floats, present: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """The two with the response's variance made equal across subjects, and its sum of squares."""
        return regressor, response, np.vecdot(response, response)

    @abstractmethod
    def can_mislead(self) -> bool:
        """Whether any shape of a mediator could make the statistic's tail wrong."""

    @abstractmethod
    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether these shapes make the tail wrong.

        Each pair has the mediator's, scaled for n, and its own.
        """

    def response(self, linear: LeastSquares) -> Floats | None:
        """The residuals without the mediator, on each one's subjects, if not those of `linear`."""
        return None


class Measured(Counterpart):
    """A regressor or the response of a linear model. `residual` is what the other regressors leave of it."""

    def __init__(self, residual: Floats, absorbed: int) -> None:
        self._shape = Shape.of(residual[None] - residual.mean(), np.array([float(len(residual))]), absorbed)
        self._unusual = bool(self._shape.unusual(_NOT_NORMAL)[0])

    def can_mislead(self) -> bool:
        return self._unusual

    def uneven(self, linear: LeastSquares) -> bool:
        """Whether subjects count unequally: with an interaction, the slope rests on some of them alone."""
        return len(linear.regression.slopes) > 1

    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether Student's tail is wrong.

        Where it is merely cautious, as with two equal groups, it is kept.
        """
        return distortion(np.multiply(*skewness), np.multiply(*kurtosis)) > MATTERS


class Modelled(Counterpart):
    """The outcome of a likelihood, as its scores in the model without the mediator.

    Those are y − μ in a generalized linear model, and the martingale residuals in Cox's.
    """

    def __init__(self, outcome: Family, basis: Basis, weights: Floats | None) -> None:
        """`basis` spans the other regressors, each times √weights."""
        self._outcome, self._basis, self._weights = outcome, basis, weights

    @cached_property
    def _null(self) -> tuple[Floats, Floats]:
        """The scores and the linear predictor. If the fit fails, every score is 0 and no p-value changes."""
        roots = 1.0 if self._weights is None else np.sqrt(self._weights)
        projection, (size, n) = Projection(self._basis, None), self._basis.vectors.shape
        regression = Regression(projection, projection.split(self._outcome.values[None] * roots))
        linear = LeastSquares(regression, [Target(np.eye(size)[-1])], np.array([n]))
        problem = Problem(linear, Basis(self._basis.vectors / roots), self._weights, np.ones(1, dtype=bool))
        equation = self._outcome.fit(problem).equation
        assert isinstance(equation, Likelihood)
        found = np.concatenate([equation.scores, equation.predictor])
        scores, predictor = found if np.isfinite(found).all() else np.zeros_like(found)
        return scores, predictor

    def crowded(self) -> bool:
        """Whether there are too many covariates.

        The squared scores sum to about the number of events, where those are few.
        """
        size, n = map(int, self._basis.vectors.shape)
        return size >= _MANY_COLUMNS and size > _CROWDED * min(n, 4 * float(np.square(self._null[0]).sum()))

    @cached_property
    def _spread(self) -> tuple[Floats, Floats, Basis]:
        """Each score's standard deviation, in proportion; its part in the variance; the weighted regressors.

        They come from a smooth fit of the squared scores on the linear predictor, which serves every family.
        """
        squares, predictor = np.square(self._null[0]), self._null[1]
        powers = np.vander(np.tanh((predictor - predictor.mean()) / 2), 3)
        fitted = powers @ np.linalg.lstsq(powers, squares / (squares.mean() or 1), rcond=1e-6)[0]
        roots = np.sqrt(np.maximum(fitted, _LEAST_VARIANCE))
        vectors = np.linalg.qr((self._basis.vectors * roots).T)[0].T
        # Subjects of large variance have more leverage. Allowing for it keeps the variance unbiased.
        slack = 1 - np.square(vectors).sum(axis=0)
        return roots, roots**2 * slack / slack.mean(), Basis(vectors)

    def evened(
        self, regressor: Floats, response: Floats, present: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        roots, parts, basis = self._spread
        projection = Projection(basis, present)
        used = projection.weigh(np.ones((1, len(roots))))
        n, even = used.sum(axis=1), response / roots
        even -= used * (even.sum(axis=1) / n)[:, None]
        squares = np.vecdot(response, response) * n / (used @ parts)
        return projection.split(regressor * roots).residual, even, squares

    def can_mislead(self) -> bool:
        return True

    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether the tail is wrong.

        A skewed regressor distorts Wald's statistic, whatever the scores' law.
        """
        third, fourth = (np.maximum(abs(pair[1]), _LEAST_SHAPE) for pair in (skewness, kurtosis))
        return distortion(skewness[0] * third, kurtosis[0].clip(min=0) * fourth) > MATTERS

    def response(self, linear: LeastSquares) -> Floats:
        projection = linear.regression.projection
        scores = self._null[0][None] / (1 if self._weights is None else np.sqrt(self._weights))
        return scores if projection.shared else projection.split(projection.weigh(scores)).residual
