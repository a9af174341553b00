"""Stacked multiple imputations: telling the copies apart, and pooling their fits by Rubin's rules."""

from collections.abc import Callable, Sequence

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.messages import Note, Option
from medtest.models._paths import PAIRS, Paths
from medtest.models._sample import Sample
from medtest.models.intervals import PathEstimates

_ORIGINAL = ("0", "0.0", "original", "original data")  # what mice, Stata and SPSS call the incomplete data


def split_copies(sample: Sample, count_missing: Callable[[], Floats]) -> tuple[list[Bools], list[Note]]:
    """The rows of each imputation, and notes. `count_missing` counts the mediators that each row lacks."""
    column = sample.imputations
    if column is None:
        return [np.ones(np.count_nonzero(sample.rows), dtype=bool)], []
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
        gaps = np.bincount(codes, ~sample.rows) + np.bincount(
            codes[sample.rows], count_missing(), len(levels)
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
    return [codes[sample.rows] == code for code in used], notes


def pool(copies: Sequence[Paths]) -> Paths:
    """Pool by Rubin's rules.

    A mediator that fails in one copy fails, since pooling the rest would bias it.
    """
    if len(copies) == 1:
        return copies[0]
    count = len(copies)
    n, reason, separate, values, errors, df, saddlepoint, doubtful, rho_zero, correlations, noise = (
        np.array(parts) for parts in zip(*(vars(copy).values() for copy in copies), strict=True)
    )
    unit = errors.mean(axis=0)
    apart = (values - values.mean(axis=0)) / unit * np.sqrt((1 + 1 / count) / (count - 1))
    between = (apart**2).sum(axis=0)
    whole = ((errors / unit) ** 2).mean(axis=0) + between
    lost = between / whole

    # The statistics are correlated within each copy, and through the imputations that they share.
    first, second = np.array(PAIRS[: 1 if len(unit) == 4 else None]).T
    within = np.sqrt((1 - lost[first]) * (1 - lost[second]))
    across = (apart[:, first] * apart[:, second]).sum(axis=0) / np.sqrt(whole[first] * whole[second])
    variance = lost[first] * lost[second] / (count - 1)
    if correlations.size:
        across += within * correlations.mean(axis=0)
        variance += (within * noise.mean(axis=0)) ** 2
    return Paths(
        n=n.min(axis=0),
        reason=np.take_along_axis(reason, (reason > 0).argmax(axis=0)[None], axis=0)[0],
        covariates_separate=np.asarray(separate.any(axis=0)),
        values=values.mean(axis=0),
        errors=unit * np.sqrt(whole),
        df=barnard_rubin(lost, df.mean(axis=0), count),
        saddlepoint=_pool_statistics(saddlepoint, values / errors),
        doubtful=np.asarray(doubtful.any(axis=0)),
        rho_zero=rho_zero.mean(axis=0),
        correlations=across,
        correlation_errors=np.sqrt(variance),
    )


def _pool_statistics(saddlepoint: Floats, own: Floats) -> Floats:
    """Where any copy used the saddlepoint: Rubin's rules for the statistics, whose variance is 1."""
    absent = np.isnan(saddlepoint)
    tested = np.where(absent, own, saddlepoint)
    pooled = tested.mean(axis=0) / np.sqrt(1 + (1 + 1 / len(tested)) * tested.var(axis=0, ddof=1))
    return np.where(absent.all(axis=0), np.nan, pooled)


def pool_estimates(copies: Sequence[PathEstimates]) -> PathEstimates:
    if len(copies) == 1:
        return copies[0]
    values, within, df = (np.array(parts) for parts in zip(*copies, strict=True))
    between = (1 + 1 / len(copies)) * np.cov(values.T)
    whole = within.mean(axis=0) + between
    degrees = barnard_rubin(between.diagonal() / whole.diagonal(), df.mean(), len(copies))
    return PathEstimates(values.mean(axis=0), whole, float(degrees.min()))


def barnard_rubin(lost: Floats, complete: Floats, count: int) -> Floats:
    """Barnard and Rubin's df, from the share of variance due to missing data and the complete-data df."""
    observed = complete * (1 - 2 / (complete + 3)) * (1 - lost)
    return np.asarray((1 / (lost**2 / (count - 1) + 1 / observed)).clip(min=1))
