"""Making rounded statistics, and p-values piled at 1, continuous again.

Masking maps p-values near 1 to those near 0, so their last digits matter: an exact 1 stands in for 0. So
each rounded value is replaced by a draw from the null law within its rounding interval. The draws are seeded
by the data, so the same input gives the same answer.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lookup.inputs import Bools, Floats
from lookup.laws import normal_quantile, normal_tail

_SAMPLE = 2_000
_PILE_SPAN = 0.65
"""A pile is spread over no more of 1 − p than this, unless the gap beside it is wider."""


class Scale(NamedTuple):
    """A scale on which values may have been rounded."""

    name: str
    decimals: int
    """Rounding to more decimals than this is harmless."""
    from_z: Callable[[Floats], Floats]
    to_p: Callable[[Floats], Floats]


STATISTICS = Scale("statistics", 3, lambda z: z, normal_tail)
P_VALUES = Scale("p-values", 8, normal_tail, lambda p: np.minimum(p, 1))
LOG_P_VALUES = Scale(
    "log p-values", 3, lambda z: -np.log10(2) - special.log_ndtr(-z) / np.log(10), lambda value: 10**-value
)
_LARGEST_Z = 30.0
"""Rounding beyond this |z| changes nothing, and p-values underflow."""


class Rounding(NamedTuple):
    """The step to which a path's values were rounded, and its scale."""

    scale: Scale
    step: float
    below: float = np.inf
    """The |z| below which this step applies. P-values rounded to significant digits are finer beyond 0.1."""

    def spread(self, z: Floats, path: int) -> Floats:
        """Each |z| replaced by a draw from the null law within its rounding interval."""
        ceiling = self.below if self.scale is P_VALUES else _LARGEST_Z
        rows = np.flatnonzero(z <= ceiling)
        steps = np.rint(self.scale.from_z(z[rows]) / self.step).astype(np.int64)
        rng = np.random.default_rng([path, zlib.crc32(steps[:_SAMPLE].astype("<i8").tobytes())])
        one, other = (self.scale.to_p(np.maximum(steps + half, 0) * self.step) for half in (-0.5, 0.5))
        spread = z.copy()
        spread[rows] = normal_quantile(one + rng.random(len(rows)) * (other - one))
        return spread

    @property
    def width(self) -> float:
        """The width of the interval of p-values that round to 1."""
        ends = self.scale.to_p(np.abs(self.scale.from_z(np.zeros(1)) - [self.step / 2]))
        return float(1 - ends[0])


def find_rounding(z: Floats, *scales: Scale) -> Rounding | None:
    """The coarsest step, on any of the scales, of which every value is a multiple."""
    sample = z[:: len(z) // _SAMPLE + 1]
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


def find_pile(z: Floats, rounding: Rounding | None) -> Bools:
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


def spread_pile(z: Floats, pile: Bools, other: Floats) -> Floats:
    """Spread out the p-values piled at 1: first into any gap below 1, and then evenly.

    That restores p-values that were set to 1 above some threshold, and errs on the safe side for rows set to
    1 for any other reason. The draws go to the rows in the order of the other path, not of the input.
    """
    rows, rest = np.flatnonzero(pile), np.sort(special.erf(z[~pile] / np.sqrt(2)))
    span = np.linspace(0, max(_PILE_SPAN, rest[0] if len(rest) else 0), 2_049)
    there = np.searchsorted(rest, span)
    wanting = np.maximum.accumulate((len(rows) + there[-1]) * span / span[-1] - there)
    draws = np.random.default_rng([len(rows), int(np.count_nonzero(other > 1))]).random(len(rows))
    p = 1 - np.interp(draws * len(rows), wanting, span)
    p = np.maximum(p, 0.2 + p * 0.4)  # none becomes low, so that no row with p = 1 can be rejected
    spread = z.copy()
    spread[rows[np.argsort(other[rows], kind="stable")]] = normal_quantile(p)
    return spread
