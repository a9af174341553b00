"""The regressors of many likelihood fits, and the finished fits as an `Equation`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Floats
from medtest.models.fitting._equation import Equation
from medtest.models.fitting._projection import Basis

_RIDGE = 1e-13
_WELL_CONDITIONED = 1e4  # beyond this, a quadratic form in the inverse loses too many digits


@dataclass(frozen=True)
class Regressors:
    """The shared basis and each mediator's own terms, k rows in all, about orthonormal under `weights`."""

    basis: Basis
    terms: list[Floats]
    weights: Floats | None  # sampling weights, 0 for a missing cell; one row if shared, None if all are 1
    count: int
    rows: NDArray[np.intp] | None = None  # their places in the block, if these are not all of it

    @property
    def size(self) -> int:
        return len(self.basis.vectors) + len(self.terms)

    def take(self, rows: NDArray[np.intp]) -> "Regressors":
        weights = self.weights if self.weights is None or len(self.weights) == 1 else self.weights[rows]
        places = rows if self.rows is None else self.rows[rows]
        return Regressors(self.basis, [term[rows] for term in self.terms], weights, len(rows), places)

    def among(self, subjects: NDArray[np.intp]) -> "Regressors":
        """The regressors of these subjects, in this order."""
        terms = [term.take(subjects, axis=1) for term in self.terms]
        weights = None if self.weights is None else self.weights.take(subjects, axis=1)
        return Regressors(Basis(self.basis.vectors[:, subjects]), terms, weights, self.count, self.rows)

    def own(self, responses: Floats) -> Floats:
        """The responses of these fits, given one that they share or a row for each fit of the block."""
        return responses if responses.ndim == 1 or self.rows is None else responses[self.rows]

    def weigh(self, values: Floats) -> Floats:
        return values if self.weights is None else values * self.weights

    def predict(self, coefficients: Floats) -> Floats:
        shared = len(self.basis.vectors)
        values = coefficients[:, :shared] @ self.basis.vectors
        for index, term in enumerate(self.terms, shared):
            values += coefficients[:, index, None] * term
        return values

    def project(self, values: Floats) -> Floats:
        """The inner product of each row of values with each of its regressors."""
        products, shared = np.empty((self.count, self.size)), len(self.basis.vectors)
        products[:, :shared] = values @ self.basis.vectors.T
        for index, term in enumerate(self.terms, shared):
            products[:, index] = np.vecdot(values, term)
        return products

    def grams(self, weights: Floats) -> Floats:
        grams, shared = np.empty((self.count, self.size, self.size)), len(self.basis.vectors)
        grams[:, :shared, :shared] = self.basis.grams(weights)
        for index, term in enumerate(self.terms, shared):
            grams[:, index] = grams[:, :, index] = self.project(weights * term)
        return grams

    def quadratic(self, matrices: Floats) -> Floats:
        """xᵀ·S·x for each subject's regressors x."""
        shared = len(self.basis.vectors)
        values = self.basis.quadratic(matrices[:, :shared, :shared])
        for index, term in enumerate(self.terms, shared):
            values += term * self.predict(matrices[:, index] * np.where(np.arange(self.size) < shared, 2, 1))
        return values

    def dense(self) -> Floats:
        """Every regressor of every mediator: J × k × n."""
        shared = np.broadcast_to(self.basis.vectors, (self.count, *self.basis.vectors.shape))
        return np.concatenate([shared, *(term[:, None] for term in self.terms)], axis=1)


class Derivatives(NamedTuple):
    """The derivatives of the log-likelihood of each fit."""

    score: Floats
    information: Floats
    third: Floats | None = None  # the slope of each subject's curvature in its linear predictor
    fourth: Callable[[], Floats] | None = None  # gives the slope of that


def bordered(
    score: Floats, information: Floats, further: Floats, cross: Floats, corner: Floats
) -> Derivatives:
    """The score and information of k coefficients, extended by p more parameters. `cross` is J × p × k."""
    size = score.shape[1]
    whole = np.empty((len(score), *(size + further.shape[1],) * 2))
    whole[:, :size, :size], whole[:, size:, size:] = information, corner
    whole[:, size:, :size], whole[:, :size, size:] = cross, cross.mT
    return Derivatives(np.hstack([score, np.broadcast_to(further, cross.shape[:2])]), whole)


def ridged(information: Floats, scale: Floats) -> Floats:
    """Make the matrices, in place, invertible along the directions that move no subject who is present."""
    np.einsum("jii->ji", information)[:] += _RIDGE * scale[:, None]
    return information


def mean_diagonal(information: Floats) -> Floats:
    mean = np.einsum("jii->j", information) / information.shape[-1]
    return np.where(mean > 0, mean, 1.0)


class Linearization(NamedTuple):
    """Each subject's first and (negated) second derivative of the likelihood in its linear predictor."""

    slope: Floats
    curvature: Floats
    along: Callable[[Floats], Floats] | None = None
    """Each subject's score along a direction in the parameters, where the slope does not give it."""


class Likelihood(Equation):
    """Maximum likelihood fits. `targets`, T × J × k, takes the coefficients to the targets.

    `parameters` are the k coefficients and then any others, and `inverse` is that of their information.
    """

    def __init__(
        self,
        regressors: Regressors,
        targets: Floats,
        parameters: Floats,
        inverse: Floats,
        linearize: Callable[[], Linearization],
        offset: Floats | None = None,
    ) -> None:
        self._regressors = regressors
        self._targets = targets
        self._coefficients = parameters[:, : regressors.size]
        self._inverse = inverse[..., : regressors.size]
        self._linearize = linearize
        self._offset = 0.0 if offset is None else offset
        self.estimates = np.vecdot(targets, self._coefficients)
        self.df = np.full(regressors.count, np.inf)

    @cached_property
    def covariance(self) -> Floats:
        targets = self._targets.transpose(1, 0, 2)
        return np.asarray(
            (targets @ self._inverse[:, : self._regressors.size] @ targets.mT).transpose(1, 2, 0)
        )

    @cached_property
    def _local(self) -> Linearization:
        local = self._linearize()
        # A fit that failed has its reason, and must only not stop the others.
        local.curvature[~np.isfinite(local.curvature.sum(axis=1))] = 0
        return local

    @cached_property
    def _roots(self) -> Floats:
        return np.sqrt(self._local.curvature)

    @cached_property
    def _working(self) -> Floats:
        grams = self._regressors.grams(self._local.curvature)
        return ridged(grams, mean_diagonal(grams))

    @cached_property
    def _working_inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self._working))

    @cached_property
    def residual(self) -> Floats:
        return np.asarray(self._local.slope / (self._roots + 1e-150))

    @cached_property
    def loadings(self) -> list[Floats]:
        directions = (self._working_inverse @ self._targets[..., None])[..., 0]
        return [self._roots * self._regressors.predict(direction) for direction in directions]

    @property
    def _ill_conditioned(self) -> bool:
        return bool(
            (mean_diagonal(self._working_inverse) * mean_diagonal(self._working) > _WELL_CONDITIONED).any()
        )

    @property
    def leverage(self) -> Floats:
        if self._ill_conditioned:
            return np.asarray(np.square(self.orthonormal).sum(axis=1))
        return self._local.curvature * self._regressors.quadratic(self._working_inverse)

    def hat_squares(self, values: Floats) -> Floats:
        if self._ill_conditioned:
            return super().hat_squares(values)
        product = self._working_inverse @ self._regressors.grams(self._local.curvature * values)
        return np.asarray(np.einsum("jkl,jlk->j", product, product))

    @property
    def scores(self) -> Floats:
        """J × n: each subject's slope of the log-likelihood in its linear predictor, such as y − μ."""
        return self._local.slope

    @property
    def predictor(self) -> Floats:
        """J × n: the fitted linear predictors, with any offset."""
        return self._regressors.predict(self._coefficients) + self._offset

    @property
    def orthonormal(self) -> Floats:
        factors = np.linalg.inv(np.linalg.cholesky(self._working))
        return np.asarray(factors @ self._regressors.dense() * self._roots[:, None])

    @cached_property
    def excess(self) -> list[Floats]:
        if (along := self._local.along) is None:
            return []
        return [
            along((self._inverse @ target[..., None])[..., 0]) - loading * self.residual
            for target, loading in zip(self._targets, self.loadings, strict=True)
        ]
