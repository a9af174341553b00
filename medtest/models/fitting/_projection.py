"""Projecting many vectors on the shared design at once, each on its own complete cases.

The design is made orthonormal once, as the rows of Q. A mediator that is present where w is 1 gets a small
matrix T that makes the rows of T·Q·diag(w) orthonormal again. Everything of the subjects' length is then a
matrix product with the one Q. A block holds one mediator a row and one subject a column.

Absorbed groups are part of the design but not of Q, whose rows have the same mean in every group.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models.fitting._groups import GroupMeans, Groups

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


def orthonormalize(
    columns: Sequence[Floats], roots: Floats | None = None, groups: Groups | None = None
) -> tuple["Basis", Bools]:
    """A basis for an intercept, any groups, and the columns in turn; and which columns added a row to it.

    Each column is first multiplied by `roots`, the square roots of the weights.
    """
    subjects = columns[0].size
    vectors = np.empty((len(columns) + 1, subjects))
    vectors[0] = subjects**-0.5 if roots is None else roots / np.linalg.norm(roots)
    means = Basis(vectors[:1], groups).group_means
    kept = np.zeros(len(columns), dtype=bool)
    for index, column in enumerate(columns):
        rank = 1 + kept.sum()
        vector = column / (abs(column).max() or 1)
        vector -= vector.mean()
        if roots is not None:
            vector *= roots
        floor = max(_REDUNDANT * float(np.linalg.norm(vector)), ROUNDING * subjects**0.5)
        for _ in range(2):  # the second pass removes what rounding left of the first
            vector = vector if means is None else means.deviations(vector[None])[0]
            vector -= (vectors[:rank] @ vector) @ vectors[:rank]
        if (length := np.linalg.norm(vector)) > floor:
            vectors[rank] = vector / length
            kept[index] = True
    return Basis(vectors[: 1 + kept.sum()], groups), kept


class Basis:
    """The rows that span a design, of which the first is the intercept, and the groups that it absorbs."""

    def __init__(self, vectors: Floats, groups: Groups | None = None) -> None:
        self.vectors, self.groups = vectors, groups

    @cached_property
    def group_means(self) -> GroupMeans | None:
        return None if self.groups is None else GroupMeans(self.groups, self.vectors[:1])

    @cached_property
    def complete(self) -> "Projection":
        """The projection for variables that every subject has."""
        return Projection(self)

    @property
    def rank(self) -> int:
        """The number of coefficients in the design, those of the groups too."""
        return int(self.complete.rank[0])

    @property
    def repeated(self) -> bool:
        """Whether the groups are subjects who were each measured several times."""
        return self.groups is not None and self.groups.repeated

    def products(self, values: Floats) -> Floats:
        """J × k: the inner products of each row of `values` with the rows of the basis."""
        return np.ascontiguousarray((self._padded @ values.T)[: len(self.vectors)].T)

    @cached_property
    def _padded(self) -> Floats:
        """BLAS multiplies four rows at a time, and takes longer over the odd ones than over zeros."""
        return np.pad(self.vectors, [(0, -len(self.vectors) % 4), (0, 0)])

    def reweighted(self, roots: Floats) -> "Basis":
        """An orthonormal basis of the same design, with each subject's row multiplied by `roots`."""
        vectors = self.vectors * roots
        if self.groups is not None:
            vectors = GroupMeans(self.groups, vectors[:1]).absorb(vectors)
        return Basis(np.linalg.qr(vectors.T)[0].T, self.groups)

    def without(self, direction: Floats) -> "Basis":
        """The part of the basis that is orthogonal to one direction in it, by a Householder reflection."""
        mirror = direction / np.linalg.norm(direction)
        mirror[-1] += np.copysign(1, mirror[-1])
        reflected = self.vectors - np.outer(mirror, mirror @ self.vectors) / abs(mirror[-1])
        return Basis(reflected[:-1], self.groups)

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
        products, positions = self._pair_products
        return np.take(weights @ products.T, positions, axis=1)

    def quadratic(self, matrices: Floats) -> Floats:
        """qᵀ·S·q for each symmetric matrix S and each subject's column q."""
        if self._wide:
            return np.array([(matrix @ self.vectors * self.vectors).sum(axis=0) for matrix in matrices])
        first, second = np.triu_indices(len(self.vectors))
        return np.asarray((matrices[:, first, second] * (2 - (first == second))) @ self._pair_products[0])

    @cached_property
    def squared_hat(self) -> Floats:
        return np.square(self.vectors.T @ self.vectors)

    @cached_property
    def _pair_products(self) -> tuple[Floats, NDArray[np.intp]]:
        first, second = np.triu_indices(len(self.vectors))
        positions = np.empty((len(self.vectors),) * 2, dtype=np.intp)
        positions[first, second] = positions[second, first] = np.arange(first.size)
        return self.vectors[first] * self.vectors[second], positions


class Split:
    """Weighted vectors, as `coordinates` within the design plus a `residual`.

    `total` and `squares` are the sums of squares of the vectors and of the residual. Forming the residual
    is most of the cost of a plain fit, so it is left undone where a difference of sums is as accurate.
    """

    def __init__(self, projection: "Projection", weighted: Floats, total: Floats) -> None:
        self._projection, self._weighted, self.total = projection, weighted, total
        self.coordinates = projection.coordinates(weighted)
        self.squares = total - projection.explained_squares(weighted, self.coordinates)
        self._by_difference = projection.shared and not (self.squares < CANCELLATION * total).any()
        if not self._by_difference:
            self.squares = row_dots(self.residual, self.residual)

    @cached_property
    def residual(self) -> Floats:
        fitted, means = self._projection.expand(self.coordinates), self._projection.group_means
        return np.subtract(
            self._weighted if means is None else means.absorb(self._weighted), fitted, out=fitted
        )

    def dot(self, other: "Split") -> Floats:
        """The inner products of the two residuals."""
        return row_dots(self._weighted if self._by_difference else self.residual, other.residual)


class Projection:
    """The projection on a design, for each of J regressions that count the subjects differently.

    `counts`, J × n, is 1 where a mediator is present and 0 where it is missing; None means that all are
    present. With `resampled`, it is the number of times that each subject was drawn.
    """

    def __init__(self, basis: Basis, counts: Floats | None = None, *, resampled: bool = False) -> None:
        self.basis, self.counts, self.shared = basis, counts, counts is None
        self.group_means = basis.group_means
        self.rank = np.full(1 if counts is None else len(counts), len(basis.vectors))
        self._roots = np.sqrt(counts) if resampled and counts is not None else counts
        self._factors: Floats | None = None
        self._lost: Floats | None = None  # the directions in the basis that no present subject has
        self._rows: Floats | None = None  # the basis in each regression's subjects, less their groups' means
        if counts is not None:
            self._factorize(counts)
        if self.group_means is not None:
            self.rank += self.group_means.count - 1

    def _factorize(self, counts: Floats) -> None:
        roots, basis = self.weigh(np.ones(1)), self.basis
        if basis.groups is not None:
            self.group_means = GroupMeans(basis.groups, basis.vectors[0] * roots)
            self._rows = self.group_means.absorb(basis.vectors * roots[:, None])
        rows = self._rows
        self._factors, trusted = _cholesky_factors(basis.grams(counts) if rows is None else rows @ rows.mT)
        if not trusted.all():
            self._lost = np.zeros_like(self._factors)
            stacks = basis.weighted(roots[~trusted]) if rows is None else [rows[~trusted]]
            parts = zip(*map(_singular_factors, stacks), strict=True)
            for array, values in zip((self._factors, self.rank, self._lost), parts, strict=True):
                array[~trusted] = np.concatenate(values)

    def weigh(self, values: Floats) -> Floats:
        """The values times the square roots of the counts, as `split` takes them."""
        return values if self._roots is None else values * self._roots

    def count(self, weights: Floats) -> Floats:
        """J × n: the subjects' weights times their counts."""
        return weights[None] if self.counts is None else weights * self.counts

    @cached_property
    def informative(self) -> Bools:
        return np.asarray(self.count(self.basis.vectors[0]) != 0)

    @property
    def subject_means(self) -> NDArray[np.intp] | int:
        """How many means, beyond the overall one, are taken out of repeated measurements."""
        return self.group_means.count - 1 if self.group_means is not None and self.basis.repeated else 0

    def cannot_estimate(self, targets: Floats) -> Bools:
        """T × J: whether the subjects who are present leave a target, J × T × k, undetermined."""
        if self._lost is None:
            return np.zeros((1, 1), dtype=bool)
        leaning = abs(targets @ self._lost.mT).max(axis=-1)
        return np.asarray(leaning > _REDUNDANT * np.linalg.norm(targets, axis=-1)).T

    def localize(self, rows: Floats) -> Floats:
        """Rows of weights on the shared basis, J × T × k, as weights on each regression's own basis."""
        return rows if self._factors is None else rows @ self._factors.mT

    def expand(self, coordinates: Floats) -> Floats:
        """The weighted vectors that have these coordinates."""
        if self._factors is None:
            return coordinates @ self.basis.vectors
        on_basis = coordinates[:, None] @ self._factors
        return (
            self.weigh(on_basis[:, 0] @ self.basis.vectors)
            if self._rows is None
            else (on_basis @ self._rows)[:, 0]
        )

    def split(self, values: Floats, squares: Floats | None = None) -> Split:
        """Split weighted vectors into their fit and their residual. Their sums of `squares` may be given."""
        if self.group_means is not None and self.basis.repeated:
            values, squares = self.group_means.deviations(values), None
        return Split(self, values, row_dots(values, values) if squares is None else squares)

    def coordinates(self, values: Floats) -> Floats:
        """The inner products of each weighted vector with its regression's own orthonormal rows."""
        if self._rows is not None:
            return self.localize(values[:, None] @ self._rows.mT)[:, 0]
        if self._roots is not self.counts:
            values = self.weigh(values)
        return self.localize(self.basis.products(values)[:, None])[:, 0]

    def explained_squares(self, values: Floats, coordinates: Floats) -> Floats:
        """The sum of squares of each vector's fit, given its coordinates."""
        squares = row_dots(coordinates, coordinates)
        return squares if self.group_means is None else squares + self.group_means.between_squares(values)

    @cached_property
    def orthonormal(self) -> Floats:
        """J × k × n: each regression's own orthonormal rows."""
        vectors = self.basis.vectors
        if self._factors is None or self._roots is None:
            return vectors[None]
        if self._rows is not None:
            return self._factors @ self._rows
        rows = (self._factors.reshape(-1, len(vectors)) @ vectors).reshape(-1, *vectors.shape)
        return np.multiply(rows, self._roots[:, None], out=rows)

    @cached_property
    def hat_factor(self) -> Floats:
        """The orthonormal rows, less the intercept if the groups already account for it."""
        return self.orthonormal if self.group_means is None else self.group_means.deviations(self.orthonormal)

    @cached_property
    def leverage(self) -> Floats:
        return leverage_of(self.hat_factor, self.group_means)

    def hat_squares(self, values: Floats) -> Floats:
        """As `hat_squares_of`, without an array of J × k × n where that can be avoided."""
        size, subjects = self.basis.vectors.shape
        if self.group_means is not None:
            return hat_squares_of(self.hat_factor, self.group_means, values)
        if self.shared and subjects < min(size * size, _SCRATCH_CELLS**0.5):
            return row_dots(values @ self.basis.squared_hat, values)
        grams = self.basis.grams(values)
        if self._factors is not None:
            grams = self._factors @ grams @ self._factors.mT
        return np.asarray(np.einsum("jkl,jkl->j", grams, grams))


def leverage_of(factor: Floats, means: GroupMeans | None) -> Floats:
    """The diagonal of the hat matrix H, which is FᵀF for this factor F, plus the projection on any groups."""
    leverage = np.einsum("jkn,jkn->jn", factor, factor)
    return np.asarray(leverage if means is None else leverage + means.indicators**2)


def hat_squares_of(factor: Floats, means: GroupMeans | None, values: Floats) -> Floats:
    """Σ aᵢ·aⱼ·Hᵢⱼ² over all pairs of subjects, for that hat matrix and each row a of `values`."""
    weighted = factor * values[:, None]
    total = np.square(weighted @ factor.mT).sum(axis=(1, 2))
    if means is not None:
        total += 2 * np.square(means.coordinates(weighted)).sum(axis=(1, 2))
        total += np.square(means.coordinates(values * means.indicators)).sum(axis=1)
    return np.asarray(total)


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


def _singular_factors(weighted: Floats) -> tuple[Floats, NDArray[np.intp], Floats]:
    """The factors, ranks and lost directions of designs that are singular or nearly so.

    That happens when, say, every subject of a rare level is missing.
    """
    _, values, directions = np.linalg.svd(np.linalg.qr(weighted.mT, mode="r"))
    kept = values > _SINGULAR * values[:, :1]
    factors = directions / np.where(kept, values, np.inf)[:, :, None]
    return factors, kept.sum(axis=1), directions * ~kept[:, :, None]
