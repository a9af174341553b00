"""A time to an event, by Cox's partial likelihood with Efron's rule for ties.

The j-th of d events at one time, j = 0, ..., d − 1, is set against those at risk, of whom the d count
only 1 − j/d. Under sampling weights each of the d carries their mean weight. Each stratum has
risk sets of its own.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.models._reasons import Reason
from medtest.models.families._base import Fitted, Problem, Recorded
from medtest.models.families._batched import Batched
from medtest.models.families._risk_sets import RiskSets
from medtest.models.families._words import events
from medtest.models.fitting import Derivatives, Linearization, Regressors


class _Partial:
    """The parts of the partial likelihood at given linear predictors, with the subjects sorted."""

    def __init__(self, sets: RiskSets, regressors: Regressors, predictor: Floats) -> None:
        self._sets, self.regressors = sets, regressors.among(sets.order)
        predictor, weights = predictor.take(sets.order, axis=1), self.regressors.weights
        if weights is None:
            weights = np.ones((1, predictor.shape[1]))
        else:
            predictor = np.where(weights > 0, predictor, -np.inf)
        predictor -= predictor.max(axis=1, keepdims=True)
        self.risk = self.regressors.weigh(np.exp(predictor, out=predictor))
        self.observed = np.zeros_like(weights)
        self.observed[:, sets.events] = own = weights[:, sets.events]
        present = (own > 0).astype(np.float64)
        ties = np.maximum(sets.among_ties(present), 1)
        self.share, self.gone = present / ties, present * sets.earlier_ties(present) / ties
        self.mass = self.share * sets.among_ties(own)
        self._inverse = 1 / (sets.at_risk(self.risk, self.gone) + (1 - present))
        self.hazard = self.mass * self._inverse
        self.expected = self.risk * sets.faced(self.hazard, self.gone)
        self.martingale = self.observed - self.expected

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over the risk set of each event."""
        return self._sets.at_risk(self.risk * values, self.gone) * self._inverse

    def residuals(self, values: Floats) -> Floats:
        """Each subject's score in the coefficient of a regressor with these values."""
        sets, means = self._sets, self.mean(values)
        scores = values * self.martingale + self.risk * sets.faced(self.hazard * means, self.gone)
        scores[:, sets.events] -= self.observed[:, sets.events] * sets.among_ties(self.share * means)
        return scores


@dataclass(frozen=True)
class Cox(Batched):
    name = "cox"
    scale = "log hazard ratios"
    caveat = (
        "they are those of the natural effects only if the event is rare, so no proportion mediated is given"
    )
    multiplicative = True
    has_proportion = False

    happened: Bools = field(kw_only=True)
    strata: Floats = field(kw_only=True)

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        times, options = recorded.column, recorded.options
        role = "event" if options.censored is None else "censored"
        flag = recorded.columns[getattr(options, role)]
        if times.levels is not None or times.values.min() < 0:
            found = listing(times.levels, 5) if times.levels else f"{times.values.min():g}"
            raise ValueError(
                f"with {Option(role, flag.name)} the outcome is the time to the event or to censoring, "
                f"at least 0, but {times.name!r} has {found}"
            )
        happened, level = events(flag, recorded.coding, of_censoring=role == "censored")
        note = f"the event happened where {flag.name} is {level!r}; ties are handled by Efron's rule"
        strata = (
            np.zeros(len(happened)) if options.strata is None else recorded.columns[options.strata].values
        )
        return cls(times.values / times.values.max(), note=note, happened=happened, strata=strata)

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[rows], happened=self.happened[rows], strata=self.strata[rows])

    @cached_property
    def _sets(self) -> RiskSets:
        return RiskSets(self.values, self.happened, self.strata)

    def fit(self, problem: Problem) -> Fitted:
        if not self.happened.any():
            raise ValueError("no subject with complete data had the event")
        eventless = (
            problem.linear.regression.projection.weigh(self.happened[None].astype(np.float64)).sum(axis=1)
            == 0
        )
        fitted = super().fit(problem._replace(wanted=problem.wanted & ~eventless))
        return fitted._replace(failures={Reason.NO_EVENTS: eventless} | fitted.failures)

    def guess(self) -> Floats:
        return np.zeros((1, 1))

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        partial = _Partial(self._sets, regressors, predictor)
        ordered, root = partial.regressors, np.sqrt(partial.mass)
        score, information = ordered.project(partial.martingale), ordered.grams(partial.expected)
        # The intercept, and any regressor that only tells strata apart, have no part in the partial
        # likelihood. Their coefficients are held still.
        held = np.append(self._sets.constant(ordered.basis.vectors), np.zeros(len(ordered.terms), dtype=bool))
        free, rows = np.flatnonzero(~held), [*ordered.basis.vectors, *ordered.terms]
        means = np.empty((ordered.count, len(free), root.shape[1]))
        for place, index in enumerate(free):
            np.multiply(partial.mean(rows[index]), root, out=means[:, place])
        information[:, free[:, None], free] -= means @ means.mT
        information[:, held != held[:, None]] = score[:, held] = 0
        return Derivatives(score, information)

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        partial, places = _Partial(self._sets, regressors, predictor), np.argsort(self._sets.order)
        return Linearization(
            partial.martingale.take(places, axis=1),
            partial.expected.take(places, axis=1),
            lambda way: partial.residuals(partial.regressors.predict(way)).take(places, axis=1),
        )
