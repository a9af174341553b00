"""Whether rows were chosen by their p-values.

Strong effects in every row also leave no large p-value, so that alone shows nothing. But a statistic is its
effect plus unit noise, and such values thin out towards their minimum whatever the effects are, while a
filter leaves them crowded against a sharp edge.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

from lookup.inputs import Floats, Numbers, walk
from lookup.laws import DegreesOfFreedom, Statistics, named_paths, normal_tail
from lookup.messages import Note, Option, warn

_CHANCE = 1e-4
_LOOSEST_FILTER = 0.5
_LOOSEST_Z = float(-special.ndtri(_LOOSEST_FILTER / 2))
# The least spread allowed for: of one statistic, with room for p-values of t tests, and of the largest.
_SPREAD_OF_ONE, _SPREAD_OF_LARGEST = 0.7, 0.5
_FEWEST = 10


def warn_if_filtered(statistics: Sequence[Numbers], df: DegreesOfFreedom, names: Sequence[str]) -> None:
    """`names` are what the warning calls the paths."""
    if np.broadcast(*statistics).size < _FEWEST:
        return
    for _, columns in walk(statistics):  # in rows that no filter chose, the first block settles it
        if (reduce(np.maximum, map(np.abs, columns)) < _LOOSEST_Z).any():
            return
    sizes = np.array(Statistics.read(named_paths(*statistics), df).normal_scores())
    sizes = sizes[:, ~np.isnan(sizes[0])]
    if cut := [index for index, path in enumerate(sizes) if _has_edge(path, _SPREAD_OF_ONE)]:
        finding = f"{names[cut[0]]} stops sharply at a p-value of {_largest_p(sizes[cut[0]]):.2g}"
    elif _has_edge(largest := sizes.max(axis=0), _SPREAD_OF_LARGEST):
        finding = f"the smallest p-value of each row stops sharply at {_largest_p(largest):.2g}"
    else:
        return
    finding += (
        f", so the rows look filtered by p-value. Correcting for these {sizes.shape[1]:,} rows alone then "
        "rejects true nulls."
    )
    remedy = f"Give the unfiltered rows, or give {Option('tests')} the number of tests before the filter"
    warn(Note("filtered-rows", finding, remedy))


def _largest_p(sizes: Floats) -> float:
    return float(normal_tail(sizes.min(keepdims=True))[0])


def _has_edge(sizes: Floats, spread: float) -> bool:
    """Whether the lowest values lie closer together than those of a normal sample with this spread do."""
    values = np.unique(sizes[np.isfinite(sizes)])
    if len(values) < _FEWEST or values[0] < _LOOSEST_Z:
        return False
    # Given the k-th lowest value, the chance that the k − 1 below it are all as near to it as they are.
    k = np.unique(np.geomspace(4, 0.8 * len(values), 12).astype(np.intp))
    quantile = special.ndtri(k / (len(sizes) + 1))
    near = 1 - special.ndtr(quantile - (values[k - 1] - values[0]) / spread) / special.ndtr(quantile)
    return bool((near ** (k - 1)).min() < _CHANCE)
