"""The comparisons of a study: each contrast of the exposure, at each chosen value of a moderator.

Each is the same model in other coordinates, so it is a `Sample` of its own and is fitted like any other. With
the exposure e, and the moderator W less its chosen value w,

    M = a·e + α·e·(W − w) + ...            Y = θ₁·e + b·M + β·M·(W − w) + ...

α is left out unless the first path is moderated, and β unless the second is. The outcome model always has
e·(W − w), which keeps the two statistics independent and a moderated direct effect out of b. The indirect
effect at w is a·b. Where only one path is moderated it changes by α·b or a·β a unit of W: that is the index.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option
from medtest.models._keys import Contrast, Moderated
from medtest.models._sample import Sample, Terms, code_sample
from medtest.models._terms import check_varies
from medtest.study import Column, StudyData, parse_number, plain_number

_PERCENTILES = (16, 50, 84)
"""The mean and one standard deviation to each side, were it normal. These never leave the data's range."""


def code_samples(study: StudyData) -> list[Sample]:
    """A sample for each comparison."""
    samples = [
        replace(
            code_sample(replace(study, options=study.options.replace(contrast=contrast))),
            options=study.options,
        )
        for contrast in _contrasts(study)
    ]
    if (name := study.options.moderator) is None:
        return samples
    moderator = study.columns[name].keep(study.rows)
    check_varies(moderator, "moderator")
    return [moderated for sample in samples for moderated in _moderated(sample, moderator, study)]


def _contrasts(study: StudyData) -> list[Sequence[Hashable] | None]:
    options = study.options
    if not options.all_contrasts:
        return [options.contrast]
    exposure = study.columns[options.exposure].keep(study.rows)
    check_varies(exposure, "exposure")
    if exposure.levels is None:
        if len(np.unique(exposure.values)) == 2:
            return [None]
        raise ValueError(
            f"{Option('contrast', 'all')} compares groups, and {exposure.name!r} was read as a number; if "
            f"its values stand for groups, add {Option('categorical', exposure.name)}"
        )
    reference = exposure.levels[study.coding.choose_reference(exposure)]
    return [(level, reference) for level in exposure.levels if level != reference]


def _moderated(sample: Sample, moderator: Column, study: StudyData) -> Iterator[Sample]:
    contrast, name, paths = Contrast(*sample.contrast), moderator.name, study.options.moderates
    chosen = _chosen(moderator, study.options.at)
    sample = replace(sample, notes=(*sample.notes, *_notes(moderator, chosen, paths)))
    for value in chosen:
        yield _with_moderator(sample, _centred(moderator, value), Moderated(contrast, name, value))
    if paths == "both":
        return
    origin = plain_number(np.median(moderator.values))
    changes: list[Hashable] = [None]
    if moderator.levels is not None:
        reference = moderator.levels[study.coding.choose_reference(moderator)]
        changes = [Contrast(level, reference) for level in moderator.levels if level != reference]
    centred = _centred(moderator, origin if moderator.levels is None else reference)
    for index, change in enumerate(changes):
        # The column of this change goes last, where the fit looks for it.
        columns = [*centred[:index], *centred[index + 1 :], centred[index]]
        yield _index_of(
            _with_moderator(sample, columns, Moderated(contrast, name, change, is_index=True)), columns
        )


def _chosen(moderator: Column, at: tuple[Hashable, ...] | None) -> list[Hashable]:
    if moderator.levels is not None:
        codes = (
            range(len(moderator.levels)) if at is None else (moderator.code_of(level, "at") for level in at)
        )
        return [moderator.levels[code] for code in dict.fromkeys(codes)]
    if at is None:
        distinct = np.unique(moderator.values)
        usual = np.percentile(moderator.values, _PERCENTILES, method="nearest")
        digits = 2 - int(np.floor(np.log10(moderator.values.std())))
        usual = np.unique(usual.round(digits).clip(distinct[0], distinct[-1]))
        return list(map(plain_number, distinct[[0, -1]] if len(distinct) == 2 or len(usual) == 1 else usual))
    numbers = [parse_number(str(value)) for value in at]
    if None in numbers or not np.isfinite(np.array(numbers)).all():
        raise ValueError(
            f"{Option('at', list(at))} must give numbers, as the moderator {moderator.name!r} does"
        )
    return list(dict.fromkeys(plain_number(number or 0) for number in numbers))


def _notes(moderator: Column, chosen: list[Hashable], paths: str | None) -> Iterator[Note]:
    least, most = moderator.values.min(), moderator.values.max()
    if moderator.levels is None and not least <= np.min(np.array(chosen)) <= np.max(np.array(chosen)) <= most:
        yield Note(
            "moderator-range",
            f"{moderator.name} runs from {least:.4g} to {most:.4g}, so an effect beyond is extrapolated",
        )
    if paths == "both":
        why = "with both paths moderated, the change in the indirect effect is no product of two coefficients"
        yield Note("no-index", f"{why}, so there is no index to test")


def _centred(moderator: Column, value: Hashable) -> Terms:
    """The moderator as columns that are 0 at this value."""
    if moderator.levels is None:
        return [(str(moderator.name), moderator.values - np.array(value))]
    return [
        (f"{moderator.name}={level}", (moderator.values == code).astype(np.float64))
        for code, level in enumerate(moderator.levels)
        if level != value
    ]


def _with_moderator(sample: Sample, centred: Terms, key: Moderated) -> Sample:
    options = sample.options
    exposures = [f"{options.exposure} (level {k})" for k in range(1, len(sample.exposure))]
    products = [
        (f"{exposure} × {label}", values * column)
        for exposure, values in zip([*exposures, options.exposure], sample.exposure, strict=True)
        for label, column in centred
    ]
    modifiers: Floats = np.array([column for _, column in centred])
    return replace(
        sample,
        key=key,
        moderated=frozenset(label for label, _ in (*centred, *products)),
        mediator_terms=[*sample.mediator_terms, *centred, *products * (options.moderates != "second")],
        outcome_terms=[*sample.outcome_terms, *centred, *products],
        modifiers=sample.modifiers if options.moderates == "first" else modifiers,
    )


def _index_of(sample: Sample, centred: Terms) -> Sample:
    """The sample for the index: the coefficient of the last product replaces the path that it moderates."""
    if sample.options.moderates == "second":
        return replace(sample, slope=len(centred) - 1)
    exposure = [(f"{sample.options.exposure} ({k})", values) for k, values in enumerate(sample.exposure)]
    return replace(
        sample,
        exposure=sample.outcome_terms[-1][1][None],
        mediator_terms=[*sample.mediator_terms[:-1], *exposure],
        outcome_terms=[*sample.outcome_terms[:-1], *exposure],
    )
