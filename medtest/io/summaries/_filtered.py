"""Whether rows were chosen by their p-values.

Strong effects in every row also leave no large p-value, so that alone shows nothing. But a statistic is its
effect plus unit noise, and such values thin out towards their minimum whatever the effects are, while a
filter leaves them crowded against a sharp edge.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

import lookup
from lookup.inputs import Floats
from medtest.io._errors import warn
from medtest.io.summaries._given_p import Degrees

_CHANCE = 1e-4
_LOOSEST_FILTER = 0.5
_LOOSEST_Z = float(-special.ndtri(_LOOSEST_FILTER / 2))
# The least spread allowed for: of one statistic, with room for p-values of t tests, and of the largest.
_SPREAD_OF_ONE, _SPREAD_OF_LARGEST = 0.7, 0.5
_GLANCE = 1000


def warn_if_filtered(statistics: Sequence[Floats], df: Degrees, labels: Sequence[str]) -> None:
    if (reduce(np.maximum, (abs(path[:_GLANCE]) for path in statistics)) < _LOOSEST_Z).any():
        return
    sizes = np.abs(statistics)
    present = ~np.isnan(sizes).any(axis=0)
    sizes = sizes[:, present]
    cut = [index for index, path in enumerate(sizes) if _has_edge(path, _SPREAD_OF_ONE)]
    if not cut and not _has_edge(sizes.max(axis=0), _SPREAD_OF_LARGEST):
        return
    pvalues = [
        np.asarray(lookup.mediation_test(path, np.inf, df=own, method="joint").pvalue)[present]
        for path, own in zip(statistics, df or [None] * len(statistics), strict=True)
    ]
    if cut:
        finding = f"{labels[cut[0]]} stops sharply at a p-value of {pvalues[cut[0]].max():.2g}"
    else:
        finding = f"the smallest p-value of each row stops sharply at {np.min(pvalues, axis=0).max():.2g}"
    warn(
        f"{finding}, so the rows look filtered by p-value. Correcting for these {sizes.shape[1]:,} rows "
        "alone then rejects true nulls. Give the unfiltered file, or --tests N with the number of tests "
        "before the filter"
    )


def _has_edge(sizes: Floats, spread: float) -> bool:
    """Whether the lowest values lie closer together than those of a normal sample with this spread do."""
    values = np.unique(sizes[np.isfinite(sizes)])
    if len(values) < 10 or values[0] < _LOOSEST_Z:
        return False
    # Given the k-th lowest value, the chance that the k − 1 below it are all as near to it as they are.
    k = np.unique(np.geomspace(4, 0.8 * len(values), 12).astype(np.intp))
    quantile = special.ndtri(k / (len(sizes) + 1))
    near = 1 - special.ndtr(quantile - (values[k - 1] - values[0]) / spread) / special.ndtr(quantile)
    return bool((near ** (k - 1)).min() < _CHANCE)
