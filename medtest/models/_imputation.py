"""Stacked multiple imputations: telling the copies apart, and pooling their fits by Rubin's rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option
from medtest.models._reasons import Reason
from medtest.models._routes import LINK, PAIRS, RouteEstimates
from medtest.models.intervals import SummedPaths
from medtest.study import StudyData, block_spans, each_block

_ROUNDING = 1e-18  # copies whose estimates differ by less than this share of the variance are the same
_ORIGINAL = ("0", "0.0", "original", "original data")  # what mice, Stata and SPSS call the incomplete data


class Imputations(NamedTuple):
    copies: list[Bools]
    """Which of the study's complete rows belong to each copy. Data that were not imputed are one copy."""
    notes: list[Note]


def find_imputations(study: StudyData) -> Imputations:
    if study.options.imputation is None:
        return Imputations([np.ones(np.count_nonzero(study.rows), dtype=bool)], [])
    column = study.columns[study.options.imputation]
    levels, option = column.levels or (), Option("imputation", column.name)
    if (unlabelled := np.isnan(column.values)).any():
        raise ValueError(
            f"{option} is missing in {unlabelled.sum():,} rows; every row must say which "
            "imputation it belongs to"
        )
    codes = column.values.astype(np.intp)
    sizes, notes, used = np.bincount(codes), [], list(range(len(levels)))
    if sizes.min() < sizes.max():
        raise ValueError(
            f"{option} must number whole copies of the same subjects, but "
            f"{levels[sizes.argmin()]!r} has {sizes.min():,} rows and {levels[sizes.argmax()]!r} has "
            f"{sizes.max():,}"
        )
    for code in [code for code in used if str(levels[code]).casefold() in _ORIGINAL and len(levels) > 1]:
        gaps = np.bincount(codes, ~study.rows) + np.bincount(
            codes[study.rows], _count_missing(study), len(levels)
        )
        if gaps[code] > np.delete(gaps, code).max():
            used.remove(code)
            original = f"the rows where {column.name} is {levels[code]!r} are the data before imputation"
            notes.append(Note("unimputed-rows", f"{original}, and are left out"))
    if len(used) < 2 or sizes[0] < 4:
        raise ValueError(
            f"{option} must number at least two imputed copies of the data, but it gives "
            f"{len(used):,} of {sizes[0]:,} rows"
        )
    pooled = f"{len(used):,} imputations are pooled by Rubin's rules, with Barnard-Rubin degrees of freedom"
    notes.append(Note("imputations-pooled", pooled))
    return Imputations([codes[study.rows] == code for code in used], notes)


def _count_missing(study: StudyData) -> Floats:
    """How many mediators each complete row lacks."""
    spans = block_spans(len(study.mediators), study.rows.size)
    with each_block(_missing_in_block, study.mediators, study.rows, spans) as counts:
        return np.asarray(sum(counts))


def _missing_in_block(block: Floats, start: int) -> Floats:
    return np.asarray(np.isnan(block).sum(axis=0))


class Pooled(NamedTuple):
    """Estimates that were pooled over the copies."""

    values: Floats
    errors: Floats
    df: Floats
    apart: Floats
    """Each copy's distance from the mean, scaled so that the squares sum to the variance between copies."""

    @property
    def lost(self) -> Floats:
        """The share of the variance that is due to the missing data."""
        return np.asarray(np.square(self.apart / self.errors).sum(axis=0))


def rubin(values: Floats, errors: Floats, df: Floats) -> Pooled:
    """Rubin's rules, with Barnard and Rubin's degrees of freedom. The copies are on the first axis."""
    count, mean, unit, complete = len(values), values.mean(axis=0), errors.mean(axis=0), df.mean(axis=0)
    apart = (values - mean) * np.sqrt((1 + 1 / count) / (count - 1))
    between = np.square(apart / unit).sum(axis=0)  # in units whose squares cannot overflow
    between[between < _ROUNDING] = 0
    whole = np.square(errors / unit).mean(axis=0) + between
    observed = complete * (1 - 2 / (complete + 3)) * (1 - between / whole)
    degrees = 1 / ((between / whole) ** 2 / (count - 1) + 1 / observed)
    return Pooled(mean, unit * np.sqrt(whole), degrees.clip(min=1), apart)


def pool_routes(copies: Sequence[RouteEstimates]) -> RouteEstimates:
    """Pool the figures of routes. One that fails in any copy fails, since pooling the rest would bias it."""
    if len(copies) == 1:
        return copies[0]
    every = RouteEstimates(*map(np.array, zip(*(vars(copy).values() for copy in copies), strict=True)))
    pooled = rubin(every.values, every.errors, every.df)
    # The statistics are correlated within each copy, and through the imputations that they share.
    first, second = np.array(PAIRS[: 1 if len(pooled.values) <= LINK else None]).T
    apart, lost = pooled.apart / pooled.errors, pooled.lost
    correlations = (apart[:, first] * apart[:, second]).sum(axis=0)
    variances = lost[first] * lost[second] / (len(copies) - 1)
    if every.correlations.size:
        within = np.sqrt((1 - lost[first]) * (1 - lost[second]))
        correlations += within * every.correlations.mean(axis=0)
        variances += (within * every.correlation_errors.mean(axis=0)) ** 2
    # Where any copy used the saddlepoint, the statistics themselves are pooled, each with the error 1.
    absent = np.isnan(every.saddlepoint)
    statistics = rubin(every.statistics, np.ones(absent.shape), every.df)
    return RouteEstimates(
        n=every.n.min(axis=0),
        reason=np.take_along_axis(every.reason, (every.reason != Reason.NONE).argmax(axis=0)[None], axis=0)[
            0
        ],
        covariates_separate=np.asarray(every.covariates_separate.any(axis=0)),
        values=pooled.values,
        errors=pooled.errors,
        df=pooled.df,
        saddlepoint=np.where(absent.all(axis=0), np.nan, statistics.values / statistics.errors),
        doubtful=np.asarray(every.doubtful.any(axis=0)),
        rho_zero=every.rho_zero.mean(axis=0),
        correlations=correlations,
        correlation_errors=np.sqrt(variances),
    )


def pool_vector(copies: Sequence[tuple[Floats, Floats, Floats | float]]) -> tuple[Floats, Floats, Floats]:
    """Pool a vector of estimates, given its values, covariance and degrees of freedom in each copy."""
    values, within, df = map(np.array, zip(*copies, strict=True))
    if len(copies) == 1:
        return values[0], within[0], df[0]
    pooled = rubin(values, np.sqrt(np.einsum("cii->ci", within)), df)
    return pooled.values, within.mean(axis=0) + pooled.apart.T @ pooled.apart, pooled.df


def pool_sum(copies: Sequence[SummedPaths]) -> SummedPaths:
    values, covariance, df = pool_vector(copies)
    return SummedPaths(values, covariance, float(df.min()))
