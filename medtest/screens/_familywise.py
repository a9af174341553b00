"""The familywise error rate, by AdaFilter-Bonferroni (Wang, Gui, Su, Sabatti and Owen).

Bonferroni's correction need count only the pairs that have one path significant already: a pair's adjusted
value is its larger p-value, times the number of pairs whose smaller p-value is at most that.
"""

from bisect import bisect_left

import numpy as np

from lookup.inputs import Floats
from lookup.laws import normal_tail

_THRESHOLDS = np.arange(32) / 4
_TAILS = normal_tail(_THRESHOLDS)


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
