"""Maximum likelihood for many regressions at once, by Newton's method.

Each likelihood is concave, and is never computed: a step is halved while the slope at its end points steeply
back. Under separation the likelihood levels off while some linear predictors keep moving by about 1 a step.
Such a fit is stopped and marked as drifting, and the coefficients that take no part in the drift are then
right.

A family that gives higher derivatives saves two evaluations. The first step then follows the score's series,
and the information after a slight last step follows from that before it. Each fit takes its own course, so
its result does not depend on the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models.fitting._groups import GroupMeans
from medtest.models.fitting._least_squares import FittedRegression
from medtest.models.fitting._projection import Basis, hat_squares_of, leverage_of

_RIDGE = 1e-13
_WELL_CONDITIONED = 1e4  # beyond this, a quadratic form in the inverse loses too many digits

_MOST_STEPS = 100
_SETTLED = 1e-13  # the squared length of a step, in standard errors
_LEVEL = 1e-10  # the same for a drifting step, as a share of the information of up to 1,000 subjects
_DRIFT = 0.5
_OVERSHOT = -0.25  # the slope at the end of a step, over that at its start
_LONGEST = 4.0  # no step moves a linear predictor by more than this plus the largest of them
_SLIGHT = 5e-5  # the information is linear to eight digits over changes in the predictors of this size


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

    def responses(self, values: Floats) -> Floats:
        """The responses of these fits, given one that they share or a row for each fit of the block."""
        return values if values.ndim == 1 or self.rows is None else values[self.rows]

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


class Likelihood(FittedRegression):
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
    def group_means(self) -> GroupMeans | None:
        groups = self._regressors.basis.groups
        return None if groups is None else GroupMeans(groups, self._roots)

    @cached_property
    def _weighted(self) -> Floats:
        """J × k × n: the regressors under the working weights, with any groups absorbed."""
        rows = self._regressors.dense() * self._roots[:, None]
        return rows if self.group_means is None else self.group_means.absorb(rows)

    @property
    def informative(self) -> Bools:
        return np.asarray(self._local.curvature > 0)

    @cached_property
    def _working(self) -> Floats:
        """The information of the weighted least squares fit that stands for each fit near its maximum."""
        if self.group_means is None:
            grams = self._regressors.grams(self._local.curvature)
        else:
            grams = self._weighted @ self._weighted.mT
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
        loadings = [self._roots * self._regressors.predict(direction) for direction in directions]
        return loadings if self.group_means is None else list(map(self.group_means.absorb, loadings))

    @property
    def _needs_hat_factor(self) -> bool:
        """Whether quadratic forms in the inverse information would miss groups, or lose too many digits."""
        condition = mean_diagonal(self._working_inverse) * mean_diagonal(self._working)
        return self.group_means is not None or bool((condition > _WELL_CONDITIONED).any())

    @property
    def leverage(self) -> Floats:
        if self._needs_hat_factor:
            return leverage_of(self.hat_factor, self.group_means)
        return self._local.curvature * self._regressors.quadratic(self._working_inverse)

    def hat_squares(self, values: Floats) -> Floats:
        if self._needs_hat_factor:
            return hat_squares_of(self.hat_factor, self.group_means, values)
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

    @cached_property
    def hat_factor(self) -> Floats:
        rows = np.asarray(np.linalg.inv(np.linalg.cholesky(self._working)) @ self._weighted)
        return rows if self.group_means is None else self.group_means.deviations(rows)

    @cached_property
    def excess(self) -> list[Floats]:
        if (along := self._local.along) is None:
            return []
        return [
            along((self._inverse @ target[..., None])[..., 0]) - loading * self.residual
            for target, loading in zip(self._targets, self.loadings, strict=True)
        ]


class Maximum(NamedTuple):
    parameters: Floats  # the coefficients, and then any further ones, such as cut points
    inverse: Floats  # of the information
    scale: Floats  # the information in one subject, before the fit
    drifting: Bools
    unconverged: Bools


def maximize(
    derivatives: Callable[[Regressors, Floats, Floats], Derivatives],
    regressors: Regressors,
    start: Floats,
    wanted: Bools,
    *,
    short: float = 0.0,
) -> Maximum:
    """Fit the `wanted` rows, from `start`: a row of parameters for each, or one row with 0 for own terms.

    `derivatives` takes the regressors, the linear predictors and any further parameters. A step that moves
    the linear predictors by less than `short` is the last. It leaves the coefficients within its square of
    the maximum, but the information, which was taken before it, only within its length.
    """
    count, size, subjects = regressors.count, regressors.size, regressors.basis.vectors.shape[1]
    parameters, step, carried = np.zeros((3, count, start.shape[1]))
    parameters[:] = start
    gain, drifting, unconverged = np.zeros(count), np.zeros(count, dtype=bool), wanted.copy()
    score, information, third, _ = first = _at_start(derivatives, regressors, start)
    scale = mean_diagonal(information[:, :size, :size])
    level = _LEVEL * min(subjects, 1000) * scale
    final = np.tile(np.eye(start.shape[1]), (count, 1, 1))
    active, part = np.flatnonzero(wanted), regressors
    if third is not None:
        step = _series_step(regressors, first, scale)
    score, information = score[active], information[active]
    for number in range(_MOST_STEPS):
        onward = np.isfinite(information.sum(axis=(1, 2)))
        onward &= (np.vecdot(score, step[active]) >= _OVERSHOT * gain[active]) | (not number)
        rows = active[onward]
        if (back := active[~onward]).size:
            step[back] /= 2
            gain[back] /= 2
            parameters[back] -= step[back]

        final[rows] = matrices = ridged(information[onward], scale[rows])
        if number or third is None:
            step[rows] = np.linalg.solve(matrices, score[onward, :, None])[..., 0]
        length = np.linalg.norm(step[rows, :size], axis=1)
        if (far := rows[length > _LONGEST]).size:
            step[far] *= _damping(regressors.take(far), parameters[far], step[far])[:, None]
        gain[rows] = np.vecdot(score[onward], step[rows])
        parameters[rows] += step[rows]
        drifting[rows] = (length > _DRIFT) & (gain[rows] < level[rows])
        unconverged[rows] = ~(drifting[rows] | (gain[rows] < _SETTLED) | (length < short))
        if number and third is not None and (length < _SLIGHT * subjects**0.5).any() and not short:
            slight, change = _change_in_information(part, step[active], third)
            last = active[chosen := slight & onward]
            final[last] += change[chosen]
            carried[last] = -(change[chosen] @ step[last, :, None])[..., 0] / 2  # the score that is left
            unconverged[last] = False
        active = active[unconverged[active]]
        if not active.size:
            break
        if active.size < part.count:
            part = regressors.take(active)
        score, information, third, _ = derivatives(
            part, part.predict(parameters[active]), parameters[active, size:]
        )
    inverse = np.asarray(np.linalg.inv(final))
    return Maximum(parameters + (inverse @ carried[..., None])[..., 0], inverse, scale, drifting, unconverged)


def _at_start(
    derivatives: Callable[[Regressors, Floats, Floats], Derivatives], regressors: Regressors, start: Floats
) -> Derivatives:
    """The derivatives at the start. One that all the fits share has one row of linear predictors."""
    predictor = (replace(regressors, terms=[]) if len(start) < regressors.count else regressors).predict(
        start
    )
    return derivatives(regressors, predictor, start[:, regressors.size :])


def _series_step(regressors: Regressors, start: Derivatives, scale: Floats) -> Floats:
    """A step toward the root of the score's cubic series, or Newton's step where the root is not near."""
    assert start.third is not None
    assert start.fourth is not None
    inverse = np.linalg.inv(ridged(start.information.copy(), scale))
    step = newton = (inverse @ start.score[..., None])[..., 0]
    square, cube = start.third / 2, start.fourth() / 6
    for _ in range(2):
        change = regressors.predict(step)
        rest = change * cube
        rest += square
        rest *= np.square(change, out=change)
        step = newton - (inverse @ regressors.project(rest)[..., None])[..., 0]
    near = np.linalg.norm(step - newton, axis=1) < np.linalg.norm(newton, axis=1) / 3
    return np.asarray(np.where(near[:, None], step, newton))


def _change_in_information(regressors: Regressors, step: Floats, third: Floats) -> tuple[Bools, Floats]:
    """Where a step is slight for every subject, and the first order of what it does to the information."""
    change = regressors.predict(step)
    slight = np.vecdot(change, change) < _SLIGHT**2 * change.shape[1]
    slight &= np.maximum(change.max(axis=1), -change.min(axis=1)) < 6 * _SLIGHT
    change *= third
    return slight, regressors.grams(change)


def _damping(regressors: Regressors, coefficients: Floats, step: Floats) -> Floats:
    present = True if regressors.weights is None else regressors.weights > 0
    now, change = (
        abs(regressors.predict(values)).max(axis=1, where=present, initial=0)
        for values in (coefficients, step)
    )
    return np.asarray(np.minimum(1, (_LONGEST + now) / change))
