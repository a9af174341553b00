"""Likelihood-ratio intervals for sums of products, and for products of correlated estimates.

Each is the range of the effect over an ellipsoid about the estimates. In coordinates u that make that the
unit ball and the effect separable, Σ aₖ·bₖ moves by Σ (gᵢ·uᵢ + hᵢ·uᵢ²). By duality, its greatest move is the
least of λ + Σ gᵢ²/(4·(λ − hᵢ)) over λ above every hᵢ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookup.inputs import Floats, walk
from medtest.models.intervals._products import linear_interval

_HALVINGS = 30  # the error of the least value is of the second order in that of λ
_POINTS = 40_000


class Combined(NamedTuple):
    """The sum `indirect` of several effects, its delta-method `se`, and its interval `lower` to `upper`."""

    indirect: float
    se: float
    lower: float
    upper: float


class PathEstimates(NamedTuple):
    """The paths of several mediators in one model, with their joint covariance."""

    values: Floats  # every a, then every b
    covariance: Floats
    df: float


def combine(paths: PathEstimates, confidence: float) -> Combined:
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
    for _ in range(_HALVINGS):
        step = step / 2
        excess = excess - step * ((squares / (gaps + (excess - step)) ** 2).sum(axis=0) <= 1)
    return np.asarray(floor + excess + (squares / (gaps + excess)).sum(axis=0))
