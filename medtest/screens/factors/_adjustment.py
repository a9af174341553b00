"""Adjusting the outcome, and any block of mediators, for hidden factors.

The adjustment changes the data and not the models. An ordinary regression of a mediator adjusted for the
first path gives what it would with the factors as covariates. One of the adjusted outcome on a mediator
adjusted for the second path gives generalized least squares. So every kind of standard error still applies, a
missing cell stays missing, and the cost grows only linearly with the number of factors.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.laws import estimate_inflation, normal_quantile
from medtest.progress import stage
from medtest.screens.factors._components import Components
from medtest.screens.factors._outcome import Coordinates, choose, most_candidates, normal_size
from medtest.screens.factors._residuals import Indices, read_at
from medtest.study import Mediators, block_spans, each_block

_MOVED = 3.3  # the |z| on the first path beyond which the exposure is taken to move a mediator
_CHOICE_ERROR = 0.025


@dataclass(frozen=True)
class Adjustment:
    components: Components
    kept: Floats
    """The share of each factor that stays in the second path."""
    chosen: Indices
    """The positions of the mediators that every second path is conditional on."""
    before: Floats
    """2 × mediators: each path's |z| by least squares, without the factors."""
    alone: Floats
    """Where both paths are strong without the chosen mediators in the model, the second's |z|; else 0."""

    def apply(self, block: Floats) -> tuple[Floats, Floats]:
        """The block as adjusted for the first path and for the second. Both have the same adjusted `a`."""
        parts = self.components
        found = parts.residuals(block)
        loadings, widening = found.values @ parts.factors.T, parts.widening(found.observed)[:, None]
        shifted = np.outer(loadings @ parts.slopes, parts.design[-1])
        np.subtract(block, shifted, out=shifted)
        first = found.values
        first *= widening - 1
        first -= (loadings * widening) @ parts.factors
        first += shifted
        shifted -= (loadings * (1 - self.kept)) @ parts.factors
        return first, shifted

    def outcome(self, values: Floats) -> Floats:
        """The outcome as adjusted for the second path, less the factors' part in its link to the exposure."""
        parts = self.components
        loadings = parts.factors @ values
        through = loadings * (1 - self.kept**2) @ parts.slopes
        return np.asarray(values - loadings * (1 - self.kept) @ parts.factors - through * parts.design[-1])

    def given_scores(self, block: Floats) -> Floats:
        """A block adjusted as for the second path, to go with a mediator model that has the scores in it."""
        parts = self.components
        removed = parts.residuals(block).values @ parts.factors.T * (1 - self.kept)
        return np.asarray(block - removed @ (parts.factors + np.outer(parts.slopes, parts.design[-1])))

    def covariates(self, block: Floats) -> Floats:
        """Chosen mediators as covariates of the second path. They leave the exposure's coefficient alone."""
        values, factors = self.components.residuals(block).values, self.components.factors
        return np.asarray(values - (values @ factors.T * (1 - self.kept)) @ factors)


def adjust(source: Mediators, rows: Bools, parts: Components, outcome: Floats) -> Adjustment:
    """Learn what the outcome depends on, from one pass over the mediators, and then the strongest again."""
    outcome = outcome - parts.design @ outcome @ parts.design
    space = Coordinates(parts.factors, parts.eigenvalues, parts.df)
    precisions = space.precisions(space.of(outcome), np.empty((0, sum(parts.factors.shape))))
    sizes = np.empty((4, len(source)))
    work = partial(_sizes, parts, outcome, 1 - precisions[: len(parts.factors)])
    spans = block_spans(len(source), rows.size)
    with stage("Weighing the factors") as report, each_block(work, source, rows, spans) as found:
        for (start, stop), own in zip(spans, found, strict=True):
            sizes[:, start:stop] = own
            report(stop / len(source))
    first, second = sizes[2:]
    widths = np.sqrt(np.fmax([estimate_inflation(z).estimate for z in (first, second)], 1))
    moved = first > _MOVED * widths[0]
    rivals = np.array([len(first), max(np.count_nonzero(moved), 10)])
    bars = (widths[1] * normal_quantile(_CHOICE_ERROR / rivals))[moved.astype(np.intp)]
    most = min(most_candidates(len(outcome)), np.count_nonzero(np.isfinite(second)))
    candidates = np.sort(np.argsort(bars - second)[:most])
    values = parts.residuals(read_at(source, candidates, rows)).values
    chosen, kept = choose(space, outcome, values, bars[candidates])
    alone = np.where(moved & (second > bars), second / widths[1], 0)
    return Adjustment(parts, kept, np.sort(candidates[chosen]), sizes[:2].copy(), alone)


def _sizes(parts: Components, outcome: Floats, removed: Floats, block: Floats, start: int) -> Floats:
    """|z| of both paths without the factors and then with them, by least squares on the filled cells."""
    found = parts.residuals(block)
    loadings, own = found.values @ parts.factors.T, parts.factors @ outcome
    products, squares = found.values @ outcome, loadings**2
    df, fewer = parts.first_df(found.observed) + len(parts.factors), parts.first_df(found.observed)
    fewer[fewer < 1] = np.nan

    def second(products: Floats, squares: Floats, total: Floats) -> Floats:
        return normal_size(products * np.sqrt((df - 1) / (squares * total - products**2)), df - 1)

    noise = (found.squares - squares.sum(axis=1)) / df * parts.widening(found.observed) ** 2
    filled = parts.df / df
    return np.array(
        [
            normal_size(found.exposure / np.sqrt(found.squares / parts.df * filled), df),
            second(products, found.squares, outcome @ outcome),
            normal_size((found.exposure - loadings @ parts.slopes) / np.sqrt(noise * filled), fewer),
            second(
                products - loadings @ (removed * own),
                found.squares - squares @ removed,
                outcome @ outcome - removed @ own**2,
            ),
        ]
    )
