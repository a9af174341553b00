"""`mediate` and `fit_paths`: one call from a table of subjects to the answer, or to the estimates alone."""

from lookup.inference import MultipleOptions
from lookup.messages import Option, collect_warnings
from medtest.analysis._pipeline import analyse_study, fit_study
from medtest.analysis._results import Analysis, PathFit
from medtest.analysis._study import Rereader, opened
from medtest.decisions import check_options
from medtest.effects import Resampling
from medtest.models import Progress, longest_route
from medtest.options import Count, DecisionOptions, Value, keywords_of
from medtest.study import ModelOptions, using_workers


def _check_progress(progress: Progress | None) -> Progress | None:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of (done, total) or None, not {progress!r}")
    return progress


class FitOptions(ModelOptions):
    """The keywords of `fit_paths`."""

    progress: Value[Progress | None] = Value(
        "called with (mediators done, mediators in all) at the start and after each block",
        group=None,
        takes="function",
        check=_check_progress,
    )
    jobs: Count[int | None] = Count(
        "the number of cores that fit; default all",
        "The results are the same with any number. Without the extra [parallel] the default is one.",
        group="where to fit",
    )
    scheduler: Value[object] = Value(
        "the address of a dask scheduler whose workers fit, such as tcp://127.0.0.1:8786",
        "A dask client will do too.",
        group="where to fit",
        takes="str",
        metavar="ADDRESS",
    )

    def _reconcile(self) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise ValueError(
                f"{Option('scheduler')} fits on a cluster's cores, and {Option('jobs')} on this machine's: "
                "give one of the two"
            )


class MediateOptions(FitOptions, DecisionOptions):
    """The keywords of `mediate`."""

    bootstrap: Count[int | None] = Count(
        "take the intervals from this many bootstrap resamples, such as 2000",
        "They are percentile intervals, of whole clusters where there are any, drawn from `rng`. No test "
        "uses them.",
        group="the model",
        least=100,
    )

    def of_the_test(self) -> DecisionOptions:
        test = self.only(DecisionOptions)
        return test.replace(rng=None) if self.bootstrap and not self.randomize else test

    def test_keywords(self) -> MultipleOptions:
        return self.of_the_test().test_keywords()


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
    test, resampling = options.of_the_test(), Resampling.of(options.bootstrap, options.rng)
    check_options(test, paths=longest_route(options))
    with (
        collect_warnings() as warnings,
        using_workers(options.jobs, options.scheduler),
        opened(data, options) as study,
    ):
        if resampling:
            resampling.check_few(len(study.mediators))
        return analyse_study(
            study, test, resampling, Rereader(data, options, study.files), options.progress, warnings
        )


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
    with (
        collect_warnings() as warnings,
        using_workers(options.jobs, options.scheduler),
        opened(data, options) as study,
    ):
        return fit_study(study, options.progress, warnings)
