"""Reading some or all of the mediators, and taking out of them what a design explains.

A block has one mediator a row and one subject a column. A basis has orthonormal rows, the first a constant.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.study import Mediators, each_block

Indices = NDArray[np.intp]

_BLOCK_CELLS = 2**19
_GAP_CELLS = 2**12  # reading this many unwanted cells costs less than another call
_FILL_STEPS, _FILL_TOLERANCE = 25, 1e-3


def spread_positions(count: int, most: int, runs: int) -> Indices:
    """About `most` positions, in evenly spaced runs, which are quicker to read than single mediators."""
    if count <= most:
        return np.arange(count)
    length = max(1, most // runs)
    return (
        np.linspace(0, count - length, most // length).astype(np.intp)[:, None] + np.arange(length)
    ).ravel()


def read_at(source: Mediators, positions: Indices, rows: Bools) -> Floats:
    """The mediators at these positions, in that order."""
    values, order = np.empty((len(positions), np.count_nonzero(rows))), np.argsort(positions)
    ascending = positions[order]
    apart = np.diff(ascending) > max(1, _GAP_CELLS // rows.size)
    apart |= np.diff(ascending // max(1, _BLOCK_CELLS // rows.size)) > 0
    runs = list(filter(len, np.split(order, np.flatnonzero(apart) + 1)))
    spans = [(int(positions[run[0]]), int(positions[run[-1]]) + 1) for run in runs]
    with each_block(_as_read, source, rows, spans) as blocks:
        for run, block in zip(runs, blocks, strict=True):
            values[run] = block[positions[run] - positions[run[0]]]
    return values


def _as_read(block: Floats, start: int) -> Floats:
    return block


class Residuals(NamedTuple):
    values: Floats
    """What the design leaves. Missing cells were filled first, and an infinite mediator is all 0."""
    exposure: Floats
    """Each mediator's coordinate on the last row of the design."""
    observed: Indices
    squares: Floats
    """The sum of the squared values, or NaN if nothing is left but rounding."""


def residuals(
    block: Floats, design: Floats, factors: Floats | None = None, ridge: Floats | None = None
) -> Residuals:
    """Residuals on the design. A missing cell is predicted from it and the factors, penalized by `ridge`."""
    subjects = block.shape[1]
    observed, means = np.full(len(block), subjects), block.mean(axis=1)
    values = block - means[:, None]
    if len(gappy := np.flatnonzero(~np.isfinite(means))):
        basis = design if factors is None else np.vstack([design, factors])
        penalty = np.zeros(len(basis))
        penalty[len(design) :] = 0 if ridge is None else ridge
        for part in np.array_split(gappy, len(gappy) * subjects // _BLOCK_CELLS + 1):
            present = ~np.isnan(block[part])
            observed[part] = present.sum(axis=1)
            known = np.where(present, block[part], 0)
            known[np.isinf(known).any(axis=1)] = 0
            means[part] = known.sum(axis=1) / np.maximum(observed[part], 1)
            values[part] = _filled((known - means[part, None]) * present, present, basis, penalty)
    coordinates = values @ design.T
    values -= coordinates @ design
    squares = np.vecdot(values, values)
    rounding = 1e-20 * (subjects * means**2 + np.vecdot(coordinates, coordinates))
    return Residuals(values, coordinates[:, -1], observed, np.where(squares > rounding, squares, np.nan))


def _filled(known: Floats, present: Bools, basis: Floats, penalty: Floats) -> Floats:
    """Fits every row to the basis on its own cells, all at once by conjugate gradients."""
    gradient = known @ basis.T
    direction, fitted = gradient.copy(), np.zeros_like(known)
    size = np.vecdot(gradient, gradient)
    enough = _FILL_TOLERANCE**2 * size
    for _ in range(_FILL_STEPS):
        if not (active := size > enough).any():
            break
        move = direction @ basis
        curved = (move * present) @ basis.T + penalty * direction
        step = np.divide(size, np.vecdot(direction, curved), out=np.zeros_like(size), where=active)[:, None]
        move *= step
        fitted += move
        gradient -= step * curved
        before, size = size, np.vecdot(gradient, gradient)
        direction = (
            gradient + np.divide(size, before, out=np.zeros_like(size), where=active)[:, None] * direction
        )
    return np.where(present, known, fitted)


def standardized(found: Residuals) -> Residuals:
    """The mediators that vary and have at least half their cells, scaled in place to a mean square of 1."""
    subjects = found.values.shape[1]
    scale = np.sqrt(found.squares / subjects)
    kept = np.isfinite(scale) & (2 * found.observed >= min(subjects, found.observed.max(initial=0)))
    values = found.values if kept.all() else found.values[kept]
    values /= scale[kept, None]
    return Residuals(
        values, (found.exposure / scale)[kept], found.observed[kept], np.full(len(values), subjects)
    )
