"""Regressions made ready for some rows of a study: their design matrices, weights and kinds of error."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models._regression import MediatorResponse, Path, Regression, Term
from medtest.models.errors import HC3, Classical, Errors, Jackknife
from medtest.models.families import Family
from medtest.models.fitting import Basis, Groups, Split, Targets, orthonormalize

_ALIASED = 1e-6  # a path that leans on a redundant column by more than this share cannot be estimated


class Sample:
    """Some of a study's complete rows, on which regressions are fitted.

    If the `mediators` are given, with a row each and in multiples of their `units`, they are ordinary columns
    of the design. Otherwise each mediator of a block takes the place of "the mediator" in turn.
    """

    def __init__(self, rows: Bools, mediators: Floats | None = None, units: Floats | None = None) -> None:
        self.rows, self.mediators = rows, mediators
        self.units = np.ones(0 if mediators is None else len(mediators)) if units is None else units
        self._models: dict[Regression, Model] = {}
        self._designs: dict[Hashable, Design] = {}

    def __len__(self) -> int:
        return int(np.count_nonzero(self.rows))

    def model(self, regression: Regression) -> "Model":
        """The regression on these rows. Regressions that differ only in their responses share a design."""
        if regression not in self._models:
            shared = regression.without_mediators() if self.mediators is None else regression
            key = (
                shared.terms,
                shared.absorbed,
                shared.subjects,
                shared.weights,
                shared.clusters,
                shared.robust,
            )
            if (design := self._designs.get(key)) is None:
                design = self._designs[key] = Design(shared, self.rows, self.mediators)
            self._models[regression] = Model(regression, design, self)
        return self._models[regression]


class Design:
    """The part of a regression that is the same for every mediator, as an orthonormal basis."""

    def __init__(self, regression: Regression, rows: Bools, mediators: Floats | None) -> None:
        self.weights = None if regression.weights is None else regression.weights.among(rows)
        """The subjects' weights, whose mean is 1 where they are not 0."""
        if self.weights is not None:
            self.weights = self.weights / self.weights[self.weights > 0].mean()
        self.roots = None if self.weights is None else np.sqrt(self.weights)
        self.terms = list(regression.columns())
        columns, groups = np.array([term.column(rows, mediators) for term in self.terms]), None
        if regression.subjects is not None:
            groups = Groups(regression.subjects.values[rows], repeated=True)
            columns = groups.deviations(columns, self.weights)
        elif (absorbed := regression.absorbed) is not None:
            groups = Groups(absorbed.column.values[rows])
        self.basis, self.used = orthonormalize(list(columns), self.roots, groups)
        """`used` says which terms the earlier ones do not determine. The others get the coefficient 0."""
        self.unweighted = self._without_weights()
        """The basis with the weights divided out. A subject of weight 0 has only an intercept."""
        self.fixed = ~columns.any(axis=1) & self.basis.repeated
        """Which terms are constant within subjects, and so are absorbed with them."""
        self.errors = _errors_of(regression, rows, self.basis, self.weights)
        self._positions = {term: position for position, term in enumerate(self.terms)}
        self._relate_to_basis(columns)

    def _relate_to_basis(self, columns: Floats) -> None:
        """Find each term's coefficient as a combination of those of the basis. `columns` is overwritten."""
        self._scales = abs(columns).max(axis=1)
        self._scales[self._scales == 0] = 1
        columns /= self._scales[:, None]
        means = np.average(columns, axis=1, weights=self.weights)
        columns -= means[:, None]
        coordinates = self.basis.vectors[1:] @ self.weigh(columns).T
        coordinates[np.arange(len(coordinates))[:, None] >= self.used.cumsum()] = 0
        inverse = np.linalg.inv(coordinates[:, self.used])
        self._coefficients = np.zeros((len(columns), len(self.basis.vectors)))
        self._coefficients[self.used, 1:] = inverse / self._scales[self.used, None]
        self._aliases = inverse @ coordinates[:, ~self.used]  # the redundant columns in terms of the others
        self._means = means * self._scales

    @property
    def row_weights(self) -> Floats:
        """The weights, which are all 1 if the regression has none."""
        return np.ones(self.basis.vectors.shape[1]) if self.weights is None else self.weights

    def weigh(self, values: Floats) -> Floats:
        return values if self.roots is None else values * self.roots

    def _without_weights(self) -> Basis:
        if self.roots is None:
            return self.basis
        vectors = self.basis.vectors / np.where(self.roots > 0, self.roots, np.inf)
        vectors[0] = vectors[0].max()
        return Basis(vectors, self.basis.groups)

    def without(self, direction: Floats) -> "Design":
        """The design with one direction taken out of its basis. Its terms then have no coefficients."""
        reduced = copy.copy(self)
        reduced.basis = self.basis.without(direction)
        reduced.unweighted = reduced._without_weights()
        return reduced

    @property
    def independent(self) -> bool:
        """Whether the rows' errors are taken to be independent and to have one variance."""
        return isinstance(self.errors, Classical)

    def _weights_of(self, path: Path) -> Floats:
        weights = np.zeros(len(self.terms))
        for term, weight in path.weights:
            if term in self._positions:
                weights[self._positions[term]] = weight
        return weights

    def can_estimate(self, path: Path) -> bool:
        """Whether the path is the same whichever of the redundant columns are left out."""
        weights = self._weights_of(path) / self._scales
        leaning = weights[~self.used] - weights[self.used] @ self._aliases
        return bool((abs(leaning) <= _ALIASED * abs(weights).max()).all())

    def target(self, path: Path, rows: Bools, present: Floats | None = None) -> Floats:
        """The path's weights on the basis. Means are over the rows where each mediator is `present`."""
        target = self._weights_of(path) @ self._coefficients
        if path.others is None:
            return np.asarray(target)
        vectors = self.weigh(self.basis.vectors)
        if path.others == "zero":
            target[0] = self.unweighted.vectors[0, 0]
            return np.asarray(target - self._means @ self._coefficients)
        # The mean response, less what the listed terms add to it at their means.
        weights = self.row_weights
        for term, _ in path.weights:
            vectors = vectors - np.outer(
                self._coefficients[self._positions[term]], weights * term.column(rows)
            )
        present = np.ones_like(weights) if present is None else present
        return np.asarray(target + present @ vectors.T / (present @ weights)[..., None])


def _errors_of(regression: Regression, rows: Bools, basis: Basis, weights: Floats | None) -> Errors:
    if regression.clusters is not None:
        return Jackknife(regression.clusters.name, regression.clusters.values[rows], basis)
    if regression.weights is not None and regression.weights.need_sandwich:
        return HC3(weights)
    return HC3() if regression.robust else Classical()


class Model:
    """A regression on the rows of a sample, ready to be solved."""

    def __init__(self, regression: Regression, design: Design, sample: Sample) -> None:
        self.regression, self.design, self.sample, self.rows = regression, design, sample, sample.rows
        self.response = _response_of(regression, sample)
        """None if the mediators of a block are the responses."""
        self.own_terms = [
            term
            for term in regression.terms
            if sample.mediators is None and isinstance(term, Term) and term.mediator is not None
        ]
        """The terms that differ from one mediator of a block to the next."""
        self.errors = HC3() if regression.family.needs_sandwich and design.independent else design.errors
        self._targets: dict[tuple[Path, ...], Targets] = {}

    @cached_property
    def centred_response(self) -> Floats:
        """1 × n: the response less its mean, times the square roots of the weights."""
        assert self.response is not None
        return self.design.weigh(self.response.values - self.response.values.mean())[None]

    @cached_property
    def split_response(self) -> Split:
        """The response's fit and residual on the design, in all the rows."""
        return self.design.basis.complete.split(self.centred_response)

    def targets(self, paths: Sequence[Path], present: Floats | None) -> Targets:
        """The paths as weights on the coefficients of the basis and of the mediator's own terms."""
        if present is None or not any(path.others == "mean" for path in paths):
            if (key := tuple(paths)) not in self._targets:
                self._targets[key] = self._find_targets(paths, None)
            return self._targets[key]
        return self._find_targets(paths, present)

    def _find_targets(self, paths: Sequence[Path], present: Floats | None) -> Targets:
        shared = np.empty(
            (1 if present is None else len(present), len(paths), len(self.design.basis.vectors))
        )
        own = np.empty((len(paths), len(self.own_terms)))
        for index, path in enumerate(paths):
            shared[:, index] = self.design.target(path, self.rows, present)
            own[index] = [dict(path.weights).get(term, 0) for term in self.own_terms]
        return Targets(shared, own)

    def under_null(self, path: Path) -> "Model":
        """The model in which a mediator's slope is 0. It can be solved for no paths, to get its residuals."""
        if self.own_terms:
            return Model(self.regression.without_mediators(), self.design, self.sample)
        return Model(self.regression, self.design.without(self.design.target(path, self.rows)), self.sample)


def _response_of(regression: Regression, sample: Sample) -> Family | None:
    response = regression.response
    if not isinstance(response, MediatorResponse):
        return response if sample.rows.all() else response.take(sample.rows)
    if sample.mediators is None:
        return None
    coded, _ = response.family.of_mediators(sample.mediators[[response.position]], np.array([len(sample)]))
    return replace(coded, values=coded.values[0], unit=float(sample.units[response.position]))
