"""Confidence intervals for a coefficient, a product of coefficients, and a sum of products.

The interval for a product inverts the likelihood ratio: it is the range of the product over the ellipsoid

    Σ ((θᵢ − θ̂ᵢ) / (cᵢ·seᵢ))² ≤ 1,

where cᵢ is the two-sided critical value at that coefficient's degrees of freedom. The ellipsoid meets the
plane θᵢ = 0 unless θ̂ᵢ is significant, so the interval excludes 0 exactly when joint significance rejects.

For correlated estimates and for sums the ellipsoid is tilted. In coordinates u that make that the
unit ball and the effect separable, Σ aₖ·bₖ moves by Σ (gᵢ·uᵢ + hᵢ·uᵢ²). By duality, its greatest move is the
least of λ + Σ gᵢ²/(4·(λ − hᵢ)) over λ above every hᵢ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lookup.inputs import Floats, walk

_DUAL_HALVINGS = 30  # the error of the least value is of the second order in that of λ
_POINTS = 40_000

_ROOT_HALF = float(np.sqrt(0.5))
_STEPS_FOR_ALL, _MOST_STEPS, _TOLERANCE = 2, 60, 1e-4
"""The step after a relative change of 1e-4 leaves 1e-8, and the product is flat in t at its extremes."""
_HALVINGS, _ZOOMS, _SLICES = 28, 6, np.linspace(-1, 1, 13)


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
            least, most = (end * unit for end in _product_range(np.abs(centres)))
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
    critical = -special.stdtrit(distinct, (1 - confidence) / 2)
    return np.asarray(np.asarray(error, dtype=np.float64) * critical[np.searchsorted(distinct, degrees)])


class Combined(NamedTuple):
    """The sum `indirect` of several effects, its delta-method `se`, and its interval `lower` to `upper`."""

    indirect: float
    se: float
    lower: float
    upper: float


class SummedPaths(NamedTuple):
    """The paths whose products add up to the indirect effect through several mediators."""

    values: Floats  # the exposure's whole effect on each mediator, and then each mediator's on the outcome
    covariance: Floats
    df: float


def combine(paths: SummedPaths, confidence: float) -> Combined:
    """The sum of the products aₖ·bₖ, with its standard error and interval."""
    a, b = paths.values.reshape(2, -1)
    errors = np.sqrt(paths.covariance.diagonal())
    root = errors[:, None] * _matrix_root(paths.covariance / np.outer(errors, errors))
    critical = float(linear_interval(0, 1, paths.df, confidence)[1])
    gradient = np.concatenate([b, a]) @ root
    crossed = root[: len(a)].T @ root[len(a) :]
    curvatures, axes = np.linalg.eigh(critical**2 * (crossed + crossed.T) / 2)
    slopes, indirect = critical * gradient @ axes, float(a @ b)
    lower, upper = (
        indirect - _greatest_move(slopes, -curvatures),
        indirect + _greatest_move(slopes, curvatures),
    )
    return Combined(indirect, float(np.linalg.norm(gradient)), float(lower), float(upper))


def correlated_pair(estimates: Sequence[Floats], margins: Sequence[Floats], correlation: Floats) -> Floats:
    """The interval of each a·b. In units of the margins, the ellipse's axes are the diagonals."""
    ends = np.empty((2, len(correlation)))
    for rows, (a, b, first, second, rho) in walk([*estimates, *margins, correlation]):
        u, v, halves = a / first, b / second, np.array([1 + rho, 1 - rho]).clip(min=0) / 2
        slopes, curvatures = np.array([u + v, u - v]) * np.sqrt(halves), halves * [[1], [-1]]
        ends[:, rows] = a * b + first * second * np.array(
            [-_greatest_move(slopes, -curvatures), _greatest_move(slopes, curvatures)]
        )
    return ends


def correlated_triple(estimates: Floats, margins: Floats, correlations: Floats) -> tuple[float, float]:
    """The interval of one product of three, from points spread evenly over the surface of the ellipsoid."""
    height, angle = np.linspace(-1, 1, _POINTS), np.arange(_POINTS) * np.pi * (3 - np.sqrt(5))
    sphere = np.array([height, *(np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)])])
    products = (estimates[:, None] + margins[:, None] * (_matrix_root(correlations) @ sphere)).prod(axis=0)
    return float(products.min()), float(products.max())


def _matrix_root(correlations: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(correlations)
    return np.asarray(directions * np.sqrt(sizes.clip(min=0)))


def _greatest_move(slopes: Floats, curvatures: Floats) -> Floats:
    """The greatest Σ (gᵢ·uᵢ + hᵢ·uᵢ²) on the unit ball, with i on the first axis. λ is found by bisection."""
    floor = curvatures.max(axis=0).clip(min=0)
    gaps, squares = floor - curvatures, slopes**2 / 4
    excess = step = np.sqrt(squares.sum(axis=0)) + 1e-12 * abs(curvatures).max(axis=0)
    for _ in range(_DUAL_HALVINGS):
        step = step / 2
        excess = excess - step * ((squares / (gaps + (excess - step)) ** 2).sum(axis=0) <= 1)
    return np.asarray(floor + excess + (squares / (gaps + excess)).sum(axis=0))


def _product_range(centres: Floats) -> tuple[Floats, Floats]:
    """The range of the product of the coordinates over the unit ball about each column of `centres`.

    A column has two or three finite numbers ≥ 0.

    In the plane, turn the axes by 45°: u·v = (s² − d²)/2. The greatest s² − d² on the unit circle about (A,
    B) is a trust-region problem. It lies at (A + A/t, B − B/(t + 2)) for the one t ≥ 0 that puts this point
    on the circle, and Newton's method on the inverse of the step's length rises to that t from below. The
    least is the same with s and d exchanged.

    In space, the greatest product maximises a sum of logarithms, and so does the least where the ball reaches
    across a plane. Where it does not, the problem is not convex: the ball is cut into discs, which are
    searched.
    """
    if len(centres) == 2:
        return _over_disc(centres[0], centres[1])
    ordered = np.sort(centres, axis=0)
    least, clear = -_greatest_in_space(-ordered[0], ordered[1:]), ordered[0] >= 1
    least[clear] = _search_slices(ordered[:, clear])
    return least, _greatest_in_space(ordered[0], ordered[1:])


def _over_disc(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    high, low = np.maximum(x, y), np.minimum(x, y)
    s, d = (high + low) * _ROOT_HALF, (high - low) * _ROOT_HALF
    out, back = _offsets(d, s)
    least = (high + (out - back)) * (low - (out + back))
    out, back = _offsets(s, d)
    return least, (high + (out - back)) * (low + (out + back))


def _offsets(grown: Floats, shrunk: Floats) -> tuple[Floats, Floats]:
    """How far the extreme lies out along the first turned axis and back along the second, each over √2."""
    grown = np.maximum(grown, 1e-100)
    t = np.maximum(grown, np.hypot(grown, shrunk) - 2)
    for _ in range(_STEPS_FOR_ALL):
        t += _newton(grown, shrunk, t)
    rows = np.arange(len(t))
    for _ in range(_MOST_STEPS):
        change = _newton(grown[rows], shrunk[rows], t[rows])
        t[rows] += change
        if not len(rows := rows[change > _TOLERANCE * t[rows]]):
            break
    out, back = grown / t, shrunk / (t + 2)
    scale = _ROOT_HALF / np.sqrt(out * out + back * back)
    return out * scale, back * scale


def _newton(grown: Floats, shrunk: Floats, t: Floats) -> Floats:
    first, second = (grown / t) ** 2, (shrunk / (t + 2)) ** 2
    squared = first + second
    return np.asarray(squared * (np.sqrt(squared) - 1) / (first / t + second / (t + 2)))


def _greatest_in_space(first: Floats, others: Floats) -> Floats:
    """The greatest product of three, by bisection. There each coordinate times its offset is the same."""
    step, reach = (np.clip(-first, 0, 1) + 1) / 2, (1 - np.clip(-first, 0, 1)) / 2
    for _ in range(_HALVINGS):
        shared = np.maximum(step * (first + step), 1e-300)
        steps = 2 * shared / (others + np.sqrt(others * others + 4 * shared))
        spent = (steps * steps).sum(axis=0)
        reach /= 2
        step += np.copysign(reach, 1 - step * step - spent)
    return np.asarray((first + np.sqrt(1 - spent)) * (others + steps).prod(axis=0))


def _search_slices(ordered: Floats) -> Floats:
    """The least product where it is not negative. The slices cut the largest coordinate."""
    x, y, z = ordered[:, :, None]
    middle, reach = np.full_like(z, -np.pi / 8), np.pi / 8
    for _ in range(_ZOOMS):
        angles = middle + reach * _SLICES
        radius = np.cos(angles)
        least, _most = _over_disc((x / radius).ravel(), (y / radius).ravel())
        values = least.reshape(angles.shape) * (z + np.sin(angles)) * radius**2
        middle = np.take_along_axis(angles, values.argmin(axis=1, keepdims=True), axis=1)
        reach *= _SLICES[1] - _SLICES[0]
    return np.asarray(values.min(axis=1))
