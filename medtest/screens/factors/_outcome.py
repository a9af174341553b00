"""What else the outcome depends on: the factors, as random effects, and a few mediators, as fixed ones.

Along a factor with the eigenvalue λ the outcome has the variance θ₀ + θ₁λ + θ₂λ². The terms stand for noise,
for small effects of many mediators, and for confounding by the largest factors. Dividing both the outcome and
a mediator by its root removes as much of each factor as this outcome calls for, and keeps the rest as
evidence.

A strong mediator passes its association on to all that correlate with it, and adds to the noise of every
other test. So those that stand beyond doubt are chosen one by one, and the others are tested given them.
"""

from dataclasses import dataclass

import numpy as np

from lookup.inputs import Floats

_ROUNDS, _MOST_CHOSEN = 24, 40
_LEAVES_BELOW = 0.9  # a chosen mediator is dropped when its statistic falls below this share of its bar
_COPY = 1e-6  # a mediator with no more than this share of its own is a copy of those chosen
_STANDS_OUT = 6.6  # a factor with this χ², at the 1% level, gets a variance of its own
# Tests that share a large factor err together. So what is kept of any factor has at most this share of a
# typical mediator's variance, or that multiple of the variance along one subject's axis.
_LARGEST_SHARE, _LARGEST_LEFT = 0.02, 4


@dataclass(frozen=True)
class Coordinates:
    """The residual space: an axis for each factor, and then one for each subject, for what they leave."""

    factors: Floats
    eigenvalues: Floats
    """The factors' eigenvalues, over the mean of the remaining ones."""
    df: int

    def of(self, values: Floats) -> Floats:
        loadings = values @ self.factors.T
        return np.concatenate([loadings, values - loadings @ self.factors], axis=-1)

    def precisions(self, outcome: Floats, fixed: Floats) -> Floats:
        """The outcome's precision along each axis, relative to the last, by restricted maximum likelihood."""
        count, subjects = self.factors.shape
        if not count:
            return np.ones(subjects)
        columns = np.vstack([fixed, outcome]).T
        triangle = np.linalg.qr(columns[count:], mode="r")  # all that matters of the subjects' axes
        rows, rest = np.vstack([columns[:count], triangle]), np.ones(len(triangle))
        dimensions = np.append(np.ones(count), rest * (self.df - count) / len(rest))
        terms = np.append(self.eigenvalues, rest) ** np.arange(3)[:, None]
        weights, own = outcome @ outcome / (3 * terms @ dimensions), np.zeros(len(rows))
        for step in range(_ROUNDS):
            variances = np.maximum(weights @ terms, own)
            whitened = rows / np.sqrt(variances)[:, None]
            span = np.linalg.qr(whitened[:, :-1])[0] if len(fixed) else whitened[:, :0]
            squares = (whitened[:, -1] - span @ (whitened[:, -1] @ span)) ** 2
            if step == _ROUNDS // 2:
                own[:count] = np.where(squares > _STANDS_OUT, squares * variances, 0)[:count]
            shared = terms * (own == 0) / variances
            weights *= shared @ squares / np.maximum(shared @ (dimensions - np.vecdot(span, span)), 1e-300)
        least = self.eigenvalues / max(_LARGEST_LEFT, _LARGEST_SHARE * self.df)
        return np.append(1 / np.maximum(variances[:count] / variances[-1], least), np.ones(subjects))


def most_candidates(subjects: int) -> int:
    """How many mediators are held in memory to choose from."""
    return min(2_000, 10_000_000 // subjects)


def choose(space: Coordinates, outcome: Floats, candidates: Floats, bars: Floats) -> tuple[list[int], Floats]:
    """The candidates whose |z|, given one another, passes their bars; and each factor's share to keep."""
    outcome, candidates = space.of(outcome), space.of(candidates)
    most = min(space.df // 5, _MOST_CHOSEN)
    chosen: list[int] = []
    dropped: list[int] = []
    while True:
        precisions = space.precisions(outcome, candidates[chosen])
        excess = conditional_sizes(outcome, candidates, precisions, chosen, space.df) / bars
        if chosen and excess[chosen].min() < _LEAVES_BELOW:
            dropped.append(chosen.pop(int(excess[chosen].argmin())))
            continue
        excess[chosen + dropped] = 0
        if len(chosen) >= most or len(dropped) > most or excess.max(initial=0) < 1:
            return chosen, np.sqrt(precisions[: len(space.factors)])
        chosen.append(int(excess.argmax()))


def conditional_sizes(
    outcome: Floats, candidates: Floats, precisions: Floats, chosen: list[int], df: int
) -> Floats:
    """Each candidate's |z| by generalized least squares, given those of the chosen that it is not."""
    roots = np.sqrt(precisions)
    span, triangle = np.linalg.qr((candidates[chosen] * roots).T)
    explained = (outcome * roots) @ span
    left, df = outcome * roots - span @ explained, df - len(chosen)
    products = candidates @ (np.column_stack([span, left]) * roots[:, None])
    whole = np.einsum("jn,jn,n->j", candidates, candidates, precisions)
    own = whole - np.vecdot(products[:, :-1], products[:, :-1])
    share = products[:, -1] ** 2 / np.where(own > _COPY * whole, own, np.inf) / (left @ left)
    share[share > 1 - _COPY] = 0  # a copy of the outcome, which the fit will refuse
    sizes = normal_size(np.sqrt(share / (1 - share) * (df - 1)), df - 1)
    inverse = np.linalg.inv(triangle)
    sizes[chosen] = normal_size(
        inverse @ explained / np.sqrt(np.vecdot(inverse, inverse) * (left @ left) / df), df
    )
    return sizes


def normal_size(t: Floats, df: Floats | int) -> Floats:
    """The |z| with the tail of this t, by Wallace's approximation, which cannot underflow."""
    return np.asarray((8 * df + 1) / (8 * df + 3) * np.sqrt(df * np.log1p(t**2 / df)))
