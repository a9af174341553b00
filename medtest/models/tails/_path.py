"""The statistic that is tested for one path: the regression's own, or one from the saddlepoint."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.models.fitting import LeastSquares
from medtest.models.tails._counterparts import Counterpart
from medtest.models.tails._saddlepoint import CENTRE, normal_score
from medtest.models.tails._shapes import MATTERS, Shape, distortion
from medtest.models.tails._student import student_statistic
from medtest.study import Tails

_ROWS = 128  # at a time, so that the saddlepoint's arrays stay in the cache

_Rows = NDArray[np.intp]


class Tail(NamedTuple):
    """The correction of one path's tail, with an entry a mediator."""

    tested: Floats
    """The Student statistic that has the score's p-value, or NaN where the regression's own stands."""
    doubtful: Bools
    """Whether the shapes make the tail wrong, though the saddlepoint does not apply or was declined."""


@dataclass(frozen=True)
class PathTail:
    """Corrects the tail of one path, with what all mediators share found once."""

    choice: Tails
    counterpart: Counterpart
    independent: bool
    """Whether the errors are taken to be independent and alike, as the saddlepoint needs."""
    evidence: float = 2.8
    """A mediator looks normal within this many standard errors, as over 99 normal ones in 100 do."""

    def __call__(self, linear: LeastSquares, target: int, df: Floats, shape: Callable[[], Shape]) -> Tail:
        """Correct a block, given its least squares fit, the statistics' `df` and the mediators' `shape`."""
        tail = Tail(np.full(len(df), np.nan), np.zeros(len(df), dtype=bool))
        forced = self.independent and self.choice == "saddlepoint"
        if not (forced or self.counterpart.can_mislead()):
            return tail
        crowded = self.independent and self.counterpart.crowded()
        if not self.independent:
            unusual = shape().skewed(self.evidence)
        else:
            unusual = shape().unusual(self.evidence) | forced | self.counterpart.uneven(linear)
        if not (candidates := np.flatnonzero((unusual | crowded) & (df >= 1))).size:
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
                distortion(2 * skewness * response.skewness, 0) > MATTERS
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
        counterpart: Counterpart,
    ) -> None:
        fit = linear.regression
        if len(fit.pieces) == 1 and linear.targets[target].term == 0:
            regressor, response = (
                _take(fit.pieces[0], rows),
                fit.response.residual if response is None else response,
            )
            response = _take(response, rows)
        else:
            regressor = _take(linear.loadings[target], rows)
            slopes = linear.estimates[target, rows] / np.vecdot(regressor, regressor)
            response = (
                linear.residual[rows] + slopes[:, None] * regressor
                if response is None
                else _take(response, rows)
            )
        self.n, self._df = subjects(linear)[rows], linear.df[rows]
        self.stretch = self.n / (self._df + 1)
        product, present = np.vecdot(regressor, response), fit.projection.present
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


def subjects(linear: LeastSquares) -> Floats:
    """The number of subjects in each regression."""
    return np.asarray(
        linear.df + linear.regression.projection.rank + np.sum(linear.regression.estimable, axis=0)
    )


def _take(values: Floats, rows: _Rows) -> Floats:
    return values if len(values) == 1 else values[rows]
