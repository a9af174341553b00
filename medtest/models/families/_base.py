"""The interface of an outcome model."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models._reasons import Reason
from medtest.models.fitting import Basis, Equation, LeastSquares
from medtest.study import Coding, Column


class Recorded(NamedTuple):
    """The outcome as the data hold it."""

    column: Column
    event: Column | None
    order: (
        Sequence[Hashable] | None
    )  # its levels from the lowest, if they were given or the type declares them
    coding: Coding


class Problem(NamedTuple):
    """The outcome models of a block of mediators."""

    linear: LeastSquares  # the same regressions by least squares, with the rows multiplied by √weights
    basis: Basis  # the design, not so multiplied
    weights: Floats | None
    wanted: Bools  # the mediators with which nothing is wrong so far


class Fitted(NamedTuple):
    equation: Equation
    failures: dict[Reason, Bools]
    covariates_separate: Bools


@dataclass(frozen=True)
class Family(ABC):
    """An outcome, coded for its model, with one entry of `values` a subject."""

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

    @abstractmethod
    def fit(self, problem: Problem) -> Fitted: ...

    def take(self, rows: Bools) -> Self:
        return replace(self, values=self.values[rows])


def two_levels(column: Column, coding: Coding) -> tuple[Floats, str] | None:
    """A column of two values as 0 and 1, with the words for which is which."""
    if column.levels is None and len(np.unique(column.values)) != 2:
        return None
    coded = column.as_levels()
    if len(levels := coded.levels or ()) != 2:
        return None
    low = coding.choose_reference(coded)
    note = f"the outcome is 1 where {column.name} is {levels[1 - low]!r}, and 0 where it is {levels[low]!r}"
    return np.abs(coded.values - low), note
