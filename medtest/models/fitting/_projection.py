"""Projecting many vectors on the shared design at once, each on its own complete cases.

The design is made orthonormal once, as the rows of Q. A mediator that is present where w is 1 gets a small
matrix T that makes the rows of T·Q·diag(w) orthonormal again. Everything of the subjects' length is then a
matrix product with the one Q. A block holds one mediator a row and one subject a column.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats

ROUNDING = 1e-14  # relative differences below this are noise in the last digits
CANCELLATION = 1e-3  # below this share, a difference of sums of squares has lost too many digits

_REDUNDANT = 1e-7  # a design column is redundant if no more than this share of it is new
_RIDGE = 1e-13  # lets the Cholesky factorization of a singular matrix finish
_WELL_CONDITIONED = 1e3  # the largest inverse pivot, squared, that the Cholesky route is trusted with
_SINGULAR = 1e-9
_SCRATCH_CELLS = 2**22


def row_dots(first: Floats, second: Floats) -> Floats:
    """The inner product of each pair of rows, quickly in either memory order."""
    if first.flags.c_contiguous:
        return np.asarray(np.vecdot(first, second))
    return np.asarray(first @ second[0] if len(second) == 1 else np.einsum("ij,ij->i", first, second))


def orthonormalize(columns: Sequence[Floats], roots: Floats | None = None) -> tuple[Floats, Bools]:
    """Orthonormal rows spanning an intercept and the columns in turn, and which columns added one.

    Each is first multiplied by `roots`, the square roots of sampling weights.
    """
    subjects = columns[0].size
    vectors = np.empty((len(columns) + 1, subjects))
    vectors[0] = subjects**-0.5 if roots is None else roots / np.linalg.norm(roots)
    kept = np.zeros(len(columns), dtype=bool)
    for index, column in enumerate(columns):
        rank = 1 + kept.sum()
        vector = column / (abs(column).max() or 1)
        vector -= vector.mean()
        if roots is not None:
            vector *= roots
        floor = max(_REDUNDANT * float(np.linalg.norm(vector)), ROUNDING * subjects**0.5)
        for _ in range(2):  # the second pass removes what rounding left of the first
            vector -= (vectors[:rank] @ vector) @ vectors[:rank]
        if (length := np.linalg.norm(vector)) > floor:
            vectors[rank] = vector / length
            kept[index] = True
    return vectors[: 1 + kept.sum()], kept


class Basis:
    """The rows that span a design, of which the first is the intercept and the last the exposure."""

    def __init__(self, vectors: Floats, absorbed: int = 0) -> None:
        """`absorbed` counts further columns of the design, to which every variable is orthogonal."""
        self.absorbed = absorbed
        self.vectors = vectors

    def weighted(self, weights: Floats) -> Iterator[Floats]:
        """Q·diag(w) for each row of w, in stacks of bounded size."""
        step = max(1, _SCRATCH_CELLS // self.vectors.size)
        for start in range(0, len(weights), step):
            yield self.vectors * weights[start : start + step, None, :]

    @property
    def _wide(self) -> bool:
        return self.vectors.size * len(self.vectors) > 2 * _SCRATCH_CELLS

    def grams(self, weights: Floats) -> Floats:
        """Q·diag(w)·Qᵀ for each row of w."""
        if self._wide:
            return np.concatenate([stack @ self.vectors.T for stack in self.weighted(weights)])
        products, positions = self._products
        return np.take(weights @ products.T, positions, axis=1)

    def quadratic(self, matrices: Floats) -> Floats:
        """qᵀ·S·q for each symmetric matrix S and each subject's column q."""
        if self._wide:
            return np.array([(matrix @ self.vectors * self.vectors).sum(axis=0) for matrix in matrices])
        first, second = np.triu_indices(len(self.vectors))
        return np.asarray((matrices[:, first, second] * (2 - (first == second))) @ self._products[0])

    @cached_property
    def squared_hat(self) -> Floats:
        return np.square(self.vectors.T @ self.vectors)

    @cached_property
    def _products(self) -> tuple[Floats, NDArray[np.intp]]:
        first, second = np.triu_indices(len(self.vectors))
        positions = np.empty((len(self.vectors),) * 2, dtype=np.intp)
        positions[first, second] = positions[second, first] = np.arange(first.size)
        return self.vectors[first] * self.vectors[second], positions


class Split:
    """Weighted vectors, as `coordinates` within the design plus a `residual`.

    `total` and `squares` are the sums of squares of the vectors and of the residual. Forming the residual
    is most of the cost of a plain fit, so it is left undone where a difference of sums is as accurate.
    """

    def __init__(
        self, projection: "Projection", weighted: Floats, coordinates: Floats, total: Floats
    ) -> None:
        self._projection = projection
        self._weighted = weighted
        self.coordinates = coordinates
        self.total = total
        self.squares = self.total - row_dots(coordinates, coordinates)
        self._by_difference = projection.shared and not (self.squares < CANCELLATION * self.total).any()
        if not self._by_difference:
            self.squares = row_dots(self.residual, self.residual)

    @cached_property
    def residual(self) -> Floats:
        fitted = self._projection.weigh(self._projection.evaluate(self.coordinates))
        return np.subtract(self._weighted, fitted, out=fitted)

    def dot(self, other: "Split") -> Floats:
        """The inner products of the two residuals."""
        return row_dots(self._weighted if self._by_difference else self.residual, other.residual)


class Projection:
    """The design in the subjects where `present` is 1, one row a mediator; None stands for them all."""

    def __init__(self, basis: Basis, present: Floats | None) -> None:
        self._basis = basis
        self._vectors = basis.vectors
        self.present = present
        self.shared = present is None
        self._factors: Floats | None = None
        count = 1 if present is None else len(present)
        self.rank = np.full(count, len(basis.vectors) + basis.absorbed)
        self.exposure_lost = np.zeros(count, dtype=bool)
        if present is None:
            return
        self._factors, trusted = _cholesky_factors(basis.grams(present))
        if not trusted.all():
            parts = zip(*map(_singular_factors, basis.weighted(present[~trusted])), strict=True)
            for target, values in zip((self._factors, self.rank, self.exposure_lost), parts, strict=True):
                target[~trusted] = np.concatenate(values)

    def weigh(self, values: Floats) -> Floats:
        return values if self.present is None else values * self.present

    def localize(self, loadings: Floats) -> Floats:
        """Loadings on the shared basis, as loadings on each mediator's own orthonormal basis."""
        return loadings if self._factors is None else (self._factors @ loadings[..., None])[..., 0]

    def evaluate(self, coordinates: Floats) -> Floats:
        """The unweighted values, for every subject, of the vectors with these coordinates."""
        if self._factors is not None:
            coordinates = (coordinates[..., None, :] @ self._factors)[..., 0, :]
        return coordinates @ self._vectors

    def split(self, values: Floats, squares: Floats | None = None) -> Split:
        """Split vectors into their fit and residual.

        They are 0 for absent subjects; `squares` may be given.
        """
        total = row_dots(values, values) if squares is None else squares
        return Split(self, values, self.coordinates(values), total)

    def coordinates(self, values: Floats) -> Floats:
        """The inner products of each row with its mediator's own orthonormal rows."""
        return self.localize(np.ascontiguousarray((self._vectors @ values.T).T))

    def hat_squares(self, values: Floats) -> Floats:
        """As `Equation.hat_squares`, for the design alone."""
        size, subjects = self._vectors.shape
        if self.shared and subjects < min(size * size, _SCRATCH_CELLS**0.5):
            return row_dots(values @ self._basis.squared_hat, values)
        grams = self._basis.grams(values)
        if self._factors is not None:
            grams = self._factors @ grams @ self._factors.mT
        return np.asarray(np.einsum("jkl,jkl->j", grams, grams))

    @cached_property
    def orthonormal(self) -> Floats:
        """Each mediator's own orthonormal rows."""
        if self._factors is None or self.present is None:
            return self._vectors[None]
        rows = (self._factors.reshape(-1, len(self._vectors)) @ self._vectors).reshape(
            -1, *self._vectors.shape
        )
        return np.multiply(rows, self.present[:, None], out=rows)

    @cached_property
    def leverage(self) -> Floats:
        return np.asarray(np.einsum("jkn,jkn->jn", self.orthonormal, self.orthonormal))


def _cholesky_factors(grams: Floats) -> tuple[Floats, Bools]:
    """The inverse Cholesky factors, and where the matrix is well enough conditioned to trust them."""
    size = grams.shape[-1]
    scale = np.einsum("jii->ji", grams).max(axis=1) + np.finfo(np.float64).tiny / _RIDGE
    lower = np.linalg.cholesky(grams / scale[:, None, None] + _RIDGE * np.eye(size))
    factors = np.zeros_like(lower)
    for row in range(size):  # forward substitution; numpy has no stacked triangular solver
        factors[:, row, :row] = -(lower[:, row, None, :row] @ factors[:, :row, :row])[:, 0]
        factors[:, row, row] = 1
        factors[:, row] /= lower[:, row, row, None]
    trusted = abs(factors).max(axis=(1, 2)) ** 2 < _WELL_CONDITIONED
    return factors / np.sqrt(scale)[:, None, None], trusted


def _singular_factors(weighted: Floats) -> tuple[Floats, NDArray[np.intp], Bools]:
    """Factors for designs that lost rank or nearly so, as when a rare level is missing altogether."""
    _, values, directions = np.linalg.svd(np.linalg.qr(weighted.mT, mode="r"))
    kept = values > _SINGULAR * values[:, :1]
    factors = directions / np.where(kept, values, np.inf)[:, :, None]
    exposure_lost = (~kept & (abs(directions[:, :, -1]) > _REDUNDANT)).any(axis=1)
    return factors, kept.sum(axis=1), exposure_lost
