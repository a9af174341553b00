"""A count or a rate, by Poisson regression. Its sandwich errors hold whatever the variance is."""

from typing import Self

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Option, listing
from medtest.models.families._base import Recorded, two_levels
from medtest.models.families._batched import Generalized
from medtest.models.fitting import Linearization, Regressors

_LARGEST_LOG = 300.0  # keeps the mean of an absent subject finite, so that a weight of 0 removes it


class Poisson(Generalized):
    name = "poisson"
    scale = "log rate ratios"
    caveat = "they are those of the natural effects if the exposure only shifts the mediator's distribution"
    multiplicative = True
    needs_sandwich = True

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        column = recorded.column
        if column.levels is None and column.values.min() >= 0:
            return cls(column.values)
        if column.levels and (binary := two_levels(column, recorded.coding)):
            return cls(binary[0], note=binary[1])
        found = listing(column.levels, 5) if column.levels else f"{column.values.min():g}"
        raise ValueError(
            f"{Option('outcome_model', cls.name)} needs counts, none below 0, but the outcome "
            f"{column.name!r} has {found}"
        )

    def intercept(self) -> float:
        return float(np.log(self.values.mean()))

    def linearize(self, regressors: Regressors, predictor: Floats) -> Linearization:
        if regressors.weights is not None:
            np.minimum(predictor, _LARGEST_LOG, out=predictor)
        mean = np.exp(predictor, out=predictor)
        return Linearization(regressors.weigh(self.values - mean), regressors.weigh(mean))
