"""Corrections for multiplicity that work on p-values."""

import numpy as np
from scipy import special

from lookup._arrays import Floats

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
    # NaN would sort last, but it takes numpy off its fast sort.
    missing = np.isnan(pvalue)
    present = np.flatnonzero(~missing) if missing.any() else None
    order = np.argsort(pvalue) if present is None else present[np.argsort(pvalue[present])]
    ranked = pvalue[order]
    ranked *= tests * dependence_factor(correction, tests) / np.arange(1, len(order) + 1)
    np.minimum.accumulate(ranked[::-1], out=ranked[::-1])
    adjusted = np.full(len(pvalue), np.nan)
    adjusted[order] = np.minimum(ranked, 1, out=ranked)
    return adjusted
