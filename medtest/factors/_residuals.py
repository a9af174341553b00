"""The residuals of mediators on a design, with their missing cells filled in.

A block has one mediator a row and one subject a column.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.models import Design
from medtest.models.fitting import Basis, GroupMeans, Groups
from medtest.study import BLOCK_CELLS

Indices = NDArray[np.intp]

_ROUNDING = 1e-20  # a sum of squares below this share of the whole is noise
_FILL_STEPS, _FILL_TOLERANCE = 25, 1e-3


def spread_positions(count: int, most: int, runs: int) -> Indices:
    """About `most` positions, in evenly spaced runs, which are quicker to read than single mediators."""
    if count <= most:
        return np.arange(count)
    length = max(1, most // runs)
    return (
        np.linspace(0, count - length, most // length).astype(np.intp)[:, None] + np.arange(length)
    ).ravel()


class Span:
    """An orthonormal basis of an unweighted design: the indicators of any groups, and then dense rows."""

    def __init__(self, rows: Floats, groups: Groups | None = None) -> None:
        self.rows, self.subjects, self._groups = rows, int(rows.shape[1]), groups
        self._means = None if groups is None else GroupMeans(groups, np.ones((1, self.subjects)))

    @classmethod
    def of(cls, design: Design) -> "Span":
        """The span of a design. With repeated measurements it leaves out the subjects' means."""
        groups = None if design.basis.repeated else design.basis.groups
        rows = Basis(design.unweighted.vectors, groups).reweighted(np.ones(1)).vectors
        return cls(rows if groups is None else rows[1:], groups)

    def __len__(self) -> int:
        return len(self.rows) + (0 if self._groups is None else len(self._groups))

    def with_rows(self, rows: Floats) -> "Span":
        return Span(np.vstack([self.rows, rows]), self._groups)

    def among(self, subjects: Indices) -> "Span":
        """The span of the same design in some of the subjects."""
        rows, groups = self.rows[:, subjects], None
        if self._groups is not None:
            groups = Groups(self._groups.codes[subjects])
            rows = groups.deviations(rows)
        _, sizes, rows = np.linalg.svd(rows, full_matrices=False)
        return Span(rows[sizes > 1e-8], groups)

    def coordinates(self, values: Floats) -> Floats:
        dense = values @ self.rows.T
        return dense if self._means is None else np.hstack([self._means.coordinates(values), dense])

    def expand(self, coordinates: Floats) -> Floats:
        """The vectors that have these coordinates."""
        values = coordinates[:, len(self) - len(self.rows) :] @ self.rows
        if self._means is not None:
            values += self._means.groups.repeat(coordinates) * self._means.indicators
        return values

    def residual(self, values: Floats) -> Floats:
        fitted = self.expand(self.coordinates(values))
        return np.subtract(values, fitted, out=fitted)


class Residuals(NamedTuple):
    values: Floats
    """What the design leaves. Missing cells were filled first, and an infinite mediator is all 0."""
    exposure: Floats
    """Each mediator's coordinate on the last row of the design."""
    observed: Indices
    squares: Floats
    """The sum of the squared values, or NaN if nothing is left but rounding."""


def residuals(
    block: Floats, design: Span, factors: Floats | None = None, ridge: Floats | None = None
) -> Residuals:
    """Residuals on the design. A missing cell is predicted from it and the factors, penalized by `ridge`."""
    subjects = block.shape[1]
    observed, means = np.full(len(block), subjects), block.mean(axis=1)
    values = block - means[:, None]
    if len(gappy := np.flatnonzero(~np.isfinite(means))):
        basis = design if factors is None else design.with_rows(factors)
        penalty = np.zeros(len(basis))
        penalty[len(design) :] = 0 if ridge is None else ridge
        for part in np.array_split(gappy, len(gappy) * subjects // BLOCK_CELLS + 1):
            present = ~np.isnan(block[part])
            observed[part] = present.sum(axis=1)
            known = np.where(present, block[part], 0)
            known[np.isinf(known).any(axis=1)] = 0
            means[part] = known.sum(axis=1) / np.maximum(observed[part], 1)
            values[part] = _filled((known - means[part, None]) * present, present, basis, penalty)
    coordinates = design.coordinates(values)
    values -= design.expand(coordinates)
    squares = np.vecdot(values, values)
    rounding = _ROUNDING * (subjects * means**2 + np.vecdot(coordinates, coordinates))
    return Residuals(values, coordinates[:, -1], observed, np.where(squares > rounding, squares, np.nan))


def _filled(known: Floats, present: Bools, basis: Span, penalty: Floats) -> Floats:
    """The rows with each missing cell predicted from the row's other cells, by conjugate gradients."""
    gradient = basis.coordinates(known)
    direction, fitted = gradient.copy(), np.zeros_like(known)
    size = np.vecdot(gradient, gradient)
    enough = np.maximum(_FILL_TOLERANCE**2 * size, _ROUNDING * np.vecdot(known, known))
    for _ in range(_FILL_STEPS):
        if not (active := size > enough).any():
            break
        move = basis.expand(direction)
        curved = basis.coordinates(move * present) + penalty * direction
        step = np.divide(size, np.vecdot(direction, curved), out=np.zeros_like(size), where=active)[:, None]
        move *= step
        fitted += move
        gradient -= step * curved
        before, size = size, np.vecdot(gradient, gradient)
        direction = (
            gradient + np.divide(size, before, out=np.zeros_like(size), where=active)[:, None] * direction
        )
    return np.where(present, known, fitted)


def standardized(mediators: Residuals) -> Residuals:
    """The mediators that vary and have at least half their cells, scaled in place to a mean square of 1."""
    subjects = mediators.values.shape[1]
    scale = np.sqrt(mediators.squares / subjects)
    kept = np.isfinite(scale) & (2 * mediators.observed >= min(subjects, mediators.observed.max(initial=0)))
    values = mediators.values if kept.all() else mediators.values[kept]
    values /= scale[kept, None]
    return Residuals(
        values, (mediators.exposure / scale)[kept], mediators.observed[kept], np.full(len(values), subjects)
    )
