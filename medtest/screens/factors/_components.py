"""The hidden factors of a matrix: its residuals' principal components, and their links to the exposure."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option
from medtest.screens.factors._exposure import exposure_slopes
from medtest.screens.factors._residuals import (
    Indices,
    Residuals,
    read_at,
    residuals,
    spread_positions,
    standardized,
)
from medtest.screens.factors._spectrum import beyond_noise, count_factors, leading
from medtest.study import Mediators

_FEWEST_MEDIATORS, _FEWEST_DF = 60, 16
_MOST_FACTORS = 100
_LEARN_FROM, _LEARN_CELLS = (2_000, 10_000), 30_000_000  # the least and most mediators, and the cells between
_GLANCE = 256, 640  # the subjects and mediators that the check of the default path looks at
_FILL_RIDGE = 0.1


@dataclass(frozen=True)
class Components:
    """The factors as the residuals show them, and their links to the exposure."""

    design: Floats
    """Orthonormal rows that span the intercept, the covariates and last the exposure."""
    factors: Floats
    """Orthonormal rows, which are orthogonal to the design."""
    explained: Floats
    """Each factor's share of the variance that the design leaves."""
    slopes: Floats
    """Each factor's coordinate on the exposure."""

    @property
    def df(self) -> int:
        return len(self.design[0]) - len(self.design)

    @property
    def eigenvalues(self) -> Floats:
        """The factors' eigenvalues, over the mean of the remaining ones."""
        return np.asarray(
            self.explained * (self.df - len(self.factors)) / max(1 - self.explained.sum(), 1e-9)
        )

    @property
    def scores(self) -> Floats:
        """Factors × subjects, with mean 0 and variance 1."""
        scores = self.factors + np.outer(self.slopes, self.design[-1])
        return np.asarray(scores / scores.std(axis=1, ddof=1, keepdims=True))

    def residuals(self, block: Floats) -> Residuals:
        return residuals(block, self.design, self.factors, _FILL_RIDGE / self.eigenvalues)

    def first_df(self, observed: Indices) -> Floats:
        return np.asarray(observed - len(self.design) - len(self.factors), dtype=np.float64)

    def widening(self, observed: Indices) -> Floats:
        """By how much the factors as covariates would widen the first path's error, beyond its residuals."""
        lost = (observed - len(self.design)) / np.maximum(self.first_df(observed), 1)
        return np.asarray(lost * np.sqrt((1 + self.slopes @ self.slopes) * (1 - len(self.factors) / self.df)))


def find_components(
    source: Mediators, rows: Bools, design: Floats, count: int | Literal["auto"], units: Floats | None = None
) -> Components | None:
    """The factors, from an even spread of the mediators; None if `count` is "auto" and they show none.

    `units` numbers the clusters, if the subjects are not independent.
    """
    subjects, df = design.shape[1], design.shape[1] - len(design)
    positions = spread_positions(len(source), int(np.clip(_LEARN_CELLS // subjects, *_LEARN_FROM)), 1000)
    block = read_at(source, positions, rows)
    found = standardized(residuals(block, design))
    mediators = len(found.values)
    room = df if units is None else min(df, len(np.unique(units)))
    _check_size(count, mediators, len(source), df)
    most = max(1, min(room // 4, mediators // 10, _MOST_FACTORS)) if count == "auto" else count
    values, vectors = leading(found.values, most)
    if count == "auto":
        if not beyond_noise(found.values, values[0], design, units):
            return None
        most = max(1, count_factors(values, subjects, df, mediators))
    parts = Components(design, vectors[:most], values[:most] / subjects, np.zeros(0))
    if found.observed.min() < subjects:  # again, now that the factors can fill the missing cells
        del found
        found = standardized(parts.residuals(block))
        values, vectors = leading(found.values, most)
        parts = Components(design, vectors, values / subjects, np.zeros(0))
    loadings = found.values @ parts.factors.T
    noise = (1 - np.vecdot(loadings, loadings) / subjects) * parts.widening(found.observed) ** 2
    return replace(parts, slopes=exposure_slopes(found.exposure, loadings, noise))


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


def glance(source: Mediators, rows: Bools, design: Floats, units: Floats | None) -> float:
    """The largest factor's share of the variance, or 0 if none shows; from a small part of the matrix."""
    if len(source) < _FEWEST_MEDIATORS or design.shape[1] - len(design) < _FEWEST_DF:
        return 0.0
    subjects = spread_positions(design.shape[1], max(_GLANCE[0], 4 * len(design)), design.shape[1])
    some = np.zeros_like(rows)
    some[np.flatnonzero(rows)[subjects]] = True
    _, sizes, design = np.linalg.svd(design[:, subjects], full_matrices=False)
    design = design[sizes > 1e-8]
    block = read_at(source, spread_positions(len(source), _GLANCE[1], 32), some)
    values = standardized(residuals(block, design)).values
    if len(values) < _FEWEST_MEDIATORS:
        return 0.0
    largest = float(leading(values, 1).values[0])
    clear = beyond_noise(values, largest, design, None if units is None else units[subjects])
    return largest / len(subjects) if clear else 0.0
