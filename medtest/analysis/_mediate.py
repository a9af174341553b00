"""`mediate` and `fit_paths`: one call from a table of subjects to the answer, or to the estimates alone."""

from medtest.analysis._pipeline import FitOptions, MediateOptions, analyse_study, fit_study
from medtest.analysis._results import Analysis, PathFit
from medtest.options import keywords_of


@keywords_of(MediateOptions)
def mediate(data: object, options: MediateOptions) -> Analysis:
    """Estimate and test the indirect effect of an exposure on an outcome through each mediator.

    It fits the regressions of `fit_paths`, checks the data, and tests the mediators as one family with
    their own degrees of freedom. A mediator whose statistics are too discrete for the default test gets the
    test without islands, and one whose statistics may be correlated gets joint significance; the notes say
    so. The effects are causal only if the models hold and the covariates remove all confounding.

    Parameters
    ----------
    data : frame, dict, Study or path
        One row a subject: a pandas or polars DataFrame, a dict of arrays, what `read_study` returned, or
        a file that needs no options to be read. NaN, None, null and blank text are missing.
    {options}

    Returns
    -------
    Analysis
        The estimates, the decisions and the notes.

    Examples
    --------
    >>> data = {"x": [0, 0, 0, 1, 1, 1], "m": [1, 2, 3, 3, 5, 4], "y": [1, 3, 3, 4, 7, 4]}
    >>> result = mediate(data, exposure="x", mediators=["m"], outcome="y", method="joint")
    >>> result.fit.indirect.round(3), result.reject
    (array([2.5]), array([False]))
    """
    return analyse_study(data, options)


@keywords_of(FitOptions)
def fit_paths(data: object, options: FitOptions) -> PathFit:
    """Regress each mediator on the exposure, and the outcome on both, adjusting for the covariates.

    By default each mediator is fitted alone, on its own complete cases. One that cannot be fitted keeps its
    row, with NaN statistics and a `reason`. `mediate` does the same, checks more, and tests the result.
    The effects are causal only if the models hold and the covariates remove all confounding.

    Parameters
    ----------
    data : frame, dict, Study or path
        One row a subject, as in `mediate`.
    {options}

    Returns
    -------
    PathFit
        Both paths of each mediator, and the effects with their intervals.

    Examples
    --------
    >>> data = {"x": [0, 0, 0, 1, 1, 1], "m": [1, 2, 3, 3, 5, 4], "y": [1, 3, 3, 4, 7, 4]}
    >>> fit = fit_paths(data, exposure="x", mediators=["m"], outcome="y")
    >>> fit.indirect.round(3)
    array([2.5])
    """
    return fit_study(data, options)
