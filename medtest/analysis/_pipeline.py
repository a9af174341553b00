"""The one way from a study to an analysis, as a list of steps. Each adds to what the earlier ones found.

A mediator that fails may divide by zero on the way. It is given a reason and its numbers are never used, so
numpy's warnings are turned off here.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools
from lookup.messages import Note, Notes, warn
from medtest import effects
from medtest.analysis._factors import Factors, describe_factors
from medtest.analysis._joint import AfterScreen, Discoveries
from medtest.analysis._results import Analysis, PathFit
from medtest.analysis._study import Rereader
from medtest.checks import (
    OF_A_FIT,
    OF_A_TEST,
    Check,
    Inspection,
    Measurer,
    SeenBlock,
    judge_discreteness,
    measure_spacing,
)
from medtest.decisions import decide_fit
from medtest.factors import AdjustedPlans
from medtest.models import (
    Imputations,
    Plan,
    Progress,
    SolvedRoutes,
    Units,
    assemble,
    find_imputations,
    fit_plan,
    make_plan,
)
from medtest.options import DecisionOptions
from medtest.progress import stage
from medtest.study import StudyData, transformed


class _Estimated(NamedTuple):
    """A study's estimates, and what the later steps need of the way to them."""

    inspection: Inspection
    imputations: Imputations
    adjusted: AdjustedPlans | None
    factors: Factors | None
    measures: effects.Measures
    units: Units | None
    notes: list[Note]


def fit_study(study: StudyData, progress: Progress | None, warnings: Sequence[Note]) -> PathFit:
    """The estimates and effects. `warnings` gathers those that are given on the way."""
    estimated = _estimate(study, OF_A_FIT, [], progress)
    return _with_effects(estimated, None, warnings)[0]


def analyse_study(
    study: StudyData,
    test: DecisionOptions,
    resampling: effects.Resampling | None,
    reread: Rereader,
    progress: Progress | None,
    warnings: Sequence[Note],
) -> Analysis:
    """The estimates, the decisions and the effects. `warnings` gathers those that are given on the way."""
    estimated = _estimate(study, OF_A_TEST, [measure_spacing], progress)
    inspection, adjusted = estimated.inspection, estimated.adjusted
    tested, test_notes = decide_fit(
        inspection.fit, judge_discreteness(inspection), test, adjusted=adjusted is not None
    )
    after = _after_screen(estimated, tested.reject) if test.screen else AfterScreen()
    fit, retained = _with_effects(estimated, tested.reject, [], resampling, reread)
    return Analysis.of(
        fit,
        tested,
        [*test_notes, *after.notes, *warnings],
        joint=after.joint,
        bystander=after.bystander,
        annotations=study.annotations,
        _inputs=study.files,
        _retained=retained,
    )


def _estimate(
    recorded: StudyData,
    checks: Sequence[Check],
    further: Sequence[Callable[[SeenBlock], object]],
    progress: Progress | None,
) -> _Estimated:
    """Plan, solve, assemble and check. `further` are measures of each block, beside those of the checks."""
    study = transformed(recorded)
    plan = make_plan(study)
    imputations = find_imputations(study)
    with np.errstate(all="ignore"):
        adjusted = AdjustedPlans.learn(plan, study) if study.options.factors else None
        measurer = Measurer([effects.measure, *further, *(check.measure for check in checks)], study, plan)
        solved = _solve(
            plan if adjusted is None else adjusted.of_each(), study, imputations, measurer, progress
        )
        measures = effects.Measures.joined(Measurer.results(solved, effects.measure))
        units = effects.standard_units(study, plan, measures)
        inspection = Inspection(study, solved, assemble(solved, study, units, measures.two_valued))
        factors, notes = (
            describe_factors(study, plan, imputations, adjusted) if study.options.factors else (None, [])
        )
        notes += [
            warn(note) if note.warning else note for check in checks for note in check.notes(inspection)
        ]
    return _Estimated(inspection, imputations, adjusted, factors, measures, units, notes)


def _solve(
    plan: Plan, study: StudyData, imputations: Imputations, measurer: Measurer, progress: Progress | None
) -> SolvedRoutes:
    """The one pass over the mediators."""
    with stage("Fitting") as report:

        def tell(done: int, total: int) -> None:
            report(done / total)
            if progress:
                progress(done, total)

        return fit_plan(plan, study, imputations, study.mediators, measurer, tell)


@np.errstate(all="ignore")
def _after_screen(estimated: _Estimated, reject: Bools) -> AfterScreen:
    if len(estimated.inspection.plan.comparisons) > 1:
        return AfterScreen()
    discoveries = Discoveries(estimated.inspection, estimated.adjusted, reject)
    return discoveries.follow_up(estimated.imputations, estimated.units)


@np.errstate(all="ignore")
def _with_effects(
    estimated: _Estimated,
    rejected: Bools | None,
    warnings: Sequence[Note],
    resampling: effects.Resampling | None = None,
    reread: Rereader | None = None,
) -> tuple[PathFit, effects.Retained]:
    """The estimates, with the effects and intervals that need the strongest mediators' regressions again."""
    inspection, units = estimated.inspection, estimated.units
    study, fit = inspection.study, inspection.fit
    rows = effects.rows_to_retain(fit, rejected, int(study.rows.sum()), every=bool(resampling))
    retained = effects.retain(
        inspection, rows, estimated.imputations, estimated.measures, units, resampling, reread
    )
    natural = effects.natural_effects(fit, retained, rows.tolist())
    intervals = resampling and effects.bootstrap(fit, natural, retained, resampling)

    caveats = effects.caveats(fit, inspection.plan, natural)
    notes = [*study.notes, *fit.notes, *caveats, *estimated.notes]
    notes += [] if units is None else [effects.note_on_units(study.options, units)]
    notes += [*natural.notes, *(intervals.notes if intervals else ()), *warnings]
    columns = natural.columns(fit) | (intervals.columns(fit) if intervals else {})
    whole = PathFit.from_estimates(
        fit, **columns, notes=Notes(notes), caveats=Notes(caveats), factors=estimated.factors
    )
    return whole, retained
