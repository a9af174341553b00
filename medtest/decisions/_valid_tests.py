"""Testing a fit: each row gets the test that was asked for, unless that test would not be valid for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lookup.inference import Override
from lookup.inputs import Bools
from lookup.messages import Note, Option, listing, warn
from lookup.methods import DEFAULT_METHOD
from medtest.checks import Discreteness
from medtest.decisions._decisions import Decisions, WithDecisions, decide
from medtest.models import Estimates
from medtest.options import DecisionOptions
from medtest.screens import ScreenResult

_COHERENT = ("joint", "sobel")
"""The methods that need neither continuous nor independent statistics."""
_MOST_DEPENDENT_IN_A_SCREEN = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestedFit(WithDecisions):
    """Estimates, with a decision for each row."""

    fit: Estimates
    decisions: Decisions
    tests_used: NDArray[np.object_]

    def _row_names(self, rows: NDArray[np.intp]) -> list[str]:
        return [self.fit.keys.title(row) for row in rows.tolist()]


def decide_fit(
    fit: Estimates, discreteness: Discreteness, options: DecisionOptions, *, adjusted: bool = False
) -> tuple[TestedFit, list[Note]]:
    """The decisions, and notes on the rows that got another test.

    Statistics that were `adjusted` for hidden factors are corrected for inflation too, by default.
    """
    if adjusted and options.inflation is None:
        options = options.replace(inflation="estimate")
    fitted, notes = fit.reason == "", list(_few_values(fit, discreteness.rough))
    dependent = fit.dependent & fitted
    if options.screen and (why := _against_a_screen(fit, dependent.sum() / max(fitted.sum(), 1))):
        options = options.replace(screen=None, correction="bh" if options.screen == "fdr" else "bonferroni")
        instead = Option("correction", options.correction)
        finding = f"a screen needs {why} to be independent, so the rows were tested with {instead}"
        notes.append(warn(Note("no-screen", finding, f"give that in place of {Option('screen')}")))
    overrides: list[Override] = []
    for note, override in _changes(fit, discreteness, dependent, options):
        overrides += filter(None, [override])
        # Beside a screen, which has its own cautions, the other tests serve only the comparison.
        if not options.screen:
            notes.append(warn(note) if note.warning else note)
    decisions = _decide(fit, options, overrides)
    if isinstance(decisions.result, ScreenResult):
        screened = replace(decisions.result, basis="factors" if adjusted else "subjects")
        decisions = replace(decisions, result=screened)
    used = np.full(len(fit), decisions.test_name, dtype=object)
    for override in () if options.screen else overrides:
        used[override.rows] = override.method or f"{decisions.standard.method} no-islands"
    used.flags.writeable = False
    return TestedFit(fit=fit, decisions=decisions, tests_used=used), notes


def _against_a_screen(fit: Estimates, share_dependent: float) -> str | None:
    if len(fit.keys.contrasts) > 1:
        return "the rows, which here share a path,"
    return "the two statistics of each mediator" if share_dependent > _MOST_DEPENDENT_IN_A_SCREEN else None


def _few_values(fit: Estimates, rows: Bools) -> Iterator[Note]:
    if rows.any():
        yield Note(
            "few-values",
            f"the statistics of {_named(fit, rows)} take few values in this sample, so the regressions' "
            "p-values are approximate, and any test, joint significance too, can exceed its level somewhat",
        )


def _changes(
    fit: Estimates, discreteness: Discreteness, dependent: Bools, options: DecisionOptions
) -> Iterator[tuple[Note, Override | None]]:
    """Each reason why the test does not suit some rows, and the test that they get in its place."""
    method = getattr(options.table, "method", options.method or DEFAULT_METHOD)
    if method in _COHERENT:
        return
    if dependent.any():
        why = f"the two statistics of {_named(fit, dependent)} may be correlated"
        note = Note("correlated-paths", f"{why}, so joint significance was used, which needs no independence")
        yield note, Override(dependent, method="joint")
    insisted = not method.startswith("bayes") or options.islands or options.table is not None
    discrete = discreteness.avoid_islands & ~dependent
    if not insisted and (sparse := discreteness.sparse & discrete).any():
        why = f"a few subjects carry nearly all the variation of {_named(fit, sparse)}"
        yield (
            Note("sparse-mediator", f"{why}, so joint significance was used"),
            Override(sparse, method="joint"),
        )
        discrete &= ~sparse
    if options.islands is False:
        return
    if (dominated := discreteness.dominated & ~dependent).any():
        why = f"a few extreme values carry most of the variation of {_named(fit, dominated)}"
        remedy = f"transform such a mediator, or use {Option('islands', False)}"
        yield (
            Note("extreme-values", f"{why}, which can push a test with islands above its level:", remedy),
            None,
        )
    if not discrete.any():
        return
    why = f"the statistics of {_named(fit, discrete)} are too discrete for a test with islands"
    if insisted:
        why += ", such as the one asked for, whose type 1 error can then be several times its level"
        remedy = f"use the default test, which avoids them here, or {Option('method', 'joint')}"
        yield Note("discrete-statistics", why, remedy, warning=True), None
    elif _can_decide(fit, options, override := Override(discrete, islands=False)):
        yield Note("discrete-statistics", f"{why}, so the test without islands was used"), override
    else:
        why += ", and the library has no such table without them, so joint significance was used"
        yield Note("discrete-statistics", why), Override(discrete, method="joint")


def _named(fit: Estimates, rows: Bools) -> str:
    return listing(list(dict.fromkeys(fit.names[rows])), 3)


def _can_decide(fit: Estimates, options: DecisionOptions, override: Override) -> bool:
    try:
        _decide(fit, options.replace(screen=None), [override])
    except ValueError:  # an older library, or another loss; any other fault will be raised again
        return False
    return True


def _decide(fit: Estimates, options: DecisionOptions, overrides: Sequence[Override]) -> Decisions:
    labels, serial = fit.names.tolist(), fit.keys.serial
    if not serial.any():
        return decide(fit.statistics, fit.df, options, overrides, labels)
    overrides = [Override(~serial, paths=2), *overrides]
    return decide(fit.statistics, (*fit.df, fit.df_link), options, overrides, labels)
