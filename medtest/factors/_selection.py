"""What else the outcome depends on: the factors, as random effects, and a few mediators, as fixed ones.

Along a factor with the eigenvalue λ the outcome has the variance θ₀ + θ₁λ + θ₂λ². The terms stand for noise,
for small effects of many mediators, and for confounding by the largest factors. Dividing both the outcome and
a mediator by its root removes as much of each factor as this outcome calls for, and keeps the rest as
evidence.

A strong mediator passes its association on to all that correlate with it, and adds to the noise of every
other test. So those that stand beyond doubt are chosen one by one, and the others are tested given them.
The same choice finds bystanders: mediators whose link to the outcome is explained by others that they
correlate with.
"""

from dataclasses import dataclass

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.factors._residuals import Indices, Span, residuals
from medtest.models import Comparison, Reason, Sample, solve
from medtest.models.families import Linear
from medtest.models.fitting import Likelihood
from medtest.study import Mediators, read_at

_ROUNDS, _MOST_CHOSEN = 24, 40
_LEAVES_BELOW = 0.9  # a chosen mediator is dropped when its statistic falls below this share of its threshold
_COPY = 1e-6  # a mediator with no more than this share of its own is a copy of those chosen
_STANDS_OUT = 6.6  # a factor with this χ², at the 1% level, gets a variance of its own
# Tests that share a large factor err together. So what is kept of any factor has at most this share of a
# typical mediator's variance, or that multiple of the variance along one subject's axis.
_LARGEST_SHARE, _LARGEST_LEFT = 0.02, 4

_STANDS = 2.576  # the |z| of p = 0.01
_FALLS_TO = 0.75


@dataclass(frozen=True)
class ResidualSpace:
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
    """How many mediators are held in memory to select from."""
    return min(2_000, 10_000_000 // subjects)


def select_stepwise(
    space: ResidualSpace, outcome: Floats, candidates: Floats, thresholds: Floats
) -> tuple[list[int], Floats]:
    """Stepwise selection of the candidates whose |z|, given one another, exceeds their thresholds.

    It also gives the share of each factor that is to be kept in the second path.
    """
    outcome, candidates = space.of(outcome), space.of(candidates)
    most = min(space.df // 5, _MOST_CHOSEN)
    chosen: list[int] = []
    dropped: list[int] = []
    while True:
        precisions = space.precisions(outcome, candidates[chosen])
        excess = conditional_sizes(outcome, candidates, precisions, chosen, space.df) / thresholds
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


def working_outcome(comparison: Comparison, sample: Sample) -> Linear | None:
    """The outcome as a linear model takes it; None if its model cannot be fitted without a mediator.

    An outcome that is not linear is replaced by its working response: the scores of its model without a
    mediator, over their information. A regression on that gives the score test, and the first Newton step
    towards the estimate.
    """
    model = sample.model(comparison.direct.regression.without_mediators())
    if isinstance(model.response, Linear):
        return model.response
    null = solve(model, [direct := comparison.direct.on(model.regression)])
    if null.reasons[0, 0] != Reason.NONE:
        return None
    assert isinstance(null.fitted, Likelihood)
    scores = null.fitted.scores[0] / model.design.row_weights
    per_information = null.fitted.covariance[0, 0, 0] / null.linear.unit_covariance[0, 0, 0]
    return Linear(null.estimate(direct) * comparison.exposure.column(sample.rows) + scores * per_information)


def is_explained(given: Floats, alone: Floats) -> Bools:
    """Whether a second path's |z|, given the others, is neither significant nor close to what it is alone."""
    return np.asarray((given < _STANDS) & (given < _FALLS_TO * alone))


def bystanders_among(
    comparison: Comparison, sample: Sample, source: Mediators, rows: Bools, discoveries: Indices
) -> Bools:
    """Which discoveries have no link to the outcome of their own, by least squares.

    Stepwise selection finds those that have p < 0.01 given one another, and the rest are tested given them.
    The discoveries come strongest first, since only so many can be candidates. `rows` are the sample's rows
    among those of the data.
    """
    if len(discoveries) < 2 or (outcome := working_outcome(comparison, sample)) is None:
        return np.zeros(len(discoveries), dtype=bool)
    design, subjects = sample.model(comparison.direct.regression).design, len(sample)
    span, groups = Span.of(design), design.basis.groups if design.basis.repeated else None

    def within_subjects(values: Floats) -> Floats:
        return values if groups is None else groups.deviations(values, design.weights)

    left, equal = span.residual(within_subjects(outcome.values[None]))[0], np.ones(subjects)
    space = ResidualSpace(np.empty((0, subjects)), np.empty(0), subjects - design.basis.rank)
    found: list[Bools] = []
    standing = np.empty((0, subjects))
    for start in range(0, len(discoveries), step := most_candidates(subjects)):
        values = residuals(read_at(source, discoveries[start : start + step], rows), span).values
        values = np.vstack([standing, within_subjects(values / abs(values).max(axis=1, keepdims=True))])
        chosen = (
            list(range(len(standing)))
            if start
            else select_stepwise(space, left, values, np.full(len(values), _STANDS))[0]
        )
        given, alone = (conditional_sizes(left, values, equal, others, space.df) for others in (chosen, []))
        given[chosen] = np.inf
        found.append(is_explained(given, alone)[len(standing) :])
        standing = values[chosen]
    return np.concatenate(found)
