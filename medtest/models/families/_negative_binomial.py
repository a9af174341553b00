"""A count whose variance is μ + κμ², with κ estimated for each mediator."""

from typing import Self

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Option
from medtest.models.families._base import Recorded
from medtest.models.families._one_by_one import Candidate, OneByOne
from medtest.models.families._poisson import Poisson
from medtest.models.fitting import Basis, Regressors, maximize

_POISSON_ENOUGH = 0.01  # an excess of variance below this share is too near the edge, κ = 0, to estimate


class NegativeBinomial(OneByOne):
    name = "negative-binomial"
    scale = Poisson.scale
    caveat = Poisson.caveat
    multiplicative = True

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        column = recorded.column
        wrong = (column.values < 0) | (column.values % 1 != 0)
        if column.levels or wrong.any():
            found = column.levels[0] if column.levels else float(column.values[wrong][0])
            raise ValueError(
                f"{Option('outcome_model', cls.name)} needs whole numbers, none below 0, but the outcome "
                f"{column.name!r} has {found!r}; for rates use {Option('outcome_model', 'poisson')}"
            )
        return cls(column.values)

    def candidate(self, values: Floats, design: Floats, weights: Floats) -> Candidate:
        from statsmodels.discrete import discrete_model

        poisson, root = Poisson(values), np.sqrt(weights.sum())
        regressors = Regressors(Basis(design.T / root), [], weights[None], 1)
        first = root * poisson.intercept() * np.eye(design.shape[1])[0]
        start = (
            maximize(poisson.derivatives, regressors, first, np.ones(1, dtype=bool)).coefficients[0] / root
        )
        mean = np.exp(design @ start)
        excess = weights @ ((values - mean) ** 2 - values)
        if excess < _POISSON_ENOUGH * (weights @ mean):
            return Candidate(discrete_model.Poisson(values, design, check_rank=False).loglikeobs, start)
        model = discrete_model.NegativeBinomialP(values, design, p=2, check_rank=False)
        return Candidate(
            lambda parameters: model.loglikeobs(np.append(parameters[:-1], np.exp(parameters[-1]))),
            np.append(start, np.log(excess / (weights @ mean**2))),
        )
