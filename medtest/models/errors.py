"""The kinds of standard error: classical, HC3, and the cluster jackknife. A new one subclasses `Errors`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Floats
from medtest.caching import cached_property
from medtest.models._reasons import Reason
from medtest.models.fitting import Basis, FittedRegression, GroupMeans, Groups, LeastSquares, row_dots

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ONE = 1 + 1e-11  # keeps I − H invertible where a cluster has a coefficient to itself
_DECISIVE = 1e5  # a γ this many times the estimate's variance means that the cluster alone determines it
_FEW_REGRESSIONS = 8  # up to this many mediators do not repay the setting up of the shared design

_Parts = tuple[list[Floats], list[Floats], list[Floats]]
"""For each target the moves and γ, both G × J, and the variance with independent errors of variance 1."""
_FULL_LEVERAGE = 1e-8
_HIGH_LEVERAGE = 1e-5  # with less slack than this, a subject's part in tr(B²) is lost to rounding

Indices = NDArray[np.intp]


class Uncertainty(NamedTuple):
    """The uncertainty of the T targets of J regressions. A variance that is undefined is NaN."""

    covariance: Floats  # T × T × J
    df: Floats  # T × J
    deviations: Callable[[], Sequence[Floats]]
    """For each target, J × units: how far each independent unit moves it. The squares sum to its variance."""


class Errors(ABC):
    """A kind of standard error. `undefined` is the reason that a fit fails where it gives none."""

    label: str
    undefined = Reason.FULL_LEVERAGE

    @abstractmethod
    def uncertainty(self, fitted: FittedRegression) -> Uncertainty: ...


def inner_products(vectors: Sequence[Floats]) -> Floats:
    """T × T × J: the inner products of T arrays of J rows. Those of deviations are a covariance."""
    count = max(map(len, vectors))
    if count == 1:
        stacked = np.concatenate(vectors)
        return (stacked @ stacked.T)[..., None]
    products = np.empty((len(vectors), len(vectors), count))
    for row, vector in enumerate(vectors):
        for column, other in enumerate(vectors[: row + 1]):
            products[row, column] = products[column, row] = row_dots(vector, other)
    return products


def _influences(fitted: FittedRegression, residual: Floats) -> list[Floats]:
    """How far each subject moves each target, given its residual."""
    found = [loading * residual for loading in fitted.loadings]
    for values, excess in zip(found, fitted.excess, strict=False):
        values += excess
    return found


class Classical(Errors):
    """The errors that the model itself implies."""

    label = "classical"

    def uncertainty(self, fitted: FittedRegression) -> Uncertainty:
        covariance = fitted.covariance

        def deviations() -> list[Floats]:
            return [
                values * np.sqrt(covariance[index, index] / np.vecdot(values, values))[:, None]
                for index, values in enumerate(_influences(fitted, fitted.residual))
            ]

        return Uncertainty(covariance, np.tile(fitted.df, (len(covariance), 1)), deviations)


class HC3(Errors):
    """Sandwich errors for independent subjects: Σ (loading · residual / (1 − leverage))².

    The variance rests on the subjects with large loadings, who may be few. It is a quadratic form eᵀ·A·e in
    the residuals, with A = diag(loading² / (1 − leverage)²). Its degrees of freedom are Bell and McCaffrey's
    (2002): those of the χ² with the same two moments under equal normal errors, tr(B)² / tr(B²) for B = A·(I
    − H).

    Under sampling `weights`, they are also at most Kish's effective sample size, less one.
    """

    label = "robust (HC3)"

    def __init__(self, weights: Floats | None = None) -> None:
        self._powers = None if weights is None else np.column_stack([weights, weights**2])

    def uncertainty(self, fitted: FittedRegression) -> Uncertainty:
        slack = 1 - fitted.leverage
        alone = slack < _FULL_LEVERAGE
        inflation = 1 / (np.where(alone, np.inf, slack) if (any_alone := alone.any()) else slack)
        deviations = _influences(fitted, fitted.residual * inflation)
        if any_alone:  # a subject who is fitted exactly has no residual, and so must have no influence
            for values, loading in zip(deviations, fitted.loadings, strict=True):
                decisive = np.vecdot(loading * alone, loading) > _FULL_LEVERAGE * np.vecdot(loading, loading)
                values += np.where(decisive, np.nan, 0)[:, None]
        df = _degrees(fitted, slack, inflation)
        if self._powers is not None:
            sums, squares = (fitted.informative.astype(np.float64) @ self._powers).T
            df = np.minimum(df, (sums**2 / squares - 1).round(1).clip(min=1))
        return Uncertainty(inner_products(deviations), df, lambda: deviations)


def _degrees(fitted: FittedRegression, slack: Floats, inflation: Floats) -> Floats:
    df, diagonal = np.empty_like(fitted.estimates), 2 * slack - 1
    for index, loading in enumerate(fitted.loadings):
        form = loading * inflation
        form *= form
        trace = np.vecdot(form, slack)
        squares = np.vecdot(form * diagonal, form) + fitted.hat_squares(form)
        if slack.min() < _HIGH_LEVERAGE:  # tr(B²) is at least the sum of the squares of its diagonal
            squares = np.maximum(squares, np.square(form * slack).sum(axis=1))
        df[index] = trace**2 / squares
    # Rounding leaves few distinct values, whose quantiles are then cheap.
    return np.asarray(np.minimum(df.round(2), fitted.df).clip(min=1))


class Jackknife(Errors):
    """The cluster jackknife (CR3), without refitting.

    Leaving out cluster g moves a least squares estimate with loadings l by lᵀ(I − H)⁻¹e, where l, the
    residuals e and the hat matrix H are cut down to the cluster. For a likelihood that is one Newton step.
    The variance is (G − 1)/G times the sum of the squared moves.

    With independent errors the cluster's expected part in that sum is γ = lᵀ(I − H)⁻¹l. The degrees of
    freedom are the effective number of clusters, (Σγ)²/Σγ², less one: G − 1 if the clusters are alike, and
    far fewer if one is large or few are exposed.
    """

    undefined = Reason.ONE_CLUSTER

    def __init__(self, name: Hashable, clusters: Floats, basis: Basis) -> None:
        self._basis, self._clusters = basis, Groups(clusters)
        codes, sizes = self._clusters.codes, self._clusters.sizes
        self.label = f"cluster jackknife over {len(sizes):,} clusters of {name}"
        order, starts = np.argsort(codes, kind="stable"), sizes.cumsum() - sizes
        # The clusters of one size, and their members, are worked on together.
        alike = {size: np.flatnonzero(sizes == size) for size in np.unique(sizes)}
        self._batches = [
            (batch, order[starts[batch, None] + np.arange(size)]) for size, batch in alike.items()
        ]
        # A subject lies in one cluster, and every deviation from its mean is orthogonal to its indicator.
        crossed = basis.groups if not basis.repeated else None
        self._cells = None if crossed is None else Groups(codes * len(crossed) + crossed.codes)

    def uncertainty(self, fitted: FittedRegression) -> Uncertainty:
        if (
            isinstance(fitted, LeastSquares)
            and fitted.projection.shared
            and len(fitted.terms) <= 1
            and len(fitted.df) > _FEW_REGRESSIONS
        ):
            moves, shares, variances = self._with_shared_design(fitted)
        else:
            moves, shares, variances = self._with_any_design(fitted)
        informative, clusters = fitted.informative, np.array(len(self._clusters))
        if not informative.all():
            clusters = np.count_nonzero(self._clusters.sums(informative.astype(np.float64)), axis=1)
        deviations, df = [], np.empty_like(fitted.estimates)
        for index, (move, share, variance) in enumerate(zip(moves, shares, variances, strict=True)):
            whole = share.sum(axis=0)
            df[index] = whole**2 / np.einsum("gj,gj->j", share, share) - 1
            factor = np.where(whole < _DECISIVE * variance, np.sqrt(1 - 1 / clusters), np.nan)
            deviations.append((move * factor).T)
        # Rounding leaves few distinct values, whose quantiles are then cheap.
        return Uncertainty(inner_products(deviations), df.round(2).clip(min=1), lambda: deviations)

    def _whitening(self, means: GroupMeans | None) -> Callable[[Floats], Floats]:
        """Multiplication by (I − P)^(−1/2), for the absorbed groups' part P of each cluster's hat matrix.

        The formulas without groups then hold for the products. P has rank 1 in each cell that a cluster and a
        group share, and is 0 between cells.
        """
        if means is None or (cells := self._cells) is None:
            return lambda values: values
        within_cells = GroupMeans(cells, means.indicators)
        stretch = cells.repeat((_ONE - cells.sums(means.indicators**2)) ** -0.5 - 1) * within_cells.indicators

        def whiten(values: Floats) -> Floats:
            along = cells.repeat(within_cells.coordinates(values))
            return values + along * (stretch if values.ndim == 2 else stretch[:, None])

        return whiten

    def _with_any_design(self, fitted: FittedRegression) -> _Parts:
        whiten = self._whitening(fitted.group_means)
        rows, residual = whiten(fitted.hat_factor).mT, whiten(fitted.residual)
        loadings = np.stack(np.broadcast_arrays(*map(whiten, fitted.loadings)), axis=-1)
        moves, shares = np.empty((2, loadings.shape[-1], len(self._clusters), len(fitted.df)))
        for batch, members in self._batches:
            part, loading = rows[:, members], loadings[:, members]
            if members.shape[1] < rows.shape[-1]:
                solved = np.linalg.solve(_ONE * np.eye(members.shape[1]) - part @ part.mT, loading)
            else:  # Woodbury's identity needs the smaller inverse
                solved = part @ np.linalg.solve(
                    _ONE * np.eye(rows.shape[-1]) - part.mT @ part, part.mT @ loading
                )
                solved = (solved + loading) / _ONE
            moves[:, batch] = (residual[:, members][:, :, None] @ solved)[:, :, 0].T
            shares[:, batch] = np.einsum("jgst,jgst->tgj", solved, loading)
            for move, excess in zip(moves, fitted.excess, strict=False):
                move[batch] += excess[:, members].sum(axis=-1).T
        return list(moves), list(shares), [np.vecdot(loading, loading) for loading in fitted.loadings]

    def _with_shared_design(self, fitted: LeastSquares) -> _Parts:
        """The same numbers, quickly: the design's (I − H)⁻¹ is found once, and updated for the mediator.

        A name such as `lm` is the product lᵀ(I − H)⁻¹m in each cluster, for the design's own H.
        """
        shared, whiten = self._shared, self._whitening(fitted.group_means)
        response = np.ascontiguousarray(whiten(fitted.response.residual).T)
        if fitted.terms:
            m = np.ascontiguousarray(whiten(fitted.pieces[0]).T)
            slope, inverse, mm = fitted.slopes[0], fitted.inverse_squares[0], shared.squares(m)
            remaining = inverse / (_ONE - inverse * mm)
            change = (shared.against(response[:, 0]) @ m - slope * mm) * remaining
        moves, shares = [], []
        for target in range(len(fitted.estimates)):
            weight = fitted.on_pieces[0][target] if fitted.terms else np.zeros(1)
            if fitted.terms and fitted.is_own(target):
                move, share = weight * change, weight**2 * inverse * mm * remaining
            else:
                loading = whiten(fitted.projection.expand(fitted.on_basis[:, target]))[0]
                against = shared.against(loading)
                move, share = against @ response, np.asarray(against @ loading)[:, None]
                if fitted.terms:
                    lm = np.asarray(against @ m)
                    move = move - slope * lm + (lm + weight) * change
                    share = share - weight**2 * inverse + (lm + weight) ** 2 * remaining
            moves.append(move)
            shares.append(share)
        return moves, shares, list(np.einsum("ttj->tj", fitted.unit_covariance))

    @cached_property
    def _shared(self) -> "_SharedDesign":
        design = self._basis.complete
        factor = self._whitening(design.group_means)(design.hat_factor)[0]
        return _SharedDesign(factor, self._clusters.codes, self._batches)


class _SharedDesign:
    """The products uᵀ(I − H)⁻¹v within each cluster, for the hat matrix H of the shared design.

    (I − H)⁻¹ = I + RᵀR, where R has for each cluster no more rows than it has subjects or the design has
    columns. Arrays here have one subject a row and one mediator a column.
    """

    def __init__(self, factor: Floats, codes: Indices, batches: Sequence[tuple[Indices, Indices]]) -> None:
        """H is FᵀF for this `factor`. `batches` pairs the clusters of one size with their members."""
        from scipy.sparse import csr_array  # slow to import

        values, columns, owners, lengths = [], [], [], []
        for batch, members in batches:
            vectors, singular, _ = np.linalg.svd(factor.T[members], full_matrices=False)
            rows = vectors.mT * (singular / np.sqrt(_ONE - singular**2))[..., None]
            values.append(rows.ravel())
            columns.append(np.broadcast_to(members[:, None], rows.shape).ravel())
            owners.append(np.repeat(batch, rows.shape[1]))
            lengths.append(np.full(len(owners[-1]), members.shape[1]))
        ends = np.concatenate([[0], *lengths]).cumsum()
        self._lift = csr_array((np.concatenate(values), np.concatenate(columns), ends))
        self._codes = codes
        self._sums, self._lifted_sums = _summing(codes), _summing(np.concatenate(owners))
        self._against: dict[bytes, csr_array[np.float64]] = {}

    def squares(self, values: Floats) -> Floats:
        lifted = self._lift @ values
        return np.asarray(self._sums @ np.square(values) + self._lifted_sums @ np.square(lifted, out=lifted))

    def against(self, vector: Floats) -> "csr_array[np.float64]":
        """The matrix that takes v to its products with this u. Every block asks for the same few."""
        if (key := vector.tobytes()) not in self._against:
            self._against[key] = _summing(self._codes, vector + self._lift.T @ (self._lift @ vector))
        return self._against[key]


def _summing(codes: Indices, weights: Floats | None = None) -> "csr_array[np.float64]":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(codes)) if weights is None else weights, (codes, np.arange(len(codes)))))
