"""Bystanders: mediators whose link to the outcome is explained by others that they correlate with."""

import numpy as np

from lookup.inputs import Bools, Floats
from medtest.models import Design
from medtest.screens.factors._models import outcome_residual, working_outcome
from medtest.screens.factors._outcome import Coordinates, choose, conditional_sizes, most_candidates
from medtest.screens.factors._residuals import Indices, read_at, residuals
from medtest.study import Mediators

_STANDS = 2.576  # the |z| of p = 0.01
_FALLS_TO = 0.75


def explained(given: Floats, alone: Floats) -> Bools:
    """Whether a second path's |z|, given the others, is neither significant nor close to what it is alone."""
    return np.asarray((given < _STANDS) & (given < _FALLS_TO * alone))


def bystanders_among(design: Design, source: Mediators, discoveries: Indices) -> Bools:
    """Chooses those that stand at 0.01 given one another, and tests the rest given them, by least squares.

    The discoveries come strongest first, since only so many can be chosen from.
    """
    if len(discoveries) < 2 or (outcome := working_outcome(design)) is None:
        return np.zeros(len(discoveries), dtype=bool)
    span = np.linalg.qr(design.outcome.unweighted.vectors.T)[0].T
    left, (size, subjects) = outcome_residual(design, outcome), span.shape
    space, equal = (
        Coordinates(np.empty((0, subjects)), np.empty(0), subjects - size - design.outcome.basis.absorbed),
        np.ones(subjects),
    )
    found: list[Bools] = []
    standing = np.empty((0, subjects))
    for start in range(0, len(discoveries), step := most_candidates(subjects)):
        values = residuals(
            read_at(source, discoveries[start : start + step], design.sample.rows), span
        ).values
        values = np.vstack([standing, design.absorb(values / abs(values).max(axis=1, keepdims=True))])
        chosen = (
            list(range(len(standing)))
            if start
            else choose(space, left, values, np.full(len(values), _STANDS))[0]
        )
        given, alone = (conditional_sizes(left, values, equal, others, space.df) for others in (chosen, []))
        given[chosen] = np.inf
        found.append(explained(given, alone)[len(standing) :])
        standing = values[chosen]
    return np.concatenate(found)
