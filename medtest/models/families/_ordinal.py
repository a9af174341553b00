"""Ranked levels, by proportional odds."""

from contextlib import suppress
from typing import Self

import numpy as np
from scipy.special import expit, logit

from lookup.inputs import Floats
from lookup.messages import Option, listing
from medtest.models.families._base import Recorded
from medtest.models.families._one_by_one import Candidate, OneByOne
from medtest.study import Column, parse_number

_MOST_LEVELS = 30


class Ordinal(OneByOne):
    name = "ordinal"
    scale = "log odds of a higher level"
    caveat = (
        "they are the natural effects on a latent score behind the levels, not on the levels' probabilities, "
        "so no proportion mediated is given"
    )
    has_proportion = False

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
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

    def candidate(self, values: Floats, design: Floats, weights: Floats) -> Candidate:
        from statsmodels.miscmodels.ordinal_model import OrderedModel

        ranks = np.unique(values, return_inverse=True)[1]
        model, width = OrderedModel(ranks, design[:, 1:], distr="logit"), design.shape[1]
        model.cdf = expit  # the same function, without the checks of scipy.stats that take most of the time
        cuts = logit(np.bincount(ranks, weights).cumsum()[:-1] / weights.sum())
        # Its parameters are the slopes, the first cut, which is minus an intercept, and the log of each gap.
        return Candidate(
            lambda ours: model.loglikeobs(np.concatenate([ours[1:width], -ours[:1], ours[width:]])),
            np.concatenate([-cuts[:1], np.zeros(width - 1), np.log(np.diff(cuts))]),
        )


def _ascending(column: Column, recorded: Recorded) -> list[int]:
    """The codes of the levels from the lowest. The alphabet is never taken for an order."""
    levels = column.levels or ()
    if recorded.order is None:
        numbers = [parse_number(level) if isinstance(level, str) else level for level in levels]
        if None in numbers:
            raise ValueError(
                f"the levels of the outcome {column.name!r} ({listing(levels)}) have no known order; list "
                f"them from the lowest to the highest in {Option('outcome_order')}"
            )
        return [int(code) for code in np.argsort(np.array(numbers, dtype=np.float64))]
    order = []
    for level in recorded.order:
        with suppress(ValueError):  # a level of the scale that nobody chose
            order.append(column.code_of(level, "outcome_order"))
    if wrong := [level for code, level in enumerate(levels) if order.count(code) != 1]:
        raise ValueError(
            f"outcome_order must list each level of {column.name!r} once, but does not so list "
            f"{listing(wrong)}"
        )
    return order
