"""Many least squares regressions at once, each on the shared design and a few terms of its own.

The design is projected out of the response and the terms (Frisch-Waugh-Lovell), and the terms are then
made orthogonal to one another. Any linear combination of coefficients is a sum over orthogonal pieces.

Shapes name J regressions, n subjects, T targets, k rows of the shared basis and m terms of a regression's
own. An axis of regressions has length 1 where they all share its values.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models.fitting._groups import GroupMeans
from medtest.models.fitting._projection import CANCELLATION, Projection, Split

EXACT_FIT = 1e-12  # a residual sum of squares below this share of the total is an exact fit
_ALIASED = 1e-5  # a target that leans on a redundant term by more than this share cannot be estimated


class Targets(NamedTuple):
    """The linear combinations of coefficients that are to be estimated."""

    shared: Floats
    """J × T × k: their weights on the coefficients of the shared basis."""
    own: Floats
    """T × m: their weights on the coefficients of each regression's own terms."""


class FittedRegression(ABC):
    """What the standard errors need of J fitted regressions, whatever their family.

    Near its solution any fit is a weighted least squares fit, in which subject i moves target t by
    `loadings[t][:, i] * residual[:, i]`.
    """

    estimates: Floats  # T × J
    df: Floats  # J; inf where the statistics are taken as normal

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """T × T × J: the covariance of the estimates if the model is right."""

    @property
    @abstractmethod
    def residual(self) -> Floats:
        """J × n: the weighted residuals."""

    @property
    @abstractmethod
    def loadings(self) -> list[Floats]:
        """J × n for each target: the weight of each subject's response in its estimate."""

    @property
    @abstractmethod
    def informative(self) -> Bools:
        """J × n: whether each subject has any weight in the fit."""

    @property
    @abstractmethod
    def leverage(self) -> Floats:
        """J × n: the diagonal of the hat matrix H."""

    @property
    @abstractmethod
    def group_means(self) -> GroupMeans | None:
        """The part of H that belongs to absorbed groups, if there are any."""

    @property
    @abstractmethod
    def hat_factor(self) -> Floats:
        """J × k × n: rows F such that FᵀF is the rest of H."""

    @abstractmethod
    def hat_squares(self, values: Floats) -> Floats:
        """Σ aᵢ·aⱼ·Hᵢⱼ² over all pairs of subjects, for each row a of `values`."""

    @property
    def excess(self) -> list[Floats]:
        """The rest of each subject's influence, where it acts through risk sets or further parameters."""
        return []


class LeastSquares(FittedRegression):
    """Least squares of each response on the design and its own terms, among `n` subjects.

    A term that the design and earlier terms determine is left out, and is marked in `used`.
    """

    def __init__(
        self,
        projection: Projection,
        response: Split,
        terms: Sequence[Split],
        targets: Targets,
        n: NDArray[np.intp],
    ) -> None:
        self.projection, self.response, self.terms, self.targets, self.n = (
            projection,
            response,
            terms,
            targets,
            n,
        )
        self.slopes: list[Floats] = []
        """The response's slope on each orthogonal piece."""
        self.inverse_squares: list[Floats] = []
        self.used: list[Bools] = []
        self.on_basis = projection.localize(targets.shared)
        """J × T × k: the targets' weights on each regression's own orthonormal basis."""
        self.on_pieces: list[Floats] = []
        """T × J for each piece: the targets' weights on its slope."""
        self._later_pieces: list[Floats] = []
        self._unexplained = response.squares
        self.estimates = self._applied(response.coordinates)
        for term, weights in zip(terms, targets.own.T, strict=True):
            self._add(term, weights)
        self.df = (n - projection.rank - sum(self.used)).astype(np.float64)

    def _add(self, term: Split, weights: Floats) -> None:
        """Take one more term into the regression, by a step of Gram-Schmidt."""
        on_piece = weights[:, None] - self._applied(term.coordinates)
        if not self.slopes:
            squares, product = term.squares, term.dot(self.response)
        else:
            piece = term.residual
            for earlier, inverse, on_earlier in zip(
                self.pieces, self.inverse_squares, self.on_pieces, strict=True
            ):
                overlap = np.vecdot(piece, earlier) * inverse
                piece, on_piece = piece - overlap[:, None] * earlier, on_piece - overlap * on_earlier
            squares, product = np.vecdot(piece, piece), np.vecdot(piece, self.response.residual)
            self._later_pieces.append(piece)
        self.used.append(squares > EXACT_FIT * term.total)
        self.inverse_squares.append(1 / np.where(self.used[-1], squares, np.inf))
        self.slopes.append(slope := product * self.inverse_squares[-1])
        self.on_pieces.append(on_piece)
        self._unexplained = self._unexplained - slope * product
        self.estimates = self.estimates + on_piece * slope

    def _applied(self, coordinates: Floats) -> Floats:
        """T × J: the targets in the regressions, on the design alone, of vectors with these coordinates."""
        if len(self.on_basis) == 1:
            return np.asarray(self.on_basis[0] @ coordinates.T)
        return np.asarray(np.vecdot(self.on_basis, coordinates[:, None]).T)

    @property
    def pieces(self) -> list[Floats]:
        """What is new in each term, given the design and the terms before it."""
        return [term.residual for term in self.terms[:1]] + self._later_pieces

    @property
    def aliased(self) -> Bools:
        """T × J: whether a target depends on the coefficient of a term that was left out."""
        aliased = np.zeros(self.estimates.shape, dtype=bool)
        for term, used, on_piece in zip(self.terms, self.used, self.on_pieces, strict=True):
            if not used.all():
                variances = np.einsum("ttj->tj", self.unit_covariance)
                aliased |= ~used & (abs(on_piece) > _ALIASED * np.sqrt(term.total * variances))
        return aliased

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

    @cached_property
    def unit_covariance(self) -> Floats:
        """The covariance of the estimates when the errors have variance 1."""
        covariance = (self.on_basis @ self.on_basis.mT).transpose(1, 2, 0)
        for on_piece, inverse in zip(self.on_pieces, self.inverse_squares, strict=True):
            covariance = covariance + on_piece[:, None] * (on_piece * inverse)
        return np.asarray(covariance)

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.unit_covariance * (self.residual_squares / self.df))

    def is_own(self, target: int) -> bool:
        """Whether a target involves only the regressions' own terms."""
        return not self.targets.shared[:, target].any()

    @cached_property
    def loadings(self) -> list[Floats]:
        loadings = []
        for target in range(len(self.estimates)):
            parts = [
                (on_piece[target] * inverse)[:, None] * piece
                for on_piece, inverse, piece in zip(
                    self.on_pieces, self.inverse_squares, self.pieces, strict=True
                )
            ]
            if not (parts and self.is_own(target)):
                parts.append(self.projection.expand(self.on_basis[:, target]))
            loadings.append(reduce(iadd, parts))
        return loadings

    @property
    def informative(self) -> Bools:
        return self.projection.informative

    @property
    def leverage(self) -> Floats:
        leverage = self.projection.leverage
        for inverse, piece in zip(self.inverse_squares, self.pieces, strict=True):
            added = np.square(piece)
            added *= inverse[:, None]
            leverage = np.add(added, leverage, out=added)
        return leverage

    @property
    def group_means(self) -> GroupMeans | None:
        return self.projection.group_means

    @property
    def hat_factor(self) -> Floats:
        shared = self.projection.hat_factor
        if not self.terms:
            return shared
        own = [
            np.sqrt(inverse)[:, None] * piece
            for inverse, piece in zip(self.inverse_squares, self.pieces, strict=True)
        ]
        shared = np.broadcast_to(shared, (len(self.df), *shared.shape[1:]))
        return np.concatenate([shared, np.stack(own, axis=1)], axis=1)

    def hat_squares(self, values: Floats) -> Floats:
        total = self.projection.hat_squares(values)
        pieces = list(zip(self.inverse_squares, self.pieces, strict=True))
        for inverse, piece in pieces:
            weighted = values * piece
            with_design = self.projection.explained_squares(weighted, self.projection.coordinates(weighted))
            with_pieces = sum(scale * np.vecdot(weighted, other) ** 2 for scale, other in pieces)
            total = total + inverse * (2 * with_design + with_pieces)
        return total
