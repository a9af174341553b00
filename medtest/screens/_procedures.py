"""The procedures of a screen, from continuous |z| with no NaN to adjusted values and a rejection region."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.screens._familywise import familywise_adjusted
from medtest.screens._masks import MASKS, MIRROR_SHARE, Pairs
from medtest.screens._mirror import Ordering, mirror_adjusted
from medtest.screens._mixture import Mixture, fit

Procedure: TypeAlias = Literal["mirror", "adafilter", "bh"]

FEWEST_PAIRS = 20
"""The fewest pairs from which the shares of null and non-null paths are estimated."""


@dataclass(frozen=True)
class Region:
    """Where a screen rejected, in |z| on the normal scale and after any correction for inflation."""

    mixture: Mixture
    corner: float = np.inf
    """Every pair with both paths at least this large is rejected."""
    reach: float = np.inf
    odds: float = -np.inf
    """So is a pair with both at least `reach`, if its log odds of being null are at most this."""

    def holds(self, x: Floats, y: Floats) -> Bools:
        """Whether the region holds each pair, for flat arrays of finite |z|."""
        weaker = np.minimum(x, y)
        return (weaker >= self.corner) | (
            (weaker >= self.reach) & (self.mixture.null_odds(x, y) <= self.odds)
        )


class Screened(NamedTuple):
    adjusted: Floats
    region: Region


def mirror(x: Floats, y: Floats, alpha: float) -> Screened:
    """The screen for the false discovery rate: the joint mirror, with a small share of α for AdaFilter.

    The mirror's adjusted values cannot fall below 1/(ζ · discoveries), however strong a pair is. AdaFilter's
    can, and a pair is rejected by either.
    """
    pairs = Pairs(x, y)
    ordering = Ordering.learn(pairs)
    masked, mask = pairs.masked(ordering.mask), ordering.mask
    scores = ordering.scores(masked)
    candidates, rows = scores[masked.candidate], masked.rows[masked.candidate]
    own = mirror_adjusted(candidates, scores[~masked.candidate], mask.controls_per_error)
    adjusted = familywise_adjusted(x, y, 1 - MIRROR_SHARE)
    corner = _weakest_rejected(x, y, adjusted <= alpha)
    adjusted[rows] = np.minimum(adjusted[rows], own)
    odds = float(candidates[own <= alpha].max(initial=-np.inf))
    return Screened(adjusted, Region(ordering.mixture, corner, mask.reach, odds))


def adafilter(x: Floats, y: Floats, alpha: float) -> Screened:
    """The screen for the familywise error rate."""
    adjusted = familywise_adjusted(x, y)
    return Screened(adjusted, Region(fit_mixture(x, y), _weakest_rejected(x, y, adjusted <= alpha)))


def fit_mixture(x: Floats, y: Floats) -> Mixture:
    """The mixture behind the local FDR and the shares, for a procedure that decides without one."""
    return fit(MASKS[0], Pairs(x, y).seen(MASKS[0]))


def _weakest_rejected(x: Floats, y: Floats, reject: Bools) -> float:
    return float(np.minimum(x[reject], y[reject]).min(initial=np.inf))
