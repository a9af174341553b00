"""Each path's statistics as the procedures need them: |z| on the normal scale, continuous, with no NaN."""

from dataclasses import dataclass

import numpy as np

from lookup.inputs import Bools, Floats, Numbers
from lookup.laws import Inflation, Statistics, estimate_inflation
from medtest.screens._rounding import (
    LOG_P_VALUES,
    P_VALUES,
    STATISTICS,
    Rounding,
    find_pile,
    find_rounding,
    spread_pile,
)


@dataclass(frozen=True)
class PathScores:
    name: str
    signed: Numbers
    """The statistics as they came."""
    z: Floats
    """|z| on the normal scale, after any correction for inflation."""
    continuous: Floats
    """The same, with rounded values and p-values piled at 1 spread out."""
    inflation: Inflation
    """The estimate, from the statistics before any correction."""
    corrected_for: float
    """The null variance that was divided out, or 1."""
    rounding: Rounding | None
    piled: int
    """How many p-values were piled at 1."""


def read_paths(
    statistics: Statistics, present: Bools, variances: tuple[float, ...] | None
) -> tuple[PathScores, PathScores]:
    whole = statistics if present.all() and len(statistics.shape) == 1 else statistics.select(present)
    scores = whole.normal_scores()

    def read(index: int) -> PathScores:
        z, variance = scores[index], variances[index] if variances else 1.0
        rounding, spread = _unrounded(whole.columns[index], whole.dfs[index], z, index)
        given, spread = (values / np.sqrt(variance) if variance > 1 else values for values in (z, spread))
        pile = find_pile(z, rounding)
        if piled := int(np.count_nonzero(pile)):
            spread = spread_pile(spread, pile, scores[1 - index])
        name, signed = ("zx", "zy")[index], np.broadcast_to(whole.columns[index], z.shape)
        return PathScores(name, signed, given, spread, estimate_inflation(z), variance, rounding, piled)

    return read(0), read(1)


def _unrounded(column: Numbers, df: Numbers | None, z: Floats, index: int) -> tuple[Rounding | None, Floats]:
    """The rounding of a path, as z, as t or as p-values, if any; and its |z| with that spread out."""
    own = z if df is None else np.abs(np.broadcast_to(column, z.shape), dtype=np.float64)
    if rounding := find_rounding(own, STATISTICS):
        spread = rounding.spread(own, index)
        return rounding, Statistics.read({"t": spread, "unused": 0.0}, (df, None)).normal_scores()[0]
    rounding = find_rounding(z, P_VALUES, LOG_P_VALUES)
    return rounding, rounding.spread(z, index) if rounding else z
