"""After a screen: which discoveries stand on their own, and what they carry together in one further plan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import Note, Notes, listing
from medtest import effects
from medtest.analysis._results import PathFit
from medtest.checks import Inspection
from medtest.factors import AdjustedPlans, bystanders_among, is_explained
from medtest.models import Imputations, Plan, Units, assemble, fit_plan
from medtest.study import ComputedMediators, read_at

_MOST_TOGETHER, _SUBJECTS_EACH = 100, 3

Indices = NDArray[np.intp]


class AfterScreen(NamedTuple):
    joint: PathFit | None = None
    bystander: Bools | None = None
    notes: tuple[Note, ...] = ()


class Discoveries:
    """The mediators that a screen rejected, strongest first, and the plan that they are fitted again in."""

    def __init__(self, inspection: Inspection, adjusted: AdjustedPlans | None, reject: Bools) -> None:
        self._inspection, self._adjusted, self._reject = inspection, adjusted, reject
        rows = np.flatnonzero(reject)
        self._positions = rows[np.argsort(-abs(inspection.fit.zy[rows]), kind="stable")]
        self._plan: Plan = inspection.plan if adjusted is None else adjusted.given_scores(rows.tolist())

    def follow_up(self, imputations: Imputations, units: Units | None) -> AfterScreen:
        """The bystanders and the joint model; neither if the study's model cannot take several mediators."""
        inspection, found = self._inspection, self._positions
        if inspection.fit.keys.together or inspection.study.options.standing_against(
            structure="parallel", factors=None
        ):
            return AfterScreen()
        if not len(found):
            return AfterScreen(None, np.zeros_like(self._reject))
        bystander, most = self._bystanders(), min(_MOST_TOGETHER, len(inspection.sample) // _SUBJECTS_EACH)
        standing, notes = found[~bystander[found]][:most], self._notes_on_bystanders(bystander)
        for members in (found, standing) if len(standing) < len(found) <= most else (standing,):
            try:
                joint = self._fit_together(np.sort(members), imputations, units)
            except ValueError as error:
                why = str(error).split(";")[0]
                continue
            if not (why := joint.reason[0]):
                return AfterScreen(joint, bystander, notes)
        failed = Note("no-joint-model", f"the discoveries cannot be fitted in one outcome model: {why}")
        return AfterScreen(None, bystander, (*notes, failed))

    def _mediators(self, members: Indices) -> ComputedMediators:
        """Some of the mediators, as the plan takes them."""
        study = self._inspection.study
        values = read_at(study.mediators, members, study.rows)
        if self._adjusted is not None:
            values = self._adjusted.adjustments[0].given_scores(values)
        return ComputedMediators(
            [study.mediators.names[position] for position in members], values, study.rows
        )

    def _bystanders(self) -> Bools:
        inspection, found = self._inspection, self._positions
        bystander, source, positions = np.zeros_like(self._reject), inspection.study.mediators, found
        if self._adjusted is not None:
            bystander = (
                is_explained(abs(inspection.fit.zy), self._adjusted.adjustments[0].alone) & ~self._reject
            )
            source, positions = self._mediators(found), np.arange(len(found))
        bystander[found] = bystanders_among(
            self._plan.comparisons[0], inspection.sample, source, inspection.rows, positions
        )
        return bystander

    def _fit_together(self, members: Indices, imputations: Imputations, units: Units | None) -> PathFit:
        study, fit = self._inspection.study, self._inspection.fit
        study = replace(study, options=study.options.replace(structure="parallel"))
        plan = replace(self._plan, labelled=False).in_parallel(len(members))
        units = units and units._replace(mediators=units.mediators[members])
        solved = fit_plan(plan, study, imputations, self._mediators(members))
        joint = assemble(solved, study, units, fit.two_valued[members])
        notes = [
            Note(
                "selected-effects",
                "these mediators were chosen for their large effects in the same data, so the effects and "
                "their sum are biased upwards in size, and the intervals do not allow for that",
                "estimate them again in new subjects",
            )
        ]
        if len(members) < (count := len(self._positions)):
            which = (
                f"the model has {len(members):,} of the {count:,} discoveries, since it cannot take them all"
            )
            notes.append(Note("joint-subset", f"{which}: the strongest of those that are not bystanders"))
        notes += [] if units is None else [effects.note_on_units(study.options, units)]
        return PathFit.from_estimates(
            joint, notes=Notes([*joint.notes, *notes, *effects.notes_on_two_values(joint)])
        )

    def _notes_on_bystanders(self, bystander: Bools) -> tuple[Note, ...]:
        if not bystander.any():
            return ()
        count, among = np.count_nonzero(bystander), np.count_nonzero(bystander & self._reject)
        finding = (
            "other mediators explain the link to the outcome of "
            f"{listing(self._inspection.fit.names[bystander].tolist(), 3)}. The column bystander marks "
            f"{'it' if count == 1 else f'these {count:,}'}, and {among:,} of the discoveries "
            f"{'is' if among == 1 else 'are'} so marked"
        )
        return (Note("bystanders", finding),)
