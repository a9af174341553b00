"""The whole table of coefficients of the regressions behind a row."""

from collections.abc import Hashable, Iterator

import numpy as np

from medtest.effects._kept import Kept
from medtest.effects._measures import has_logistic_mediators
from medtest.effects._uncertainty import wald
from medtest.models import Coefficients, Estimates

REGRESSION_COLUMNS = (
    "response",
    "model",
    "term",
    "estimate",
    "se",
    "statistic",
    "df",
    "lower",
    "upper",
    "pvalue",
)


def coefficients(fit: Estimates, kept: Kept, row: int) -> Iterator[tuple[Hashable, ...]]:
    """A row of `REGRESSION_COLUMNS` for each term that the others do not determine."""
    kept = kept.having(fit, [row])
    found = kept.refit(fit, row).found
    if found.models[0].family.name == "logistic" and not has_logistic_mediators(kept.samples[0]):
        yield from _rows(fit, kept.refit(fit, row, linear=True).found, 0.0, 1)  # the test's model
    yield from _rows(fit, found, kept.centre, len(found.models))


def _rows(fit: Estimates, found: Coefficients, centre: float, models: int) -> Iterator[tuple[Hashable, ...]]:
    values, errors = found.values.copy(), np.where(np.isnan(found.df), np.nan, found.errors)
    values[found.position(-1, 0)] += centre
    for index, model in enumerate(found.models[:models]):
        for term in (term for term in np.flatnonzero(model.used).tolist() if term >= model.absorbed):
            at = found.position(index, term)
            estimate, lower, upper, pvalue, se, df = wald(
                values[at], errors[at], found.df[at], fit.confidence
            )
            named = model.response, model.family.name, model.terms[term][0]
            yield *named, estimate, se, estimate / se, df, lower, upper, pvalue
