"""Every coefficient of the regressions behind a row of a fit, which itself keeps only the paths.

They are fitted again, by the same code, with each coefficient as a target.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._design import Design
from medtest.models._imputation import barnard_rubin
from medtest.models._sample import Sample, Terms
from medtest.models._side import Side
from medtest.models._together import least_squares
from medtest.models.errors import Errors
from medtest.models.families import Batched, Family, Linear, Logistic, Problem
from medtest.models.fitting import Regressors

_RIDGE = 1e-10
_LOST = 1e6  # a variance this many times the whole sample's means that a resample lacks the term


class Fit(NamedTuple):
    values: Floats
    covariance: Floats
    df: Floats
    """NaN for a coefficient without a standard error of its own."""
    deviations: Floats
    """How far each independent unit moves each coefficient."""


@dataclass(frozen=True)
class Model:
    """One regression. Its terms are the intercept, the covariates, the exposure, and any mediators.

    Its parameters are their coefficients, and then the errors' standard deviation, which is 0 unless linear.
    """

    response: Hashable
    family: Family
    side: Side
    errors: Errors
    terms: Terms
    exposure: int
    """The position of the term for the exposure's contrast."""
    absorbed: int
    """The number of leading terms whose coefficients mean nothing, such as the intercept of a Cox model."""

    @cached_property
    def columns(self) -> Floats:
        return np.array([values for _, values in self.terms])

    @property
    def used(self) -> Bools:
        """The terms that earlier ones do not determine. The others get the coefficient 0."""
        return np.append(True, self.side.kept)

    @cached_property
    def _to_terms(self) -> Floats:
        """Takes coefficients on the side's basis to those of the terms that are used."""
        triangle = np.triu(self.side.basis.vectors @ self.side.weigh(self.columns[self.used]).T)
        return np.asarray(np.linalg.inv(triangle))

    @cached_property
    def weights(self) -> Floats:
        return np.ones(self.columns.shape[1]) if self.side.weights is None else self.side.weights

    def fit(self) -> Fit:
        side, count = replace(self.side, coefficients=self._to_terms), len(self._to_terms)
        linear = least_squares(side, self.family.values[None], range(count))
        equation = self.family.fit(Problem(linear, side.unweighted, side.weights, np.ones(1, bool))).equation
        spread, classical = self.errors.spread(equation), equation.covariance[..., 0]
        covariance, deviations = spread.covariance[..., 0], np.concatenate(spread.deviations())
        # A sandwich cannot judge a coefficient that rests on one subject or cluster. It follows the others
        # as the model says that it does.
        known = np.isfinite(covariance.diagonal())
        follows = np.eye(count)[:, known]
        if known.all():
            classical = np.zeros_like(classical)
        else:
            follows = np.asarray(np.linalg.solve(classical[known][:, known], classical[known]).T)
            classical = classical - follows @ classical[known]
        place = np.eye(len(self.terms) + 1)[:, :-1][:, self.used] * self.family.unit
        df = np.full(len(place), np.nan)
        df[:-1][self.used] = np.where(known, spread.df[:, 0], np.nan)
        covariance = place @ (follows @ covariance[known][:, known] @ follows.T + classical) @ place.T
        values = place @ equation.estimates[:, 0]
        if isinstance(self.family, Linear):
            shares, squares = self.weights / self.weights.sum(), self.residuals(values) ** 2
            values[-1] = np.sqrt(shares @ squares * np.count_nonzero(shares) / linear.df[0])
            covariance[-1, -1] = shares**2 @ (squares - shares @ squares) ** 2 / (4 * shares @ squares)
        return Fit(values, covariance, df, place @ follows @ deviations[known])

    def residuals(self, parameters: Floats) -> Floats:
        """The residuals of a linear model."""
        return np.asarray(self.family.values * self.family.unit - parameters[..., :-1] @ self.columns)

    def refit(self, counts: Floats) -> Floats:
        """The parameters when each subject counts so many times: a row for each row. NaN where that fails."""
        weights, basis = counts * self.weights, self.side.unweighted
        regressors, count = Regressors(basis, [], weights, len(counts)), len(self._to_terms)
        inverse = np.linalg.inv(regressors.grams(weights) + _RIDGE * np.eye(count))
        leading = self._to_terms[self.exposure - len(self.terms) :]
        fine = (np.vecdot(leading @ inverse, leading) < _LOST * np.vecdot(leading, leading)).all(axis=1)
        if isinstance(self.family, Batched):
            found = self.family.maximum(regressors, None, fine)
            on_basis, fine = found.parameters[:, :count], fine & ~found.unconverged
        else:
            on_basis = (inverse @ regressors.project(weights * self.family.values)[..., None])[..., 0]
        parameters = np.zeros((len(counts), len(self.terms) + 1))
        parameters[:, :-1][:, self.used] = on_basis @ self._to_terms.T * self.family.unit
        if isinstance(self.family, Linear):
            variance = np.vecdot(weights, self.residuals(parameters) ** 2) / weights.sum(axis=1)
            parameters[:, -1] = np.sqrt(variance / (1 - count / np.count_nonzero(self.weights)))
        return np.where(fine[:, None], parameters, np.nan)


def specify(
    sample: Sample,
    mediators: Sequence[tuple[Hashable, Floats]],
    labels: Sequence[str],
    *,
    logistic: bool = False,
) -> list[Model]:
    """The model of each mediator, and then of the outcome. No value may be missing.

    `labels` are those of the exposure's columns. With `logistic` the mediators, which have two values, get
    logistic models of the higher one.
    """
    design, options = Design(sample), sample.options
    moderators = [label for label, _ in sample.outcome_terms if label in sample.moderated]
    sample, mediators = design.sample, [(name, design.absorb(values)) for name, values in mediators]
    exposure = list(zip(labels, sample.exposure, strict=True))
    own = [(str(name), values) for name, values in mediators]

    def model(name: Hashable, family: Family, side: Side, errors: Errors, first: Terms, last: Terms) -> Model:
        terms = [("intercept", np.ones(len(family.values))), *first, *exposure, *last]
        absorbed = int(options.within is not None or family.name in ("cox", "ordinal"))
        if family.name == "cox" and options.strata is not None:
            absorbed += sum(label.startswith(f"{options.strata}=") for label, _ in first)
        return Model(name, family, side, errors, terms, len(first) + len(exposure), absorbed)

    models = []
    for index, (name, values) in enumerate(mediators):
        earlier = own[:index] if options.structure == "serial" else []
        side = design.mediator_side([column for _, column in earlier]) if earlier else design.mediator
        family = Logistic(1.0 * (values == values.max())) if logistic else Linear(values)
        models.append(model(name, family, side, side.errors, sample.mediator_terms, earlier))
    modifiers = exposure if options.interaction else zip(moderators, sample.modifiers, strict=False)
    own = [(f"{label} × {own[0][0]}", column * own[0][1]) for label, column in modifiers] + own
    side = design.outcome_side([column for _, column in own])
    errors = design.errors_of_outcome(side)
    return [*models, model(options.outcome, sample.outcome, side, errors, sample.outcome_terms, own)]


class Coefficients:
    """The parameters of some models as one vector, pooled by Rubin's rules over the imputed copies."""

    def __init__(self, copies: Sequence[Sequence[Model]], *, linked: bool) -> None:
        """With `linked`, the estimates of the outcome model may be correlated with those of the others."""
        self.copies, self.models = copies, copies[0]
        ends = accumulate((len(model.terms) + 1 for model in self.models), initial=0)
        self.slices = [slice(*pair) for pair in pairwise(ends)]
        values, within, df = map(np.array, zip(*(self._joined(own, linked) for own in copies), strict=True))
        self.values: Floats = values.mean(axis=0)
        self.covariance: Floats = within.mean(axis=0)
        self.df: Floats = df.mean(axis=0)
        if len(copies) > 1:
            between = (1 + 1 / len(copies)) * np.cov(values.T)
            self.covariance += between
            self.df = barnard_rubin(between.diagonal() / self.covariance.diagonal(), self.df, len(copies))

    def _joined(self, models: Sequence[Model], linked: bool) -> tuple[Floats, Floats, Floats]:
        fits = [model.fit() for model in models]
        deviations = np.concatenate([fit.deviations for fit in fits])
        covariance = deviations @ deviations.T if linked else np.zeros((len(deviations),) * 2)
        for fit, own in zip(fits, self.slices, strict=True):
            covariance[own, own] = fit.covariance
        return np.hstack([fit.values for fit in fits]), covariance, np.hstack([fit.df for fit in fits])

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    def position(self, model: int, term: int) -> int:
        """A coefficient's position in the vector.

        A negative `term` counts from the end, the last mediator.
        """
        own = self.slices[model]
        return int(own.start + term if term >= 0 else own.stop - 1 + term)
