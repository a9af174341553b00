"""Noticing statistics that are too discrete for a test with islands."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inputs import read_together, walk
from lookup.laws import tied
from lookup.messages import Note, Option

_NEAR, _WIDE = 0.055, 0.555
"""Two distances between |zx| and |zy|. They lie between rounded values, so that rounding does not count."""
_SMALLEST, _LARGEST = 0.3, 2.0
"""Islands lie between these |z|. Nearer 0, p-values piled at 1 would tie."""


def near_ties(zx: ArrayLike, zy: ArrayLike) -> Note | None:
    """A warning if |zx| and |zy| nearly tie far more often than continuous statistics would, else None.

    Their difference then has a smooth law, so about a tenth of the pairs within 0.55 of each other are within
    0.05. The warning needs half as many again, and more than chance gives once in 100,000.
    """
    near = wide = 0
    for _, columns in walk(read_together({"zx": zx, "zy": zy})[0]):
        x, y = map(np.abs, columns)
        weaker = np.minimum(x, y)
        weak = (weaker > _SMALLEST) & (weaker < _LARGEST)
        near += int(np.count_nonzero(tied(x, y, _NEAR) & weak))
        wide += int(np.count_nonzero(tied(x, y, _WIDE) & weak))
    usual = 0.125  # the difference is a little likelier to be small than large
    if near <= 1.5 * usual * wide or special.bdtrc(near - 1, wide, usual) > 1e-5:
        return None
    return Note(
        "near-ties",
        f"in {near:,} rows two weak statistics are nearly equal in size, where continuous ones would give "
        f"about {usual * wide:,.0f}. Discrete data or coarse rounding does that, and the default test then "
        "rejects too often:",
        f"use {Option('islands', False)}",
    )
