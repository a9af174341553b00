"""A column of a few whole numbers that was fitted as a line, though they may be the codes of groups.

Each value's indicator is fitted beside the line, as if it were a mediator, so it is judged with the study's
own family of model and kind of standard error.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from lookup.inputs import Floats
from lookup.messages import Note, Option
from medtest.checks._inspection import Inspection
from medtest.models import Sample, second_path
from medtest.models.families import Linear

_MOST_GROUPS, _MOST_CONTRASTED = 30, 10
_SMALLEST_GROUP = 5
_LEVEL = 1e-3
_NOTABLE = 0.02
"""The share of what the line leaves unexplained that one group must account for."""


def notes(inspection: Inspection) -> Iterator[Note]:
    study, options, sample = inspection.study, inspection.study.options, inspection.design.sample
    for name in (options.exposure, *options.all_covariates):
        column = study.columns[name]
        values = column.values[sample.rows]
        if column.levels is not None or (values % 1).any():
            continue
        distinct, sizes = np.unique(values, return_counts=True)
        if not 2 < len(distinct) <= _MOST_GROUPS:
            continue
        line = f"{name} was read as a number, so one line is fitted through its {len(distinct)} values"
        remedy = f"{Option('categorical', [*options.categorical, name] if options.categorical else name)}"
        indicators = np.equal.outer(distinct[sizes >= _SMALLEST_GROUP], values).astype(np.float64)
        is_exposure = name == options.exposure
        if is_exposure and options.contrast is None:
            remedy += f" with {Option('contrast', 'all')}"
        if (response := _fits_better(inspection, name, indicators)) is not None:
            found = f"{line}, but as groups they explain {response} far better"
            yield Note("groups-as-numbers", found, f"if they are groups, give {remedy}")
        elif is_exposure and options.contrast is not None and len(distinct) <= _MOST_CONTRASTED:
            yield Note("groups-as-numbers", line, f"{remedy} compares them as groups")


def _fits_better(inspection: Inspection, name: Hashable, indicators: Floats) -> Hashable | None:
    """The outcome or a mediator on which the groups depart from the line, by far and beyond chance."""
    options, sample = inspection.study.options, inspection.design.sample
    models: list[tuple[Hashable, Sample, Floats]] = []
    if name not in options.mediator_covariates:
        models.append((options.outcome, sample, indicators))
    for mediator, values in () if name in options.outcome_covariates else inspection.some:
        known = sample.take(present := ~np.isnan(values))
        of_mediator = replace(
            known,
            options=options.replace(case_control=False, prevalence=None),
            outcome=Linear(values[present] / abs(values[present]).max()),
            outcome_terms=known.mediator_terms,
        )
        models.append((mediator, of_mediator, indicators[:, present]))
    for response, model, candidates in models if len(indicators) else ():
        z, df = second_path(model, candidates)
        significant = 2 * special.stdtr(df, -abs(z)) < _LEVEL / (len(indicators) * len(models))
        if (significant & (z**2 > _NOTABLE * (z**2 + candidates.shape[1]))).any():
            return response
    return None
