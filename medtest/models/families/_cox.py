"""A time to an event, by Cox's partial likelihood with Efron's rule for ties.

The j-th of d events at one time, j = 0, ..., d − 1, is set against those at risk, of whom the d count
only 1 − j/d. Under sampling weights each of the d carries their mean weight. Each stratum has
risk sets of its own.

Subjects are sorted by stratum and then from the latest time to the earliest, so that a sum over a risk set
is a running sum. At one time, the censored come before the events.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.caching import cached_property
from medtest.models._reasons import Reason
from medtest.models.families._base import FamilyFit, LikelihoodFamily, RecordedOutcome
from medtest.models.families._events import events
from medtest.models.fitting import Basis, Derivatives, LeastSquares, Linearization, Regressors


class _RunningSums:
    """Running sums along the last axis, which begin afresh in each stratum."""

    def __init__(self, strata: Floats) -> None:
        starts = np.flatnonzero(np.diff(strata, prepend=np.nan))
        sizes = np.diff(starts, append=len(strata))
        self._single = len(starts) == 1
        self._alike = [starts[sizes == size, None] + np.arange(size) for size in np.unique(sizes)]

    def sums(self, values: Floats) -> Floats:
        if self._single:
            return values.cumsum(axis=1)
        sums = np.empty(values.shape)
        for members in self._alike:
            sums[:, members] = values.take(members, axis=1).cumsum(axis=2)
        return sums


class _RiskSets:
    """Sums over risk sets. Arrays have a row a fit, and a column an event or a subject in sorted `order`.

    `gone` is the share of the events tied with an event that have left its risk set.
    """

    def __init__(self, times: Floats, happened: Bools, strata: Floats) -> None:
        self.order = np.lexsort((happened, -times, strata))
        times, strata = times[self.order], strata[self.order]
        self.events = np.flatnonzero(happened[self.order])
        moments = np.append(0, (np.diff(times) != 0) | (np.diff(strata) != 0)).cumsum()
        _, self._starts, self._ties = np.unique(moments[self.events], return_index=True, return_inverse=True)
        self._tied = len(self._starts) < len(self.events)
        self._last_at_risk = np.searchsorted(moments, moments[self.events], side="right") - 1
        self._last_survivor = self.events[self._starts[self._ties]] - 1
        self._survivors = np.append(strata, np.nan)[self._last_survivor] == strata[self.events]
        first_faced = np.searchsorted(moments[self.events], moments)
        self._faces_none = np.flatnonzero(np.append(strata[self.events], np.nan)[first_faced] != strata)
        self._last_faced = len(self.events) - 1 - first_faced  # among the events in reverse
        self._subjects, self._reversed_events = _RunningSums(strata), _RunningSums(strata[self.events][::-1])

    def among_ties(self, values: Floats) -> Floats:
        """For each event, the sum over the events at its time."""
        if not self._tied:
            return values
        return np.add.reduceat(values, self._starts, axis=1).take(self._ties, axis=1)

    def earlier_ties(self, present: Floats) -> Floats:
        before = present.cumsum(axis=1) - present
        return np.asarray(before - before[:, self._starts[self._ties]])

    def at_risk(self, values: Floats, gone: Floats) -> Floats:
        """For each event, the sum over its risk set."""
        running = self._subjects.sums(values)
        sums = running.take(self._last_at_risk, axis=1)
        if self._tied:
            sums *= 1 - gone
            sums += running.take(self._last_survivor, axis=1) * (gone * self._survivors)
        return sums

    def faced(self, values: Floats, gone: Floats) -> Floats:
        """For each subject, the sum over the events at which it was at risk."""
        sums = self._reversed_events.sums(values[:, ::-1]).take(self._last_faced, axis=1)
        sums[:, self._faces_none] = 0
        if self._tied:
            sums[:, self.events] -= self.among_ties(gone * values)
        return sums


class _PartialLikelihood:
    """The parts of the partial likelihood at given linear predictors, with the subjects sorted."""

    def __init__(self, sets: _RiskSets, regressors: Regressors, predictor: Floats) -> None:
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


@dataclass(frozen=True, eq=False)
class Cox(LikelihoodFamily):
    name = "cox"
    scale = "log hazard ratios"
    caveat = (
        "they are those of the natural effects only if the event is rare, so no proportion mediated is given"
    )
    multiplicative = True
    has_proportion = False
    has_intercept = False
    stratified = True

    happened: Bools = field(kw_only=True)
    strata: Floats = field(kw_only=True)

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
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
    def _sets(self) -> _RiskSets:
        return _RiskSets(self.values, self.happened, self.strata)

    def fit(self, linear: LeastSquares, basis: Basis, weights: Floats | None, wanted: Bools) -> FamilyFit:
        if not self.happened.any():
            raise ValueError("no subject with complete data had the event")
        eventless = linear.projection.count(self.happened.astype(np.float64)).sum(axis=1) == 0
        result = super().fit(linear, basis, weights, wanted & ~eventless)
        return result._replace(failures={Reason.NO_EVENTS: eventless} | result.failures)

    def guess(self) -> Floats:
        return np.zeros((1, 1))

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        partial = _PartialLikelihood(self._sets, regressors, predictor)
        ordered, root = partial.regressors, np.sqrt(partial.mass)
        score, information = ordered.project(partial.martingale), ordered.grams(partial.expected)
        slopes = [*ordered.basis.vectors[1:], *ordered.terms]
        means = np.empty((ordered.count, len(slopes), root.shape[1]))
        for index, regressor in enumerate(slopes):
            np.multiply(partial.mean(regressor), root, out=means[:, index])
        information[:, 1:, 1:] -= means @ means.mT
        # The intercept has no part in the partial likelihood, so its coefficient is held still.
        information[:, 0, 1:] = information[:, 1:, 0] = score[:, 0] = 0
        return Derivatives(score, information)

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        partial, places = _PartialLikelihood(self._sets, regressors, predictor), np.argsort(self._sets.order)
        return Linearization(
            partial.martingale.take(places, axis=1),
            partial.expected.take(places, axis=1),
            lambda way: partial.residuals(partial.regressors.predict(way)).take(places, axis=1),
        )
