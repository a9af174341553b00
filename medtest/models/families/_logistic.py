"""A binary outcome, by logistic regression."""

from typing import Self

import numpy as np
from scipy.special import logit

from lookup.inputs import Bools, Floats
from lookup.messages import Option, listing
from medtest.models._block import Block
from medtest.models._reasons import Reason
from medtest.models.families._base import Recorded
from medtest.models.families._batched import Batched
from medtest.models.families._words import binary_outcome
from medtest.models.fitting import Derivatives, Linearization, Regressors


class Logistic(Batched):
    name = "logistic"
    scale = "log odds"
    caveat = "they are the log odds ratios of the natural effects only if the outcome is rare"
    multiplicative = True

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        if binary := binary_outcome(recorded.column, recorded.coding, certain=recorded.options.case_control):
            return cls(binary[0], note=binary[1])
        levels = recorded.column.as_levels().levels or ()
        raise ValueError(
            f"the outcome {recorded.column.name!r} has {len(levels):,} values ({listing(levels, 5)}); "
            f"{Option('outcome_model', cls.name)} needs exactly two levels"
        )

    @classmethod
    def of_mediators(cls, block: Block) -> tuple[Self, dict[Reason, Bools]]:
        """Mediators as responses, with 1 for the higher value. They are centred, so that one is above 0."""
        values = block.values
        ends = (values == values.max(axis=1, keepdims=True)) | (values == values.min(axis=1, keepdims=True))
        return cls((values > 0).astype(np.float64)), {Reason.NOT_BINARY: ends.sum(axis=1) < block.n}

    def guess(self) -> Floats:
        return np.asarray(logit(np.atleast_2d(self.values).mean(axis=1, keepdims=True)))

    def linearize(self, regressors: Regressors, predictor: Floats, further: Floats) -> Linearization:
        return self._parts(regressors, predictor)[0]

    def derivatives(self, regressors: Regressors, predictor: Floats, further: Floats) -> Derivatives:
        (slope, curvature, _), lean = self._parts(regressors, predictor)
        score, information = regressors.project(slope), regressors.grams(curvature)
        return Derivatives(score, information, curvature * lean, lambda: curvature * (1.5 * lean**2 - 0.5))

    def _parts(self, regressors: Regressors, predictor: Floats) -> tuple[Linearization, Floats]:
        """The derivatives, and 1 − 2p for each subject's chance p, written over `predictor`."""
        against = np.exp(predictor, out=predictor)
        against += 1
        np.reciprocal(against, out=against)
        chance = 1 - against
        local = Linearization(
            regressors.weigh(regressors.own(self.values) - chance), regressors.weigh(chance * against)
        )
        return local, np.subtract(against, chance, out=against)
