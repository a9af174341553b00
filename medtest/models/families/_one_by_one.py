"""Family models whose likelihood comes from statsmodels, and which are fitted one mediator at a time.

Its models take no sampling weights, so the weighted sum of their `loglikeobs` is maximized here.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lookup.inputs import Floats
from lookup.messages import needs_extra
from medtest.models.families._base import Family, Fitted, Problem
from medtest.models.families._batched import conclude, regressors_of
from medtest.models.fitting import Linearization, Maximum, Regressors

_STEP = 1e-3  # of the second differences, in parameters whose regressors have a mean square of 1
# The search stops at the first slope of the mean log-likelihood, and goes on to the second if some direction
# has so small a share of the information that it may be separating. A Newton step then finishes the fit.
_FLAT, _SUSPECT, _DRIFT = (1e-6, 1e-9), 1e-3, 1e-5
_SETTLED = 1e-4  # the most squared length of that step, in standard errors
_REDUNDANT = 1e-6


class Candidate(NamedTuple):
    """One mediator's model. Its parameters are the intercept, the other coefficients, and any more."""

    loglikeobs: Callable[[Floats], Floats]
    start: Floats


class OneByOne(Family):
    @abstractmethod
    def candidate(self, values: Floats, design: Floats, weights: Floats) -> Candidate:
        """The model of these complete cases. `design` has orthogonal columns, of which the first is 1."""

    def fit(self, problem: Problem) -> Fitted:
        regressors, targets = regressors_of(problem)
        count, size, subjects = regressors.count, regressors.size, len(self.values)
        flags = np.zeros((2, count), dtype=bool)
        maximum = Maximum(np.zeros((count, size)), np.zeros((count, size, size)), np.ones(count), *flags)
        slope, curvature = np.zeros((2, count, subjects))
        local = Linearization(slope, curvature, np.zeros((count, size, subjects)))
        with needs_extra("models", f"outcome_model={self.name!r}"):
            for row in np.flatnonzero(problem.wanted):
                self._fit_one(regressors.take(np.array([row])), int(row), maximum, local)
        return conclude(problem, regressors, targets, maximum, lambda: local)

    def _fit_one(self, regressors: Regressors, row: int, maximum: Maximum, local: Linearization) -> None:
        """Fill in one row of `maximum` and of `local`."""
        assert local.influence is not None
        weights = regressors.weigh(np.ones((1, len(self.values))))[0]
        present = weights > 0
        weights, columns = weights[present], regressors.dense()[0].T[present]
        change = _orthogonalizer(columns, weights)
        search = _Search(self.candidate(self.values[present], columns @ change, weights), weights)
        width = change.shape[1]
        for flat in _FLAT:
            if (inverse := search.climb(flat)) is None:
                maximum.unconverged[row] = True
                return
            weakest = 1 / (np.linalg.eigvalsh(inverse[:width, :width])[-1] * search.scale * weights.sum())
            if weakest > _SUSPECT:
                break
        assert inverse is not None
        scores = search.scores()
        step = inverse @ scores.sum(axis=1)
        maximum.scale[row], maximum.drifting[row] = search.scale, weakest < _DRIFT
        maximum.unconverged[row] = weakest >= _DRIFT and step @ scores.sum(axis=1) > _SETTLED * max(
            1, search.scale
        )
        maximum.coefficients[row] = change @ (search.parameters + step)[:width]
        maximum.inverse[row] = change @ inverse[:width, :width] @ change.T
        local.slope[row, present], local.curvature[row, present] = scores[0], search.curvatures()
        local.influence[row][:, present] = change @ inverse[:width] @ scores


class _Search:
    """The search for one maximum, with derivatives by finite differences."""

    def __init__(self, candidate: Candidate, weights: Floats) -> None:
        self._loglikeobs, self.parameters = candidate
        self._weights = weights
        self.scale = float(self.curvatures().mean())

    def curvatures(self) -> Floats:
        """Each subject's information on the intercept."""
        shift = _STEP * np.eye(len(self.parameters))[0]
        low, middle, high = (self._loglikeobs(self.parameters + side * shift) for side in (-1, 0, 1))
        return np.asarray(self._weights * np.maximum(2 * middle - low - high, 0) / _STEP**2)

    def scores(self, parameters: Floats | None = None) -> Floats:
        from statsmodels.tools.numdiff import approx_fprime

        at = self.parameters if parameters is None else parameters
        return np.asarray(self._weights * approx_fprime(at, self._loglikeobs, epsilon=1e-5, centered=True).T)

    def climb(self, flat: float) -> Floats | None:
        """Go on until the slope is this flat, and return the inverse of the information there."""
        from scipy.optimize import minimize
        from statsmodels.tools.numdiff import approx_hess

        whole = self.scale * self._weights.sum()

        def loss(parameters: Floats) -> float:
            value = -float(self._weights @ self._loglikeobs(parameters) / whole)
            return value if np.isfinite(value) else np.inf

        scores = self.scores()
        guess = np.linalg.inv(scores / self._weights @ scores.T / whole + _SUSPECT * np.eye(len(scores)))
        self.parameters = minimize(  # type: ignore[call-overload]  # the stubs lack hess_inv0
            loss,
            self.parameters,
            method="BFGS",
            jac=lambda at: -self.scores(at).sum(axis=1) / whole,
            options={"gtol": flat, "hess_inv0": (guess + guess.T) / 2},
        ).x
        if not np.isfinite(information := approx_hess(self.parameters, loss, epsilon=_STEP)).all():
            return None
        sizes, directions = np.linalg.eigh(information)
        return np.asarray(directions / (whole * np.maximum(sizes, 1e-9)) @ directions.T)


def _orthogonalizer(columns: Floats, weights: Floats) -> Floats:
    """Takes the columns to 1 and to others of mean 0 and mean square 1, less any that are redundant here."""
    shares = weights / weights.sum()
    means = shares @ columns[:, 1:]
    _, sizes, directions = np.linalg.svd(
        (columns[:, 1:] - means) * np.sqrt(shares)[:, None], full_matrices=False
    )
    kept = sizes > _REDUNDANT * sizes[0]
    rest = directions[kept].T / sizes[kept]
    return np.vstack(
        [np.append(1, -means @ rest) / columns[0, 0], np.column_stack([np.zeros(len(rest)), rest])]
    )
