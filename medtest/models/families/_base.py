"""The interface of a family of models, and the fit that all families with a likelihood share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models._reasons import Reason
from medtest.models.fitting import (
    Basis,
    Derivatives,
    FittedRegression,
    LeastSquares,
    Likelihood,
    Linearization,
    Maximum,
    Regressors,
    maximize,
)
from medtest.study import Coding, Column, ModelOptions

# Variances, as multiples of what the subjects would give if each were as informative as before the fit.
_DRIFTED = 1e5  # in a drifting fit, this one rests on subjects that are predicted perfectly
_UNINFORMED = 1e10
_LARGEST_LOG = 300.0
_SHORT_STEP = 1e-3  # sandwich errors take the information afresh, so the fit need not confirm its last step


class RecordedOutcome(NamedTuple):
    """The outcome as the data hold it, in the complete rows."""

    column: Column
    columns: Mapping[Hashable, Column]  # each one that has a role, such as the event
    options: ModelOptions
    coding: Coding


class FamilyFit(NamedTuple):
    """J regressions as their family fitted them. A failure is flagged by regression or by target."""

    fitted: FittedRegression
    failures: dict[Reason, Bools]
    drifting: Bools
    """Whether some subjects are predicted perfectly, so that some coefficient is infinite."""


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """A response, coded for its model. `values` has an entry a subject, or a row of them a mediator."""

    name: ClassVar[str]
    scale: ClassVar[str] = ""  # of b and the effects, if not the outcome's own
    caveat: ClassVar[str] = ""  # when the product is the natural indirect effect
    multiplicative: ClassVar[bool] = False  # whether the effects are logarithms of ratios of means
    has_proportion: ClassVar[bool] = True
    needs_sandwich: ClassVar[bool] = False
    has_intercept: ClassVar[bool] = True  # whether the intercept means anything by itself
    stratified: ClassVar[bool] = False  # whether its likelihood compares subjects only within strata
    absorbs_groups: ClassVar[bool] = False  # whether it can give groups intercepts without dummy columns

    values: Floats
    unit: float = 1.0  # by which the coefficients must be multiplied
    centre: float = 0.0  # what must be added to the intercept, since the response or offset was shifted
    note: str = ""  # how it was coded

    @classmethod
    @abstractmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
        """Code the outcome, or say why this model cannot be fitted to it."""

    @classmethod
    def of_mediators(cls, values: Floats, n: NDArray[np.intp]) -> tuple[Self, dict[Reason, Bools]]:
        """Mediators as the responses, and those to which this model cannot be fitted.

        Each row is complete, or is centred and has 0 in all but its `n` complete cases.
        """
        return cls(values), {}

    @abstractmethod
    def fit(self, linear: LeastSquares, basis: Basis, weights: Floats | None, wanted: Bools) -> FamilyFit:
        """Fit the regressions that are `wanted`, given the same ones by least squares.

        The rows of `linear` are multiplied by the square roots of the `weights`, and those of `basis` are
        not.
        """

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[..., rows])


class LikelihoodFamily(Family):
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

    def fit(self, linear: LeastSquares, basis: Basis, weights: Floats | None, wanted: Bools) -> FamilyFit:
        """Separation fails only the targets that take part in it. A small site without events fails none."""
        regressors, targets = _regressors_of(linear, basis, weights, wanted)
        maximum = self.maximum(regressors, weights, wanted)

        def linearize() -> Linearization:
            further = maximum.parameters[:, regressors.size :]
            return self.linearize(regressors, regressors.predict(maximum.parameters), further)

        fitted = Likelihood(regressors, targets, maximum.parameters, maximum.inverse, linearize, self.offset)
        variances, plain = (np.einsum("ttj->tj", v) for v in (fitted.covariance, linear.unit_covariance))
        limit = np.where(maximum.drifting, _DRIFTED, _UNINFORMED) / maximum.scale
        separated: Bools = (variances > limit * plain) & ~maximum.unconverged
        failures = {Reason.SEPARATION: separated, Reason.NO_CONVERGENCE: maximum.unconverged}
        return FamilyFit(fitted, failures, maximum.drifting)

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


def _regressors_of(
    linear: LeastSquares, basis: Basis, weights: Floats | None, wanted: Bools
) -> tuple[Regressors, Floats]:
    """The orthogonal pieces of the least squares fit as regressors, and the targets' weights on them."""
    scales = [np.where(wanted, np.sqrt(inverse), 0) for inverse in linear.inverse_squares]
    terms = [piece * scale[:, None] for piece, scale in zip(linear.pieces, scales, strict=True)]
    counts = linear.projection.counts
    if weights is not None:
        terms, counts = [term / np.sqrt(weights) for term in terms], linear.projection.count(weights)
    shared = linear.targets.shared.swapaxes(0, 1)
    shared = np.broadcast_to(shared, (len(shared), len(wanted), shared.shape[-1]))
    on_terms = [
        (on_piece * scale)[..., None] for on_piece, scale in zip(linear.on_pieces, scales, strict=True)
    ]
    return Regressors(basis, terms, counts, len(wanted)), np.concatenate([shared, *on_terms], axis=-1)
