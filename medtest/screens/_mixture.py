"""A mixture for the pairs, fitted to what a mask leaves visible. It guides the screen, and need not be true.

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
_SPREADS = np.hypot(1, 0.12 * _EFFECTS)
"""The standard deviation of z at each size, which stands for a range of effects around it."""
_VAGUE = 1 / _EFFECTS[1:] / (1 / _EFFECTS[1:]).sum()
_TRACE = 1e-3
_ROUNDS, _MOMENTUM = 60, 0.8
"""Plain EM would need several times the rounds to tell weak effects from nulls."""
_TINY = 1e-290
_STEPS, _BEND = 256, 10
_SPAN = 1 / _BEND, 1 / (_EFFECTS[-1] + _BEND)
"""The grid of the odds is even in 1/(|z| + 10), so it is finest where they bend most."""
_BORROWED, _ACROSS_PATHS, _INDEPENDENCE = (100, 1), 10, 100
"""The strength of each prior, as a number of pairs."""
_SIMPLICITY = 4
"""The gain in log likelihood at which the fit that borrows little is as credible as the other."""


class Shares(NamedTuple):
    """The estimated shares of the four kinds of pair, by which paths are non-null."""

    neither: float
    x_only: float
    y_only: float
    both: float


def _densities(z: Floats) -> Floats:
    """Of |z| at each size of effect, a row for each z."""
    near, far = ((z[:, None] + sign * _EFFECTS) / _SPREADS for sign in (-1, 1))
    return np.asarray((np.exp(-(near**2) / 2) + np.exp(-(far**2) / 2)) / (_SPREADS * np.sqrt(2 * np.pi)))


def _cell_masses() -> Floats:
    edges = CELLS[:, None]
    above = special.ndtr((_EFFECTS - edges) / _SPREADS) + special.ndtr((-_EFFECTS - edges) / _SPREADS)
    masses: Floats = np.maximum(-np.diff(above, axis=0), 0)
    narrow = CELLS[1:] < 1e-3  # where the difference would be lost to rounding
    masses[narrow] = np.diff(CELLS)[narrow, None] * _densities(np.zeros(1))
    return masses


_MASSES = _cell_masses()


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    """The expected number of pairs at each two sizes. Size 0 is the null."""

    @property
    def shares(self) -> Shares:
        shares = self.weights / self.weights.sum()
        kinds = shares[0, 0], shares[1:, 0], shares[0, 1:], shares[1:, 1:]
        return Shares(*(float(kind.sum()) for kind in kinds))

    def expected(self, pairing: Pairing) -> tuple[Floats, Floats]:
        """The numbers of pairs, and of mediators, in each two classes of the pairing."""
        masses = VIEWS[pairing].members @ _MASSES
        return masses @ self.weights @ masses.T, masses[:, 1:] @ self.weights[1:, 1:] @ masses[:, 1:].T

    @cached_property
    def _table(self) -> Floats:
        at, null = _densities(1 / np.linspace(*_SPAN, _STEPS) - _BEND), self.weights.copy()
        null[1:, 1:] = 0
        odds = np.log(at @ null @ at.T + _TINY) - np.log(at @ (self.weights - null) @ at.T + _TINY)
        return np.pad(odds, (0, 1), "edge").ravel()

    def null_odds(self, x: Floats, y: Floats) -> Floats:
        """The log odds that a pair with these |z| has a null path, interpolated from a grid."""
        result, scale = np.empty(len(x)), (_STEPS - 1) / (_SPAN[1] - _SPAN[0])
        for rows, paths in walk([x, y]):
            u, v = (np.minimum((1 / (z + _BEND) - _SPAN[0]) * scale, _STEPS - 1) for z in paths)
            i, j = u.astype(np.intp), v.astype(np.intp)
            u, v, corner = u - i, v - j, i * (_STEPS + 1) + j
            a, b, c, d = (self._table[step:].take(corner) for step in (0, 1, _STEPS + 1, _STEPS + 2))
            near = a + v * (b - a)
            result[rows] = near + u * (c + v * (d - c) - near)
        return result


def fit(pairing: Pairing, seen: Floats) -> Mixture:
    """From the counts in the groups of the pairing's view.

    Mediators are few, so their effects are best learnt from all the non-null paths, unless the two differ.
    One fit borrows much from those paths and one little, and they are averaged by how well they account for
    the counts.
    """
    if not seen.any():  # as when the options of a screen are tried on no pairs
        start = np.append(0.9, 0.1 * _VAGUE)
        return Mixture(np.outer(start, start))
    (alike, plain), (apart, better) = (_climb(pairing, seen, borrowed) for borrowed in _BORROWED)
    doubt = special.expit(better - plain - _SIMPLICITY)
    return Mixture((1 - doubt) * alike + doubt * apart)


def _climb(pairing: Pairing, seen: Floats, borrowed: float) -> tuple[Floats, float]:
    """The weights after EM, and their log likelihood."""
    view = VIEWS[pairing]
    masses = view.members @ _MASSES
    start = np.append(0.9, 0.1 * _VAGUE)
    weights = last = np.outer(start, start) * (seen.sum() + 1)
    for _ in range(_ROUNDS):
        expected = view.pool(masses @ weights @ masses.T) + _TINY
        growth = masses.T @ (seen / expected)[view.groups].reshape(len(masses), -1) @ masses
        before, last = last, _shrunk(weights * growth, borrowed) + _TINY
        weights = last * np.clip(last / before, 0.7, 1.4) ** _MOMENTUM
    return last, float(seen @ np.log(expected / expected.sum()))


def _shrunk(weights: Floats, borrowed: float) -> Floats:
    """Draw the mediators towards independent sizes, and each kind towards the sizes of its whole path."""
    both, singles = weights[1:, 1:], (weights[1:, 0], weights[0, 1:])
    size, owns = both.sum(), (both.sum(axis=1), both.sum(axis=0))
    overall = singles[0] + singles[1] + owns[0] + owns[1] + _VAGUE
    overall *= _ACROSS_PATHS / overall.sum()
    laws = []
    for single, own in zip(singles, owns, strict=True):
        path, count = single + own + overall, single.sum()
        path *= borrowed / path.sum()
        laws.append((own + path) / (size + borrowed))
        single[:] = (single + path) * ((count + _TRACE) / (count + borrowed))
    both[:] = (both + _INDEPENDENCE * laws[0][:, None] * laws[1]) * ((size + _TRACE) / (size + _INDEPENDENCE))
    return weights
