"""The variance of a path's null statistics, estimated from a family in which many need not be null.

With σ² that variance, |z|/σ is taken for a mixture of |N(0, 1)| and of |N(δ, 1)| for δ ≥ 2.5. A scale fitted
to the centre alone counts the lower flank of the true effects as inflation; the mixture accounts for that
flank. Effects much under 2σ cannot be told from inflation, and still count as such. For each σ on a grid,
the weights minimise χ² on the histogram.

A null that is off centre, or wide with short tails, is fitted as well by a narrow one flanked by effects. So
the mixture is believed only if its nulls outnumber the effects beside them. Otherwise all the statistics are
taken as null, and σ² comes from their median.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from lookup.inputs import Floats

_FEWEST = 50
_STEP = 1e-4  # counting in steps this fine spares a sort
_EFFECTS = np.array([0, 2.5, 3.1, 3.75, 4.5, 5.5, 7, 9, 12, 1e3])
_VARIANCES = 2 ** np.linspace(-2, 4, 37)
_PARSIMONY = 20  # a narrow null with many effects can mimic a wide one; this much χ² per −log(null share)
_CHANCE = 9.5  # the rise in χ² that chance exceeds, on one side, once in a thousand
_NEAR = _EFFECTS < 3.5  # the null, and the effects that overlap it
_MAJORITY = 0.6  # the least share of nulls among those
_NARROW = 2 / 3  # a null variance below this is believed only if the median is not inflated
_MEDIAN = 0.6745  # of |N(0, 1)|


class Inflation(NamedTuple):
    """Ratios of variances. Both are NaN where the statistics are too few, or hardly any is small."""

    estimate: float
    lower: float
    """An approximate 99.9% lower confidence bound, for independent statistics."""


def estimate_inflation(z: Floats) -> Inflation:
    """From one path's statistics on the normal scale, in any order. NaN and zeros are left out."""
    z = np.abs(z)
    edges, counts = _histogram(z)
    if counts.sum() < _FEWEST or len(counts) < 4:
        return Inflation(np.nan, np.nan)
    coarse = _profile(_VARIANCES, edges, counts)
    near = _VARIANCES[_cost(coarse, _PARSIMONY).argmin()] * 2 ** np.linspace(-1 / 4, 1 / 6, 31)
    fine = _profile(near, edges, counts)
    best = _cost(fine, _PARSIMONY).argmin()
    credible = _MAJORITY - 1.5 / np.sqrt(counts.sum())  # a share of nulls that may be a majority, by chance
    if fine[1, best] < 0.2 or fine[2, best] < _MAJORITY or near[best] > _VARIANCES[-1]:
        plain, unit = _from_median(z), coarse[:, _VARIANCES == 1][:, 0]
        possible = unit[2] > credible and unit[0] < fine[0, best] + _CHANCE
        return plain._replace(lower=min(plain.lower, 1.0)) if possible else plain
    if near[best] < _NARROW and (plain := _from_median(z)).lower > 1:
        return plain
    variances, fits = np.append(near, _VARIANCES), np.hstack([fine, coarse])
    costs = np.where(fits[2] < credible, np.inf, _cost(fits, _PARSIMONY / 2))
    least = variances[(costs <= costs[best] + _CHANCE) & (variances >= min(near[0], 1))].min()
    return Inflation(float(near[best]), float(variances[variances < least].max(initial=0)))


def _from_median(z: Floats) -> Inflation:
    """Without at least 1% of |z| below 1, the path is taken never to be null."""
    z = np.minimum(z[z > _STEP], 1e3)
    if np.mean(z < 1) < 0.01:
        return Inflation(np.nan, np.nan)
    estimate, lower = (np.quantile(z, [0.5, 0.5 - np.sqrt(_CHANCE / 4 / len(z))]) / _MEDIAN) ** 2
    return Inflation(float(estimate), float(lower))


def _cost(profile: Floats, parsimony: float) -> Floats:
    return np.asarray(profile[0] - parsimony * np.log(profile[1] + 0.05))


def _histogram(z: Floats) -> tuple[Floats, Floats]:
    """Edges near quantiles and midway between distinct values, so that rounding does not bias the counts."""
    tally = np.bincount(np.rint(np.minimum(z[z > _STEP], 20) / _STEP).astype(np.intp))
    values = np.flatnonzero(tally)
    below, size = np.cumsum(tally[values]), tally.sum()
    ranks = np.concatenate([np.arange(0, size, max(size // 20, 10)), size - size // 2 ** np.arange(5, 10)])
    last = np.unique(np.searchsorted(below, ranks[ranks < size - 5], "right"))
    last = last[last < len(values) - 1]
    edges = (values[last] + values[last + 1]) * (_STEP / 2)
    near = edges < 10
    return np.append(edges[near], np.inf), np.diff(below[last][near], append=size).astype(np.float64)


def _profile(variances: Floats, edges: Floats, counts: Floats) -> Floats:
    """For each variance: the best mixture's χ², its share of nulls, and their share of what lies near."""
    from scipy.optimize import nnls

    scaled = (edges / np.sqrt(variances)[:, None])[..., None]
    beyond = special.ndtr(_EFFECTS - scaled) + special.ndtr(-_EFFECTS - scaled)
    root = np.sqrt(counts)
    fits = [nnls(masses, root, maxiter=1000) for masses in -np.diff(beyond, axis=1) / root[:, None]]
    return np.array([(norm**2, w[0] / w.sum(), w[0] / (w[_NEAR].sum() or 1)) for w, norm in fits]).T
