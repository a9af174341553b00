"""A count or a rate, by Poisson regression. Its sandwich errors hold whatever the variance is."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.models.families._base import Recorded
from medtest.models.families._batched import Batched, exponential
from medtest.models.families._words import binary_outcome
from medtest.models.fitting import Derivatives, Linearization, Regressors


@dataclass(frozen=True)
class Poisson(Batched):
    name: ClassVar[str] = "poisson"
    scale = "log rate ratios"
    caveat = "they are those of the natural effects if the exposure only shifts the mediator's distribution"
    multiplicative = True
    needs_sandwich: ClassVar[bool] = True

    offset: Floats | None = None  # the logarithm of person-time

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        column = recorded.column
        if column.levels is None and column.values.min() >= 0:
            return cls(column.values)._over_time(recorded)
        if column.levels and (binary := binary_outcome(column, recorded.coding)):
            return cls(binary[0], note=binary[1])._over_time(recorded)
        found = listing(column.levels, 5) if column.levels else f"{column.values.min():g}"
        raise ValueError(
            f"{Option('outcome_model', cls.name)} needs counts, none below 0, but the outcome "
            f"{column.name!r} has {found}"
        )

    def _over_time(self, recorded: Recorded) -> Self:
        """The outcome with the offset of the person-time, if there is any."""
        if recorded.options.person_time is None:
            return self
        time = recorded.columns[recorded.options.person_time]
        if time.levels is not None or time.values.min() <= 0:
            found = listing(time.levels, 3) if time.levels else f"{time.values.min():g}"
            raise ValueError(
                f"{Option('person_time', time.name)} must be each subject's time at risk, above 0 and not "
                f"its logarithm, but it has {found}; leave out subjects who were never at risk"
            )
        return replace(self, offset=np.log(time.values) - np.log(time.values.max()))

    def take(self, rows: Bools) -> Self:
        return replace(super().take(rows), offset=None if self.offset is None else self.offset[rows])

    def guess(self) -> Floats:
        time = 1 if self.offset is None else np.exp(self.offset).mean()
        return np.asarray(np.log(np.atleast_2d(self.values).mean(axis=1, keepdims=True) / time))

    def mean(self, regressors: Regressors, predictor: Floats) -> Floats:
        """The expected counts, written over `predictor`."""
        if self.offset is not None:
            predictor += self.offset
        return exponential(regressors, predictor)

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        slope, curvature, _ = self.linearize(regressors, predictor, further)
        return Derivatives(
            regressors.project(slope), regressors.grams(curvature), curvature, lambda: curvature
        )

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        mean = self.mean(regressors, predictor)
        return Linearization(regressors.weigh(regressors.own(self.values) - mean), regressors.weigh(mean))
