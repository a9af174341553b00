"""What the effects need to know of each block of mediators as it is fitted."""

from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.checks import SeenBlock
from medtest.models import Design, Sample

_GLANCE = 8


class Measures(NamedTuple):
    binary: Bools
    """Has two values, and a model in which a·b is not the indirect effect."""
    centre: Floats
    unit: Floats
    """These two standardize it. They are 0 and 1 unless that was asked for."""

    @classmethod
    def joined(cls, parts: list["Measures"]) -> "Measures":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def scores(self, position: int, values: Floats) -> Floats:
        return np.asarray((values - self.centre[position]) / self.unit[position])


def measure(block: SeenBlock) -> Measures:
    sample, count = block.sample, len(block.values)
    binary = np.zeros(count, dtype=bool)
    if sample.outcome.multiplicative or has_logistic_mediators(sample):
        binary = two_valued(block.values)
    if not sample.options.standardize:
        return Measures(binary, np.broadcast_to(0.0, count), np.broadcast_to(1.0, count))
    return Measures(binary, *moments(block.values, sample))


def has_logistic_mediators(sample: Sample) -> bool:
    return sample.options.mediator_model == "logistic"


def two_valued(values: Floats) -> Bools:
    """Whether each row has just two values besides NaN. A few subjects are enough to rule out most."""

    def within_two(part: Floats) -> Bools:
        low, high = (extreme.reduce(part, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
        return np.asarray(~((part > low) & (part < high)).any(axis=1))

    found = within_two(values[:, :_GLANCE])
    found[found] = within_two(values[found])
    return found


def moments(values: Floats, sample: Sample) -> tuple[Floats, Floats]:
    """Each row's mean and standard deviation in the population that was sampled; 0 and 1 if it is binary."""
    present, weights = (
        ~np.isnan(values),
        Design(sample).mediator.weights if sample.options.case_control else sample.weights,
    )
    shares = present * (1.0 if weights is None else weights)
    shares /= shares.sum(axis=1, keepdims=True)
    means = np.vecdot(shares, np.where(present, values, 0))
    squares = np.vecdot(shares, np.where(present, values - means[:, None], 0) ** 2)
    binary = two_valued(values)
    return np.where(binary, 0, means), np.where(binary, 1, np.sqrt(squares / (1 - np.vecdot(shares, shares))))
