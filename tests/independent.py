"""Size and power of a table from its public fields, sharing no code with the package."""

import numpy as np
from scipy import special, stats


def tails(z, delta, df=None):
    """P(|Z| > z[j]) at delta[i]. The noncentral t is a normal tail averaged over the chi law."""
    z, delta = np.asarray(z, float), np.asarray(delta, float)[:, None]
    if df is None or np.isinf(df):
        return special.ndtr(delta - z) + special.ndtr(-delta - z)
    t = stats.t.isf(stats.norm.sf(z), df)
    # The trapezoid rule in log s, where s² is chi-square over df. Only s < (δ + 12)/t can matter.
    step = min(0.3 / np.sqrt(df), 0.5 / (delta.max() + 12))
    log_s = np.arange(
        -np.log(t.max()) * (df < 100) - max(36 / df, 11 / np.sqrt(df)), np.log(1 + 12 / np.sqrt(df)), step
    )
    s = np.exp(log_s)
    weights = stats.chi2.pdf(df * s * s, df) * 2 * df * s * s * step
    scaled = s[:, None] * t
    return np.array([weights @ (special.ndtr(d - scaled) + special.ndtr(-d - scaled)) for d in delta[:, 0]])


def masses(edges, delta, df=None):
    """Of the cells between `edges`, which start at 0, and last of all that lies beyond."""
    above = tails(edges, delta, df)
    return above - np.pad(above[:, 1:], ((0, 0), (0, 1)))


def size(table, cells, delta, df=None):
    """The type 1 error at (δ, 0) of a `Table`'s probabilities or region."""
    K = table.K
    edges = table.edges[K:]
    outside = np.append(edges[:-1], np.inf) >= max(edges[K // 2], table.d)
    whole = np.block([[cells[K:, K:], outside[:K, None]], [outside[None]]]).astype(float)
    return masses(edges, delta, df) @ whole @ masses(edges, [0])[0]


def family_size(family, level, delta, df=None):
    """P(p ≤ level) at (δ, 0) for a `PValueTable`, before any truncation of its joint p-values."""
    K, c = family.K, stats.norm.isf(level / 2)
    edges = np.union1d(family.edges[K:], [c])
    cell = np.searchsorted(family.edges[K:], edges, side="right") - 1
    pvalues = np.pad(family.pvalues[K:, K:], (0, 1), constant_values=np.nan)[np.ix_(cell, cell)]
    rejects = np.where(np.isnan(pvalues), np.outer(edges >= c, edges >= c), pvalues <= level)
    return masses(edges, delta, df) @ rejects @ masses(edges, [0])[0]
