"""The last step of a fit, while the mediators can be read: the effects are finished, and some values kept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from lookup.inputs import Bools, Floats
from medtest.checks import Inspection
from medtest.effects._binary import with_natural_effects
from medtest.effects._kept import FEW, Kept
from medtest.effects._measures import Measures, measure
from medtest.effects._standardize import Fit, standard_deviations, standardize_fit, standardize_sample
from medtest.models import Estimates, Sample, code_samples, count_missing, split_copies
from medtest.models.families import Linear
from medtest.study import StudyData, each_block

_STRONGEST = 20
_MOST_CELLS, _MOST_OF_FEW = 2**21, 2**23
"""The discoveries are kept up to the first number of values, and all of a few mediators up to the second."""


@np.errstate(all="ignore")
def finish(
    fit: Fit, inspection: Inspection, rejected: Bools | None, *, keep_all: bool = False
) -> tuple[Fit, Kept]:
    """The fit with its final effects, and what is kept of the study."""
    study, count = inspection.study, len(fit.keys.mediators)
    samples, measures = code_samples(study), Measures.joined(inspection.measured(measure))
    subjects = len(samples[0].outcome.values)
    keep_all |= fit.structure != "separate" or count <= _STRONGEST
    keep_all |= count <= FEW and (count * subjects <= _MOST_OF_FEW or bool(measures.binary.any()))
    rows = np.arange(len(fit)) if keep_all else _ranked(fit, rejected)
    positions = list(dict.fromkeys(fit.keys.last[rows].tolist()))
    if not keep_all:
        del positions[max(_STRONGEST, _MOST_CELLS // subjects) :]
    kept = _keep(inspection, samples, measures, positions)
    if getattr(fit, "factors", None):
        why = "its paths are not ordinary regressions, and cannot be fitted again as such"
        kept = replace(kept, refusal=f"the analysis is adjusted for hidden factors, so {why}")
    if fit.options.standardize:
        fit = standardize_fit(fit, kept.units, kept.measures.unit)
    if (binary := fit.keys.through(kept.measures.binary) & (fit.reason == "")).any():
        wanted = rows[binary[rows] & np.isin(fit.keys.last[rows], positions[:FEW])]
        fit = with_natural_effects(fit, kept, binary, wanted.tolist())
    return fit, kept


def finish_joint(joint: Fit, fit: Estimates, kept: Kept) -> Fit:
    """`finish`, for a screen's discoveries in one outcome model."""
    if not (fit.options.standardize or kept.measures.binary.any()):
        return joint
    places = {name: position for position, name in enumerate(fit.keys.mediators)}
    members = [places[name] for name in joint.keys.mediators]
    if fit.options.standardize:
        joint = standardize_fit(joint, kept.units, kept.measures.unit[members])
    binary = kept.measures.binary[members]
    return with_natural_effects(joint, kept, binary, []) if binary.any() else joint


def _keep(
    inspection: Inspection, samples: Sequence[Sample], measures: Measures, positions: list[int]
) -> Kept:
    study, seen = inspection.study, inspection.kept
    sample, source, options = samples[0], study.mediators, study.options
    outcome, recorded = sample.outcome, study.columns[options.outcome]
    units, centre = standard_deviations(sample) if options.standardize else (1.0, 1.0), 0.0
    if isinstance(outcome, Linear) and recorded.levels is None and units[1] == 1:
        centre = float(recorded.values[sample.rows][0] - outcome.values[0] * outcome.unit)
    if options.person_time is not None:  # the offset counts from the longest time
        centre = -float(np.log(study.columns[options.person_time].values[sample.rows].max()))

    values = {position: seen[position] for position in positions if position in seen}
    spans = list(_runs([position for position in positions if position not in seen]))
    with each_block(_by_position, source, sample.rows, spans) as blocks:
        for block in blocks:
            values |= block
    return Kept(
        samples=[standardize_sample(own, units) for own in samples] if options.standardize else samples,
        labels=[_exposure_labels(study, own) for own in samples],
        copies=split_copies(sample, lambda: count_missing(sample, source))[0],
        values=values,
        measures=measures,
        centre=centre,
        units=units,
    )


def _exposure_labels(study: StudyData, sample: Sample) -> list[str]:
    column, (level, reference) = study.columns[study.options.exposure].keep(sample.rows), sample.contrast
    if column.levels is None:
        return [f"{column.name}" + f" ({level} against {reference})" * ((level, reference) != (1, 0))]
    return [f"{column.name}={column.levels[int(column.values[own.argmax()])]}" for own in sample.exposure]


def _ranked(fit: Estimates, rejected: Bools | None) -> NDArray[np.intp]:
    """The strongest rows and the rejected ones, by their weaker path."""
    weakness = -np.minimum(abs(fit.zx), abs(fit.zy))
    rows = np.argpartition(weakness, _STRONGEST)[:_STRONGEST]
    rows = rows if rejected is None else np.union1d(rows, np.flatnonzero(rejected))
    return np.asarray(rows[np.argsort(weakness[rows], kind="stable")])


def _by_position(block: Floats, start: int) -> dict[int, Floats]:
    return dict(enumerate(block, start))


def _runs(positions: list[int]) -> Iterator[tuple[int, int]]:
    """Runs of neighbouring positions, which are read together."""
    for _, pairs in groupby(enumerate(sorted(positions)), lambda pair: pair[1] - pair[0]):
        run = [position for _, position in pairs]
        yield run[0], run[-1] + 1
