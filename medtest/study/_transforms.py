"""The mediators and the outcome on another scale: logarithms, logits, normal scores or log-ratios."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from lookup.inputs import Bools, Floats, Numbers
from lookup.messages import Note, Option
from medtest.study._data import StudyData
from medtest.study._log_ratios import LogRatios
from medtest.study._source import Changed, Chunk, Mediators, as_block

UNTRANSFORMED = "cannot be transformed"


def normal_scores(values: Floats) -> Floats:
    """Blom's scores of each row's ranks. Ties share their mean rank."""
    from scipy.stats import rankdata  # slow to import

    missing = np.isnan(values)
    ranks = rankdata(np.where(missing, np.inf, values), axis=1)
    shares = (ranks - 3 / 8) / (np.count_nonzero(~missing, axis=1)[:, None] + 1 / 4)
    return np.where(missing, np.nan, np.where(np.isinf(values), values, special.ndtri(shares)))


class Scale(NamedTuple):
    words: str
    change: Callable[[Floats], Floats]
    takes: str = "any numbers"
    least: float = -np.inf
    most: float = np.inf

    def refuses(self, values: Floats) -> Bools:
        return np.isfinite(values) & ((values <= self.least) | (values >= self.most))

    def problem(self, values: Floats, rows: Bools) -> str:
        """What is wrong with one variable's values in these rows."""
        wrong = self.refuses(values)
        first = f"{values[wrong][0]:g} at position {np.flatnonzero(rows)[wrong][0]}"
        return f"{self.words} need {self.takes}, and {wrong.sum():,} of its values are not, such as {first}"


SCALES = {
    "log": Scale("natural logarithms", np.log, "numbers above 0", 0),
    "logit": Scale("logits", special.logit, "numbers between 0 and 1", 0, 1),
    "rank": Scale("normal scores of their ranks", normal_scores),
}
_NOT_NEGATIVE = Scale("log-ratios", np.log, "numbers of 0 or more", -np.finfo(np.float64).tiny)


class Transformed(Changed):
    """Another source on this scale. A mediator with a value that the scale does not take is not fitted."""

    def __init__(self, source: Mediators, rows: Bools, scale: Scale, ratios: LogRatios | None) -> None:
        super().__init__(source)
        self._rows, self._scale = rows, scale if ratios is None else scale._replace(change=ratios)

    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        return partial(_on_scale, self._scale, self._rows, start)


def _on_scale(scale: Scale, rows: Bools, start: int, recorded: Numbers) -> Chunk:
    values, problems = as_block(recorded, rows), {}
    for row in np.flatnonzero(scale.refuses(values).any(axis=1)):
        problems[start + int(row)] = f"{UNTRANSFORMED}: {scale.problem(values[row], rows)}"
        values[row] = np.nan
    if rows.all():
        return Chunk(scale.change(values), problems)
    whole = np.full((len(values), len(rows)), np.nan)
    whole[:, rows] = scale.change(values)
    return Chunk(whole, problems)


def transformed(study: StudyData) -> StudyData:
    """The study on the scales that its options ask for. `recorded` keeps it as it was."""
    options, columns, mediators = study.options, dict(study.columns), study.mediators
    notes: list[Note] = []
    if options.transform is None and options.outcome_transform is None:
        return study
    if options.transform == "log-ratio":
        ratios = LogRatios(study)
        mediators = Transformed(mediators, study.rows, _NOT_NEGATIVE, ratios)
        notes += ratios.notes()
    elif options.transform is not None:
        mediators = Transformed(mediators, study.rows, scale := SCALES[options.transform], None)
        notes.append(Note("transform", f"the mediators are fitted as {scale.words}, which a and b refer to"))
    if options.outcome_transform is not None:
        outcome, scale = columns[options.outcome], SCALES[options.outcome_transform]
        asked, used = Option("outcome_transform", options.outcome_transform), outcome.values[study.rows]
        if outcome.levels is not None or len(np.unique(used)) <= 2:
            raise ValueError(
                f"{asked} needs a measured outcome, and {outcome.name!r} has levels or two values"
            )
        if scale.refuses(used).any():
            raise ValueError(
                f"{asked} cannot be applied to {outcome.name!r}: {scale.problem(used, study.rows)}"
            )
        values = np.full(len(study.rows), np.nan)
        values[study.rows] = scale.change(used[None])[0]
        columns[options.outcome] = replace(outcome, values=values)
        fitted = f"the values of {outcome.name} are fitted as {scale.words}, the scale of b and the effects"
        notes.append(Note("outcome-transform", fitted))
    return replace(study, columns=columns, mediators=mediators, notes=[*study.notes, *notes], recorded=study)
