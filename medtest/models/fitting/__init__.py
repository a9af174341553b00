"""The numerical work: one regression for each mediator of a block, by least squares or by Newton's method."""

from medtest.models.fitting._equation import Equation, Target
from medtest.models.fitting._least_squares import EXACT_FIT, LeastSquares, Regression
from medtest.models.fitting._likelihood import (
    Derivatives,
    Likelihood,
    Linearization,
    Regressors,
    bordered,
    mean_diagonal,
    ridged,
)
from medtest.models.fitting._newton import Maximum, maximize
from medtest.models.fitting._projection import ROUNDING, Basis, Projection, orthonormalize, row_dots

__all__ = [
    "EXACT_FIT",
    "ROUNDING",
    "Basis",
    "Derivatives",
    "Equation",
    "LeastSquares",
    "Likelihood",
    "Linearization",
    "Maximum",
    "Projection",
    "Regression",
    "Regressors",
    "Target",
    "bordered",
    "maximize",
    "mean_diagonal",
    "orthonormalize",
    "ridged",
    "row_dots",
]
