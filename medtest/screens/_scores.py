"""Each path's statistics as the procedures need them: |z| on the normal scale, continuous, with no NaN.

Masking maps p-values near 1 to those near 0, so their last digits matter: an exact 1 stands in for 0. So
each rounded value is replaced by a draw from the null law within its rounding interval, and p-values piled at
1 are spread below it. The draws are seeded by the data, so the same input gives the same answer.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lookup.inputs import Bools, Floats, Numbers
from lookup.laws import Inflation, Statistics, estimate_inflation, normal_quantile, normal_tail

_ROUNDING_SAMPLE = 2_000
_PILE_SPAN = 0.65
"""P-values piled at 1 are spread over at most this distance below 1, unless the gap there is wider."""
_LARGEST_Z = 30.0
"""Rounding beyond this |z| changes nothing, and p-values underflow."""


class RoundingScale(NamedTuple):
    """A scale on which values may have been rounded."""

    name: str
    decimals: int
    """Rounding to more decimals than this is harmless."""
    from_z: Callable[[Floats], Floats]
    to_p: Callable[[Floats], Floats]


STATISTICS = RoundingScale("statistics", 3, lambda z: z, normal_tail)
P_VALUES = RoundingScale("p-values", 8, normal_tail, lambda p: np.minimum(p, 1))
LOG_P_VALUES = RoundingScale(
    "log p-values", 3, lambda z: -np.log10(2) - special.log_ndtr(-z) / np.log(10), lambda value: 10**-value
)


class Rounding(NamedTuple):
    """The step to which a path's values were rounded, and its scale."""

    scale: RoundingScale
    step: float
    below: float = np.inf
    """The |z| below which this step applies. P-values rounded to significant digits are finer beyond 0.1."""

    def spread(self, z: Floats, path: int) -> Floats:
        """Each |z| replaced by a draw from the null law within its rounding interval."""
        ceiling = self.below if self.scale is P_VALUES else _LARGEST_Z
        rows = np.flatnonzero(z <= ceiling)
        steps = np.rint(self.scale.from_z(z[rows]) / self.step).astype(np.int64)
        rng = np.random.default_rng([path, zlib.crc32(steps[:_ROUNDING_SAMPLE].astype("<i8").tobytes())])
        one, other = (self.scale.to_p(np.maximum(steps + half, 0) * self.step) for half in (-0.5, 0.5))
        spread = z.copy()
        spread[rows] = normal_quantile(one + rng.random(len(rows)) * (other - one))
        return spread

    @property
    def width(self) -> float:
        """The width of the interval of p-values that round to 1."""
        ends = self.scale.to_p(np.abs(self.scale.from_z(np.zeros(1)) - [self.step / 2]))
        return float(1 - ends[0])


@dataclass(frozen=True)
class PathScores:
    """The statistics of one path, for the rows that are not missing."""

    name: str
    signed: Numbers
    """The statistics as they were given."""
    z: Floats
    """|z| on the normal scale, after any correction for inflation."""
    continuous: Floats
    """The same, with rounded values and p-values piled at 1 spread out."""
    inflation: Inflation
    """The null variance, estimated from the statistics before any correction."""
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
        pile = _find_pile(z, rounding)
        if piled := int(np.count_nonzero(pile)):
            spread = _spread_pile(spread, pile, scores[1 - index])
        name, signed = ("zx", "zy")[index], np.broadcast_to(whole.columns[index], z.shape)
        return PathScores(name, signed, given, spread, estimate_inflation(z), variance, rounding, piled)

    return read(0), read(1)


def _unrounded(column: Numbers, df: Numbers | None, z: Floats, index: int) -> tuple[Rounding | None, Floats]:
    """Find whether a path was rounded, as z, t or p-values. Return the rounding and the continuous |z|."""
    sizes = z if df is None else np.abs(np.broadcast_to(column, z.shape), dtype=np.float64)
    if rounding := find_rounding(sizes, STATISTICS):
        spread = rounding.spread(sizes, index)
        return rounding, Statistics.read({"t": spread, "unused": 0.0}, (df, None)).normal_scores()[0]
    rounding = find_rounding(z, P_VALUES, LOG_P_VALUES)
    return rounding, rounding.spread(z, index) if rounding else z


def find_rounding(z: Floats, *scales: RoundingScale) -> Rounding | None:
    """The coarsest step, on any of the scales, of which every value is a multiple."""
    sample = z[:: len(z) // _ROUNDING_SAMPLE + 1]
    sample = sample[sample < _LARGEST_Z]
    for scale in scales:
        ceilings = {np.inf: scale.decimals} | ({1.6: 3} if scale is P_VALUES else {})
        for below, decimals in ceilings.items():
            values = scale.from_z(sample[sample < below])
            for step in _steps(values, decimals):
                if _multiples(values, step) and _multiples(scale.from_z(z[z < min(below, _LARGEST_Z)]), step):
                    return Rounding(scale, step, below)
    return None


def _steps(values: Floats, decimals: int) -> list[float]:
    """The steps to try: powers of ten, and the smallest gap if ties abound, as in permutation p-values."""
    steps = [10.0**-digits for digits in range(1, decimals + 1)]
    distinct = np.unique(values)
    if 3 <= len(distinct) <= len(values) / 2 and (gap := float(np.diff(distinct).min())) > 1e-9:
        steps.append(float(distinct[-1] / np.rint(distinct[-1] / gap)))
    return sorted(steps, reverse=True)


def _multiples(values: Floats, step: float) -> bool:
    """Whether all values are multiples of `step`. It takes three different ones, since two may be chance."""
    steps = np.rint(values / step)
    if not len(steps) or (np.abs(values - steps * step) > np.where(steps > 0, 2e-3 * step, 1e-15)).any():
        return False
    return bool(((steps > steps.min()) & (steps < steps.max())).any())


def _find_pile(z: Floats, rounding: Rounding | None) -> Bools:
    """The rows at p = 1, or capped just below it, unless rounding accounts for them."""
    least = z.min(initial=np.inf)
    pile: Bools = z == least
    count = np.count_nonzero(pile)
    if rounding is None:
        piled = least == 0 or (least < 0.15 and count >= 5)
    else:
        expected = len(z) * rounding.width * (1 if least == 0 else 2)
        piled = least < 0.15 and count > expected + 4 * np.sqrt(expected) + 2
    return pile & piled


def _spread_pile(z: Floats, pile: Bools, other: Floats) -> Floats:
    """Spread out the p-values piled at 1: first into any gap below 1, and then evenly.

    That restores p-values that were set to 1 above some threshold, and errs on the safe side for rows set to
    1 for any other reason. The draws go to the rows in the order of the other path, not of the input.
    """
    rows, rest = np.flatnonzero(pile), np.sort(special.erf(z[~pile] / np.sqrt(2)))
    span = np.linspace(0, max(_PILE_SPAN, rest[0] if len(rest) else 0), 2_049)
    present = np.searchsorted(rest, span)
    shortfall = np.maximum.accumulate((len(rows) + present[-1]) * span / span[-1] - present)
    draws = np.random.default_rng([len(rows), int(np.count_nonzero(other > 1))]).random(len(rows))
    p = 1 - np.interp(draws * len(rows), shortfall, span)
    p = np.maximum(p, 0.2 + p * 0.4)  # none becomes low, so that no row with p = 1 can be rejected
    spread = z.copy()
    spread[rows[np.argsort(other[rows], kind="stable")]] = normal_quantile(p)
    return spread
