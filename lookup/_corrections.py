"""Corrections for multiplicity that work on p-values."""

import numpy as np
from scipy import special

from lookup._arrays import BLOCK_SIZE, Floats, walk

CORRECTIONS = ("none", "bonferroni", "bh", "by", "bh-levels")


def step_level(alpha: float, step: int, tests: int) -> float:
    """αj/J, the level of step j of a step-up."""
    return min(alpha * step / tests, alpha)


def dependence_factor(correction: str, tests: int) -> float:
    """What Benjamini and Yekutieli pay for any dependence: 1 + 1/2 + ... + 1/J."""
    return float(special.digamma(tests + 1) + np.euler_gamma) if correction == "by" and tests > 1 else 1.0


def adjust(pvalue: Floats, correction: str, tests: int) -> Floats:
    """Adjusted p-values under "none", "bonferroni", "bh" or "by"; NaN stays NaN.

    `tests` is J. Given only the p-values below some level, the adjusted values below that level are right.
    """
    if correction == "none":
        return pvalue
    if correction == "bonferroni":
        return np.minimum(pvalue * tests, 1)
    # The adjusted value is a step function of p, with few steps unless signals abound. Sorting the values and
    # looking each one's step up avoids argsort, whose cost per row grows once it leaves the cache.
    ordered = np.sort(pvalue)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    scaled = np.arange(1.0, len(ordered) + 1)
    np.divide(tests * dependence_factor(correction, tests), scaled, out=scaled)
    scaled *= ordered
    np.minimum.accumulate(scaled[::-1], out=scaled[::-1])
    ends = np.ones(len(ordered), dtype=bool)
    np.less(scaled[:-1], scaled[1:], out=ends[:-1])
    steps, heights = ordered[ends], np.append(np.minimum(scaled[ends], 1), np.nan)
    adjusted = np.empty_like(pvalue)
    for rows, (block,) in walk([pvalue]):
        # Among many steps, a search is far quicker when it follows the one for a nearby value.
        order = np.argsort(block) if len(steps) > BLOCK_SIZE else slice(None)
        adjusted[rows][order] = heights[np.searchsorted(steps, block[order])]
    return adjusted
