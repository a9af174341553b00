"""Every coefficient of some regressions as one vector, and the same paths in bootstrap resamples.

A fit keeps only the paths of its routes. Tables of coefficients and the mediation formula need more, so they
solve the plan's regressions again for a few mediators.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._design import Model, Sample
from medtest.models._imputation import pool_vector
from medtest.models._plan import by_regression
from medtest.models._reasons import Reason
from medtest.models._regression import Path, Regression, Term
from medtest.models._solve import Solution, solve
from medtest.models.families import Linear

_USABLE = (Reason.NONE, Reason.SEPARATION, Reason.MEDIATOR_SEPARATION)
"""A resample with an infinite estimate still counts, at the far end of the percentiles."""


def in_resamples(sample: Sample, paths: Sequence[Path], counts: Floats) -> Floats:
    """The paths in each resample, which is a row of `counts`. They are NaN where the fit fails."""
    estimates: dict[Path, Floats] = {}
    for regression, wanted in by_regression(paths).items():
        solution = solve(sample.model(regression), wanted, counts=counts)
        estimates.update(
            zip(wanted, np.where(_usable(solution, wanted), _in_units(solution), np.nan), strict=True)
        )
    return np.column_stack([estimates[path] for path in paths])


def _usable(solution: Solution, paths: Sequence[Path]) -> Bools:
    return np.asarray(
        np.isin(solution.reasons[[solution.index[path] for path in paths]], _USABLE).all(axis=0)
    )


def _in_units(solution: Solution) -> Floats:
    """T × J: the estimates in the units of the response, whose mean a prediction of a linear model lacks."""
    response, estimates = solution.model.response, solution.fitted.estimates
    assert response is not None
    if isinstance(response, Linear):
        estimates = estimates + response.values.mean() * np.array(
            [[bool(path.others)] for path in solution.index]
        )
    return estimates * response.unit


class _Entries(NamedTuple):
    values: Floats
    covariance: Floats
    df: Floats
    deviations: Floats


class Equation:
    """One regression's part of the vector: its coefficients, further paths, and a standard deviation.

    The coefficients are the intercept at the `origin`, unless it is absorbed, and then those of `terms`. The
    last entry is the standard deviation of the errors, which is 0 unless the model is linear.
    """

    def __init__(
        self, regression: Regression, wanted: Sequence[Path], origin: Mapping[Term, float], start: int
    ) -> None:
        self.regression, self.terms = regression, list(replace(regression, absorbs=False).columns())
        self._whole = whole = replace(regression, terms=tuple(self.terms), absorbs=False)
        self.has_intercept = regression.family.has_intercept and regression.subjects is None
        intercept = [whole.path(origin, others="zero")] * self.has_intercept
        self.coefficients = [*intercept, *(whole.path({term: 1}) for term in self.terms)]
        self._wanted = [path.on(whole) for path in wanted]
        self.paths = list(dict.fromkeys([*self.coefficients, *self._wanted]))
        self.entries = slice(start, start + len(self.paths) + 1)
        self.of_terms = slice(start, start + len(self.coefficients))
        self.positions = {path.on(regression): start + k for k, path in enumerate(self.paths)}

    def model(self, sample: Sample) -> Model:
        return sample.model(self._whole)

    def columns(self, sample: Sample) -> Floats:
        """The design matrix, with a row for each coefficient."""
        columns = [term.column(sample.rows, sample.mediators) for term in self.terms]
        return np.array([np.ones(len(sample))] * self.has_intercept + columns)

    def used(self, sample: Sample) -> Bools:
        """Which coefficients belong to terms that the earlier ones do not determine."""
        return np.append(np.ones(int(self.has_intercept), dtype=bool), self.model(sample).design.used)

    def _solve(self, sample: Sample, counts: Floats | None = None) -> tuple[Solution, Bools]:
        """The solution, and which of `paths` it has. A redundant term is left out."""
        solved = np.ones(len(self.paths), dtype=bool)
        solved[: len(self.coefficients)] = self.used(sample)
        paths = [path for path, is_solved in zip(self.paths, solved, strict=True) if is_solved]
        return solve(self.model(sample), paths, counts=counts), solved

    def _parameters(self, solution: Solution, solved: Bools) -> Floats:
        """The entries of the vector, with a column for each fit of the solution."""
        parameters = np.zeros((len(self.paths) + 1, len(solution.linear.df)))
        parameters[:-1][solved] = _in_units(solution)
        design, response, linear = solution.model.design, solution.model.response, solution.linear
        if isinstance(response, Linear):
            weights = design.row_weights
            variance = linear.residual_squares / linear.projection.count(weights).sum(axis=1)
            parameters[-1] = (
                np.sqrt(variance / (1 - design.basis.rank / np.count_nonzero(weights))) * response.unit
            )
        return parameters

    def fit(self, sample: Sample) -> _Entries:
        solution, solved = self._solve(sample)
        uncertainty, response, used = solution.uncertainty, solution.model.response, self.used(sample)
        assert response is not None
        count = int(used.sum())
        covariance, classical = (
            own[:count, :count, 0] for own in (uncertainty.covariance, solution.fitted.covariance)
        )
        # A sandwich cannot judge a coefficient that rests on one subject or cluster. It follows the others
        # as the model says that it does.
        known = np.isfinite(covariance.diagonal())
        follows, unexplained = np.eye(count), np.zeros((count, count))
        if not known.all():
            follows = np.asarray(np.linalg.solve(classical[known][:, known], classical[known]).T)
            unexplained = classical - follows @ classical[known]
        combine = self.combinations()[:, used] * response.unit
        covariance = combine @ (follows @ covariance[known][:, known] @ follows.T + unexplained) @ combine.T
        if isinstance(response, Linear):
            covariance[-1, -1] = _variance_of_deviation(solution) * response.unit**2
        judged = np.isfinite(uncertainty.covariance[..., 0].diagonal())
        entries, own = np.flatnonzero(solved)[judged], np.concatenate(uncertainty.deviations())
        df, deviations = np.full(len(combine), np.nan), combine @ follows @ own[:count][known]
        df[entries], deviations[entries] = uncertainty.df[judged, 0], own[judged] * response.unit
        return _Entries(self._parameters(solution, solved)[:, 0], covariance, df, deviations)

    def combinations(self) -> Floats:
        """Each entry of the vector as a combination of the coefficients."""
        rows = np.eye(len(self.paths) + 1, len(self.coefficients))
        for row, path in enumerate(self.paths[len(self.coefficients) :], len(self.coefficients)):
            rows[row, self.has_intercept :] = [dict(path.weights).get(term, 0) for term in self.terms]
        return rows

    def resampled(self, sample: Sample, counts: Floats) -> Floats:
        solution, solved = self._solve(sample, counts)
        return np.where(_usable(solution, self._wanted), self._parameters(solution, solved), np.nan)


def _variance_of_deviation(solution: Solution) -> float:
    """The variance of the estimate of a linear model's standard deviation, whatever the errors' law."""
    weighted, weights = solution.linear.residual[0], solution.model.design.row_weights
    shares, squares = weights / weights.sum(), weighted**2 / np.where(weights > 0, weights, 1)
    return float(shares**2 @ (squares - shares @ squares) ** 2 / (4 * shares @ squares))


class Coefficients:
    """The regressions of some paths as one vector of parameters, pooled over the imputed copies.

    The paths are entries of it too, beside the coefficients that they combine, so that each has its own
    degrees of freedom. The covariance is then singular, which the delta method does not mind.
    """

    def __init__(
        self, paths: Sequence[Path], samples: Sequence[Sample], origin: Mapping[Term, float], *, linked: bool
    ) -> None:
        """With `linked`, the estimates of different regressions may be correlated."""
        self.samples, self.equations = samples, list[Equation]()
        for regression, wanted in by_regression(paths).items():
            start = self.equations[-1].entries.stop if self.equations else 0
            self.equations.append(Equation(regression, wanted, origin, start))
        self.positions = {path: k for equation in self.equations for path, k in equation.positions.items()}
        self.values, self.covariance, self.df = pool_vector([self._fit(sample, linked) for sample in samples])

    def _fit(self, sample: Sample, linked: bool) -> tuple[Floats, Floats, Floats]:
        fits = [equation.fit(sample) for equation in self.equations]
        deviations = np.concatenate([fit.deviations for fit in fits])
        covariance = deviations @ deviations.T if linked else np.zeros((len(deviations),) * 2)
        for fit, equation in zip(fits, self.equations, strict=True):
            covariance[equation.entries, equation.entries] = fit.covariance
        return np.hstack([fit.values for fit in fits]), covariance, np.hstack([fit.df for fit in fits])

    @property
    def errors(self) -> Floats:
        return np.asarray(np.sqrt(self.covariance.diagonal()))

    def resampled(self, counts: Floats) -> Floats:
        """The vector when the subjects count so many times, with a row for each row of `counts`."""
        return np.concatenate([equation.resampled(self.samples[0], counts) for equation in self.equations]).T
