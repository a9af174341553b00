"""From the finished fits to a `PathFit`."""

from collections.abc import Iterator

import numpy as np

from lookup.inputs import Bools
from lookup.messages import listing
from medtest.models._advice import SMALL_SET, design_notes, suggestions
from medtest.models._dependence import dependent
from medtest.models._design import Design
from medtest.models._paths import DIRECT, LINK, TOTAL, A, B
from medtest.models._reasons import WORDS, Reason
from medtest.models._result import PathFit
from medtest.models._structures import Fits
from medtest.models.intervals import Combined, combine
from medtest.study import Coding, Mediators


def assemble(fits: Fits, source: Mediators, coding: Coding) -> PathFit:
    paths, sample, request = fits.paths, fits.design.sample, fits.design.sample.request
    names, serial, absent = source.names, request.structure == "serial", np.array(np.nan)
    reason = np.array([WORDS[code] for code in Reason], dtype=object)[paths.reason]
    for index, problem in source.problems.items():
        reason[index] = f"{WORDS[Reason.NOT_NUMERIC]}: {problem}"
    fitted = paths.reason == Reason.NONE
    failed = np.flatnonzero(~fitted)
    for part in vars(paths).values():
        if part.dtype.kind == "f":
            part[..., failed] = np.nan
    values, errors, df = paths.values, paths.errors, paths.df
    indirect = values[A] * values[B]
    if serial:
        names = [*names, f"{names[0]} -> {names[1]}"]
        indirect[2] *= values[LINK, 2]
    combined = None
    if fits.factors is not None:
        combined = Combined(np.nan, np.nan, np.nan, np.nan)
        if fitted.all():
            combined = _centred(combine(fits.factors, request.confidence), float(indirect.sum()))
    total = values[DIRECT] + (indirect if combined is None else combined.indirect)
    notes = [*fits.notes, *_advice(fits, source, fitted), *_mediator_notes(fits, source, coding)]
    return PathFit(
        names=np.fromiter(names, dtype=object, count=len(names)),
        n=paths.n,
        a=values[A],
        se_a=errors[A],
        zx=values[A] / errors[A],
        b=values[B],
        se_b=errors[B],
        zy=values[B] / errors[B],
        df=(df[A], df[B]),
        link=values[LINK] if serial else absent,
        se_link=errors[LINK] if serial else absent,
        z_link=values[LINK] / errors[LINK] if serial else absent,
        df_link=df[LINK] if serial else absent,
        indirect=indirect,
        direct=values[DIRECT],
        se_direct=errors[DIRECT],
        df_direct=df[DIRECT],
        total=total,
        se_total=errors[TOTAL],
        df_total=df[TOTAL],
        combined=combined,
        proportion_mediated=(
            indirect / np.where(total == 0, np.nan, total) if sample.outcome.has_proportion else absent
        ),
        total_near_zero=fitted & ~(abs(total) > 2 * errors[TOTAL]),
        rho_zero=paths.rho_zero,
        correlation=paths.correlations[0] if len(paths.correlations) else absent,
        link_correlations=tuple(paths.correlations[1:, 2].tolist()) if len(paths.correlations) > 1 else None,
        dependent=dependent(paths.correlations, paths.correlation_errors),
        reason=reason,
        exposure=request.exposure,
        outcome=request.outcome,
        covariates=request.covariates,
        mediator_covariates=request.mediator_covariates,
        outcome_covariates=request.outcome_covariates,
        outcome_model=sample.outcome.name,
        scale=sample.outcome.scale,
        errors=_errors_in_words(fits.design),
        interaction=request.interaction,
        robust=request.robust,
        structure=request.structure,
        cluster=request.cluster,
        weights=request.weights,
        event=request.event,
        imputation=request.imputation,
        case_control=request.case_control,
        prevalence=request.prevalence,
        confidence=request.confidence,
        contrast=sample.contrast,
        reference=coding.references,
        notes=tuple(dict.fromkeys(notes)),
    )


def _centred(combined: Combined, indirect: float) -> Combined:
    """About the sum of the rows, from which pooling a serial fit's factors departs a little."""
    shift = indirect - combined.indirect
    return Combined(indirect, combined.se, combined.lower + shift, combined.upper + shift)


def _errors_in_words(design: Design) -> str:
    first, second = design.mediator.errors.label, design.errors_of_outcome().label
    words = first if first == second else f"{first} in the mediator model, {second} in the outcome model"
    weights = design.sample.request.weights
    return words if weights is None else f"{words}, with the sampling weights {weights}"


def _mediator_notes(fits: Fits, source: Mediators, coding: Coding) -> Iterator[str]:
    if source.binary:
        levels = [f"{name}={coding.references[name]}" for name in dict.fromkeys(source.binary)]
        yield f"mediators with two levels are fitted as 0 and 1, with 0 for {listing(levels)}"
    if count := np.count_nonzero(fits.paths.covariates_separate):
        yield (
            f"in the fits of {count:,} of the mediators, covariates predict the outcome of some subjects "
            "perfectly (separation); those subjects do not inform b"
        )


def _advice(fits: Fits, source: Mediators, fitted: Bools) -> Iterator[str]:
    design, count = fits.design, len(source.names)
    yield from design_notes(design, fits.paths.df[:2, fitted])
    if count > SMALL_SET:
        yield from suggestions(design, np.empty((0, 0)), [])
    else:
        rows = np.flatnonzero(fitted[:count])
        mediators = source.block(0, count, design.sample.rows)[rows]
        yield from suggestions(design, mediators, [source.names[row] for row in rows])
