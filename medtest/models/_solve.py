"""`solve`: one regression, fitted for each mediator of a block. Every fit in medtest goes through it."""

from collections.abc import Sequence

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models._design import Design, Model
from medtest.models._reasons import Reason, Reasons, first_reason
from medtest.models._regression import MediatorResponse, Path
from medtest.models.errors import Uncertainty
from medtest.models.families import Family, FamilyFit
from medtest.models.fitting import (
    EXACT_FIT,
    ROUNDING,
    FittedRegression,
    LeastSquares,
    Projection,
    Split,
    row_dots,
)

_SAFE_SQUARES = 1e100  # sums of squares beyond this, or below its inverse, could overflow later
_LOST_TO_MEANS = (
    1e-24  # the share of a sum of squares that is left as rounding when group means are taken out
)
_IN_MEDIATOR_MODEL = {
    Reason.OUTCOME_LOST: Reason.COLLINEAR,
    Reason.SEPARATION: Reason.MEDIATOR_SEPARATION,
    Reason.NO_CONVERGENCE: Reason.MEDIATOR_NO_CONVERGENCE,
}


class MediatorBlock:
    """Some mediators, one a row, which are centred and scaled in place. A missing cell becomes 0."""

    def __init__(self, values: Floats, sums: Floats | None = None) -> None:
        """`values` has NaN where a mediator is missing. The rows' `sums` may be given."""
        count, subjects = values.shape
        sums = values @ np.ones(subjects) if sums is None else sums
        self.values, self.n = values, np.full(count, subjects)
        self.present: Floats | None = None
        """1 where a mediator has a value and 0 elsewhere; None if nothing is missing."""
        self.infinite = np.zeros(count, dtype=bool)
        if not np.isfinite(sums).all():
            sums = self._clear_missing()
        means = sums / np.maximum(self.n, 1)
        values -= means[:, None]
        if self.present is not None:
            values *= self.present
        self.squares, self.unit = row_dots(values, values), np.ones(count)
        if (extreme := (self.squares > _SAFE_SQUARES) | (self.squares < 1 / _SAFE_SQUARES)).any():
            largest = abs(values[extreme]).max(axis=1)
            self.unit[extreme] = np.where(largest > 0, largest, 1)
            values[extreme] /= self.unit[extreme, None]
            self.squares = row_dots(values, values)
        self.noise = self.n * (ROUNDING * means / self.unit) ** 2 + _LOST_TO_MEANS * self.squares
        """The sum of squares that rounding alone could produce."""
        self._splits: dict[Design, tuple[Projection, Split]] = {}

    def _clear_missing(self) -> Floats:
        """Set the missing cells to 0, and all of a row that has an infinite one. Returns the rows' sums."""
        values, ones = self.values, np.ones(self.values.shape[1])
        observed = values == values
        self.present = observed.astype(np.float64)
        self.n = (self.present @ ones).astype(np.intp)
        # Clearing the bits of the missing cells does not branch, and is several times faster than a mask.
        bits = values.view(np.int64)
        bits *= observed
        sums: Floats = values @ ones
        self.infinite = ~np.isfinite(sums)
        values[self.infinite] = sums[self.infinite] = 0
        return sums

    def on(self, design: Design) -> tuple[Projection, Split]:
        """The design in each mediator's complete cases, and the mediators' fit to it. Both are found once."""
        if design not in self._splits:
            basis = design.basis
            projection = basis.complete if self.present is None else Projection(basis, self.present)
            squares = self.squares if design.weights is None else None
            self._splits[design] = projection, projection.split(design.weigh(self.values), squares)
        return self._splits[design]


def solve(
    model: Model, paths: Sequence[Path], block: MediatorBlock | None = None, counts: Floats | None = None
) -> "Solution":
    """Fit a regression for each mediator of the block, and estimate these paths of it.

    A model whose mediators are columns of its design needs no block. It is fitted once, or once for each row
    of `counts`, which says how many times each subject was drawn into a resample.
    """
    design, present = model.design, None if block is None else block.present
    terms: list[Split] = []
    if block is None:
        projection = (
            design.basis.complete if counts is None else Projection(design.basis, counts, resampled=True)
        )
    else:
        projection, response = block.on(design)
        terms = [
            response
            if term.values is None
            else projection.split(block.values * design.weigh(term.column(model.rows)))
            for term in model.own_terms
        ]
    if model.response is not None:
        response = (
            model.split_response
            if projection.shared
            else projection.split(projection.weigh(model.centred_response))
        )
    n = np.zeros(1, np.intp) if block is None else block.n
    if block is None or (design.weights is not None and not design.weights.all()):
        n = np.zeros_like(n) + projection.informative.sum(axis=1)
    return Solution(
        model, paths, block, LeastSquares(projection, response, terms, model.targets(paths, present), n)
    )


class Solution:
    """J fits of one regression, with T paths. What least squares does not give is found on first use.

    The estimates are those of the scaled variables. `scale` takes a path back to the data's units.
    """

    def __init__(
        self, model: Model, paths: Sequence[Path], block: MediatorBlock | None, linear: LeastSquares
    ) -> None:
        self.model, self._block = model, block
        self.index = {path: position for position, path in enumerate(paths)}
        self.linear = linear
        """The same regressions by least squares, whatever their family."""

    @property
    def fitted(self) -> FittedRegression:
        return self._family_fit.fitted

    @property
    def drifting(self) -> Bools:
        """Whether some subjects' responses are predicted perfectly."""
        return self._family_fit.drifting

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self.model.errors.uncertainty(self.fitted)

    def estimate(self, path: Path) -> Floats:
        return np.asarray(self.fitted.estimates[self.index[path]])

    def variance(self, path: Path) -> Floats:
        return np.asarray(self.uncertainty.covariance[self.index[path], self.index[path]])

    def df(self, path: Path) -> Floats:
        return np.asarray(self.uncertainty.df[self.index[path]])

    def scale(self, path: Path) -> Floats:
        """The response's unit, over the mediator's if the path is its slope."""
        units = self.model.sample.units[:, None] if self._block is None else self._block.unit[None]
        if self.model.response is None:
            return np.asarray(units[0] if self.fitted is self.linear else np.ones(1))
        return np.asarray(
            self.model.response.unit / (np.ones(1) if path.mediator is None else units[path.mediator])
        )

    @cached_property
    def reasons(self) -> Reasons:
        """T × J: why each path could not be estimated. A path can fail while the others stand."""
        linear, failures = self.linear, dict(self._family_fit.failures)
        failures[Reason.EXPOSURE_LOST] = linear.projection.cannot_estimate(linear.targets.shared)
        if len(linear.terms) > 1:
            failures[Reason.COLLINEAR_INTERACTION] = linear.aliased | (sum(linear.used) < 2)
        return np.minimum(self._unfit, self._first_of(failures, linear.estimates.shape))

    @cached_property
    def _response(self) -> tuple[Family, dict[Reason, Bools]]:
        if self.model.response is not None:
            return self.model.response, {}
        assert self._block is not None
        return self.model.regression.family.of_mediators(self._block.values, self._block.n)

    @cached_property
    def _family_fit(self) -> FamilyFit:
        design, wanted = self.model.design, self._unfit == Reason.NONE
        return self._response[0].fit(self.linear, design.unweighted, design.weights, wanted)

    @cached_property
    def _unfit(self) -> Reasons:
        """J: what least squares shows to be wrong with a regression, which is then fitted no further."""
        linear, block, failures = self.linear, self._block, dict(self._response[1])
        failures[Reason.TOO_FEW] = (linear.df < 1) | (linear.n - linear.projection.rank <= bool(linear.terms))
        if self.model.response is not None:
            exact = EXACT_FIT * linear.response.total
            failures[Reason.OUTCOME_LOST] = linear.response.squares <= exact
            failures[Reason.COPY_OF_OUTCOME] = linear.residual_squares <= exact
        if block is not None:
            mediator = block.on(self.model.design)[1]
            failures[Reason.INFINITE], failures[Reason.ALL_MISSING] = block.infinite, block.n == 0
            failures[Reason.CONSTANT] = (mediator.total <= block.noise) & (
                block.n > 1 + linear.projection.subject_means
            )
            failures[Reason.COLLINEAR] = mediator.squares <= EXACT_FIT * mediator.total + block.noise
        return self._first_of(failures, linear.df.shape)

    def _first_of(self, failures: dict[Reason, Bools], shape: tuple[int, ...]) -> Reasons:
        if isinstance(self.model.regression.response, MediatorResponse):
            failures = {_IN_MEDIATOR_MODEL.get(reason, reason): failed for reason, failed in failures.items()}
        return first_reason(failures, shape)
