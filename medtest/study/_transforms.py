"""The mediators and the outcome on another scale: logarithms, logits, normal scores or log-ratios."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from lookup.inputs import Bools, Floats, Numbers
from lookup.messages import Note, Option, listing
from medtest.progress import stage
from medtest.study._data import StudyData
from medtest.study._passes import block_spans, each_block
from medtest.study._source import Changed, Chunk, Mediators, as_block

_LEAST_PARTS = 3
_SELDOM_ZERO = 0.1
_CHANGING = 2.5
"""A part whose slope is this many standard errors from the median part's is no reference."""

_Result = TypeVar("_Result")

UNTRANSFORMED = "cannot be transformed"


class _LogRatios:
    """Shares of a whole, as logarithms of their ratios to the parts that do not change.

    When one part grows the shares of all others fall, so each seems to follow whatever that part follows.
    Ratios to the geometric mean of all parts inherit some of that, and so in a large study do ratios to the
    median. Here the centre is the geometric mean of reference parts alone: those that are seldom 0, and whose
    slopes on the exposure and on the outcome are like the median part's. So most parts must not change.

    A zero is taken for a share too small to be seen, and becomes half the smallest share seen of that part.
    """

    def __init__(self, study: StudyData) -> None:
        if len(study.mediators) < _LEAST_PARTS:
            raise ValueError(
                f"{Option('transform', 'log-ratio')} needs all the parts of the whole as mediators, at least "
                f"{_LEAST_PARTS}; for a single share use {Option('transform', 'logit')}"
            )
        totals, zeros = np.zeros(np.count_nonzero(study.rows)), []
        for sums, own in _pass(study, _sums_and_zeros):
            totals += sums
            zeros.append(own)
        if not totals.all():
            raise ValueError(
                f"{np.count_nonzero(totals == 0):,} subjects have no part above 0, the first at position "
                f"{np.flatnonzero(study.rows)[totals.argmin()]}, so they have no shares; leave them out"
            )
        counts, absent = np.concatenate(zeros).T
        self._totals, self._zeros = totals, int(counts[absent < 1].sum())
        common = (absent <= max(_SELDOM_ZERO, np.median(absent[absent < 1]))) & (absent < 1)
        self._centre = np.zeros_like(totals)
        self._centre = self._mean_of(study, common)
        reference = common & ~self._changing(study, common)
        self._centre = self._mean_of(study, reference)
        names = study.mediators.names
        self._counts = np.count_nonzero(reference), len(names)
        self._others = [names[index] for index in np.flatnonzero(~reference)]

    def __call__(self, parts: Floats) -> Floats:
        return self._logs(parts) - self._centre

    def _logs(self, parts: Floats) -> Floats:
        shares = parts / self._totals
        smallest = shares.min(axis=1, where=shares > 0, initial=np.inf, keepdims=True)
        # A part that is 0 throughout stays constant, and is reported as such.
        logs = np.log(np.where(shares == 0, smallest / 2, shares))
        return np.where(np.isinf(smallest) & (shares == 0), self._centre, logs)

    def _mean_of(self, study: StudyData, chosen: Bools) -> Floats:
        """Each subject's mean logarithm of these parts, each centred so that a gap does not move the mean."""
        sums, counts, level = *np.zeros((2, len(self._totals))), 0.0
        for own in _pass(study, partial(self._deviations, chosen)):
            sums, counts, level = sums + own[0], counts + own[1], level + own[2]
        return np.asarray(sums / np.where(counts > 0, counts, np.nan) + level / np.count_nonzero(chosen))

    def _deviations(self, chosen: Bools, parts: Floats, start: int) -> tuple[Floats, Floats, float]:
        logs = self._logs(parts[chosen[start : start + len(parts)]])
        means = np.nanmean(logs, axis=1, keepdims=True)
        return np.nansum(logs - means, axis=0), np.isfinite(logs).sum(axis=0), means.sum()

    def _slopes(self, directions: Floats, parts: Floats, start: int) -> tuple[Floats, Floats]:
        masked = np.ma.masked_invalid(self(parts))
        ratios = (masked - masked.mean(axis=1, keepdims=True)).filled(0)
        slopes = ratios @ directions
        return slopes, np.sqrt(np.mean((ratios - slopes @ directions.T) ** 2, axis=1))

    def _changing(self, study: StudyData, common: Bools) -> Bools:
        """At most half of the common parts: those that stand furthest from the median part."""
        found = _pass(study, partial(self._slopes, _directions(study)))
        slope, error = map(np.concatenate, zip(*found, strict=True))
        apart = abs(slope - np.median(slope[common], axis=0)).max(axis=1) / np.maximum(error, 1e-300)
        return np.asarray(apart > max(_CHANGING, np.sort(apart[common])[np.count_nonzero(common) // 2]))

    def notes(self) -> Iterator[Note]:
        used, count = self._counts
        others = f" (not {listing(self._others, 3)})" if self._others else ""
        yield Note(
            "transform",
            "the mediators are fitted as logarithms of their ratios to the geometric mean of "
            f"{used:,} of the {count:,} parts{others}: those that are seldom 0, and follow neither the "
            "exposure nor the outcome",
        )
        if self._zeros:
            replaced = f"{self._zeros:,} zeros were replaced by half the smallest share seen of their part"
            yield Note("zeros-replaced", replaced)


def _pass(study: StudyData, work: Callable[[Floats, int], _Result]) -> Iterator[_Result]:
    spans = block_spans(count := len(study.mediators), len(study.rows))
    with (
        stage("Finding the log-ratios' centre") as report,
        each_block(partial(_on_usable, work), study.mediators, study.rows, spans) as results,
    ):
        for (_, stop), found in zip(spans, results, strict=True):
            yield found
            report(stop / count)


def _on_usable(work: Callable[[Floats, int], _Result], parts: Floats, start: int) -> _Result:
    """Do `work` on a block, in which a part with a negative or infinite value is blank."""
    parts[((parts < 0) | np.isinf(parts)).any(axis=1)] = np.nan
    return work(parts, start)


def _sums_and_zeros(parts: Floats, start: int) -> tuple[Floats, Floats]:
    return np.nansum(parts, axis=0), np.column_stack([(parts == 0).sum(axis=1), (~(parts > 0)).mean(axis=1)])


def _directions(study: StudyData) -> Floats:
    """Orthonormal columns for the exposure and then the outcome, given the covariates."""
    options, columns = study.options, []
    for name in (*options.all_covariates, options.exposure, options.outcome):
        column = study.columns[name].keep(study.rows)
        levels = np.arange(1, len(column.levels or ()))
        columns.append(
            column.values[None] if column.levels is None else np.equal.outer(levels, column.values)
        )
    basis = np.linalg.qr(np.vstack([np.ones(len(column.values)), *columns]).T).Q
    return np.asarray(basis[:, -len(columns[-2]) - len(columns[-1]) :])


def normal_scores(values: Floats) -> Floats:
    """Blom's scores of each row's ranks. Ties share their mean rank."""
    from scipy.stats import rankdata  # slow to import

    missing = np.isnan(values)
    ranks = rankdata(np.where(missing, np.inf, values), axis=1)
    shares = (ranks - 3 / 8) / (np.count_nonzero(~missing, axis=1)[:, None] + 1 / 4)
    return np.where(missing, np.nan, np.where(np.isinf(values), values, special.ndtri(shares)))


class _Transformation(NamedTuple):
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


_TRANSFORMATIONS = {
    "log": _Transformation("natural logarithms", np.log, "numbers above 0", 0),
    "logit": _Transformation("logits", special.logit, "numbers between 0 and 1", 0, 1),
    "rank": _Transformation("normal scores of their ranks", normal_scores),
}
_NOT_NEGATIVE = _Transformation("log-ratios", np.log, "numbers of 0 or more", -np.finfo(np.float64).tiny)


class _Transformed(Changed):
    """Another source on this scale. A mediator with a value that the scale does not take is not fitted."""

    def __init__(
        self, source: Mediators, rows: Bools, scale: _Transformation, ratios: _LogRatios | None
    ) -> None:
        super().__init__(source)
        self._rows, self._scale = rows, scale if ratios is None else scale._replace(change=ratios)

    def change(self, start: int, stop: int) -> Callable[[Numbers], Chunk]:
        return partial(_on_scale, self._scale, self._rows, start)


def _on_scale(scale: _Transformation, rows: Bools, start: int, recorded: Numbers) -> Chunk:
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
        ratios = _LogRatios(study)
        mediators = _Transformed(mediators, study.rows, _NOT_NEGATIVE, ratios)
        notes += ratios.notes()
    elif options.transform is not None:
        mediators = _Transformed(mediators, study.rows, scale := _TRANSFORMATIONS[options.transform], None)
        notes.append(Note("transform", f"the mediators are fitted as {scale.words}, which a and b refer to"))
    if options.outcome_transform is not None:
        outcome, scale = columns[options.outcome], _TRANSFORMATIONS[options.outcome_transform]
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
