"""Ranked levels, by proportional odds.

A subject whose level lies between the cuts v and u has the chance F(u − η) − F(v − η), for the logistic law
F. That is F(u − η) · (1 − F(v − η)) · (1 − exp(v − u)): two logistic terms, and one in the cuts alone. The
first cut is 0, since the design has an intercept, and the others follow the coefficients.
"""

from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from lookup.inputs import Floats
from lookup.messages import Option, listing
from medtest.caching import cached_property
from medtest.models.families._base import LikelihoodFamily, RecordedOutcome, exponential
from medtest.models.fitting import Derivatives, Linearization, Regressors, bordered
from medtest.study import Column, parse_number

_MOST_LEVELS = 30


class _Cuts(NamedTuple):
    """The cut points about each level, for each fit."""

    tallies: Floats  # the weight of its subjects
    upper: Floats  # along a third axis, 1 at the parameter that is its upper cut
    lower: Floats
    high: Floats  # exp(u)
    low: Floats  # exp(v)
    gap_score: Floats  # the derivative of log(1 − exp(v − u)) in u


class Ordinal(LikelihoodFamily):
    name = "ordinal"
    scale = "log odds of a higher level"
    caveat = (
        "they are the natural effects on a latent score behind the levels, not on the levels' probabilities, "
        "so no proportion mediated is given"
    )
    has_proportion = False
    has_intercept = False

    @classmethod
    def read(cls, recorded: RecordedOutcome) -> Self:
        column = recorded.column.as_levels()
        levels = column.levels or ()
        if len(levels) > _MOST_LEVELS:
            raise ValueError(
                f"the outcome {column.name!r} has {len(levels):,} values, and the ordinal model takes "
                f"at most {_MOST_LEVELS}; group them, or use {Option('outcome_model', 'linear')}"
            )
        order = _ascending(column, recorded)
        ranked = " < ".join(str(levels[code]) for code in order)
        ranks = np.argsort(order).astype(np.float64)
        return cls(ranks[column.values.astype(np.intp)], note=f"the outcome is ranked {ranked}")

    def guess(self) -> Floats:
        cuts = logit(self._indicators.mean(axis=0).cumsum()[:-1])
        return np.concatenate([-cuts[:1], cuts[1:] - cuts[:1]])[None]

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        cuts = self._cuts(regressors, further)
        above, below = self._tails(regressors, predictor, cuts)
        densities = [regressors.weigh(tail * (1 - tail)) for tail in (above, below)]
        above, below = regressors.weigh(above), regressors.weigh(below)
        # First for each level's upper and lower cut as if they were its own, and then for the shared cuts.
        by_upper, by_lower = np.empty((2, regressors.count, len(self._members), regressors.size))
        for level, members in enumerate(self._members):
            part = regressors.among(members)
            by_upper[:, level], by_lower[:, level] = (
                part.project(d.take(members, axis=1)) for d in densities
            )
        pull = cuts.tallies * cuts.gap_score
        score = (above @ self._indicators + pull)[:, None] @ cuts.upper
        score -= (below @ self._indicators + pull)[:, None] @ cuts.lower
        cross = -(cuts.upper.mT @ by_upper + cuts.lower.mT @ by_lower)
        gaps = cuts.upper - cuts.lower
        corner = gaps.mT * (pull * (1 + cuts.gap_score))[:, None] @ gaps
        corner = corner - cross[..., :1] / regressors.basis.vectors[0, 0] * np.eye(further.shape[1])
        information = regressors.grams(densities[0] + densities[1])
        return bordered(regressors.project(below - above), information, score[:, 0], cross, corner)

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        cuts = self._cuts(regressors, further)
        above, below = self._tails(regressors, predictor, cuts)
        slope, gap_score = regressors.weigh(below - above), cuts.gap_score[:, self._codes]

        def along(direction: Floats) -> Floats:
            moves = direction[:, regressors.size :, None]
            upper, lower = ((which @ moves)[:, self._codes, 0] for which in (cuts.upper, cuts.lower))
            by_cuts = (above + gap_score) * upper - (below + gap_score) * lower
            return slope * regressors.predict(direction) + regressors.weigh(by_cuts)

        return Linearization(slope, regressors.weigh(above * (1 - above) + below * (1 - below)), along)

    def _cuts(self, regressors: Regressors, further: Floats) -> _Cuts:
        """The cut points. A level that is absent from a mediator's complete cases has none there."""
        tallies = regressors.weigh(np.ones((1, len(self.values)))) @ self._indicators
        ranks = ((tallies > 0).cumsum(axis=1) - 1).clip(min=0)
        highest, free = ranks == ranks[:, -1:], np.arange(1, len(self._members) - 1)
        upper = ((ranks[..., None] == free) & ~highest[..., None]).astype(np.float64)
        lower = (ranks[..., None] == free + 1).astype(np.float64)
        high = np.where(highest, np.inf, (upper @ further[..., None])[..., 0])
        low = np.where(ranks == 0, -np.inf, (lower @ further[..., None])[..., 0])
        gap_score = 1 / np.expm1(np.where(high > low, high - low, np.nan))  # NaN has the step halved
        return _Cuts(tallies, upper, lower, np.exp(high), np.exp(low), gap_score)

    def _tails(self, regressors: Regressors, predictor: Floats, cuts: _Cuts) -> tuple[Floats, Floats]:
        """Each subject's chance of a level above its own, and of one below."""
        odds, low = exponential(regressors, predictor), cuts.low.take(self._codes, axis=1)
        return odds / (odds + cuts.high.take(self._codes, axis=1)), low / (odds + low)

    @cached_property
    def _codes(self) -> NDArray[np.intp]:
        return np.unique(self.values, return_inverse=True)[1]

    @cached_property
    def _indicators(self) -> Floats:
        return np.eye(self._codes.max() + 1)[self._codes]

    @cached_property
    def _members(self) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(column) for column in self._indicators.T]


def _ascending(column: Column, recorded: RecordedOutcome) -> list[int]:
    """The codes of the levels from the lowest. The alphabet is never taken for an order."""
    levels = column.levels or ()
    stated = recorded.options.outcome_order
    if stated is None and recorded.column.ordered:
        stated = recorded.column.levels
    if stated is None:
        numbers = [parse_number(level) if isinstance(level, str) else level for level in levels]
        if None in numbers:
            raise ValueError(
                f"the levels of the outcome {column.name!r} ({listing(levels)}) have no known order; list "
                f"them from the lowest to the highest in {Option('outcome_order')}"
            )
        return [int(code) for code in np.argsort(np.array(numbers, dtype=np.float64))]
    order = []
    for level in stated:
        with suppress(ValueError):  # a level of the scale that nobody chose
            order.append(column.code_of(level, "outcome_order"))
    if wrong := [level for code, level in enumerate(levels) if order.count(code) != 1]:
        raise ValueError(
            f"outcome_order must list each level of {column.name!r} exactly once, which fails for "
            f"{listing(wrong)}"
        )
    return order
