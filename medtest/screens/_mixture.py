"""A mixture for the masked pairs. It ranks them, and the error rate holds even if it is wrong.

Each path is null or has one of a few sizes of effect, with a weight for every pair of sizes. EM works on
counts in cells, so it costs the same for any number of pairs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lookup.inputs import Floats, walk
from medtest.screens._masks import CELLS, VISIBLE, Pairing

_SIZES = np.array([0, 1.5, 2.25, 3, 3.75, 4.6, 5.6, 6.8, 8.4, 10.5, 13.5, 18, 24, 33])
"""The sizes of effect in the mixture, as noncentralities."""
_DEVIATIONS = np.hypot(1, 0.12 * _SIZES)
"""The standard deviation of z at each size, which stands for a range of effects around it."""
_PRIOR_SHARES = 1 / _SIZES[1:] / (1 / _SIZES[1:]).sum()
"""The prior shares of the sizes of effect other than 0."""
_START = np.append(0.9, 0.1 * _PRIOR_SHARES)
"""The shares of all sizes, on either path, from which EM starts."""
_PSEUDOCOUNT = 1e-3
_EM_ROUNDS, _MOMENTUM = 60, 0.8
"""Plain EM would need several times the rounds to tell weak effects from nulls."""
_TINY = 1e-290
_GRID_POINTS, _GRID_OFFSET = 256, 10
_GRID_ENDS = 1 / _GRID_OFFSET, 1 / (_SIZES[-1] + _GRID_OFFSET)
"""The grid of the odds is even in 1/(|z| + 10), so it is finest where they are most curved."""
_POOLING, _ACROSS_PATHS, _INDEPENDENCE = (100, 1), 10, 100
"""The strength of each prior, as a number of pairs."""
_COMPLEXITY_PENALTY = 4
"""The gain in log likelihood at which the fit that pools little gets half the weight."""


class Shares(NamedTuple):
    """The estimated shares of pairs by which paths are non-null: `neither`, `x_only`, `y_only` and `both`."""

    neither: float
    x_only: float
    y_only: float
    both: float


def _densities(z: Floats) -> Floats:
    """The density of |z| at each size of effect, a row for each z."""
    near, far = ((z[:, None] + sign * _SIZES) / _DEVIATIONS for sign in (-1, 1))
    return np.asarray((np.exp(-(near**2) / 2) + np.exp(-(far**2) / 2)) / (_DEVIATIONS * np.sqrt(2 * np.pi)))


def _cell_masses() -> Floats:
    edges = CELLS[:, None]
    above = special.ndtr((_SIZES - edges) / _DEVIATIONS) + special.ndtr((-_SIZES - edges) / _DEVIATIONS)
    masses: Floats = np.maximum(-np.diff(above, axis=0), 0)
    narrow = CELLS[1:] < 1e-3  # where the difference would be lost to rounding
    masses[narrow] = np.diff(CELLS)[narrow, None] * _densities(np.zeros(1))
    return masses


_MASSES = _cell_masses()


@dataclass(frozen=True)
class Mixture:
    """A fitted distribution of the effect sizes of the two paths."""

    weights: Floats
    """The expected number of pairs with each combination of two sizes of effect. Size 0 is the null."""

    @property
    def shares(self) -> Shares:
        shares = self.weights / self.weights.sum()
        kinds = shares[0, 0], shares[1:, 0], shares[0, 1:], shares[1:, 1:]
        return Shares(*(float(kind.sum()) for kind in kinds))

    def expected(self, pairing: Pairing) -> tuple[Floats, Floats]:
        """The numbers of pairs, and of mediators, in each combination of two classes of the pairing."""
        masses = VISIBLE[pairing].members @ _MASSES
        return masses @ self.weights @ masses.T, masses[:, 1:] @ self.weights[1:, 1:] @ masses[:, 1:].T

    @cached_property
    def _odds_on_grid(self) -> Floats:
        at, null = _densities(1 / np.linspace(*_GRID_ENDS, _GRID_POINTS) - _GRID_OFFSET), self.weights.copy()
        null[1:, 1:] = 0
        odds = np.log(at @ null @ at.T + _TINY) - np.log(at @ (self.weights - null) @ at.T + _TINY)
        return np.pad(odds, (0, 1), "edge").ravel()

    def null_odds(self, x: Floats, y: Floats) -> Floats:
        """The log odds that a pair with these |z| has a null path, interpolated from a grid."""
        result, scale = np.empty(len(x)), (_GRID_POINTS - 1) / (_GRID_ENDS[1] - _GRID_ENDS[0])
        for rows, paths in walk([x, y]):
            u, v = (
                np.minimum((1 / (z + _GRID_OFFSET) - _GRID_ENDS[0]) * scale, _GRID_POINTS - 1) for z in paths
            )
            i, j = u.astype(np.intp), v.astype(np.intp)
            u, v, corner = u - i, v - j, i * (_GRID_POINTS + 1) + j
            a, b, c, d = (
                self._odds_on_grid[step:].take(corner) for step in (0, 1, _GRID_POINTS + 1, _GRID_POINTS + 2)
            )
            near = a + v * (b - a)
            result[rows] = near + u * (c + v * (d - c) - near)
        return result


def fit_counts(pairing: Pairing, counts: Floats) -> Mixture:
    """Fit the mixture to the counts in the pairing's visible groups.

    Mediators are few, so their effects are best learnt from all the non-null paths, unless the two differ.
    One fit pools them strongly and one weakly, and the two are averaged with weights from their likelihoods.
    """
    if not counts.any():  # as when the options of a screen are tried on no pairs
        return Mixture(np.outer(_START, _START))
    (pooled, pooled_fit), (separate, separate_fit) = (
        _run_em(pairing, counts, pooling) for pooling in _POOLING
    )
    weight = special.expit(separate_fit - pooled_fit - _COMPLEXITY_PENALTY)
    return Mixture((1 - weight) * pooled + weight * separate)


def _run_em(pairing: Pairing, counts: Floats, pooling: float) -> tuple[Floats, float]:
    """The weights after EM, and their log likelihood."""
    visible = VISIBLE[pairing]
    masses = visible.members @ _MASSES
    weights = last = np.outer(_START, _START) * (counts.sum() + 1)
    for _ in range(_EM_ROUNDS):
        expected = visible.pool(masses @ weights @ masses.T) + _TINY
        growth = masses.T @ (counts / expected)[visible.groups].reshape(len(masses), -1) @ masses
        before, last = last, _shrunk(weights * growth, pooling) + _TINY
        weights = last * np.clip(last / before, 0.7, 1.4) ** _MOMENTUM
    return last, float(counts @ np.log(expected / expected.sum()))


def _shrunk(weights: Floats, pooling: float) -> Floats:
    """Apply the priors to the weights, in place.

    The two effect sizes of a mediator are shrunk towards independence. On each path, the sizes of mediators
    and of pairs with only that path non-null are shrunk towards their pooled distribution.
    """
    both, singles = weights[1:, 1:], (weights[1:, 0], weights[0, 1:])
    size, margins = both.sum(), (both.sum(axis=1), both.sum(axis=0))
    overall = singles[0] + singles[1] + margins[0] + margins[1] + _PRIOR_SHARES
    overall *= _ACROSS_PATHS / overall.sum()
    laws = []
    for single, margin in zip(singles, margins, strict=True):
        path, count = single + margin + overall, single.sum()
        path *= pooling / path.sum()
        laws.append((margin + path) / (size + pooling))
        single[:] = (single + path) * ((count + _PSEUDOCOUNT) / (count + pooling))
    both[:] = (both + _INDEPENDENCE * laws[0][:, None] * laws[1]) * (
        (size + _PSEUDOCOUNT) / (size + _INDEPENDENCE)
    )
    return weights
