"""A fit for a reader: the model, a table of the strongest mediators, and those not fitted."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from lookup.messages import Note, shortened
from medtest.document import Facts, Section, Sentences, TextTable
from medtest.effects import fitted_effects
from medtest.models import Estimates

_MOST_REASONS = 10
_PROPER = {"cox": "Cox", "poisson": "Poisson"}
_PATHS = {"first": "the first path", "second": "the second path", "both": "both paths"}
_STRUCTURES = {"separate": "", "parallel": ", together in one outcome model", "serial": ", in series"}


def fit_sections(fit: Estimates, top: int) -> list[Section]:
    rows, below = np.flatnonzero(fit.reason == ""), []
    if rows.size > top:
        weaker = np.minimum(*(abs(z[rows]) for z in fit.statistics[:2]))
        rows = rows[np.argsort(-weaker, kind="stable")[:top]]
        by = "largest min(|zx|, |zy|)" if np.isnan(fit.saddlepoint).all() else "strongest weaker path"
        below.append(f"The {top} with the {by}; to_dict() has them all.")
    columns = path_columns(fit, rows.tolist())
    columns |= {name: [f"{getattr(fit, name)[j]:.3g}" for j in rows] for name in ("direct", "total")}
    if any(shares := [proportion_mediated(fit, j) for j in rows.tolist()]):
        columns["mediated"] = [f"{share[0]} ({share[1]})" if share else "-" for share in shares]
    below += [*links(fit, rows.tolist()), *combined_effect(fit)]
    return [model_facts(fit, fit.notes), as_grid(columns), Sentences(below, indent="  "), failures(fit)]


def model_facts(fit: Estimates, notes: Sequence[Note]) -> Facts:
    """The model, the scale of the effects, the errors, and the notes that were not given as warnings."""
    options = fit.options
    outcome = f"{options.outcome_transform}({fit.outcome})" if options.outcome_transform else fit.outcome
    outcome = f"{outcome}, {_PROPER.get(fit.outcome_model, fit.outcome_model)} model"
    if fit.event is not None:
        outcome += f" of the event {fit.event}"
    words = {"censored": "censored by", "strata": "stratified by", "person_time": "per unit of"}
    for name, said in words.items():
        if (column := getattr(options, name)) is not None:
            outcome += f", {said} {column}"
    if fit.interaction:
        outcome += " with exposure-mediator interaction"
    if fit.scale:
        outcome += f"; b and the effects are in {fit.scale}"
    covariates = [_named(fit, fit.covariates)] if fit.covariates else []
    for model, names in (("mediator", fit.mediator_covariates), ("outcome", fit.outcome_covariates)):
        if names:
            covariates.append(f"in the {model} model only, {_named(fit, names)}")
    count = f"{len(np.unique(fit.keys.last[fit.reason == ''])):,} of {len(fit.keys.mediators):,} fitted"
    if fit.structure == "serial":
        count = ", then ".join(map(str, fit.keys.mediators))
    return Facts(
        [
            (
                "Mediators",
                f"{count}{_STRUCTURES[fit.structure]}"
                + f"; {options.transform} scale" * bool(options.transform)
                + "; logistic model, so a is in log odds" * (options.mediator_model == "logistic"),
            ),
            (
                "Exposure",
                f"{fit.exposure}, {_contrast(fit)}"
                + f", within {options.within}" * (options.within is not None),
            ),
            *[("Moderator", f"{options.moderator}, on {_PATHS.get(options.moderates or '')}")]
            * (options.moderator is not None),
            ("Outcome", outcome),
            ("Covariates", "; ".join(covariates) or "none"),
            ("Errors", fit.errors),
            *(("Note", note) for note in notes if not note.warning),
        ]
    )


def _contrast(fit: Estimates) -> str:
    if fit.per_unit:
        return "per unit"
    level = "each level" if fit.options.all_contrasts and fit.contrast[0] == "all" else repr(fit.contrast[0])
    return f"{level} against the reference {fit.contrast[1]!r}"


def _named(fit: Estimates, names: Iterable[Hashable]) -> str:
    return ", ".join(
        f"{name} (reference {fit.reference[name]!r})" if name in fit.reference else str(name)
        for name in names
    )


def path_columns(fit: Estimates, rows: list[int]) -> dict[str, list[str]]:
    """The columns that every table of mediators starts with."""
    tested = () if np.isnan(fit.saddlepoint[..., rows]).all() else ("pvalue_x", "pvalue_y")
    return {
        "mediator": [shortened(str(fit.names[j])) for j in rows],
        **{name: list(fit.added[name][rows]) for name in ["contrast"] if name in fit.added},
        "n": [str(fit.n[j]) for j in rows],
        "a (se)": [with_error(fit.a[j], fit.se_a[j]) for j in rows],
        "zx": [f"{fit.zx[j]:.2f}" for j in rows],
        "b (se)": [with_error(fit.b[j], fit.se_b[j]) for j in rows],
        "zy": [f"{fit.zy[j]:.2f}" for j in rows],
        **{name: [f"{getattr(fit, name)[j]:.2g}" for j in rows] for name in tested},
        "indirect": [f"{fit.indirect[j]:.3g}" for j in rows],
        f"{100 * fit.confidence:g}% interval": [
            interval(fit.indirect_lower[j], fit.indirect_upper[j]) for j in rows
        ],
    }


def as_grid(columns: dict[str, list[str]]) -> TextTable:
    return TextTable(list(columns), list(zip(*columns.values(), strict=True)), 1 + ("contrast" in columns))


def with_error(estimate: float, error: float) -> str:
    return f"{estimate:.3g} ({error:.2g})"


def interval(lower: float, upper: float) -> str:
    return f"{lower:.3g} to {upper:.3g}"


def proportion_mediated(fit: Estimates, row: int) -> tuple[str, str] | None:
    """The proportion mediated and its interval, where it means something."""
    share, lower, upper = fitted_effects(fit, row)["proportion"][:3]
    ends = "under 0%" if lower < 0 else f"{lower:.0%}", "over 100%" if upper > 1 else f"{upper:.0%}"
    return None if np.isnan(share + lower) else (f"{share:.1%}", " to ".join(ends))


def links(fit: Estimates, rows: list[int]) -> list[str]:
    """A line on the middle path of each route through two mediators."""
    return [
        f"The middle link, {fit.names[j]}, is {with_error(fit.link[j], fit.se_link[j])}, with z = "
        f"{fit.z_link[j]:.2f}."
        for j in rows
        if fit.keys.serial[j]
    ]


def combined_effect(fit: Estimates) -> list[str]:
    """A line on the sum of the indirect effects, if the structure has one."""
    sums = [(f" ({fit.keys.describe(key)})", own) for key, own in fit.sums.items()]
    if not sums and fit.combined is not None:
        sums = [("", fit.combined)]
    return [
        f"Sum of the indirect effects{which}: {own.indirect:.3g}, {100 * fit.confidence:g}% interval "
        f"{interval(own.lower, own.upper)}."
        for which, own in sums
        if not np.isnan(own.indirect)
    ]


def failures(fit: Estimates) -> Sentences:
    """The mediators without statistics, by reason."""
    failed = fit.reason != ""
    names, reasons = fit.names[failed], fit.reason[failed]
    counts = Counter(reasons)
    lines = ["Not fitted:"] if counts else []
    for reason, count in counts.most_common(_MOST_REASONS):
        examples = ", ".join(map(str, names[reasons == reason][:3]))
        lines.append(f"  {examples}{f' and {count - 3:,} more' if count > 3 else ''} - {reason}")
    if len(counts) > _MOST_REASONS:
        lines.append(f"  and others, for {len(counts) - _MOST_REASONS:,} more reasons")
    return Sentences(lines, width=None)
