"""After a screen: which discoveries stand on their own, and what they carry together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools
from lookup.messages import Note, Notes, listing
from medtest.analysis._factors import InMemory, fit_plainly
from medtest.analysis._results import PathFit
from medtest.checks import Inspection
from medtest.decisions import TestedFit
from medtest.models import Design, Sample, code_samples
from medtest.screens.factors import AdjustedModels, bystanders_among, explained, read_at
from medtest.study import Mediators, StudyData

_MOST_TOGETHER, _SUBJECTS_EACH = 100, 3

Indices = NDArray[np.intp]


class AfterScreen(NamedTuple):
    joint: PathFit | None = None
    bystander: Bools | None = None
    notes: tuple[Note, ...] = ()


@np.errstate(all="ignore")
def after_screen(inspection: Inspection, models: AdjustedModels | None, tested: TestedFit) -> AfterScreen:
    """The joint model and the bystanders of a screen; neither if a model cannot take several mediators."""
    study, design = inspection.study, inspection.design
    options, reject = study.options, tested.test.reject
    if options.structure != "separate" or not options.allows(structure="parallel", factors=None):
        return AfterScreen()
    found = np.flatnonzero(reject)
    found = found[np.argsort(-abs(tested.fit.zy[found]), kind="stable")]
    bystander = np.zeros(len(reject), dtype=bool)
    if not len(found):
        return AfterScreen(None, bystander)
    if models is None:
        sample = code_samples(study)[0]
        bystander[found] = bystanders_among(design, study.mediators, found)
    else:
        sample = models.second_without(found)
        bystander = explained(abs(tested.fit.zy), models.adjustment.alone) & ~reject
        adjusted = _adjusted(study.mediators, found, sample, models)
        bystander[found] = bystanders_among(Design(sample), adjusted, np.arange(len(found)))
    most = min(_MOST_TOGETHER, int(design.sample.rows.sum()) // _SUBJECTS_EACH)
    standing = found[~bystander[found]][:most]
    for members in (found, standing) if len(standing) < len(found) <= most else (standing,):
        try:
            joint = _fit_together(study, sample, models, np.sort(members))
        except ValueError as error:
            why = str(error).split(";")[0]
            continue
        if not (why := joint.reason[0]):
            return AfterScreen(_with_notes(joint, len(found), tested), bystander, _marked(tested, bystander))
    failed = Note("no-joint-model", f"the discoveries cannot be fitted in one outcome model: {why}")
    return AfterScreen(None, bystander, (*_marked(tested, bystander), failed))


def _adjusted(
    source: Mediators, members: Indices, sample: Sample, models: AdjustedModels | None
) -> Mediators:
    values = read_at(source, members, sample.rows)
    values = values if models is None else models.adjustment.given_scores(values)
    return InMemory([source.names[j] for j in members], values, sample.rows)


def _fit_together(
    study: StudyData, sample: Sample, models: AdjustedModels | None, members: Indices
) -> PathFit:
    options = sample.options.replace(structure="parallel")
    if models is not None:
        scores = [("factor", values) for values in models.adjustment.components.scores]
        options = options.replace(mediator_covariates=(*options.mediator_covariates, "the hidden factors"))
        sample = replace(sample, mediator_terms=[*models.first.sample.mediator_terms, *scores])
    source = _adjusted(study.mediators, members, sample, models)
    study = replace(study, options=study.options.replace(structure="parallel"))
    return PathFit.from_estimates(fit_plainly(study, replace(sample, options=options), source))


def _with_notes(joint: PathFit, discoveries: int, tested: TestedFit) -> PathFit:
    """The joint fit with its notes, and the screen's name for the model, which with factors was linear."""
    notes = [
        Note(
            "selected-effects",
            "these mediators were chosen for their large effects in the same data, so the effects and their "
            "sum are biased upwards in size, and the intervals do not allow for that",
            "estimate them again in new subjects",
        )
    ]
    if len(joint) < discoveries:
        which = (
            f"the model has {len(joint):,} of the {discoveries:,} discoveries, since it cannot take them all"
        )
        notes.append(Note("joint-subset", f"{which}: the strongest of those that are not bystanders"))
    fit = tested.fit
    shares = {"proportion_mediated": np.array(np.nan)} if np.isnan(fit.proportion_mediated).all() else {}
    return PathFit.from_estimates(
        joint, notes=Notes([*joint.notes, *notes]), outcome_model=fit.outcome_model, scale=fit.scale, **shares
    )


def _marked(tested: TestedFit, bystander: Bools) -> tuple[Note, ...]:
    if not bystander.any():
        return ()
    count, among = np.count_nonzero(bystander), np.count_nonzero(bystander & tested.test.reject)
    return (
        Note(
            "bystanders",
            "other mediators explain the link to the outcome of "
            f"{listing(tested.fit.names[bystander].tolist(), 3)}. The column bystander marks "
            f"{'it' if count == 1 else f'these {count:,}'}, and {among:,} of the discoveries "
            f"{'is' if among == 1 else 'are'} so marked",
        ),
    )
