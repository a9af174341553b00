"""The two-sided tail of a score S = Σ fᵢ·dᵢ, by the saddlepoint approximation.

The values f are held fixed, and each dᵢ is drawn from the other variable's own values. If those have the
cumulant generating function K, that of S is C(t) = Σ K(t·fᵢ). At s = C′(t) Barndorff-Nielsen's formula gives
the tail as that of a normal score w + log(v/w)/w, with w² = 2·(t·s − C(t)) and v = t·√C″(t).

No equation is solved for t. The values, t and so their products all lie on one geometric lattice, which makes
C at every t a matrix product. The score is then read off between the nodes, along a curve that never falls.
"""

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp, stdtr, stdtrit

from lookup.inputs import Bools, Floats

_STEP = 1 / 8  # between the logarithms of neighbouring nodes
_SMALLEST = 0.2  # in standard deviations; a smaller value acts through its variance alone
_LARGEST_TILT = 60
_LARGEST_EXPONENT = 600
# The formula is poor near the centre of a lumpy law. So a score is taken as normal up to the first of these,
# and follows the saddlepoint from the second. By Chebyshev's inequality, the line between them rises.
CENTRE, _TAIL = 1.0, 1.8

_LAST_DEVIATE = 25.0  # beyond about 32, scipy's quantiles of Student's law are wrong
_LARGEST_LOG = 600.0


def normal_score(score: Floats, fixed: Floats, drawn: Floats, n: Floats, stretch: Floats) -> Floats:
    """The standard normal deviate whose two-sided p-value is that of each score.

    Parameters
    ----------
    score
        |S| in units of its standard deviation, at least `CENTRE`.
    fixed, drawn
        The values, with mean 0 and on any scale: a row for each score, or one for all. 0 where absent.
    n
        The number of subjects who are present.
    stretch
        n over the degrees of freedom. Projecting out covariates smears each extreme value over the other
        subjects, and shrinks it by the root of this. The fixed ones get their size back, from the smallest.
    """
    lattice, root = _lattice(fixed.shape[1]), np.sqrt(fixed.shape[1])
    # Where a variable is shared, so are the subjects, and all the scores have the same n and stretch.
    n, stretch = n[: len(drawn), None], stretch[: len(fixed), None]
    shares, largest = lattice.shares(_unit(drawn) * np.sqrt(n))
    weights, reach = lattice.shares(_unit(fixed) * (root * np.sqrt(stretch)))
    value, slope, curvature = lattice.summed(_trimmed(weights * stretch), lattice.cumulants(shares))
    tilts, far = lattice.tilts, np.maximum(score, _TAIL)
    w, v = (tilts * np.sqrt(squares.clip(min=1e-12)) for squares in (2 * (slope - value), curvature))
    usable = tilts * (largest * reach / root)[:, None, None] < _LARGEST_EXPONENT
    tails = _read_off(far[:, None], *np.broadcast_arrays(tilts * slope, w, v, tilts, usable))
    deviate = -ndtri_exp(np.minimum(np.logaddexp(*tails.T), -2 * np.log(far)) - np.log(2))
    return np.asarray(CENTRE + (deviate - CENTRE) * np.minimum((score - CENTRE) / (_TAIL - CENTRE), 1))


def _trimmed(weights: Floats) -> Floats:
    """The shares of the nodes, less as much of the smallest as brings their sum down to 1."""
    signed = weights.reshape(len(weights), 2, -1)
    both = signed.sum(axis=1, keepdims=True)
    room = 1 - (both[..., ::-1].cumsum(axis=-1)[..., ::-1] - both)
    return np.asarray((signed * (room / (both + 1e-300)).clip(0, 1)).reshape(weights.shape))


def _read_off(score: Floats, at: Floats, w: Floats, v: Floats, tilts: Floats, usable: Bools) -> Floats:
    """The logarithm of each tail at the score, from the nodes along the last axis."""
    # Near the end of a bounded law v goes to 0. Its floor gives Chernoff's bound, exp(−w²/2).
    deviates = w + np.log(np.maximum(v, np.minimum(w / 2, (2 * np.pi) ** -0.5)) / w) / w
    deviates = np.minimum.accumulate(np.where(usable, deviates, np.inf)[..., ::-1], axis=-1)[..., ::-1]
    last = usable.sum(axis=-1, keepdims=True) - 1
    below = ((at <= score[..., None]) & usable).sum(axis=-1, keepdims=True) - 1
    low, high = below.clip(min=0), np.minimum(below + 1, last)
    (s0, z0, tilt), (s1, z1) = (
        [np.take_along_axis(values, nodes, axis=-1)[..., 0] for values in arrays]
        for nodes, arrays in ((low, (at, deviates, tilts)), (high, (at, deviates)))
    )
    share = ((score - s0) / np.maximum(s1 - s0, 1e-300)).clip(0, 1)
    beyond = np.where(below == last, tilt[..., None], 0)[..., 0] * (score - s0)
    return np.asarray(log_ndtr(-z0 - share * (z1 - z0)) - beyond)


def _unit(values: Floats) -> Floats:
    return np.asarray(values / np.sqrt(np.vecdot(values, values))[:, None])


class _Lattice:
    """The nodes for this many subjects. Each axis of nodes has the positive ones and then the negative."""

    def __init__(self, subjects: int) -> None:
        root = np.sqrt(subjects)
        self._size = int(np.log(1.5 * root / _SMALLEST) / _STEP) + 2
        count = int(np.log(_LARGEST_TILT * root) / _STEP) + 1
        self.tilts = np.exp(_STEP * np.arange(count)) / root
        length = self._size + count - 1
        values = _signed(_SMALLEST * np.exp(_STEP * np.arange(self._size)))
        self._products = _signed(_SMALLEST * np.exp(_STEP * np.arange(length)) / subjects)
        sign = np.arange(2)[:, None, None, None] ^ np.arange(2)[:, None]
        places = sign * length + np.arange(self._size)[:, None, None] + np.arange(count)
        self._places = places.reshape(2 * self._size, 2 * count)  # of value × tilt among the products
        x = np.minimum(np.outer(values, self._products), _LARGEST_EXPONENT)
        grown = np.expm1(x)
        self._moments = np.array([(grown - x) / values[:, None] ** 2, grown / values[:, None], grown + 1])

    def shares(self, values: Floats) -> tuple[Floats, Floats]:
        """Each node's share in the sum of squares of each row, and the row's largest node."""
        squares, width = values**2, 2 * self._size
        place = np.log((squares / _SMALLEST**2).clip(1, np.exp(2 * _STEP * (self._size - 1.5)))) / (2 * _STEP)
        largest = _SMALLEST * np.exp(_STEP * (place.max(axis=1) + 1))
        nodes = place.astype(np.intp)
        upper = squares * (place - nodes)
        nodes += (values < 0) * self._size + width * np.arange(len(values))[:, None]
        lower, moved = (
            np.bincount(nodes.ravel(), part.ravel(), width * len(values)) for part in (squares, upper)
        )
        lower -= moved
        lower[1:] += moved[:-1]
        shares = lower.reshape(-1, width)
        return shares / shares.sum(axis=1, keepdims=True), largest

    def cumulants(self, shares: Floats) -> Floats:
        """K(u)/u², K′(u)/u and K″(u) at each product u, for laws with mean 0 and variance 1."""
        excess, first, second = shares @ self._moments
        mean = first / (1 + excess)
        return np.array(
            [np.log1p(excess) / self._products**2, mean / self._products, second / (1 + excess) - mean**2]
        )

    def summed(self, weights: Floats, cumulants: Floats) -> Floats:
        """C(t)/t², C′(t)/t and C″(t), each scores × 2 signs × tilts."""
        if cumulants.shape[1] == 1:
            sums = weights @ cumulants[:, 0, self._places]
        elif len(weights) == 1:
            spread = np.zeros((len(self._products), self._places.shape[1]))
            np.put_along_axis(spread, self._places, weights.T, axis=0)
            sums = cumulants @ spread
        else:
            windows = np.lib.stride_tricks.sliding_window_view(
                cumulants.reshape(3, len(weights), 2, -1), self._size, axis=-1
            )
            parts = np.einsum("cjutb,jfb->cjuft", windows, weights.reshape(len(weights), 2, -1))
            sums = parts[:, :, :, 0] + parts[:, :, ::-1, 1]
        return np.asarray(sums.reshape(3, -1, 2, len(self.tilts)))


def _signed(nodes: Floats) -> Floats:
    return np.concatenate([nodes, -nodes])


_lattice = lru_cache(maxsize=4)(_Lattice)


def student_statistic(deviate: Floats, df: Floats) -> Floats:
    """The statistic with these degrees of freedom that has the p-value of each normal deviate, at least 0.

    Far out, the square of the deviate grows as log(1 + t²/df) does.
    """
    finite = np.where(np.isfinite(df), df, 1)
    near = np.minimum(deviate, _LAST_DEVIATE)
    logs = np.log1p(stdtrit(finite, ndtr(-near)) ** 2 / finite) * np.maximum(deviate / _LAST_DEVIATE, 1) ** 2
    return np.where(np.isfinite(df), np.sqrt(finite * np.expm1(np.minimum(logs, _LARGEST_LOG))), deviate)


def two_sided(statistic: Floats, df: Floats) -> Floats:
    """The p-value, which is never less than the least positive number of full precision."""
    return np.asarray(np.maximum(2 * stdtr(df, -abs(statistic)), np.finfo(np.float64).tiny))
