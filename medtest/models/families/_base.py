"""The interface of a family of models."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

from lookup.inputs import Bools, Floats
from medtest.models._block import Block
from medtest.models._reasons import Reason
from medtest.models.fitting import Basis, Equation, LeastSquares
from medtest.study import Coding, Column, ModelOptions


class Recorded(NamedTuple):
    """The outcome as the data hold it."""

    column: Column
    columns: Mapping[Hashable, Column]  # each one that has a role, such as the event
    options: ModelOptions
    coding: Coding


class Problem(NamedTuple):
    """One equation, the outcome's or the mediator's, for each mediator of a block."""

    linear: LeastSquares  # the same regressions by least squares, with the rows multiplied by √weights
    basis: Basis  # the design, not so multiplied
    weights: Floats | None
    wanted: Bools  # the mediators with which nothing is wrong so far


class Fitted(NamedTuple):
    """The fitted equations, why some have no result, and where a covariate predicts subjects perfectly."""

    equation: Equation
    failures: dict[Reason, Bools]
    covariates_separate: Bools


@dataclass(frozen=True)
class Family(ABC):
    """A response, coded for its model. `values` has an entry a subject, or a row of them a mediator."""

    name: ClassVar[str]
    scale: ClassVar[str] = ""  # of b and the effects, if not the outcome's own
    caveat: ClassVar[str] = ""  # when the product is the natural indirect effect
    multiplicative: ClassVar[bool] = False  # whether the effects are logarithms of ratios of means
    has_proportion: ClassVar[bool] = True
    needs_sandwich: ClassVar[bool] = False

    values: Floats
    unit: float = 1.0  # by which the coefficients must be multiplied
    note: str = ""  # how it was coded

    @classmethod
    @abstractmethod
    def read(cls, recorded: Recorded) -> Self:
        """Code the outcome, or say why this model cannot be fitted to it."""

    @classmethod
    def of_mediators(cls, block: Block) -> tuple[Self, dict[Reason, Bools]]:
        """A block of mediators as the responses, and those to which this model cannot be fitted."""
        return cls(block.values), {}

    @abstractmethod
    def fit(self, problem: Problem) -> Fitted: ...

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[..., rows])
