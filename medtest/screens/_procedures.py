"""The procedures of a screen, from continuous |z| with no NaN to adjusted values and a rejection region.

The familywise error rate is controlled by AdaFilter-Bonferroni (Wang, Gui, Su, Sabatti and Owen).
Bonferroni's correction need count only the pairs that have one path significant already: a pair's adjusted
value is its larger p-value, times the number of pairs whose smaller p-value is at most that.

The false discovery rate is controlled by the joint mirror of Deng, He and Zhang, with unequal masks.
Candidates and controls are put in order of their fitted local FDR, and the candidates are rejected in the
longest run from the best end for which (1 + controls) ≤ α · ζ · candidates. The guarantee needs only that the
mask and the order are learnt without knowing which pairs are the candidates. docs/screens.md has the proof.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.laws import normal_tail
from medtest.screens._masks import COMMON, MASKS, MIRROR_SHARE, VISIBLE, HiddenPairs, Mask, Masked
from medtest.screens._mixture import Mixture, fit_counts

Procedure: TypeAlias = Literal["mirror", "adafilter", "bh"]

FEWEST_PAIRS = 20
"""The fewest pairs from which the shares of null and non-null paths are estimated."""

_THRESHOLDS = np.arange(32) / 4
"""A coarse grid of |z|, on which AdaFilter finds the rows that it need not sort."""
_TAILS = normal_tail(_THRESHOLDS)

_PLANNED_RATES = (0.02, 0.05, 0.1)
"""The mask is chosen for these error rates and not for α, so that the adjusted values serve every α."""
_WIDER_MASK_BONUS = 1.01
"""A factor on each wider mask's expected discoveries, since the pilot fit hardly sees weak paths."""


@dataclass(frozen=True)
class RejectionRegion:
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
    """What a procedure returns: the adjusted value of each pair, and the region rejected at α."""

    adjusted: Floats
    region: RejectionRegion


def adafilter(x: Floats, y: Floats, alpha: float) -> Screened:
    """The screen for the familywise error rate."""
    adjusted = familywise_adjusted(x, y)
    return Screened(adjusted, RejectionRegion(fit_mixture(x, y), _weakest_rejected(x, y, adjusted <= alpha)))


def familywise_adjusted(x: Floats, y: Floats, share: float = 1.0) -> Floats:
    """The smallest α at which each pair of |z| is rejected, when the procedure may spend `share` of α."""
    weaker, stronger = np.minimum(x, y), np.maximum(x, y)

    def within(step: int) -> bool:
        return bool(_TAILS[step] * np.count_nonzero(stronger >= _THRESHOLDS[step]) < share)

    # Rows below the last step that is not within the share are adjusted to 1, so only the others are sorted.
    floor = _THRESHOLDS[max(bisect_left(range(len(_THRESHOLDS)), True, key=within) - 1, 0)]
    rows, rivals = np.flatnonzero(weaker >= floor), np.sort(stronger[stronger >= floor])
    count = len(rivals) - np.searchsorted(rivals, weaker[rows])
    adjusted = np.ones(len(x))
    adjusted[rows] = np.minimum(normal_tail(weaker[rows]) * count / share, 1)
    return adjusted


def mirror(x: Floats, y: Floats, alpha: float) -> Screened:
    """The screen for the false discovery rate: the joint mirror, with a small share of α for AdaFilter.

    The mirror's adjusted values cannot fall below 1/(ζ · discoveries), however strong a pair is. AdaFilter's
    can, and a pair is rejected by either.
    """
    pairs = HiddenPairs(x, y)
    ordering = Ordering.learn(pairs)
    masked, mask = pairs.masked(ordering.mask), ordering.mask
    scores = ordering.scores(masked)
    candidates, rows = scores[masked.candidate], masked.rows[masked.candidate]
    by_mirror = mirror_adjusted(candidates, scores[~masked.candidate], mask.controls_per_error)
    adjusted = familywise_adjusted(x, y, 1 - MIRROR_SHARE)
    corner = _weakest_rejected(x, y, adjusted <= alpha)
    adjusted[rows] = np.minimum(adjusted[rows], by_mirror)
    odds = float(candidates[by_mirror <= alpha].max(initial=-np.inf))
    return Screened(adjusted, RejectionRegion(ordering.mixture, corner, mask.reach, odds))


@dataclass(frozen=True)
class Ordering:
    """The chosen mask, and the mixture that ranks the masked pairs."""

    mask: Mask
    mixture: Mixture

    @classmethod
    def learn(cls, pairs: HiddenPairs) -> "Ordering":
        pilot = fit_counts(COMMON, pairs.visible_counts(COMMON))
        expected = [_expected_discoveries(pilot, mask) * _WIDER_MASK_BONUS**i for i, mask in enumerate(MASKS)]
        mask = MASKS[int(np.argmax(expected))]
        return cls(mask, fit_counts(mask, pairs.visible_counts(mask)))

    def scores(self, masked: Masked) -> Floats:
        """The log odds of being null: the lower, the sooner a pair is rejected."""
        return self.mixture.null_odds(masked.x, masked.y)


def mirror_adjusted(candidates: Floats, controls: Floats, controls_per_error: float) -> Floats:
    """The smallest α that rejects each candidate, from the scores of candidates and controls.

    Pairs with equal scores enter the run together.
    """
    order = np.argsort(candidates)
    ends = candidates[order]
    rejected, against = (
        np.searchsorted(ends, ends, "right"),
        np.searchsorted(np.sort(controls), ends, "right"),
    )
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(((1 + against) / (controls_per_error * rejected))[::-1])[::-1]
    return adjusted


def _expected_discoveries(pilot: Mixture, mask: Mask) -> float:
    """The true discoveries expected with this mask under the pilot mixture, summed over the planned rates.

    The number of controls is taken to be half a standard deviation above its mean.
    """
    low, high = slice(VISIBLE[mask].bins), slice(VISIBLE[mask].bins, 2 * VISIBLE[mask].bins)
    pairs, mediators = pilot.expected(mask)
    counts = pairs[low, low], pairs[low, high] + pairs[high, low], mediators[low, low]
    order = np.argsort(np.arctan2(counts[1], counts[0]), axis=None)
    candidates, controls, discoveries = (np.cumsum(count.ravel()[order]) for count in counts)
    total = 0.0
    for rate in _PLANNED_RATES:
        excess = 1 + controls + np.sqrt(controls) / 2 - rate * mask.controls_per_error * candidates
        best = excess.argmin()
        total += np.interp(0, excess[best:], discoveries[best:], left=0)
    return total


def fit_mixture(x: Floats, y: Floats) -> Mixture:
    """Fit the mixture for the local FDR and the shares, when the procedure itself does not need one."""
    return fit_counts(MASKS[0], HiddenPairs(x, y).visible_counts(MASKS[0]))


def _weakest_rejected(x: Floats, y: Floats, reject: Bools) -> float:
    return float(np.minimum(x[reject], y[reject]).min(initial=np.inf))
