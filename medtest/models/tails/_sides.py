"""The tails of the paths in the mediator model and in the outcome model."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import cast

import numpy as np

from lookup.inputs import Floats
from medtest.models._sample import Sample
from medtest.models._side import Side
from medtest.models.errors import Spread
from medtest.models.families import Family, Linear
from medtest.models.fitting import Basis, Equation, LeastSquares
from medtest.models.tails._counterparts import Measured, Modelled
from medtest.models.tails._path import PathTail, Tail, subjects
from medtest.models.tails._shapes import Shape
from medtest.study import Tails


def regressor_tail(choice: Tails, side: Side, column: int = -1) -> PathTail:
    """The path to each mediator from one of the side's leading columns, by default the exposure."""
    residual = _unweighted(side, side.coefficients[column] @ side.basis.vectors)
    return PathTail(choice, Measured(residual, side.basis.absorbed), side.independent)


def outcome_tail(choice: Tails, side: Side, outcome: Family, column: int | None = None) -> PathTail:
    """The path from each mediator to the outcome. `column` is the mediator's, if the side holds it."""
    basis = side.basis if column is None else _without(side.basis, side.coefficients[column])
    independent = side.independent
    if not isinstance(outcome, Linear):
        return PathTail(choice, Modelled(outcome, basis, side.weights), independent)
    values = side.weigh(outcome.values)
    residual = _unweighted(side, values - basis.vectors @ values @ basis.vectors)
    # Against a skewed outcome, shapes too mild to be sure of in one mediator already double the tail.
    return PathTail(choice, Measured(residual, side.basis.absorbed), independent, evidence=2.2)


def mediator_shapes(side: Side, model: LeastSquares, rows: slice = slice(None)) -> Callable[[], Shape]:
    """The shapes of the mediator model's residuals, which no effect can change. They are found on first use.

    Each residual is studentized, lest an extreme value hide in a subject of high leverage.
    """

    @cache
    def shapes() -> Shape:
        slack = 1 - np.square(side.basis.vectors).sum(axis=0)
        scale = slack if side.weights is None else slack * side.weights
        residuals = model.residual[rows] * np.where(scale > 1e-8, scale, np.inf) ** -0.5
        return Shape.of(residuals, subjects(model)[rows], side.basis.absorbed)

    return shapes


def tails_together(
    sample: Sample, sides: Sequence[Side], models: Sequence[Equation], spreads: Sequence[Spread]
) -> Tail:
    """For mediators in one outcome model: of every target of that model, and then of the mediator models.

    `models` are the fits by least squares. The first target of the outcome model is the direct effect.
    """
    choice, (outcome, *mediators) = sample.options.tails, cast("Sequence[LeastSquares]", models)
    tails, shapes = [Tail(np.full(1, np.nan), np.zeros(1, dtype=bool))], []
    later = []
    for side, model, spread in zip(sides[1:], mediators, spreads[1:], strict=True):
        shapes += [mediator_shapes(side, model, slice(row, row + 1)) for row in range(len(model.df))]
        for target, df in enumerate(spread.df):
            tail = regressor_tail(choice, side, target - len(spread.df))
            later.append(tail(model, target, df, mediator_shapes(side, model)))
    for target, shape in enumerate(shapes, 1):
        tail = outcome_tail(choice, sides[0], sample.outcome, target - len(shapes) - 1)
        tails.append(tail(outcome, target, spreads[0].df[target], shape))
    return Tail(*map(np.concatenate, zip(*tails, *later, strict=True)))


def _unweighted(side: Side, values: Floats) -> Floats:
    return values if side.roots is None else values[side.roots > 0] / side.roots[side.roots > 0]


def _without(basis: Basis, direction: Floats) -> Basis:
    """What is orthogonal to one direction in the basis, by the reflection that takes it to the last row."""
    mirror = direction / np.linalg.norm(direction)
    mirror[-1] += np.copysign(1, mirror[-1])
    return Basis((basis.vectors - np.outer(mirror, mirror @ basis.vectors) / abs(mirror[-1]))[:-1])
