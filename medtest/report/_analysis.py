"""An analysis for a reader: the model, one table, and what the decisions mean."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lookup import MultipleResult
from lookup.messages import Note, format_pvalue
from medtest.decisions import Decisions, TestedFit
from medtest.document import Section, Sentences
from medtest.models import Estimates
from medtest.report._fit import (
    as_grid,
    combined_effect,
    failures,
    interval,
    links,
    model_facts,
    path_columns,
    proportion_mediated,
)

_MOST_DESCRIBED = 5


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
    together = fit.structure != "separate"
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
