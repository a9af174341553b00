"""From the finished fits to their estimates."""

import numpy as np

from lookup.messages import Notes
from medtest.models._dependence import dependent
from medtest.models._design import Design
from medtest.models._estimates import Estimates
from medtest.models._paths import DIRECT, LINK, TOTAL, A, B
from medtest.models._reasons import WORDS, Reason
from medtest.models._structures import Fits
from medtest.models.intervals import Combined, combine
from medtest.study import UNTRANSFORMED, StudyData


def assemble(fits: Fits, study: StudyData) -> Estimates:
    paths, keys, sample, options = fits.paths, fits.keys, fits.design.sample, study.options
    exposure = study.columns[options.exposure]
    serial, absent = keys.serial, np.array(np.nan)
    reason = np.array([WORDS[code] for code in Reason], dtype=object)[paths.reason]
    for index, problem in study.mediators.problems.items():
        reason[keys.rows_of(index)] = (
            problem if problem.startswith(UNTRANSFORMED) else f"{WORDS[Reason.NOT_NUMERIC]}: {problem}"
        )
    fitted = paths.reason == Reason.NONE
    failed = np.flatnonzero(~fitted)
    for part in vars(paths).values():
        if part.dtype.kind == "f":
            part[..., failed] = np.nan
    values, errors, df = paths.values, paths.errors, paths.df
    indirect = values[A] * values[B]
    link = {}
    if serial.any():
        indirect[serial] *= values[LINK, serial]
        link = {"link": values[LINK], "se_link": errors[LINK], "df_link": df[LINK]}
        link["z_link"] = values[LINK] / errors[LINK]
    combined = None
    if fits.summed is not None:
        combined = Combined(np.nan, np.nan, np.nan, np.nan)
        if fitted.all():
            combined = _centred(combine(fits.summed, options.confidence), float(indirect.sum()))
    total = values[DIRECT] + (indirect if combined is None else combined.indirect)
    with_link = paths.correlations[1:, serial].ravel().tolist()
    return Estimates.of(
        options,
        keys,
        n=paths.n,
        a=values[A],
        se_a=errors[A],
        zx=values[A] / errors[A],
        b=values[B],
        se_b=errors[B],
        zy=values[B] / errors[B],
        df=(df[A], df[B]),
        **link,
        saddlepoint=paths.saddlepoint[[A, B, LINK] if link else [A, B]],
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
        doubtful_tail=paths.doubtful,
        rho_zero=paths.rho_zero,
        correlation=paths.correlations[0] if len(paths.correlations) else absent,
        link_correlations=tuple(with_link) or None,
        dependent=dependent(paths.correlations, paths.correlation_errors),
        reason=reason,
        outcome_model=sample.outcome.name,
        scale=sample.outcome.scale,
        errors=_errors_in_words(fits.design),
        contrast=sample.contrast,
        per_unit=options.contrast is None
        and exposure.levels is None
        and sample.contrast == (1, 0)
        and not np.isin(exposure.values[study.rows], (0, 1)).all(),
        reference=study.coding.references,
        notes=Notes([*study.notes, *fits.notes]),
    )


def _centred(combined: Combined, indirect: float) -> Combined:
    """The sum and its interval, moved to the sum of the rows. Pooling a serial fit parts the two a little."""
    shift = indirect - combined.indirect
    return Combined(indirect, combined.se, combined.lower + shift, combined.upper + shift)


def _errors_in_words(design: Design) -> str:
    first, second = design.mediator.errors.label, design.errors_of_outcome().label
    words = first if first == second else f"{first} in the mediator model, {second} in the outcome model"
    weights = design.sample.options.weights
    return words if weights is None else f"{words}, with the sampling weights {weights}"
