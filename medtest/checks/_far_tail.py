"""Skewness and extreme values: where the saddlepoint gave the p-values, and where it cannot."""

from collections.abc import Iterator

import numpy as np

from lookup.inputs import Bools
from lookup.messages import Note, Option, listing
from medtest.checks._inspection import FEW, Inspection
from medtest.models import Estimates

_BY_CHANCE = 0.05  # of the mediators of a screen; far fewer normal ones than this look skewed


def notes(inspection: Inspection) -> Iterator[Note]:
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
