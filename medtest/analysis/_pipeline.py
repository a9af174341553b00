"""The one way from a study to an analysis: read, fit and check, test, assemble."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lookup.inference import MultipleOptions
from lookup.messages import Notes, Option, collect_warnings, warn
from medtest import effects
from medtest.analysis._factors import describe_factors
from medtest.analysis._joint import AfterScreen, after_screen
from medtest.analysis._reopen import Rereader, opened
from medtest.analysis._results import Analysis, PathFit
from medtest.checks import OF_A_FIT, OF_A_TEST, Check, Inspection, Measurer, judge_discreteness
from medtest.decisions import check_options, decide_fit
from medtest.models import Fits, Progress, assemble, code_samples, fit_mediators, stack
from medtest.options import Count, DecisionOptions, Value
from medtest.progress import stage
from medtest.screens.factors import AdjustedModels
from medtest.study import ModelOptions, StudyData, transformed, using_workers

_AGAINST_BOOTSTRAP = {
    "imputation": "each resample would have to be imputed afresh",
    "factors": "each resample would have other hidden factors",
}


def _check_progress(progress: Any) -> Progress | None:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of (done, total) or None, not {progress!r}")
    return progress  # type: ignore[no-any-return]


class FitOptions(ModelOptions):
    """The keywords of `fit_paths`."""

    progress: Value[Callable[[int, int], object] | None] = Value(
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

    def _reconcile(self) -> None:
        for name, why in _AGAINST_BOOTSTRAP.items() if self.bootstrap else ():
            if getattr(self, name) is not None:
                raise ValueError(f"{Option('bootstrap')} does not go with {Option(name)}: {why}")

    def of_the_test(self) -> DecisionOptions:
        test = self.only(DecisionOptions)
        return test.replace(rng=None) if self.bootstrap and not self.randomize else test

    def test_keywords(self) -> MultipleOptions:
        return self.of_the_test().test_keywords()


def fit_study(data: object, options: FitOptions) -> PathFit:
    with (
        collect_warnings() as warnings,
        using_workers(options.jobs, options.scheduler),
        opened(data, options) as study,
    ):
        fit, inspection, _ = _fit_and_check(study, options, OF_A_FIT)
        fit, _ = effects.finish(fit, inspection, None)
    return PathFit.from_estimates(fit, notes=Notes([*fit.notes, *warnings]))


def analyse_study(data: object, options: MediateOptions) -> Analysis:
    test, resampling = options.of_the_test(), effects.Resampling.of(options.bootstrap, options.rng)
    check_options(test, paths=3 if options.structure == "serial" else 2)
    with (
        collect_warnings() as warnings,
        using_workers(options.jobs, options.scheduler),
        opened(data, options) as study,
    ):
        if resampling:
            resampling.check_few(len(study.mediators))
        fit, inspection, adjusted = _fit_and_check(study, options, OF_A_TEST)
        if adjusted is not None and test.inflation is None:
            test = test.replace(inflation="estimate")
        tested, notes = decide_fit(fit, judge_discreteness(inspection), test)
        after = (
            after_screen(inspection, adjusted, tested)
            if test.screen and len(fit.keys.contrasts) == 1
            else AfterScreen()
        )
        fit, kept = effects.finish(fit, inspection, tested.test.reject, keep_all=bool(resampling))
        fit = effects.bootstrapped(fit, kept, resampling) if resampling else fit
    reread = Rereader(data, options, study.files) if len(kept.values) < len(study.mediators) else None
    return Analysis.of(
        replace(tested, fit=fit),
        [*notes, *after.notes, *warnings],
        joint=after.joint and effects.finish_joint(after.joint, fit, kept),
        bystander=after.bystander,
        annotations=study.annotations,
        _inputs=study.files,
        _kept=replace(kept, resampling=resampling, reread=reread),
    )


def _fit_and_check(
    study: StudyData, options: FitOptions, checks: Sequence[Check]
) -> tuple[PathFit, Inspection, AdjustedModels | None]:
    study = transformed(study)
    samples, count = code_samples(study), len(study.mediators)
    fits: list[Fits] = []
    # A mediator that fails may divide by zero on the way. It is given a reason and its numbers are unused.
    with np.errstate(all="ignore"), stage("Fitting") as report:

        def progress(done: int, total: int) -> None:
            done, total = done + total * len(fits), total * len(samples)
            report(done / total)
            if options.progress:
                options.progress(done, total)

        adjusted = [
            AdjustedModels.learn(own, study.mediators) if options.factors else None for own in samples
        ]
        for sample, instead in zip(samples, adjusted, strict=True):
            # The samples differ only in their coordinates, so the checks look at the first.
            measurer = Measurer(() if fits else checks, sample, count, [] if fits else [effects.measure])
            fits.append(fit_mediators(sample, study.mediators, measurer, progress, instead))
        inspection = Inspection(study, fits[0], stack([assemble(own, study) for own in fits], samples))
        factors, found = describe_factors(study, samples[0], adjusted[0]) if options.factors else (None, [])
        found += [note for check in checks for note in check.notes(inspection)]
    notes = Notes([*inspection.fit.notes, *(warn(note) if note.warning else note for note in found)])
    return PathFit.from_estimates(inspection.fit, notes=notes, factors=factors), inspection, adjusted[0]
