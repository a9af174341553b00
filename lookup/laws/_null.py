"""The null law of one statistic, normal or Student: two-sided tails and their inverses.

Everything works on |statistic| and in the tail, never through 1 − Φ. Infinite df means the normal law.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inputs import Bools, Floats, Labelled, hand_over, labels_of, position, read_numbers, walk

DEEP_TAIL = 1e-290
"""Below this, tail probabilities go through their logarithms: scipy's underflow before a double does."""

_LOG_2 = float(np.log(2))
_EPSILON = float(np.finfo(np.float64).eps)


def log_normal_tail(z: Floats) -> Floats:
    return np.asarray(_LOG_2 + special.log_ndtr(-z))


def normal_tail(z: Floats) -> Floats:
    """P(|Z| > z) for a 1-d array z ≥ 0, down to the smallest subnormal double."""
    p: Floats = special.ndtr(-z)
    p *= 2
    if (deep := p < DEEP_TAIL).any():
        p[deep] = np.exp(log_normal_tail(z[deep]))
    return p


def normal_density(z: Floats) -> Floats:
    """The density of |Z|."""
    return np.asarray(np.sqrt(2 / np.pi) * np.exp(-z * z / 2))


def normal_quantile(p: Floats) -> Floats:
    """The z ≥ 0 with P(|Z| > z) = p, for a 1-d array p."""
    z: Floats = np.abs(special.ndtri(p / 2))
    if (deep := (p < DEEP_TAIL) & (p > 0)).any():
        z[deep] = -special.ndtri_exp(np.log(p[deep]) - _LOG_2)
    return z


@lru_cache(maxsize=256)
def critical_value(alpha: float) -> float:
    """The smallest double z with `normal_tail(z) ≤ alpha`, so that comparing z and comparing p agree."""
    return float(_first_double(lambda z: normal_tail(z) <= alpha, 1)[0])


def tail(t: Floats, df: float | Floats | None) -> Floats:
    """P(|T| > t) for a 1-d array t ≥ 0."""
    if df is None:
        return normal_tail(t)
    df = np.broadcast_to(df, t.shape)
    p: Floats = 2 * special.stdtr(df, -t)
    if (deep := _is_deep(t, p, df)).any():
        p[deep] = np.exp(_log_far_tail(t[deep], df[deep]))
    if (normal := np.isinf(df)).any():
        p[normal] = normal_tail(t[normal])
    return p


def z_from_t(t: Floats, df: float | Floats, p: Floats | None = None) -> Floats:
    """The |z| with the same tail probability as |t|. Pass `p = tail(t, df)` if it is at hand."""
    p = tail(t, df) if p is None else p
    df = np.broadcast_to(df, t.shape)
    z = normal_quantile(p)
    if (deep := _is_deep(t, p, df)).any():
        z[deep] = -special.ndtri_exp(_log_far_tail(t[deep], df[deep]) - _LOG_2)
    np.copyto(z, t, where=np.isinf(df))
    return z


def t_from_z(z: Floats, df: float) -> Floats:
    """The inverse of `z_from_t`; inf where no double is large enough."""
    if np.isinf(df):
        return z
    p = normal_tail(z)
    t: Floats = np.abs(special.stdtrit(df, p / 2))
    t[z == 0] = 0
    t[np.isinf(z)] = np.inf
    if (far := (p < 1e-50) & np.isfinite(z)).any():  # stdtrit fails somewhere beyond here
        target, degrees = log_normal_tail(z[far]), np.full(int(far.sum()), df)
        t[far] = _first_double(lambda t: _log_far_tail(t, degrees) <= target, len(target), start=14.0)
    return t


def log_beta_half(a: float | Floats) -> Floats:
    """log B(a, 1/2), without the cancellation that betaln suffers at large a."""
    return np.asarray(np.log(np.sqrt(np.pi) / special.poch(a, 0.5)))


def _is_deep(t: Floats, p: Floats, df: Floats) -> Bools:
    return ((p < DEEP_TAIL) | (t > 1e100)) & np.isfinite(df)


def _log_far_tail(t: Floats, df: Floats) -> Floats:
    """log P(|T| > t) for t ≥ 14.

    With a = df/2 and x = df/(df + t²), the tail is

        x^a (1 − x)^(−1/2) ₂F₁(1/2, 1; a + 1; −df/t²) / (a B(a, 1/2)).

    Term n + 1 of the series is at most (2n + 1)/t² times term n.
    """
    a, log_ratio = df / 2, np.log(df) - 2 * np.log(t)
    ratio, series = np.exp(log_ratio), np.ones_like(t)
    for n in range(13, -1, -1):
        series = 1 - series * ratio * (n + 0.5) / (a + 1 + n)
    log_x = -np.logaddexp(0, -log_ratio)
    return np.asarray(a * log_x + np.log1p(ratio) / 2 + np.log(series / a) - log_beta_half(a))


def _first_double(holds: Callable[[Floats], Bools], count: int, start: float = 0.0) -> Floats:
    """The smallest doubles above `start` where a monotone condition holds, by bisection on their bits."""
    low, high = (np.full(count, end).view(np.int64) for end in (start, np.inf))
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        met = holds(middle.view(np.float64))
        low, high = np.where(met, low, middle), np.where(met, middle, high)
    return high.view(np.float64)


def lifted(t: Floats, p: Floats, df: float | Floats | None = None) -> Floats:
    """The quantiles `t` of `p`, raised in place wherever rounding left their tail probability above it."""
    short, step = np.flatnonzero(tail(t, df) > p), _EPSILON
    while short.size:
        t[short] += step * np.maximum(t[short], 0.5)
        short = short[tail(t[short], df[short] if isinstance(df, np.ndarray) else df) > p[short]]
        step *= 2
    return t


@overload
def z_from_p(p: float) -> float: ...
@overload
def z_from_p(p: ArrayLike) -> Floats: ...
def z_from_p(p: ArrayLike) -> Floats | float:
    """The |z| whose two-sided normal p-value is `p`.

    0 gives inf, 1 gives 0 and NaN stays NaN. The p-value of the result is never above `p`, so a p-value
    equal to a level is significant at that level. A p-value from a Student test is already on the normal
    scale after this, so pass no `df` with it: give a Bayes method `table=load(..., df=...)` instead.
    A pandas Series gives a numpy array that hands its index on to the `labels` of a test's result.

    Parameters
    ----------
    p
        Two-sided p-values, from 0 to 1.

    Returns
    -------
    float or array
        The absolute statistics, in the shape of `p`.

    Examples
    --------
    >>> round(z_from_p(0.05), 4)
    1.96
    >>> z_from_p([1.0, 1e-300, 0.0]).round(2).tolist()
    [0.0, 37.07, inf]
    """
    values = read_numbers("p", p)
    result = np.empty(values.size)
    for rows, (block,) in walk([values]):
        if (wrong := (block < 0) | (block > 1)).any():
            first = int(wrong.argmax())
            where = position(rows.start + first, values.shape)
            raise ValueError(
                f"p must lie between 0 and 1; got {block[first]}{where}. "
                "Pass two-sided p-values, not their logarithms or percentages"
            )
        result[rows] = lifted(normal_quantile(block), block)
    if values.ndim == 1 and (labels := labels_of(p)) is not None:
        return result.view(Labelled).named(labels)
    return hand_over(result, values.shape)
