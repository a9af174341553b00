"""A measured outcome, by least squares."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lookup.messages import Option, listing
from medtest.models.families._base import Family, Fitted, Problem, Recorded
from medtest.models.families._words import binary_outcome


@dataclass(frozen=True)
class Linear(Family):
    name = "linear"

    counts: bool = False  # whether the data held whole numbers, none below 0

    @classmethod
    def read(cls, recorded: Recorded) -> Self:
        column = recorded.column
        if column.levels is None:
            centred = column.values - np.median(column.values)
            unit = float(abs(centred).max())
            counts = column.values.min() >= 0 and not (column.values % 1).any()
            return cls(centred / unit, unit, counts=bool(counts))
        if binary := binary_outcome(column, recorded.coding):
            return cls(binary[0], note=binary[1])
        raise ValueError(
            f"the outcome {column.name!r} has {len(column.levels):,} values ({listing(column.levels, 5)}); "
            "it must have numbers or exactly two levels, or ranked levels with "
            f"{Option('outcome_model', 'ordinal')}"
        )

    def fit(self, problem: Problem) -> Fitted:
        return Fitted(problem.linear, {}, np.zeros_like(problem.wanted))
