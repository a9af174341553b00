"""The linear model and the generalized linear ones: logistic, Poisson and negative binomial."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, logit, zeta

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.caching import cached_property
from medtest.models._reasons import Reason
from medtest.models.families._base import Family, FamilyFit, LikelihoodFamily, RecordedOutcome, exponential
from medtest.models.families._events import binary_outcome
from medtest.models.fitting import (
    Basis,
    Derivatives,
    LeastSquares,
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


@dataclass(frozen=True, eq=False)
class Linear(Family):
    """A measured outcome, by least squares."""

    name = "linear"
    absorbs_groups = True

    counts: bool = False  # whether the data held whole numbers, none below 0

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
        column = recorded.column
        if column.levels is None:
            centred = column.values - (centre := float(np.median(column.values)))
            unit = float(abs(centred).max())
            counts = column.values.min() >= 0 and not (column.values % 1).any()
            return cls(centred / unit, unit, centre, counts=bool(counts))
        if binary := binary_outcome(column, recorded.coding):
            return cls(binary[0], note=binary[1])
        raise ValueError(
            f"the outcome {column.name!r} has {len(column.levels):,} values ({listing(column.levels, 5)}); "
            "it must have numbers or exactly two levels, or ranked levels with "
            f"{Option('outcome_model', 'ordinal')}"
        )

    def fit(self, linear: LeastSquares, basis: Basis, weights: Floats | None, wanted: Bools) -> FamilyFit:
        return FamilyFit(linear, {}, np.zeros_like(wanted))


class Logistic(LikelihoodFamily):
    """A binary outcome or mediator, by logistic regression."""

    name = "logistic"
    scale = "log odds"
    caveat = "they are the log odds ratios of the natural effects only if the outcome is rare"
    multiplicative = True

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
        if binary := binary_outcome(recorded.column, recorded.coding, certain=recorded.options.case_control):
            return cls(binary[0], note=binary[1])
        levels = recorded.column.as_levels().levels or ()
        raise ValueError(
            f"the outcome {recorded.column.name!r} has {len(levels):,} values ({listing(levels, 5)}); "
            f"{Option('outcome_model', cls.name)} needs exactly two levels"
        )

    @classmethod
    def of_mediators(cls, values: Floats, n: NDArray[np.intp]) -> tuple[Self, dict[Reason, Bools]]:
        """The response is 1 for a mediator's higher value."""
        higher, lower = (
            values == values.max(axis=1, keepdims=True),
            values == values.min(axis=1, keepdims=True),
        )
        return cls(higher.astype(np.float64)), {Reason.NOT_BINARY: (higher | lower).sum(axis=1) < n}

    def guess(self) -> Floats:
        return np.asarray(logit(np.atleast_2d(self.values).mean(axis=1, keepdims=True)))

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        return self._parts(regressors, predictor)[0]

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        (slope, curvature, _), lean = self._parts(regressors, predictor)
        score, information = regressors.project(slope), regressors.grams(curvature)
        return Derivatives(score, information, curvature * lean, lambda: curvature * (1.5 * lean**2 - 0.5))

    def _parts(self, regressors: Regressors, predictor: Floats) -> tuple[Linearization, Floats]:
        """The derivatives, and 1 − 2p for each subject's chance p, written over `predictor`."""
        against = np.exp(predictor, out=predictor)
        against += 1
        np.reciprocal(against, out=against)
        chance = 1 - against
        local = Linearization(
            regressors.weigh(regressors.responses(self.values) - chance), regressors.weigh(chance * against)
        )
        return local, np.subtract(against, chance, out=against)


@dataclass(frozen=True, eq=False)
class Poisson(LikelihoodFamily):
    """A count or a rate, by Poisson regression. Its sandwich errors hold whatever the variance is."""

    name: ClassVar[str] = "poisson"
    scale = "log rate ratios"
    caveat = "they are those of the natural effects if the exposure only shifts the mediator's distribution"
    multiplicative = True
    needs_sandwich: ClassVar[bool] = True

    offset: Floats | None = None  # the logarithm of person-time

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
        column = recorded.column
        if column.levels is None and column.values.min() >= 0:
            return cls(column.values)._over_time(recorded)
        if column.levels and (binary := binary_outcome(column, recorded.coding)):
            return cls(binary[0], note=binary[1])._over_time(recorded)
        found = listing(column.levels, 5) if column.levels else f"{column.values.min():g}"
        raise ValueError(
            f"{Option('outcome_model', cls.name)} needs counts, none below 0, but the outcome "
            f"{column.name!r} has {found}"
        )

    def _over_time(self, recorded: RecordedOutcome) -> Self:
        """The outcome with the offset of the person-time, if there is any."""
        if recorded.options.person_time is None:
            return self
        time = recorded.columns[recorded.options.person_time]
        if time.levels is not None or time.values.min() <= 0:
            found = listing(time.levels, 3) if time.levels else f"{time.values.min():g}"
            raise ValueError(
                f"{Option('person_time', time.name)} must be each subject's time at risk, above 0 and not "
                f"its logarithm, but it has {found}; leave out subjects who were never at risk"
            )
        longest = float(np.log(time.values.max()))
        return replace(self, offset=np.log(time.values) - longest, centre=-longest)

    def take(self, rows: Bools) -> Self:
        return replace(super().take(rows), offset=None if self.offset is None else self.offset[rows])

    def guess(self) -> Floats:
        time = 1 if self.offset is None else np.exp(self.offset).mean()
        return np.asarray(np.log(np.atleast_2d(self.values).mean(axis=1, keepdims=True) / time))

    def mean(self, regressors: Regressors, predictor: Floats) -> Floats:
        """The expected counts, written over `predictor`."""
        if self.offset is not None:
            predictor += self.offset
        return exponential(regressors, predictor)

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        slope, curvature, _ = self.linearize(regressors, predictor, further)
        return Derivatives(
            regressors.project(slope), regressors.grams(curvature), curvature, lambda: curvature
        )

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        mean = self.mean(regressors, predictor)
        return Linearization(
            regressors.weigh(regressors.responses(self.values) - mean), regressors.weigh(mean)
        )


class NegativeBinomial(Poisson):
    """A count whose variance is μ + μ²/θ, with θ estimated for each mediator.

    The parameter after the coefficients is log θ. With r = (θ + y)/(θ + μ), and R(x) = ψ(x) − log x for the
    digamma function ψ, a subject's score in θ is R(θ + y) − R(θ) + log r − (r − 1). That form keeps its
    digits when θ is large, and R is needed only at the distinct counts.
    """

    name = "negative-binomial"
    needs_sandwich = False

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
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
