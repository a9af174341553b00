"""What a fitted regression tells the standard errors, whatever its model."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lookup.inputs import Floats


class Target(NamedTuple):
    """A coefficient to report: loadings on those of the shared basis, or that of a mediator's own term."""

    design: Floats
    term: int | None = None


class Equation(ABC):
    """One regression for each of J mediators, on n subjects, with T targets.

    Near its solution any fit is a weighted least squares fit, in which subject i moves target t by
    `loadings[t][:, i] * residual[:, i]`. An axis of mediators has length 1 where they all share its values.
    """

    estimates: Floats  # T × J
    df: Floats  # J; inf where the statistics are taken as normal

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """T × T × J, if the model is right."""

    @property
    @abstractmethod
    def residual(self) -> Floats:
        """J × n."""

    @property
    @abstractmethod
    def loadings(self) -> list[Floats]:
        """J × n for each target."""

    @property
    @abstractmethod
    def leverage(self) -> Floats:
        """J × n."""

    @property
    @abstractmethod
    def orthonormal(self) -> Floats:
        """J × k × n: orthonormal rows that span the k weighted regressors."""

    def hat_squares(self, values: Floats) -> Floats:
        """Σ aᵢ·aⱼ·Hᵢⱼ² over all pairs of subjects, for the hat matrix H and each row a of `values`."""
        rows = self.orthonormal
        return np.asarray(np.square(rows * values[:, None] @ rows.mT).sum(axis=(1, 2)))

    @property
    def excess(self) -> list[Floats]:
        """Where a subject also acts through risk sets or further parameters, the rest of its influence."""
        return []
