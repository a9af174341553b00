"""A count whose variance is μ + μ²/θ, with θ estimated for each mediator.

The parameter after the coefficients is log θ. With r = (θ + y)/(θ + μ), and R(x) = ψ(x) − log x for the
digamma function ψ, a subject's score in θ is R(θ + y) − R(θ) + log r − (r − 1). That form keeps its digits
when θ is large, and R is needed only at the distinct counts.
"""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, zeta

from lookup.inputs import Bools, Floats
from lookup.messages import Option
from medtest.models.families._base import Recorded
from medtest.models.families._poisson import Poisson
from medtest.models.fitting import (
    Derivatives,
    Linearization,
    Maximum,
    Regressors,
    bordered,
    maximize,
    mean_diagonal,
    ridged,
)

_POISSON_ENOUGH = 0.01  # an excess of variance below this share is too near the edge, θ = ∞, to estimate
_POISSON_LIMIT = 100.0  # a log θ at which the two likelihoods agree to the last digit
_SERIES_FROM = 16.0
_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66}


class NegativeBinomial(Poisson):
    name = "negative-binomial"
    needs_sandwich = False

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        column = recorded.column
        wrong = (column.values < 0) | (column.values % 1 != 0)
        if column.levels or wrong.any():
            found = column.levels[0] if column.levels else float(column.values[wrong][0])
            raise ValueError(
                f"{Option('outcome_model', cls.name)} needs whole numbers, none below 0, but the outcome "
                f"{column.name!r} has {found!r}; for rates use {Option('outcome_model', 'poisson')}"
            )
        return cls(column.values)._over_time(recorded)

    def maximum(self, regressors: Regressors, weights: Floats | None, wanted: Bools) -> Maximum:
        """The maximum, from the Poisson fit.

        That is also the result where the counts are not overdispersed.
        """
        poisson = self._poisson.maximum(regressors, weights, wanted)
        mean = self.mean(regressors, regressors.predict(poisson.parameters))
        excess = regressors.weigh((self.values - mean) ** 2 - self.values).sum(axis=1)
        weighted = regressors.weigh(mean)
        dispersed = wanted & (excess >= _POISSON_ENOUGH * weighted.sum(axis=1))
        start = np.column_stack([poisson.parameters, np.full(len(wanted), _POISSON_LIMIT)])
        start[dispersed, -1] = np.log(np.vecdot(weighted, mean)[dispersed] / excess[dispersed])
        found = maximize(self.derivatives, regressors, start, dispersed)
        inverse = np.pad(poisson.inverse, [(0, 0), (0, 1), (0, 1)])
        return Maximum(
            found.parameters,
            np.where(dispersed[:, None, None], found.inverse, inverse),
            found.scale,
            found.drifting | poisson.drifting,
            np.where(dispersed, found.unconverged, poisson.unconverged),
        )

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        theta = np.exp(further)
        local, share, ratio = self._parts(regressors, predictor, theta)
        first, second = np.vecdot(self._tallies(regressors.weights), self._gamma_terms(theta))
        gap = ratio - 1
        first += regressors.weigh(np.log(ratio) - gap).sum(axis=1)
        second += np.vecdot(regressors.weigh(gap), gap / (theta + self.values))
        score = theta * first[:, None]
        information, cross = regressors.grams(local.curvature), -regressors.project(local.slope * share)
        # Far from its maximum the likelihood is not concave in log θ. This floor keeps the step near 1 there.
        solved = np.linalg.solve(ridged(information.copy(), mean_diagonal(information)), cross[..., None])
        floor = abs(score) + np.vecdot(solved[..., 0], cross)[:, None]
        corner = np.maximum(-(theta**2) * second[:, None] - score, floor)
        return bordered(regressors.project(local.slope), information, score, cross[:, None], corner[:, None])

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        theta = np.exp(further)
        (slope, curvature, _), _, ratio = self._parts(regressors, predictor, theta)
        by_theta = self._gamma_terms(theta)[0][:, self._distinct[1]] + (np.log(ratio) - (ratio - 1))
        by_theta = regressors.weigh(theta * by_theta)
        return Linearization(
            slope, curvature, lambda way: slope * regressors.predict(way) + by_theta * way[:, -1:]
        )

    def _parts(
        self, regressors: Regressors, predictor: Floats, theta: Floats
    ) -> tuple[Linearization, Floats, Floats]:
        """The derivatives in the linear predictor, μ/(θ + μ), and r."""
        mean = self.mean(regressors, predictor)
        inverse = 1 / (theta + mean)
        ratio, damped = (theta + self.values) * inverse, regressors.weigh(theta * inverse)
        return Linearization((self.values - mean) * damped, mean * ratio * damped), mean * inverse, ratio

    def _gamma_terms(self, theta: Floats) -> Floats:
        """R(θ + y) − R(θ) and its derivative, at each distinct count."""
        return _digamma_less_log(theta + self._distinct[0]) - _digamma_less_log(theta)

    def _tallies(self, weights: Floats | None) -> Floats:
        """The weight of the subjects with each distinct count."""
        counts, codes = self._distinct
        if weights is None:
            return np.bincount(codes).astype(np.float64)
        places = codes + len(counts) * np.arange(len(weights))[:, None]
        return np.asarray(np.bincount(places.ravel(), weights.ravel()), np.float64).reshape(len(weights), -1)

    @cached_property
    def _distinct(self) -> tuple[Floats, NDArray[np.intp]]:
        return np.unique(self.values, return_inverse=True)

    @cached_property
    def _poisson(self) -> Poisson:
        return _ClassicalPoisson(self.values, offset=self.offset)


class _ClassicalPoisson(Poisson):
    needs_sandwich = False


def _digamma_less_log(x: Floats) -> Floats:
    """R(x) and R′(x). The asymptotic series is far quicker than the zeta function, where it is exact."""
    inverse = 1 / x
    square, value, slope = inverse**2, np.zeros_like(x), np.zeros_like(x)
    for power, number in reversed(_BERNOULLI.items()):
        value = (value - number / power) * square
        slope = (slope + number) * square
    both = np.array([value - inverse / 2, slope * inverse + square / 2])
    small = x[near := x < _SERIES_FROM]
    both[:, near] = digamma(small) - np.log(small), zeta(2, small) - 1 / small
    return both
