"""The hidden factors of a matrix: its residuals' principal components, and their links to the exposure."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option
from medtest.factors._residuals import (
    Indices,
    Residuals,
    Span,
    residuals,
    spread_positions,
    standardized,
)
from medtest.study import Mediators, read_at

_FEWEST_MEDIATORS, _FEWEST_DF = 60, 16
_MOST_FACTORS = 100
_LEARN_FROM, _LEARN_CELLS = (2_000, 10_000), 30_000_000  # the least and most mediators, and the cells between
_QUICK_LOOK = 256, 640  # the subjects and mediators that the check of the default path looks at
_FILL_RIDGE = 0.1

_EXACT_UP_TO = 1500  # the longest shorter side for which the whole eigenproblem is solved
_SPARE, _POWER_STEPS = 20, 3
_EDGE_MARGIN = 1.02

_HUBER, _BIWEIGHT = 1.345, 3.5
_HUBER_STEPS, _STEPS = 4, 14
_LEAST_NOISE = 0.01  # of a mediator's variance, so that no near copy of a factor decides alone


@dataclass(frozen=True)
class Components:
    """The factors as the residuals show them, and their links to the exposure."""

    design: Span
    """The intercept, the covariates and last the exposure."""
    factors: Floats
    """Orthonormal rows, which are orthogonal to the design."""
    explained: Floats
    """Each factor's share of the variance that the design leaves."""
    slopes: Floats
    """Each factor's coordinate on the exposure."""

    @property
    def df(self) -> int:
        return self.design.subjects - len(self.design)

    @property
    def eigenvalues(self) -> Floats:
        """The factors' eigenvalues, over the mean of the remaining ones."""
        return np.asarray(
            self.explained * (self.df - len(self.factors)) / max(1 - self.explained.sum(), 1e-9)
        )

    @property
    def scores(self) -> Floats:
        """Factors × subjects, with mean 0 and variance 1."""
        scores = self.factors + np.outer(self.slopes, self.design.rows[-1])
        return np.asarray(scores / scores.std(axis=1, ddof=1, keepdims=True))

    def residuals(self, block: Floats) -> Residuals:
        return residuals(block, self.design, self.factors, _FILL_RIDGE / self.eigenvalues)

    def first_df(self, observed: Indices) -> Floats:
        return np.asarray(observed - len(self.design) - len(self.factors), dtype=np.float64)

    def widening(self, observed: Indices) -> Floats:
        """By how much the factors as covariates would widen the first path's error, beyond its residuals."""
        lost = (observed - len(self.design)) / np.maximum(self.first_df(observed), 1)
        return np.asarray(lost * np.sqrt((1 + self.slopes @ self.slopes) * (1 - len(self.factors) / self.df)))


def read_spread(source: Mediators, rows: Bools) -> Floats:
    """An even spread of the mediators, to learn the factors from."""
    most = int(np.clip(_LEARN_CELLS // np.count_nonzero(rows), *_LEARN_FROM))
    return read_at(source, spread_positions(len(source), most, 1000), rows)


def find_components(
    block: Floats, available: int, design: Span, count: int | Literal["auto"], units: Floats
) -> Components | None:
    """The factors of a block from among `available` mediators; None if `count` is "auto" and it shows none.

    `units` has a label for each subject, which those of one cluster share.
    """
    subjects, df = design.subjects, design.subjects - len(design)
    found = standardized(residuals(block, design))
    mediators = len(found.values)
    room = min(df, len(np.unique(units)))
    _check_size(count, mediators, available, df)
    most = max(1, min(room // 4, mediators // 10, _MOST_FACTORS)) if count == "auto" else count
    values, vectors = leading(found.values, most)
    if count == "auto":
        if not _beyond_noise(found.values, values[0], design, units):
            return None
        most = max(1, _count_factors(values, subjects, df, mediators))
    parts = Components(design, vectors[:most], values[:most] / subjects, np.zeros(0))
    if found.observed.min() < subjects:  # again, now that the factors can fill the missing cells
        del found
        found = standardized(parts.residuals(block))
        values, vectors = leading(found.values, most)
        parts = Components(design, vectors, values / subjects, np.zeros(0))
    loadings = found.values @ parts.factors.T
    noise = (1 - np.vecdot(loadings, loadings) / subjects) * parts.widening(found.observed) ** 2
    return replace(parts, slopes=_exposure_slopes(found.exposure, loadings, noise))


def _check_size(count: int | str, usable: int, mediators: int, df: int) -> None:
    if usable < _FEWEST_MEDIATORS:
        which = (
            f"there are {mediators}"
            if mediators == usable
            else f"only {usable} vary and have half their cells"
        )
        raise ValueError(
            f"too few mediators to learn hidden factors from: {Option('factors', count)} needs at least "
            f"{_FEWEST_MEDIATORS}, and {which}. Leave it out, and give known batches as covariates"
        )
    if df < _FEWEST_DF:
        raise ValueError(
            f"too few subjects to learn hidden factors from: the exposure and covariates leave {df} degrees "
            f"of freedom, and {Option('factors', count)} needs at least {_FEWEST_DF}"
        )
    if isinstance(count, int) and count > (most := min(df // 2, usable // 3)):
        raise ValueError(
            f"{Option('factors', count)} is more than these data can give: at most {most}, with {df:,} "
            f"residual degrees of freedom and {usable:,} mediators to learn from. Use fewer, or 'auto'"
        )


def largest_factor_share(source: Mediators, rows: Bools, design: Span, units: Floats) -> float:
    """The largest factor's share of the variance, or 0 if none shows; from a small part of the matrix."""
    if len(source) < _FEWEST_MEDIATORS or design.subjects - len(design) < _FEWEST_DF:
        return 0.0
    subjects = spread_positions(design.subjects, max(_QUICK_LOOK[0], 4 * len(design)), design.subjects)
    some = np.zeros_like(rows)
    some[np.flatnonzero(rows)[subjects]] = True
    design = design.among(subjects)
    block = read_at(source, spread_positions(len(source), _QUICK_LOOK[1], 32), some)
    values = standardized(residuals(block, design)).values
    if len(values) < _FEWEST_MEDIATORS:
        return 0.0
    largest = float(leading(values, 1).values[0])
    clear = _beyond_noise(values, largest, design, units[subjects])
    return largest / len(subjects) if clear else 0.0


class Spectrum(NamedTuple):
    """Eigenvalues of the subjects' cross-product over the number of mediators, and their eigenvectors."""

    values: Floats
    vectors: Floats
    """Orthonormal rows, with a column a subject."""


def leading(matrix: Floats, count: int) -> Spectrum:
    """The largest components of a mediators × subjects matrix. A large one is first sketched at random."""
    reduced = matrix
    if min(matrix.shape) > max(_EXACT_UP_TO, 2 * count):
        sketch = np.random.default_rng(0).standard_normal((count + _SPARE, len(matrix)))
        for _ in range(_POWER_STEPS):
            sketch = np.linalg.qr(matrix @ (sketch @ matrix).T)[0].T
        reduced = sketch @ matrix
    by_subject = reduced.shape[1] <= len(reduced)
    values, vectors = np.linalg.eigh(reduced.T @ reduced if by_subject else reduced @ reduced.T)
    values, vectors = values[::-1][:count], vectors.T[::-1][:count]
    real = values > 1e-10 * values[0]
    values, vectors = values[real], vectors[real]
    if not by_subject:
        vectors = vectors @ reduced / np.sqrt(values)[:, None]
    signs = np.where(vectors @ matrix.sum(axis=0) < 0, -1.0, 1.0)  # so that the loadings sum to more than 0
    return Spectrum(values / len(matrix), vectors * signs[:, None])


def _beyond_noise(matrix: Floats, largest: float, design: Span, units: Floats) -> bool:
    """Whether the largest eigenvalue clearly exceeds that of the same cells with random signs.

    The signs break the correlation between mediators. They keep heavy tails, unequal variances and, since the
    subjects of one unit share a sign, the correlation within clusters.
    """
    codes = np.unique(units, return_inverse=True)[1]
    signs = np.random.default_rng(0).integers(0, 2, (len(matrix), codes.max() + 1), dtype=np.int8) * 2 - 1
    flipped = design.residual(matrix * signs[:, codes])
    flipped *= np.sqrt(matrix.shape[1] / np.maximum(np.vecdot(flipped, flipped), 1e-300))[:, None]
    roots = np.sqrt(signs.shape)
    spread = 1.2 * (1 / roots).sum() ** (1 / 3) / roots.sum()  # Tracy and Widom's, relative to the mean
    return bool(largest > leading(flipped, 1).values[0] * (1.05 + 3.5 * spread))


def _count_factors(values: Floats, total: float, df: int, mediators: int) -> int:
    """How many eigenvalues pass the Marchenko–Pastur edge, with the noise refitted to the rest.

    Where subjects outnumber mediators, a noisy mediator would pass by itself. So a factor must also have the
    variance of two.
    """
    left = df - np.arange(len(values))
    noise = (total - (np.cumsum(values) - values)) / left
    passed = values > _EDGE_MARGIN * noise * (1 + np.sqrt(left / mediators)) ** 2
    return int(np.cumprod(passed & (values > 2 * total / mediators)).sum())


def _exposure_slopes(coefficients: Floats, loadings: Floats, noise: Floats) -> Floats:
    """How far each factor follows the exposure (after RUV-4 and CATE).

    The factors are learnt from residuals, so they know nothing of the exposure yet. A factor that follows it
    moves every mediator's coefficient in proportion to that mediator's loading. So the slopes come from a
    regression across mediators, in which those that the exposure really moves are outliers.
    """
    scale = np.sqrt(np.maximum(noise, _LEAST_NOISE))
    response, design = coefficients / scale, loadings / scale[:, None]
    roots = np.ones(len(response))
    for step in range(_STEPS + 1):
        weighted = design * roots[:, None]
        slopes = np.linalg.lstsq(weighted.T @ weighted, weighted.T @ (response * roots))[0]
        size = np.abs(response - design @ slopes)
        size /= np.median(size) / 0.6745 + 1e-300
        if step < _HUBER_STEPS:
            roots = np.sqrt(_HUBER / np.maximum(size, _HUBER))
        else:
            roots = 1 - np.minimum(size / _BIWEIGHT, 1) ** 2
    return np.asarray(slopes, dtype=np.float64)
