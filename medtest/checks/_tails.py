"""Checks of what can make a small p-value wrong: skewness, extreme values and unequal variances."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import FEW, Inspection, SeenBlock
from medtest.checks._model import skewness_of_count
from medtest.models import Estimates, MediatorBlock, normal_score, solve
from medtest.models.families import Linear
from medtest.models.fitting import LeastSquares

_BY_CHANCE = 0.05  # of the mediators of a screen; far fewer normal ones than this look skewed

_MOST_MEDIATORS, _MOST_CELLS = 256, 2**17  # of the sample that is looked at
_WRONG, _WRONG_IN_A_SCREEN = 1.3, 1.1  # ratios of variances; the second doubles the share of p below 1e-4
_LEVEL, _STRICT = 0.02, 0.001  # the first is for an error of a that is too small, outside a screen
_STRONG = 3.0


def far_tail(inspection: Inspection) -> Iterator[Note]:
    """Skewness and extreme values: where the saddlepoint gave the p-values, and where it cannot."""
    fit = inspection.fit
    fitted = fit.reason == ""
    if (touched := ~np.asarray(np.isnan(fit.saddlepoint).all(axis=0))).any():
        yield Note(
            "saddlepoint",
            f"the p-values of {_counted(fit, touched)} come from the saddlepoint approximation, "
            + (
                "as asked"
                if fit.options.tails == "saddlepoint"
                else "since skewness, extreme values or many covariates make the usual ones wrong in the tail"
            )
            + "; pvalue_x and pvalue_y were tested, not zx and zy",
        )
        yield from _intervals(fit)
    doubtful = inspection.fit.doubtful_tail & fitted
    screen = len(fit) > FEW
    if doubtful.sum() <= screen * _BY_CHANCE * fitted.sum():
        return
    if fit.options.tails != "student":
        yield Note(
            "doubtful-tail",
            f"skewness can make the small p-values of {_counted(fit, doubtful)} too small, and the "
            "saddlepoint approximation does not apply to robust, weighted or clustered errors",
            f"consider {Option('transform', 'rank')}",
            warning=screen,
        )
    elif screen:
        finding = f"skewness or extreme values make the small p-values of {_counted(fit, doubtful)} wrong"
        yield Note("doubtful-tail", finding, f"leave out {Option('tails', 'student')}")


def _intervals(fit: Estimates) -> Iterator[Note]:
    own, tested = (~np.asarray(paths.any(axis=0)) for paths in fit.insignificant)
    if (widened := own & ~tested).any():
        yield Note(
            "interval-widened",
            f"the interval was widened to agree with the p-values for {_counted(fit, widened)}",
        )
    if (cautious := tested & ~own).any():
        yield Note(
            "interval-cautious",
            f"the interval includes 0 for {_counted(fit, cautious)} though each path is significant, since "
            "intervals rest on the standard errors, which are more cautious here",
        )


def _counted(fit: Estimates, rows: Bools) -> str:
    return f"{rows.sum():,} of {len(fit):,} mediators ({listing(fit.names[rows].tolist(), 3)})"


def sample_mediators(block: SeenBlock) -> dict[int, Floats]:
    return block.evenly_spaced(int(np.clip(_MOST_CELLS // block.values.shape[1], FEW, _MOST_MEDIATORS)))


def unequal_variances(inspection: Inspection) -> Iterator[Note]:
    """Unequal variances that make a classical standard error wrong.

    A slope's true variance is the classical one times the mean of the errors' variances, weighted by the
    squared regressor, over their plain mean. Between two groups of one size that ratio is 1, whatever their
    variances. Whether it is beyond chance is judged as in Levene's test, by how the sizes of the two go
    together.
    """
    plan, sample, fit = inspection.plan, inspection.sample, inspection.fit
    if plan.outcome_model.subjects is not None:  # deviations from a subject's mean are not exchangeable
        return
    seen = {
        index: values for block in inspection.measured(sample_mediators) for index, values in block.items()
    }
    positions, values = np.array(list(seen)), np.array(list(seen.values()))[:, sample.rows]
    linear = isinstance(plan.outcome, Linear) and not skewness_of_count(inspection)
    for number, path in enumerate(plan.comparisons[0].routes[0].paths[: 1 + linear]):
        # A strong b that is not linear makes the variances differ, but is no false discovery.
        rows = (fit.reason == "") & (abs(fit.zy) < _STRONG if number and len(fit) > FEW else True)
        model, kept = sample.model(path.regression), np.isin(positions, fit.keys.last[rows])
        kept &= (fit.reason[fit.keys.contrast == 0] == "")[positions]  # in the comparison that is looked at
        if model.design.independent and kept.any():
            yield from _variances_of_path(
                inspection, number, solve(model, [path], MediatorBlock(values[kept])).linear, positions[kept]
            )


def _variances_of_path(
    inspection: Inspection, path: int, model: LeastSquares, positions: NDArray[np.intp]
) -> Iterator[Note]:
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
