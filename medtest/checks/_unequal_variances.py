"""Unequal variances that make a classical standard error wrong.

A slope's true variance is the classical one times the mean of the errors' variances, weighted by the squared
regressor, over their plain mean. Between two groups of one size that ratio is 1, whatever their variances.
Whether it is beyond chance is judged as in Levene's test, by how the sizes of the two go together.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import FEW, Inspection, SeenBlock
from medtest.checks._skewed_counts import skewness_of_count
from medtest.models import Design
from medtest.models.families import Linear
from medtest.models.fitting import LeastSquares, Projection, Regression, Target
from medtest.models.tails import normal_score

_MOST_MEDIATORS, _MOST_CELLS = 256, 2**17  # of the sample that is looked at
_WRONG, _WRONG_IN_A_SCREEN = 1.3, 1.1  # ratios of variances; the second doubles the share of p below 1e-4
_LEVEL, _STRICT = 0.02, 0.001  # the first is for an error of a that is too small, outside a screen
_STRONG = 3.0


def measure(block: SeenBlock) -> tuple[Floats, Floats]:
    """The positions and the values of evenly spaced mediators."""
    most = np.clip(_MOST_CELLS // block.values.shape[1], FEW, _MOST_MEDIATORS)
    step = -(-block.mediators // most)
    rows = np.arange(-block.start % step, len(block.values), step)
    return block.start + rows, block.values[rows]


def notes(inspection: Inspection) -> Iterator[Note]:
    design, fit = inspection.design, inspection.fit
    if design.subjects is not None:  # deviations from a subject's mean are not exchangeable
        return
    positions, values = (np.concatenate(parts) for parts in zip(*inspection.measured(measure), strict=True))
    linear = isinstance(design.sample.outcome, Linear) and not skewness_of_count(inspection)
    checked = design.mediator.independent, design.outcome.independent and linear
    values = values[:, design.sample.rows[inspection.study.rows]]
    for path in np.flatnonzero(checked).tolist():
        # A strong b that is not linear makes the variances differ, but is no false discovery.
        rows = (fit.reason == "") & (abs(fit.zy) < _STRONG if path and len(fit) > FEW else True)
        if (kept := np.isin(positions, fit.keys.last[rows])).any():
            yield from _of_path(inspection, path, _model(design, path, values[kept]), positions[kept])


def _model(design: Design, path: int, values: Floats) -> LeastSquares:
    """The linear model of the first path or of the second, for these mediators."""
    side, present = (design.mediator, design.outcome)[path], ~np.isnan(values)
    values = np.where(present, values - np.nanmean(values, axis=1, keepdims=True), 0)
    values = side.weigh(values / abs(values).max(axis=1, keepdims=True))
    projection = Projection(side.basis, None if present.all() else 1.0 * present)
    if path == 0:
        return LeastSquares(
            Regression(projection, projection.split(values)), [side.target(-1)], present.sum(axis=1)
        )
    terms = [projection.split(values * modifier) for modifier in (*design.sample.modifiers, 1)]
    outcome = projection.split(projection.weigh(design.sample.outcome.values[None]))
    target = Target(np.zeros(len(side.basis.vectors)), design.sample.slope % len(terms))
    return LeastSquares(Regression(projection, outcome, terms), [target], present.sum(axis=1))


def _of_path(inspection: Inspection, path: int, model: LeastSquares, positions: Floats) -> Iterator[Note]:
    fit, screen = inspection.fit, len(inspection.study.mediators) > FEW
    regressor = np.broadcast_to(abs(model.loadings[0]), model.residual.shape)
    errors = abs(model.residual) / np.sqrt((1 - model.leverage).clip(min=1e-8))
    present = (regressor > 0) | (errors > 0)
    regressor, errors = (
        sizes / np.sqrt(np.vecdot(sizes, sizes) / present.sum(axis=1))[:, None]
        for sizes in (regressor, errors)
    )
    ratios = np.square(regressor * errors).sum(axis=1) / present.sum(axis=1)
    level = _STRICT if screen or path else _LEVEL
    wrong = abs(np.log(ratios)) > np.log(_WRONG)
    wrong[wrong] = _related(
        regressor[wrong], errors[wrong], present[wrong], ratios[wrong], level / len(ratios)
    )
    ratio, rows = float(np.nanmean(ratios)), np.ones(len(fit), dtype=bool)
    # Mediators are correlated, so their evidence is pooled for each subject, and not counted as independent.
    first, second = (
        np.nansum(sizes, axis=0)[None] / present.sum(axis=0).clip(min=1) for sizes in (regressor, errors)
    )
    # Among few, a true mediator is in the errors of the others' outcome models, so those are not pooled.
    pooled = abs(np.log(ratio)) > np.log(_WRONG_IN_A_SCREEN if screen else _WRONG)
    pooled &= screen or (path == 0 and len(ratios) > 1)
    if pooled and _related(first, second, present.any(axis=0)[None], np.array([ratio]), level)[0]:
        which = "the mediators, on average,"
    elif wrong.any():
        wrong &= (ratios > 1) == (ratios[wrong] > 1).any()
        ratio, rows = float(ratios[wrong].mean()), np.isin(fit.keys.last, positions[wrong])
        which = listing([inspection.study.mediators.names[index] for index in positions[wrong]], 3)
    else:
        return
    cause = "mediator's variance differs by exposure", "outcome's variance differs with the mediator"
    finding = (
        f"the {cause[path]}, so for {which} the standard error of {'ab'[path]} should be about "
        f"{ratio**0.5:.2f} times what it is"
    )
    remedy = f"use {Option('robust', True)}"
    if np.isnan(fit.saddlepoint[path, rows]).mean() < 0.5:
        remedy = f"the saddlepoint needs equal variances too, so transform what is skewed and {remedy}"
    yield Note("unequal-variances", finding, remedy, warning=screen and ratio > 1)


def _related(first: Floats, second: Floats, present: Bools, ratios: Floats, level: float) -> Bools:
    """Whether each pair of rows is correlated beyond chance, in the direction of its ratio."""
    n = present.sum(axis=1).astype(np.float64)
    first, second = ((sizes - (sizes.sum(axis=1) / n)[:, None]) * present for sizes in (first, second))
    scores = np.sign(ratios - 1) * np.vecdot(first, second)
    scores *= np.sqrt((n - 1) / (np.vecdot(first, first) * np.vecdot(second, second)))
    critical = -ndtri(np.where(ratios > 1, level, min(level, _STRICT)) / 2)
    for row in np.flatnonzero(scores > critical):
        rows = slice(row, row + 1)
        scores[rows] = normal_score(scores[rows], first[rows], second[rows], n[rows], np.ones(1))
    return np.asarray(scores > critical)
