"""Many regressions at once, each on the shared design and a few terms of its own.

The design is projected out of the response and the terms (Frisch-Waugh-Lovell), and the terms are then
made orthogonal to one another. Any linear combination of coefficients is a sum over orthogonal pieces.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.models.fitting._equation import Equation, Target
from medtest.models.fitting._projection import CANCELLATION, Projection, Split

EXACT_FIT = 1e-12  # a residual sum of squares below this share of the total is an exact fit


class Combination(NamedTuple):
    """A linear combination of coefficients, as loadings on the orthogonal pieces of a `Regression`."""

    design: Floats
    terms: list[Floats]


class Regression:
    """Least squares of each response on the design and its terms.

    A term that the design and earlier terms determine is left out and marked in `estimable`.
    """

    def __init__(self, projection: Projection, response: Split, terms: Sequence[Split] = ()) -> None:
        self.projection = projection
        self.response = response
        self._terms = terms
        self._later_pieces: list[Floats] = []
        self.inverse_squares: list[Floats] = []
        self._overlaps: list[list[Floats]] = []
        self.slopes: list[Floats] = []
        self.estimable: list[Bools] = []
        self._unexplained = response.squares
        for index, term in enumerate(terms):
            overlaps = []
            if index == 0:
                squares, product = term.squares, term.dot(response)
            else:
                piece = term.residual
                for earlier, inverse in zip(self.pieces, self.inverse_squares, strict=True):
                    overlaps.append(np.vecdot(piece, earlier) * inverse)
                    piece = piece - overlaps[-1][:, None] * earlier
                squares, product = np.vecdot(piece, piece), np.vecdot(piece, response.residual)
                self._later_pieces.append(piece)
            used = squares > EXACT_FIT * term.total
            inverse = 1 / np.where(used, squares, np.inf)
            slope = product * inverse
            self._unexplained = self._unexplained - slope * product
            self.inverse_squares.append(inverse)
            self._overlaps.append(overlaps)
            self.slopes.append(slope)
            self.estimable.append(used)

    @property
    def pieces(self) -> list[Floats]:
        """What is new in each term, given the design and the terms before it."""
        return [term.residual for term in self._terms[:1]] + self._later_pieces

    @cached_property
    def residual(self) -> Floats:
        residual = self.response.residual
        for slope, piece in zip(self.slopes, self.pieces, strict=True):
            fitted = slope[:, None] * piece
            residual = np.subtract(residual, fitted, out=fitted)
        return residual

    @cached_property
    def residual_squares(self) -> Floats:
        inexact = self._unexplained < CANCELLATION * self.response.squares
        if inexact.any():
            return np.where(inexact, np.vecdot(self.residual, self.residual), self._unexplained)
        return self._unexplained

    def combination(self, target: Target) -> Combination:
        design = self.projection.localize(target.design)
        loadings: list[Floats] = []
        for index, (term, overlaps) in enumerate(zip(self._terms, self._overlaps, strict=True)):
            shared = sum(overlap * loading for overlap, loading in zip(overlaps, loadings, strict=True))
            loadings.append((index == target.term) - np.vecdot(design, term.coordinates) - shared)
        return Combination(design, loadings)


class LeastSquares(Equation):
    """The targets of a `Regression`, among `n` subjects."""

    def __init__(self, regression: Regression, targets: Sequence[Target], n: NDArray[np.intp]) -> None:
        self.regression = regression
        self.targets = targets
        self.combinations = [regression.combination(target) for target in targets]
        self.df = (n - regression.projection.rank - np.sum(regression.estimable, axis=0)).astype(np.float64)
        self.estimates = np.array(
            [
                np.vecdot(design, regression.response.coordinates)
                + sum(map(np.multiply, terms, regression.slopes))
                for design, terms in self.combinations
            ]
        )

    @cached_property
    def unit_covariance(self) -> Floats:
        """The covariance when the errors have variance 1."""
        size, inverses = len(self.combinations), self.regression.inverse_squares
        covariance = np.empty((size, size, len(self.df)))
        for row, first in enumerate(self.combinations):
            for column, second in enumerate(self.combinations[: row + 1]):
                own = sum(u * v * w for u, v, w in zip(first.terms, second.terms, inverses, strict=True))
                covariance[row, column] = covariance[column, row] = (
                    np.vecdot(first.design, second.design) + own
                )
        return covariance

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.unit_covariance * (self.regression.residual_squares / self.df))

    @property
    def residual(self) -> Floats:
        return self.regression.residual

    @cached_property
    def loadings(self) -> list[Floats]:
        fit, found = self.regression, []
        for target, (design, terms) in zip(self.targets, self.combinations, strict=True):
            parts = [
                (loading * inverse)[:, None] * piece
                for loading, inverse, piece in zip(terms, fit.inverse_squares, fit.pieces, strict=True)
            ]
            if target.term is None:
                parts.append(np.atleast_2d(fit.projection.weigh(fit.projection.evaluate(design))))
            found.append(reduce(iadd, parts))
        return found

    @property
    def leverage(self) -> Floats:
        leverage = self.regression.projection.leverage
        for inverse, piece in zip(self.regression.inverse_squares, self.regression.pieces, strict=True):
            own = np.square(piece)
            own *= inverse[:, None]
            leverage = np.add(own, leverage, out=own)
        return leverage

    def hat_squares(self, values: Floats) -> Floats:
        fit = self.regression
        total, own = (
            fit.projection.hat_squares(values),
            list(zip(fit.inverse_squares, fit.pieces, strict=True)),
        )
        for inverse, piece in own:
            weighted = values * piece
            shared = fit.projection.coordinates(weighted)
            among = sum(other * np.vecdot(weighted, second) ** 2 for other, second in own)
            total = total + inverse * (2 * np.vecdot(shared, shared) + among)
        return total

    @property
    def orthonormal(self) -> Floats:
        fit, shared = self.regression, self.regression.projection.orthonormal
        if not fit.pieces:
            return shared
        own = [
            np.sqrt(inverse)[:, None] * piece
            for inverse, piece in zip(fit.inverse_squares, fit.pieces, strict=True)
        ]
        shared = np.broadcast_to(shared, (len(self.df), *shared.shape[1:]))
        return np.concatenate([shared, np.stack(own, axis=1)], axis=1)
