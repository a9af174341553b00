"""What a check gets to see: blocks of mediators as they are fitted, and then the whole study and its fit."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note
from medtest.caching import cached_property
from medtest.models import (
    Estimates,
    MediatorBlock,
    MediatorResponse,
    Plan,
    Regression,
    Sample,
    SolvedRoutes,
    solve,
)
from medtest.study import ModelOptions, StudyData

Measured = TypeVar("Measured")

FEW = 20
"""Up to this many mediators are looked at one by one."""
MANY = 256
"""Among more mediators than this, some look odd by chance, and a check needs stronger evidence."""
BEYOND_CHANCE = 4.0
"""The number of standard errors beyond which a check takes a sign to be real."""


class SeenBlock(NamedTuple):
    """A block of mediators just before it is fitted."""

    values: Floats
    """A mediator a row and a complete subject a column, with NaN where missing. Not to be changed or kept."""
    start: int
    """The position of its first mediator."""
    mediators: int
    """The number of mediators in the study."""
    options: ModelOptions
    plan: Plan

    def evenly_spaced(self, most: int) -> dict[int, Floats]:
        """By position, this block's share of at most so many mediators that are spread over the study."""
        step = -(-self.mediators // most)
        rows = range(-self.start % step, len(self.values), step)
        return {self.start + row: self.values[row].copy() for row in rows}


class Check(NamedTuple):
    """A check of the data. A note with `warning=True` is also given as a warning."""

    notes: Callable[["Inspection"], Iterable[Note]]
    measure: Callable[[SeenBlock], object] | None = None
    """What it needs to know of every block, so that no mediator is read twice."""


def _keep_some(block: SeenBlock) -> dict[int, Floats]:
    return block.evenly_spaced(FEW)


class Measurer:
    """Takes each block to some measures. It can be sent to another process."""

    def __init__(
        self, measures: Iterable[Callable[[SeenBlock], object] | None], study: StudyData, plan: Plan
    ) -> None:
        self._measures = [_keep_some, *filter(None, measures)]
        self._context = len(study.mediators), study.options, plan

    def __call__(self, values: Floats, start: int) -> dict[object, object]:
        block = SeenBlock(values, start, *self._context)
        return {measure: measure(block) for measure in self._measures}

    @staticmethod
    def results(solved: SolvedRoutes, measure: Callable[[SeenBlock], Measured]) -> list[Measured]:
        """What a measure gave for each block, in order."""
        return [block[measure] for block in cast("Sequence[dict[object, Measured]]", solved.observed)]


@dataclass(frozen=True)
class Inspection:
    """A study, with its fit and what was measured of its mediators on the way."""

    study: StudyData
    solved: SolvedRoutes
    fit: Estimates

    @property
    def plan(self) -> Plan:
        """The plan of each mediator alone, without any hidden factors."""
        return self.solved.plan.basic

    @property
    def sample(self) -> Sample:
        """The rows that were fitted; with imputations, those of one copy."""
        return self.solved.sample

    @cached_property
    def rows(self) -> Bools:
        """The rows of `sample` among all those of the data."""
        rows = self.study.rows.copy()
        rows[rows] = self.sample.rows
        return rows

    def measured(self, measure: Callable[[SeenBlock], Measured]) -> list[Measured]:
        return Measurer.results(self.solved, measure)

    @cached_property
    def seen(self) -> dict[int, Floats]:
        """By position, the values in the study's complete rows of up to `FEW` evenly spread mediators."""
        return {index: values for block in self.measured(_keep_some) for index, values in block.items()}

    @cached_property
    def some(self) -> list[tuple[Hashable, Floats]]:
        """The name and the values, in the rows of `sample`, of those in `seen` that were fitted."""
        fitted = np.intersect1d(self.fit.keys.last[self.fit.reason == ""], list(self.seen))
        return [(self.study.mediators.names[index], self.seen[index][self.sample.rows]) for index in fitted]

    @property
    def few(self) -> list[tuple[Hashable, Floats]]:
        """The same as `some` if there are at most `FEW` mediators, and else none."""
        return self.some if len(self.study.mediators) <= FEW else []

    def residuals(self, variables: Floats) -> Floats:
        """Each row's residuals on the exposure and the outcome's covariates, by ordinary least squares.

        They are NaN where the row is, and a row of extreme size is rescaled.
        """
        block = MediatorBlock(variables.copy())
        residuals = solve(self.sample.model(self._unweighted), [], block).linear.residual
        return np.where(np.isnan(variables), np.nan, residuals)

    @cached_property
    def _unweighted(self) -> Regression:
        outcome = self.plan.outcome_model.without_mediators()
        return replace(outcome, response=MediatorResponse(), weights=None, clusters=None)
