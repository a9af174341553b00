"""The false discovery rate, by counting controls: the joint mirror of Deng, He and Zhang, with unequal masks.

Candidates and controls are put in order of their fitted local FDR, and the candidates are rejected in the
longest run from the best end for which (1 + controls) ≤ α · ζ · candidates. The guarantee needs only that the
mask and the order are learnt without knowing which pairs are the candidates. docs/screens.md has the proof.
"""

from dataclasses import dataclass

import numpy as np

from lookup.inputs import Floats
from medtest.screens._masks import COMMON, MASKS, VIEWS, Mask, Masked, Pairs
from medtest.screens._mixture import Mixture, fit

_PLANNED_RATES = (0.02, 0.05, 0.1)
"""The mask is chosen for these, not for the α asked for, so that the adjusted values serve every α."""
_WIDER_MASK_BONUS = 1.01
"""A factor on each wider mask's expected discoveries, since the pilot fit hardly sees weak paths."""


@dataclass(frozen=True)
class Ordering:
    """The chosen mask, and the mixture that ranks the masked pairs."""

    mask: Mask
    mixture: Mixture

    @classmethod
    def learn(cls, pairs: Pairs) -> "Ordering":
        pilot = fit(COMMON, pairs.seen(COMMON))
        expected = [_expected_discoveries(pilot, mask) * _WIDER_MASK_BONUS**i for i, mask in enumerate(MASKS)]
        mask = MASKS[int(np.argmax(expected))]
        return cls(mask, fit(mask, pairs.seen(mask)))

    def scores(self, masked: Masked) -> Floats:
        """The log odds of being null: the lower, the sooner a pair is rejected."""
        return self.mixture.null_odds(masked.x, masked.y)


def mirror_adjusted(candidates: Floats, controls: Floats, controls_per_error: float) -> Floats:
    """The smallest α that rejects each candidate, given both kinds' scores. Equal scores go together."""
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
    """How many mediators the mask would find if the pilot were true and the controls ran a little high."""
    low, high = slice(VIEWS[mask].bins), slice(VIEWS[mask].bins, 2 * VIEWS[mask].bins)
    pairs, mediators = pilot.expected(mask)
    counts = pairs[low, low], pairs[low, high] + pairs[high, low], mediators[low, low]
    order = np.argsort(np.arctan2(counts[1], counts[0]), axis=None)
    candidates, controls, found = (np.cumsum(count.ravel()[order]) for count in counts)
    total = 0.0
    for rate in _PLANNED_RATES:
        excess = 1 + controls + np.sqrt(controls) / 2 - rate * mask.controls_per_error * candidates
        best = excess.argmin()
        total += np.interp(0, excess[best:], found[best:], left=0)
    return total
