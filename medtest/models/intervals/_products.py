"""Intervals for one coefficient, and for a product of independent ones.

The interval for a product inverts the likelihood ratio: it is the range of the product over the ellipsoid

    Σ ((θᵢ − θ̂ᵢ) / (cᵢ·seᵢ))² ≤ 1,

where cᵢ is the two-sided critical value at that coefficient's degrees of freedom. The ellipsoid meets the
plane θᵢ = 0 unless θ̂ᵢ is significant, so the interval excludes 0 exactly when joint significance rejects.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inputs import Floats, check_number, walk
from medtest.models.intervals._ranges import product_range


def check_confidence(confidence: object) -> float:
    wanted = "one number from 0.5 to below 1, such as 0.95 for 95%"
    return check_number("confidence", confidence, lambda value: 0.5 <= value < 1, wanted)


def linear_interval(
    estimate: ArrayLike, error: ArrayLike, df: ArrayLike | None, confidence: float
) -> tuple[Floats, Floats]:
    """The usual Student interval; a `df` of None or inf gives the normal one."""
    centre, margin = np.asarray(estimate, dtype=np.float64), _margin(error, df, confidence)
    return centre - margin, centre + margin


def product_interval(
    estimates: Sequence[ArrayLike],
    errors: Sequence[ArrayLike],
    dfs: Sequence[ArrayLike | None],
    confidence: float,
) -> tuple[Floats, Floats]:
    """The ends of the interval for the product of two or three coefficients, a sequence entry for each.

    The entries broadcast. A row is NaN unless its estimates are finite and its errors positive and finite.

    >>> [round(float(end), 3) for end in product_interval([0.5, 0.4], [0.1, 0.1], [None, None], 0.95)]
    [0.093, 0.344]
    """
    margins = [_margin(error, df, confidence) for error, df in zip(errors, dfs, strict=True)]
    arrays = [*(np.asarray(estimate, dtype=np.float64) for estimate in estimates), *margins]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    lower, upper = np.empty(shape), np.empty(shape)
    with np.errstate(all="ignore"):
        for rows, columns in walk(arrays):
            widths = np.array(columns[len(margins) :])
            centres = np.array(columns[: len(margins)]) / widths
            usable = (np.isfinite(centres) & (widths > 0) & (widths < np.inf)).all(axis=0)
            centres[:, ~usable] = 1
            # With every centre made positive, the sign of the product is put back at the end.
            unit = np.where(usable, np.copysign(widths, centres).prod(axis=0), np.nan)
            least, most = (end * unit for end in product_range(np.abs(centres)))
            lower.reshape(-1)[rows], upper.reshape(-1)[rows] = (
                np.minimum(least, most),
                np.maximum(least, most),
            )
    return lower, upper


def _margin(error: ArrayLike, df: ArrayLike | None, confidence: float) -> Floats:
    """The margin of error: the standard error times the critical value."""
    degrees = np.asarray(np.inf if df is None else df, dtype=np.float64)
    # A quantile costs microseconds, and a column seldom holds many different degrees of freedom.
    distinct = np.unique(degrees)
    critical = -special.stdtrit(distinct, (1 - check_confidence(confidence)) / 2)
    return np.asarray(np.asarray(error, dtype=np.float64) * critical[np.searchsorted(distinct, degrees)])
