"""A time to an event, by Cox's partial likelihood with Efron's rule for ties.

The j-th of d events at one time, j = 0, ..., d − 1, is set against those at risk, of whom the d count
only 1 − j/d. Under sampling weights each of the d carries their mean weight. Subjects are sorted from the
latest time to the earliest, so that a sum over a risk set is a running sum.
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
from medtest.models.fitting import Linearization, Maximum, Regressors
from medtest.study import Coding, Column

_PLAIN_WORDS = ({"no", "yes"}, {"n", "y"}, {"false", "true"}, {"0", "1"})
_NO_EVENT = ("censored", "censor", "alive")


class _RiskSets:
    """Sums along the last axis: from subjects to the events, and back."""

    def __init__(self, times: Floats, happened: Bools) -> None:
        self._order = np.argsort(-times, kind="stable")
        self.events = self._order[happened[self._order]]
        ascending, at_events = -times[self._order], -times[self.events]
        self._last_at_risk = np.searchsorted(ascending, at_events, side="right") - 1
        self._first_faced = np.searchsorted(at_events, -times, side="left")
        _, self._starts, self._ties = np.unique(at_events, return_index=True, return_inverse=True)
        self._tied = len(self._starts) < len(self.events)

    def among_ties(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)[..., self._ties] if self._tied else values

    def earlier_ties(self, present: Floats) -> Floats:
        before = present.cumsum(axis=-1) - present
        return np.asarray(before - before[..., self._starts[self._ties]])

    def at_risk(self, values: Floats, gone: Floats) -> Floats:
        sums = values[..., self._order].cumsum(axis=-1)[..., self._last_at_risk]
        return sums - gone * self.among_ties(values[..., self.events]) if self._tied else sums

    def faced(self, values: Floats, gone: Floats) -> Floats:
        """For each subject, the sum over the events at which it was at risk."""
        sums = np.zeros((*values.shape[:-1], len(self.events) + 1))
        sums[..., :-1] = values[..., ::-1].cumsum(axis=-1)[..., ::-1]
        sums = sums[..., self._first_faced]
        sums[..., self.events] -= self.among_ties(gone * values)
        return sums


class _Partial:
    """The parts of the partial likelihood at given linear predictors."""

    def __init__(self, sets: _RiskSets, regressors: Regressors, predictor: Floats) -> None:
        weights = np.ones((1, predictor.shape[1])) if regressors.weights is None else regressors.weights
        predictor = np.where(weights > 0, predictor, -np.inf)
        self.risk = weights * np.exp(predictor - predictor.max(axis=1, keepdims=True))
        self.observed = np.zeros_like(weights)
        self.observed[:, sets.events] = own = weights[:, sets.events]
        present = (own > 0).astype(np.float64)
        ties = np.maximum(sets.among_ties(present), 1)
        self.share, self.gone = present / ties, present * sets.earlier_ties(present) / ties
        self.mass = self.share * sets.among_ties(own)
        at_risk = np.where(present > 0, sets.at_risk(self.risk, self.gone), 1)
        self.hazard = self.mass / at_risk
        self.expected = self.risk * sets.faced(self.hazard, self.gone)
        self.rows = regressors.dense()
        self.means = sets.at_risk(self.rows * self.risk[:, None], self.gone[:, None]) / at_risk[:, None]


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

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        times, event = recorded.column, recorded.event
        assert event is not None
        if times.levels is not None or times.values.min() < 0:
            found = listing(times.levels, 5) if times.levels else f"{times.values.min():g}"
            raise ValueError(
                f"with {Option('event', event.name)} the outcome is the time to the event or to censoring, "
                f"at least 0, but {times.name!r} has {found}"
            )
        happened, level = _read_event(event.as_levels(), recorded.coding)
        note = f"the event happened where {event.name} is {level!r}; ties are handled by Efron's rule"
        return cls(times.values / times.values.max(), note=note, happened=happened)

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[rows], happened=self.happened[rows])

    @cached_property
    def _sets(self) -> _RiskSets:
        return _RiskSets(self.values, self.happened)

    def fit(self, problem: Problem) -> Fitted:
        if not self.happened.any():
            raise ValueError("no subject with complete data had the event")
        eventless = (
            problem.linear.regression.projection.weigh(self.happened[None].astype(np.float64)).sum(axis=1)
            == 0
        )
        fitted = super().fit(problem._replace(wanted=problem.wanted & ~eventless))
        return fitted._replace(failures={Reason.NO_EVENTS: eventless} | fitted.failures)

    def intercept(self) -> float:
        return 0.0

    def derivatives(self, regressors: Regressors, predictor: Floats) -> tuple[Floats, Floats]:
        partial = _Partial(self._sets, regressors, predictor)
        score = regressors.project(partial.observed - partial.expected)
        information = (
            regressors.grams(partial.expected) - (partial.means * partial.mass[:, None]) @ partial.means.mT
        )
        # The partial likelihood has no intercept, so that coefficient is held still.
        level = information[:, 0, 0] + partial.mass.sum(axis=1) * regressors.basis.vectors[0, 0] ** 2
        score[:, 0] = information[:, 0] = information[:, :, 0] = 0
        information[:, 0, 0] = level
        return score, information

    def at_maximum(self, regressors: Regressors, maximum: Maximum) -> Linearization:
        sets, partial = self._sets, _Partial(self._sets, regressors, regressors.predict(maximum.coefficients))
        martingale = partial.observed - partial.expected
        scores = partial.rows * martingale[:, None]
        scores += partial.risk[:, None] * sets.faced(
            partial.hazard[:, None] * partial.means, partial.gone[:, None]
        )
        tied_means = sets.among_ties(partial.share[:, None] * partial.means)
        scores[..., sets.events] -= partial.observed[:, None, sets.events] * tied_means
        return Linearization(martingale, partial.expected, maximum.inverse @ scores)


def _read_event(event: Column, coding: Coding) -> tuple[Bools, object]:
    """Where the event happened, and the level that says so."""
    levels = event.levels or ()
    words = [str(level).casefold() for level in levels]
    if len(levels) == 1 and words[0] in ("1", "true", "yes"):
        return event.values == 0, levels[0]
    if len(levels) != 2:
        raise ValueError(
            f"event must name a column with two values, censored and event, but {event.name!r} has "
            f"{listing(levels, 5)}; for competing risks, code the other causes as censored"
        )
    if event.name in coding.chosen or not isinstance(levels[0], str):
        censored = coding.choose_reference(event)
    elif set(words) in _PLAIN_WORDS:
        censored = words.index(min(words))
    elif len(known := [code for code, word in enumerate(words) if word in _NO_EVENT]) == 1:
        censored = known[0]
    else:
        raise ValueError(
            f"the event {event.name!r} has the levels {listing(levels)}; say which means censored, as in "
            f"{Option('reference', {event.name: levels[0]})}"
        )
    return event.values != censored, levels[1 - censored]
