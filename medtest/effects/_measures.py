"""What the effects need to know of each mediator: whether it has two values, and its standard deviation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note
from medtest.checks import SeenBlock
from medtest.models import Moderated, Plan, Units
from medtest.models.families import Linear, Logistic
from medtest.study import ModelOptions, StudyData

_FIRST_LOOK = 8  # this many subjects are enough to show that most mediators have over two values


class Measures(NamedTuple):
    """An entry for each mediator."""

    two_valued: Bools
    """Whether it has two values, and a model in which a·b is therefore not the indirect effect."""
    centre: Floats
    unit: Floats
    """These two standardize it. They are 0 and 1 unless that was asked for."""

    @classmethod
    def joined(cls, parts: list["Measures"]) -> "Measures":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def standardized(self, position: int, values: Floats) -> Floats:
        return np.asarray((values - self.centre[position]) / self.unit[position])


def measure(block: SeenBlock) -> Measures:
    plan, count = block.plan, len(block.values)
    two_valued = np.zeros(count, dtype=bool)
    if plan.outcome.multiplicative or plan.mediator_model.family is Logistic:
        two_valued = _has_two_values(block.values)
    if not block.options.standardize:
        return Measures(two_valued, np.broadcast_to(0.0, count), np.broadcast_to(1.0, count))
    return Measures(two_valued, *_moments(block.values, plan))


def _has_two_values(values: Floats) -> Bools:
    """Whether each row has at most two values besides NaN."""

    def at_most_two(part: Floats) -> Bools:
        low, high = (extreme.reduce(part, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
        return np.asarray(~((part > low) & (part < high)).any(axis=1))

    candidates = at_most_two(values[:, :_FIRST_LOOK])
    candidates[candidates] = at_most_two(values[candidates])
    return candidates


def _moments(values: Floats, plan: Plan) -> tuple[Floats, Floats]:
    """Each row's mean and standard deviation in the population that was sampled; 0 and 1 if it is binary."""
    present, weights = ~np.isnan(values), plan.mediator_model.weights
    shares = present * (1.0 if weights is None else weights.among())
    shares /= shares.sum(axis=1, keepdims=True)
    means = np.vecdot(shares, np.where(present, values, 0))
    squares = np.vecdot(shares, np.where(present, values - means[:, None], 0) ** 2)
    binary = _has_two_values(values)
    return np.where(binary, 0, means), np.where(binary, 1, np.sqrt(squares / (1 - np.vecdot(shares, shares))))


def standard_units(study: StudyData, plan: Plan, measures: Measures) -> Units | None:
    """The units of the estimates, if they are to be standardized. No statistic or check depends on them.

    A variable keeps its own if it has two values, a stated contrast, or a model that is not linear.
    """
    if not study.options.standardize:
        return None
    outcome, exposure = plan.outcome, plan.exposure[-1].column()
    of_exposure, of_outcome = _moments(np.array([exposure, outcome.values]), plan)[1].tolist()
    measured = isinstance(outcome, Linear) and len(np.unique(outcome.values)) > 2
    return Units(
        of_exposure if plan.per_unit else 1.0, measures.unit, of_outcome * outcome.unit if measured else 1.0
    )


def standardized_study(study: StudyData, plan: Plan, units: Units) -> StudyData:
    """The study in those units, with its covariates standardized too, but not its mediators.

    A moderator keeps its units. The exposure then keeps its origin, and so do their products.
    """
    options, columns = study.options, dict(study.columns)
    names = [name for name in options.all_covariates if columns[name].levels is None]
    names += [options.exposure] * (units.exposure != 1) + [options.outcome] * (units.outcome != 1)
    for name in names:
        mean, deviation = _moments(columns[name].values[None, study.rows], plan)
        centred = not (name == options.exposure and isinstance(plan.comparisons[0].key, Moderated))
        columns[name] = replace(columns[name], values=(columns[name].values - mean * centred) / deviation)
    return replace(study, columns=columns)


def note_on_units(options: ModelOptions, units: Units) -> Note:
    named = ((options.exposure, units.exposure), (options.outcome, units.outcome))
    scaled = [str(name) for name, unit in named if unit != 1]
    if (units.mediators != 1).any():
        scaled.append("the mediators" + " with more than two values" * bool((units.mediators == 1).any()))
    finding = f"the estimates are in standard deviations of {', '.join(scaled)}"
    return Note("standardized", finding if scaled else "no variable is measured, so none is standardized")
