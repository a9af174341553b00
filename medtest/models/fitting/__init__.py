"""The arithmetic of one regression for each mediator of a block, by least squares or by Newton's method."""

from medtest.models.fitting._groups import GroupMeans, Groups
from medtest.models.fitting._least_squares import EXACT_FIT, FittedRegression, LeastSquares, Targets
from medtest.models.fitting._likelihood import (
    Derivatives,
    Likelihood,
    Linearization,
    Maximum,
    Regressors,
    bordered,
    maximize,
    mean_diagonal,
    ridged,
)
from medtest.models.fitting._projection import ROUNDING, Basis, Projection, Split, orthonormalize, row_dots

__all__ = [
    "EXACT_FIT",
    "ROUNDING",
    "Basis",
    "Derivatives",
    "FittedRegression",
    "GroupMeans",
    "Groups",
    "LeastSquares",
    "Likelihood",
    "Linearization",
    "Maximum",
    "Projection",
    "Regressors",
    "Split",
    "Targets",
    "bordered",
    "maximize",
    "mean_diagonal",
    "orthonormalize",
    "ridged",
    "row_dots",
]
