"""Sandwich errors for independent subjects: Σ (loading · residual / (1 − leverage))².

The variance rests on the subjects with large loadings, who may be few. It is a quadratic form eᵀ·A·e in the
residuals, with A = diag(loading² / (1 − leverage)²). Its degrees of freedom are Bell and McCaffrey's (2002):
those of the χ² with the same two moments under equal normal errors, tr(B)² / tr(B²) for B = A·(I − H).
"""

import numpy as np

from lookup.inputs import Floats
from medtest.models.errors._base import Errors, Spread, influences, inner_products
from medtest.models.fitting import Equation

_FULL_LEVERAGE = 1e-8
_HIGH_LEVERAGE = 1e-5  # with less slack than this, a subject's part in tr(B²) is lost to rounding


class HC3(Errors):
    label = "robust (HC3)"

    def spread(self, equation: Equation) -> Spread:
        slack = 1 - equation.leverage
        alone = slack < _FULL_LEVERAGE
        inflation = 1 / (np.where(alone, np.inf, slack) if (any_alone := alone.any()) else slack)
        deviations = influences(equation, equation.residual * inflation)
        if any_alone:  # a subject who is fitted exactly has no residual, and so must have no influence
            for values, loading in zip(deviations, equation.loadings, strict=True):
                decisive = np.vecdot(loading * alone, loading) > _FULL_LEVERAGE * np.vecdot(loading, loading)
                values += np.where(decisive, np.nan, 0)[:, None]
        return Spread(
            inner_products(deviations, deviations), _degrees(equation, slack, inflation), lambda: deviations
        )


def _degrees(equation: Equation, slack: Floats, inflation: Floats) -> Floats:
    df, diagonal = np.empty_like(equation.estimates), 2 * slack - 1
    for index, loading in enumerate(equation.loadings):
        form = loading * inflation
        form *= form
        trace = np.vecdot(form, slack)
        squares = np.vecdot(form * diagonal, form) + equation.hat_squares(form)
        if slack.min() < _HIGH_LEVERAGE:  # tr(B²) is at least the sum of the squares of its diagonal
            squares = np.maximum(squares, np.square(form * slack).sum(axis=1))
        df[index] = trace**2 / squares
    # Rounding leaves few distinct values, whose quantiles are then cheap.
    return np.asarray(np.minimum(df.round(2), equation.df).clip(min=1))
