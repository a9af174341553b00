"""What a fit or an analysis prints: the model, the strongest mediators, and what the decisions mean."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lookup import MultipleResult
from lookup.messages import Note, format_pvalue, shortened
from medtest.decisions import Decisions, TestedFit
from medtest.document import Facts, Section, Sentences, TextTable
from medtest.effects import fitted_effects
from medtest.models import Estimates

_MOST_REASONS = 10
_PROPER = {"cox": "Cox", "poisson": "Poisson"}
_PATHS = {"first": "the first path", "second": "the second path", "both": "both paths"}
_STRUCTURES = {"separate": "", "parallel": ", together in one outcome model", "serial": ", in series"}

_MOST_DESCRIBED = 5

_COLUMNS = ("b", "se_b", "zy", "indirect", "indirect_lower", "indirect_upper")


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
    if fit.keys.serial.any():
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
            * (fit.keys.moderator is not None),
            ("Outcome", outcome),
            ("Covariates", "; ".join(covariates) or "none"),
            ("Errors", fit.errors),
            *(("Note", note) for note in notes if not note.warning),
        ]
    )


def _contrast(fit: Estimates) -> str:
    if fit.per_unit:
        return "per unit"
    level = "each level" if fit.keys.several_levels else repr(fit.contrast[0])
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


def analysis_sections(tested: TestedFit, notes: Sequence[Note], top: int) -> list[Section]:
    fit, decisions, in_verdict = tested.fit, tested.decisions, tested.test.notes
    rows, effects = np.flatnonzero(~decisions.result.missing).tolist(), []
    if len(rows) > top:
        effects += [f"These are the strongest {top:,} of {len(rows):,} mediators."] * (top > 0)
        rows = decisions.strongest(top).tolist()
    elif len(rows) <= _MOST_DESCRIBED:
        effects += _other_effects(fit, rows)
    return [
        model_facts(fit, [note for note in notes if note not in in_verdict]),
        as_grid(path_columns(fit, rows) | _decision_columns(decisions, rows)),
        Sentences([*links(fit, rows), *effects, *combined_effect(fit)], indent="  "),
        failures(fit),
        Sentences(_verdict(fit, decisions), width=100),
    ]


def _decision_columns(decisions: Decisions, rows: list[int]) -> dict[str, list[str]]:
    result, standard, columns = decisions.result, decisions.standard, {}
    if standard.pvalue is not None and result is standard:
        columns["p"] = [standard.format_pvalue(standard.pvalue[j]) for j in rows]
    if result.adjusted is not None and (
        result is not standard or (standard.tests > 1 and standard.correction != "none")
    ):
        columns["adjusted"] = [format_pvalue(result.adjusted[j], result.alpha) for j in rows]
    return columns | {"reject": ["yes" if result.reject[j] else "no" for j in rows]}


def _verdict(fit: Estimates, decisions: Decisions) -> list[str]:
    result = decisions.result
    if isinstance(result, MultipleResult) and result.tests <= 1:  # one test needs no correction
        result = replace(result, correction="none")
    return [*result.verdict(top=0), *_beside_intervals(fit, decisions), result.source()]


def _other_effects(fit: Estimates, rows: list[int]) -> Iterator[str]:
    """The direct and total effects, which mediators in one model share, and the sensitivity of each."""
    together = fit.keys.together
    for j in rows[:1] if together else rows:
        effects = {
            "direct": (fit.direct, fit.direct_lower, fit.direct_upper),
            "total": (fit.total, fit.total_lower, fit.total_upper),
        }
        parts = [
            f"{name} effect {value[j]:.3g}"
            + f" ({interval(lower[j], upper[j])})" * bool(np.isfinite(lower[j]))
            for name, (value, lower, upper) in effects.items()
            if np.isfinite(value[j])
        ]
        if share := proportion_mediated(fit, j):
            parts.append(f"{share[0]} mediated{f' in {fit.scale}' * bool(fit.scale)} ({share[1]})")
        if parts:
            yield f"{'With all mediators' if together else fit.keys.title(j)}: {', '.join(parts)}."
    if undone := [
        f"{fit.rho_zero[j]:.2f} for {fit.keys.title(j)}" for j in rows if np.isfinite(fit.rho_zero[j])
    ]:
        yield (
            "Unmeasured confounding would undo the indirect effect if it correlated the two models' errors "
            f"by {', '.join(undone)}."
        )


def _beside_intervals(fit: Estimates, decisions: Decisions) -> Iterator[str]:
    reject, holds_zero = decisions.result.reject, (fit.indirect_lower <= 0) & (fit.indirect_upper >= 0)
    joint = f"joint significance at {1 - fit.confidence:.3g}"
    if fit.limits:  # such intervals do not follow joint significance exactly
        if count := np.count_nonzero(np.isfinite(fit.indirect_lower) & (reject == holds_zero)):
            yield f"The interval and the test disagree for {count:,}. The decision is the test's."
        return
    if count := np.count_nonzero(reject & holds_zero):
        yield (
            f"The interval holds 0 for {count:,} of the rejected. It excludes 0 only where {joint} rejects, "
            "and this test can reject where that does not. Report both as they are."
        )
    if count := np.count_nonzero(~reject & ~holds_zero & ~decisions.result.missing):
        yield (
            f"The interval excludes 0 for {count:,} not rejected. It follows {joint}, with no correction for "
            "multiplicity; the decision is the test's."
        )


def joint_section(joint: Estimates | None) -> Sentences:
    if joint is None or joint.combined is None or len(joint) < 2:
        return Sentences([])
    summed = joint.combined
    return Sentences(
        [
            f"In one outcome model, {len(joint):,} discoveries carry an indirect effect of "
            f"{summed.indirect:.3g} ({100 * joint.confidence:g}% interval "
            f"{interval(summed.lower, summed.upper)}). Selection biases their effects upwards in size."
        ],
        width=100,
    )


def joint_facts(joint: Estimates) -> dict[str, object]:
    columns = {name: getattr(joint, name).tolist() for name in _COLUMNS}
    return {
        "mediator": joint.names.tolist(),
        **columns,
        "combined": joint.combined,
        "notes": list(joint.notes),
    }
