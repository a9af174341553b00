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
from medtest.screens._masks import CELLS, VIEWS, Pairing

_EFFECTS = np.array([0, 1.5, 2.25, 3, 3.75, 4.6, 5.6, 6.8, 8.4, 10.5, 13.5, 18, 24, 33])
_DEVIATIONS = np.hypot(1, 0.12 * _EFFECTS)
"""The standard deviation of z at each size, which stands for a range of effects around it."""
_PRIOR_SHARES = 1 / _EFFECTS[1:] / (1 / _EFFECTS[1:]).sum()
"""The prior shares of the sizes of effect other than 0."""
_PSEUDOCOUNT = 1e-3
_ROUNDS, _MOMENTUM = 60, 0.8
"""Plain EM would need several times the rounds to tell weak effects from nulls."""
_TINY = 1e-290
_GRID_POINTS, _GRID_OFFSET = 256, 10
_GRID_ENDS = 1 / _GRID_OFFSET, 1 / (_EFFECTS[-1] + _GRID_OFFSET)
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
    near, far = ((z[:, None] + sign * _EFFECTS) / _DEVIATIONS for sign in (-1, 1))
    return np.asarray((np.exp(-(near**2) / 2) + np.exp(-(far**2) / 2)) / (_DEVIATIONS * np.sqrt(2 * np.pi)))


def _cell_masses() -> Floats:
    edges = CELLS[:, None]
    above = special.ndtr((_EFFECTS - edges) / _DEVIATIONS) + special.ndtr((-_EFFECTS - edges) / _DEVIATIONS)
    masses: Floats = np.maximum(-np.diff(above, axis=0), 0)
    narrow = CELLS[1:] < 1e-3  # where the difference would be lost to rounding
    masses[narrow] = np.diff(CELLS)[narrow, None] * _densities(np.zeros(1))
    return masses


_MASSES = _cell_masses()


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    """The expected number of pairs with each combination of two sizes of effect. Size 0 is the null."""

    @property
    def shares(self) -> Shares:
        shares = self.weights / self.weights.sum()
        kinds = shares[0, 0], shares[1:, 0], shares[0, 1:], shares[1:, 1:]
        return Shares(*(float(kind.sum()) for kind in kinds))

    def expected(self, pairing: Pairing) -> tuple[Floats, Floats]:
        """The numbers of pairs, and of mediators, in each combination of two classes of the pairing."""
        masses = VIEWS[pairing].members @ _MASSES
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


def fit(pairing: Pairing, seen: Floats) -> Mixture:
    """The mixture fitted to `seen`, the counts in the groups of the pairing's view.

    Mediators are few, so their effects are best learnt from all the non-null paths, unless the two differ.
    One fit pools them strongly and one weakly, and the two are averaged with weights from their likelihoods.
    """
    if not seen.any():  # as when the options of a screen are tried on no pairs
        start = np.append(0.9, 0.1 * _PRIOR_SHARES)
        return Mixture(np.outer(start, start))
    (pooled, pooled_fit), (separate, separate_fit) = (_run_em(pairing, seen, pooling) for pooling in _POOLING)
    weight = special.expit(separate_fit - pooled_fit - _COMPLEXITY_PENALTY)
    return Mixture((1 - weight) * pooled + weight * separate)


def _run_em(pairing: Pairing, seen: Floats, pooling: float) -> tuple[Floats, float]:
    """The weights after EM, and their log likelihood."""
    view = VIEWS[pairing]
    masses = view.members @ _MASSES
    start = np.append(0.9, 0.1 * _PRIOR_SHARES)
    weights = last = np.outer(start, start) * (seen.sum() + 1)
    for _ in range(_ROUNDS):
        expected = view.pool(masses @ weights @ masses.T) + _TINY
        growth = masses.T @ (seen / expected)[view.groups].reshape(len(masses), -1) @ masses
        before, last = last, _shrunk(weights * growth, pooling) + _TINY
        weights = last * np.clip(last / before, 0.7, 1.4) ** _MOMENTUM
    return last, float(seen @ np.log(expected / expected.sum()))


def _shrunk(weights: Floats, pooling: float) -> Floats:
    """Shrink the mediators' two sizes towards independence, and each kind's towards those of its path."""
    both, singles = weights[1:, 1:], (weights[1:, 0], weights[0, 1:])
    size, owns = both.sum(), (both.sum(axis=1), both.sum(axis=0))
    overall = singles[0] + singles[1] + owns[0] + owns[1] + _PRIOR_SHARES
    overall *= _ACROSS_PATHS / overall.sum()
    laws = []
    for single, own in zip(singles, owns, strict=True):
        path, count = single + own + overall, single.sum()
        path *= pooling / path.sum()
        laws.append((own + path) / (size + pooling))
        single[:] = (single + path) * ((count + _PSEUDOCOUNT) / (count + pooling))
    both[:] = (both + _INDEPENDENCE * laws[0][:, None] * laws[1]) * (
        (size + _PSEUDOCOUNT) / (size + _INDEPENDENCE)
    )
    return weights
