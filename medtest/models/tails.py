"""P-values that hold in the far tail, where the shapes of two variables make Student's law wrong.

Student's law is exact if either variable is normal. Otherwise the standardized score has about the skewness
γ₃·γ₃′/√n and the excess kurtosis γ₄·γ₄′/n, where γ and γ′ are those of the two variables.

Where that matters, the path's p-value comes from the saddlepoint approximation to its score.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.caching import cached_property
from medtest.models._design import Model
from medtest.models._reasons import Reason
from medtest.models._regression import MediatorResponse, Path
from medtest.models._saddlepoint import CENTRE, normal_score, student_statistic
from medtest.models._solve import Solution, solve
from medtest.models.families import Linear
from medtest.models.fitting import Basis, LeastSquares, Likelihood, Projection
from medtest.study import Tails

_DEVIATE = 4.4  # where the tail is judged: p is about 1e-5, at which a screen decides
_MATTERS = float(np.log(1.25))  # a tail that is out by less than this factor is left alone

_EVIDENCE = 2.8  # a mediator looks normal within this many standard errors, as over 99 normal ones in 100 do
_EVIDENCE_BESIDE_OUTCOME = 2.2  # against a skewed outcome, shapes too mild to be sure of double the tail
_ROWS = 128  # at a time, so that the saddlepoint's arrays stay in the cache

_Rows = NDArray[np.intp]

_NOT_NORMAL = 2.2  # in standard errors; one normal variable in 25 is taken for another
_LEAST_SHAPE = 2.0
_MANY_COLUMNS, _CROWDED = 10, 0.04
_LEAST_VARIANCE = 0.2  # of a subject's score, as a share of the mean


class Shape(NamedTuple):
    """The skewness and kurtosis of some variables, with an entry for each."""

    skewness: Floats
    kurtosis: Floats
    """The kurtosis in excess of a normal sample's."""
    n: Floats
    """The number of independent values."""

    @classmethod
    def of(cls, residuals: Floats, n: Floats, absorbed: NDArray[np.intp] | int = 0) -> Self:
        """The shape of each centred row, which is 0 for absent subjects and has lost `absorbed` means."""
        squares = np.square(residuals)
        variance = np.vecdot(residuals, residuals) / n
        skewness = np.vecdot(squares, residuals) / (n * variance**1.5)
        return cls(
            skewness, np.vecdot(squares, squares) / (n * variance**2) - 3 * (n - 1) / (n + 1), n - absorbed
        )

    def skewed(self, deviate: float) -> Bools:
        """Whether the skewness is beyond this many standard errors of a normal sample's."""
        n = self.n
        return np.asarray(self.skewness**2 > deviate**2 * 6 * (n - 2) / ((n + 1) * (n + 3)))

    def unusual(self, deviate: float) -> Bools:
        """Whether the skewness or the kurtosis is that far out. Light tails do no harm, and do not count."""
        n = np.maximum(self.n, 5)
        error = np.sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
        # The kurtosis of a normal sample is itself skewed. Its quantile is from Anscombe and Glynn (1983).
        skew = (
            6
            * (n**2 - 5 * n + 2)
            / ((n + 7) * (n + 9))
            * np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
        )
        df = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
        root = 1 - 2 / (9 * df) - deviate * np.sqrt(2 / (9 * df))
        quantile = ((1 - 2 / df) / root**3 - 1) * np.sqrt((df - 4) / 2)
        return np.asarray(self.skewed(deviate) | (self.kurtosis > quantile * error))


def _distortion(skewness: Floats, kurtosis: Floats | float) -> Floats:
    """About the logarithm of the factor by which a statistic's far tail exceeds the normal one."""
    lean = skewness * _DEVIATE**3 / 6
    return np.asarray(np.logaddexp(lean, -lean) - np.log(2) + kurtosis * _DEVIATE**4 / 24)


class MediatorShapes:
    """The shapes of a mediator model's residuals, which no effect can change. They are found on first use."""

    def __init__(self, solution: Solution) -> None:
        self._linear, self._design = solution.linear, solution.model.design

    @cached_property
    def shape(self) -> Shape:
        """Each residual is studentized, lest an extreme value hide in a subject of high leverage."""
        linear, design = self._linear, self._design
        if design.basis.repeated:
            slack = 1 - np.square(linear.projection.orthonormal).sum(axis=1)
        else:
            slack = 1 - design.basis.complete.leverage
        scale = slack if design.weights is None else slack * design.weights
        residuals = linear.residual * np.where(scale > 1e-8, scale, np.inf) ** -0.5
        return Shape.of(residuals, linear.n.astype(np.float64), linear.projection.subject_means)


class Tail(NamedTuple):
    """The correction of one path's tail, with an entry a mediator."""

    tested: Floats
    """The Student statistic that has the score's p-value, or NaN where the regression's own stands."""
    doubtful: Bools
    """Whether the shapes make the tail wrong, though the saddlepoint does not apply or was declined."""


class PathTail:
    """Corrects the tail of one path, with what all mediators share found once."""

    def __init__(self, choice: Tails, model: Model, path: Path) -> None:
        self.choice, self._path, self.independent = choice, path, model.design.independent
        self.evidence = _EVIDENCE
        self.counterpart: _Counterpart
        if isinstance(model.regression.response, MediatorResponse):
            self.counterpart = _Measured(model, path, is_response=False)
        elif isinstance(model.response, Linear):
            self.counterpart, self.evidence = (
                _Measured(model, path, is_response=True),
                _EVIDENCE_BESIDE_OUTCOME,
            )
        else:
            self.counterpart = _Modelled(model.under_null(path))

    def __call__(self, solution: Solution, mediators: MediatorShapes) -> Tail:
        linear, target, df = solution.linear, solution.index[self._path], solution.df(self._path)
        tail = Tail(np.full(len(df), np.nan), np.zeros(len(df), dtype=bool))
        forced = self.independent and self.choice == "saddlepoint"
        if not (at_risk := self.counterpart.can_mislead(linear, target) | forced).any():
            return tail
        crowded = self.independent and self.counterpart.crowded()
        if not self.independent:
            unusual = mediators.shape.skewed(self.evidence)
        else:
            unusual = mediators.shape.unusual(self.evidence) | forced | self.counterpart.uneven(linear)
        fitted = solution.reasons[target] == Reason.NONE
        if not (candidates := np.flatnonzero(at_risk & (unusual | crowded) & fitted)).size:
            return tail
        response = self.counterpart.response(linear)
        for rows in np.array_split(candidates, -(-len(candidates) // (4 * _ROWS))):
            pair = _Pair(linear, target, rows, response, self.counterpart)
            chosen = unusual[rows] & (forced | self._misleads(pair)) & np.isfinite(pair.score)
            if self.choice == "student" or not self.independent:
                tail.doubtful[rows] = chosen | crowded
                continue
            deviates = np.where(chosen, pair.deviates(chosen), pair.student() if crowded else np.nan)
            used = ~np.isnan(deviates)
            tail.tested[rows[used]] = np.copysign(
                student_statistic(deviates[used], df[rows[used]]), pair.score[used]
            )
        return tail

    def _misleads(self, pair: "_Pair") -> Bools:
        regressor, response = pair.shapes
        scale = pair.stretch / np.sqrt(pair.n)
        skewness, kurtosis = regressor.skewness * scale, regressor.kurtosis * scale**2
        if not self.independent:  # a sandwich is cautious under heavy tails, and twice as open to skewness
            return response.skewed(self.evidence) & (
                _distortion(2 * skewness * response.skewness, 0) > _MATTERS
            )
        return self.counterpart.misleads((skewness, response.skewness), (kurtosis, response.kurtosis))


class _Pair:
    """A regressor and the response, each less what the other regressors explain, for some mediators.

    An array has one row if they all share it.
    """

    def __init__(
        self,
        linear: LeastSquares,
        target: int,
        rows: _Rows,
        response: Floats | None,
        counterpart: "_Counterpart",
    ) -> None:
        if len(linear.terms) == 1 and linear.is_own(target):
            regressor = _take(linear.pieces[0], rows)
            response = _take(linear.response.residual if response is None else response, rows)
        else:
            regressor = _take(linear.loadings[target], rows)
            slopes = linear.estimates[target, rows] / np.vecdot(regressor, regressor)
            response = (
                linear.residual[rows] + slopes[:, None] * regressor
                if response is None
                else _take(response, rows)
            )
        self.n, self._df = linear.n[rows].astype(np.float64), linear.df[rows]
        self.stretch = self.n / (self._df + 1)
        product, present = np.vecdot(regressor, response), linear.projection.counts
        regressor, response, squares = counterpart.evened(
            regressor, response, None if present is None else present[rows]
        )
        self.score = product / np.sqrt(squares / (self._df + 1) * np.vecdot(regressor, regressor))
        self._values = regressor, response
        self.shapes = [Shape.of(values, self.n[: len(values)]) for values in self._values]

    def deviates(self, wanted: Bools) -> Floats:
        """The normal deviates that have the saddlepoint's p-values.

        Either variable could be the one that is drawn. Drawing repeats extreme values, as no
        permutation does, so it is the one with the lighter tails.
        """
        deviates, lighter = abs(self.score), self.shapes[0].kurtosis < self.shapes[1].kurtosis
        wanted = wanted & (deviates > CENTRE)
        for group, (fixed, drawn) in ((~lighter, self._values), (lighter, self._values[::-1])):
            members = np.flatnonzero(wanted & group)
            for rows in (members[start : start + _ROWS] for start in range(0, len(members), _ROWS)):
                values = _take(fixed, rows), _take(drawn, rows)
                deviates[rows] = normal_score(deviates[rows], *values, self.n[rows], self.stretch[rows])
        return np.asarray(deviates)

    def student(self) -> Floats:
        """The normal deviates of the score's own t statistics, which are exact for a normal mediator."""
        logs = -np.log1p(-np.minimum(self.score**2 / (self._df + 1), 1 - 1e-16))
        return np.asarray(np.sqrt((self._df - 0.5) * logs))


def _take(values: Floats, rows: _Rows) -> Floats:
    return values if len(values) == 1 else values[rows]


class _Counterpart(ABC):
    """The variable that a mediator is tested against. Its arrays have an entry for every complete subject."""

    def crowded(self) -> bool:
        """Whether the model has so many covariates that its statistic is too large for any mediator."""
        return False

    def uneven(self, linear: LeastSquares) -> bool:
        """Whether the model makes even a normal mediator act as one with heavy tails."""
        return False

    def evened(
        self, regressor: Floats, response: Floats, present: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """The two with the response's variance made equal across subjects, and its sum of squares."""
        return regressor, response, np.vecdot(response, response)

    @abstractmethod
    def can_mislead(self, linear: LeastSquares, target: int) -> Bools:
        """Whether any shape of a mediator could make the statistic's tail wrong."""

    @abstractmethod
    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether these shapes make the tail wrong.

        Each pair has the mediator's, scaled for n, and its own.
        """

    def response(self, linear: LeastSquares) -> Floats | None:
        """The residuals without the mediator, on each one's subjects, if not those of `linear`."""
        return None


class _Measured(_Counterpart):
    """A regressor or the response of a linear model, less what the other regressors explain of it."""

    def __init__(self, model: Model, path: Path, *, is_response: bool) -> None:
        self._roots, self._is_response = model.design.roots, is_response
        complete = model.design.basis.complete
        if is_response:
            residual = model.under_null(path).split_response.residual
        else:
            residual = complete.expand(model.design.target(path, model.rows)[None])
        self._unusual = self._looks_unusual(residual, complete)

    def _looks_unusual(self, residual: Floats, projection: Projection) -> Bools:
        present = projection.informative
        if self._roots is not None:
            residual = residual / np.where(self._roots > 0, self._roots, 1)
        n = present.sum(axis=1).astype(np.float64)
        centred = (residual - (residual.sum(axis=1) / n)[:, None]) * present
        return Shape.of(centred, n, projection.subject_means).unusual(_NOT_NORMAL)

    def can_mislead(self, linear: LeastSquares, target: int) -> Bools:
        """A gap in repeated measurements changes its subject's other deviations, and so the shape."""
        if linear.projection.shared or not linear.projection.basis.repeated:
            return self._unusual
        residual = linear.response.residual if self._is_response else linear.loadings[target]
        return self._looks_unusual(residual, linear.projection)

    def uneven(self, linear: LeastSquares) -> bool:
        """Whether subjects count unequally: with an interaction, the slope rests on some of them alone."""
        return len(linear.terms) > 1

    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether Student's tail is wrong.

        Where it is merely cautious, as with two equal groups, it is kept.
        """
        return _distortion(np.multiply(*skewness), np.multiply(*kurtosis)) > _MATTERS


class _Modelled(_Counterpart):
    """The outcome of a likelihood, as its scores in the model without the mediator.

    Those are y − μ in a generalized linear model, and the martingale residuals in Cox's.
    """

    def __init__(self, null: Model) -> None:
        self._model, self._basis, self._weights = null, null.design.basis, null.design.weights

    @cached_property
    def _null(self) -> tuple[Floats, Floats]:
        """The scores and the linear predictor. If the fit fails, every score is 0 and no p-value changes."""
        fitted = solve(self._model, []).fitted
        assert isinstance(fitted, Likelihood)
        found = np.concatenate([fitted.scores, fitted.predictor])
        scores, predictor = found if np.isfinite(found).all() else np.zeros_like(found)
        return scores, predictor

    def crowded(self) -> bool:
        """Whether there are too many covariates.

        The squared scores sum to about the number of events, where those are few.
        """
        size, n = self._basis.rank, int(self._basis.vectors.shape[1])
        return size >= _MANY_COLUMNS and size > _CROWDED * min(n, 4 * float(np.square(self._null[0]).sum()))

    @cached_property
    def _spread(self) -> tuple[Floats, Floats, Basis]:
        """Each score's standard deviation, in proportion; its part in the variance; the weighted regressors.

        They come from a smooth fit of the squared scores on the linear predictor, which serves every family.
        """
        squares, predictor = np.square(self._null[0]), self._null[1]
        powers = np.vander(np.tanh((predictor - predictor.mean()) / 2), 3)
        fitted = powers @ np.linalg.lstsq(powers, squares / (squares.mean() or 1), rcond=1e-6)[0]
        roots = np.sqrt(np.maximum(fitted, _LEAST_VARIANCE))
        basis = self._basis.reweighted(roots)
        # Subjects of large variance have more leverage. Allowing for it keeps the variance unbiased.
        slack = 1 - basis.complete.leverage[0]
        return roots, roots**2 * slack / slack.mean(), basis

    def evened(
        self, regressor: Floats, response: Floats, present: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        roots, parts, basis = self._spread
        projection = Projection(basis, present)
        used = projection.weigh(np.ones((1, len(roots))))
        n, even = used.sum(axis=1), response / roots
        even -= used * (even.sum(axis=1) / n)[:, None]
        squares = np.vecdot(response, response) * n / (used @ parts)
        return projection.split(regressor * roots).residual, even, squares

    def can_mislead(self, linear: LeastSquares, target: int) -> Bools:
        return np.ones(1, dtype=bool)

    def misleads(self, skewness: tuple[Floats, Floats], kurtosis: tuple[Floats, Floats]) -> Bools:
        """Whether the tail is wrong.

        A skewed regressor distorts Wald's statistic, whatever the scores' law.
        """
        third, fourth = (np.maximum(abs(pair[1]), _LEAST_SHAPE) for pair in (skewness, kurtosis))
        return _distortion(skewness[0] * third, kurtosis[0].clip(min=0) * fourth) > _MATTERS

    def response(self, linear: LeastSquares) -> Floats:
        projection = linear.projection
        scores = self._null[0][None] / (1 if self._weights is None else np.sqrt(self._weights))
        return scores if projection.shared else projection.split(projection.weigh(scores)).residual
