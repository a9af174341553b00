"""The regressors that all mediators share in one of the two models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models.errors import Classical, Errors
from medtest.models.fitting import Basis, Target


@dataclass(frozen=True)
class Side:
    """The regressors that one of the two models has for every mediator."""

    basis: Basis  # spans the intercept, the covariates and the leading columns, each times √weights
    coefficients: Floats  # takes coefficients on the basis to those of the leading columns
    kept: Bools  # whether each covariate column, and then each leading one, added to those before it
    weights: Floats | None  # their mean is 1 where they are not 0
    errors: Errors

    @cached_property
    def roots(self) -> Floats | None:
        return None if self.weights is None else np.sqrt(self.weights)

    @cached_property
    def unweighted(self) -> Basis:
        """The basis without the weights. A subject of weight 0 has the intercept alone."""
        if self.roots is None:
            return self.basis
        vectors = self.basis.vectors / np.where(self.roots > 0, self.roots, np.inf)
        vectors[0] = vectors[0].max()
        return Basis(vectors)

    @property
    def independent(self) -> bool:
        """Whether the rows' errors are taken to be independent and alike."""
        return isinstance(self.errors, Classical)

    def weigh(self, values: Floats) -> Floats:
        return values if self.roots is None else values * self.roots

    def target(self, column: int) -> Target:
        return Target(self.coefficients[column])
