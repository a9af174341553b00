"""What a check gets to see: blocks of mediators as they are fitted, and then the whole study and its fit."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note
from medtest.models import Design, Estimates, Fits, Sample, Subjects
from medtest.study import StudyData

Measured = TypeVar("Measured")

FEW = 20
"""Up to this many mediators are looked at one by one."""
MANY = 256
"""Among more mediators than this, some look odd by chance, and a check needs stronger evidence."""
BEYOND_CHANCE = 4.0
"""The number of standard errors beyond which a check takes a sign to be real."""


class Check(Protocol):
    def notes(self, inspection: "Inspection") -> Iterable[Note]:
        """The check's notes. One with `warning=True` is also given as a warning."""


class SeenBlock(NamedTuple):
    values: Floats
    """A mediator a row and a complete subject a column, with NaN where missing. Not to be changed or kept."""
    start: int
    """The position of its first mediator."""
    mediators: int
    """The number of mediators in the study."""
    sample: Sample


def _keep_some(block: SeenBlock) -> dict[int, Floats]:
    step = -(-block.mediators // FEW)
    return {
        block.start + row: block.values[row].copy()
        for row in range(-block.start % step, len(block.values), step)
    }


class Measurer:
    """Takes a block to each check's `measure`. It can be sent to another process."""

    def __init__(
        self,
        checks: Sequence[Check],
        sample: Sample,
        count: int,
        further: Sequence[Callable[[SeenBlock], object]] = (),
    ) -> None:
        self._measures = [
            _keep_some,
            *further,
            *filter(None, (getattr(check, "measure", None) for check in checks)),
        ]
        self._sample, self._count = sample, count

    def __call__(self, values: Floats, start: int) -> dict[object, object]:
        block = SeenBlock(values, start, self._count, self._sample)
        return {measure: measure(block) for measure in self._measures}


@dataclass(frozen=True)
class Inspection:
    study: StudyData
    fits: Fits
    fit: Estimates

    @property
    def design(self) -> Design:
        return self.fits.design

    def measured(self, measure: Callable[[SeenBlock], Measured]) -> list[Measured]:
        """What a check's `measure` gave for each block, in order."""
        return [block[measure] for block in self.fits.measured]

    @cached_property
    def kept(self) -> dict[int, Floats]:
        """By position, the values in the study's complete rows of up to `FEW` mediators spread evenly."""
        return {index: values for block in self.measured(_keep_some) for index, values in block.items()}

    @cached_property
    def some(self) -> list[tuple[Hashable, Floats]]:
        """The name and values, in the rows of `design`, of those in `kept` that were fitted."""
        fit, rows = self.fit, self.design.sample.rows[self.study.rows]
        kept = self.kept
        fitted = np.intersect1d(fit.keys.last[fit.reason == ""], list(kept))
        return [(self.study.mediators.names[index], kept[index][rows]) for index in fitted]

    @property
    def few(self) -> list[tuple[Hashable, Floats]]:
        """The same as `some` if there are at most `FEW` mediators, and else none."""
        return self.some if len(self.study.mediators) <= FEW else []

    def residual(self, values: Floats) -> Floats:
        """What the exposure and covariates leave of a variable, on a scale near 1; NaN where missing."""
        present = ~np.isnan(values)
        columns = self.design.outcome.unweighted.vectors.T[present]
        known = values[present] - values[present].mean()
        if (subjects := self.design.sample.subjects) is not None:
            known = Subjects(subjects[present]).deviations(known)
        known /= abs(known).max() or 1
        residual = np.full_like(values, np.nan)
        residual[present] = known - columns @ np.linalg.lstsq(columns, known)[0]
        return residual

    @cached_property
    def residuals(self) -> list[tuple[Hashable, Floats]]:
        """The `residual` of each mediator in `few`."""
        return [(name, self.residual(values)) for name, values in self.few]
