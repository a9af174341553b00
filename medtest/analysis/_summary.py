"""An analysis for a reader: the model, one table, and what the decisions mean. As text or as HTML."""

import html
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lookup import MultipleResult
from lookup.inputs import check_count
from lookup.messages import format_pvalue, printable, shortened
from medtest.analysis._decisions import Decisions
from medtest.models import PathFit, combined_effect, failures, heading

_WIDTH, _MOST_DESCRIBED, _LABEL = 110, 5, " " * len("Covariates: ")


@dataclass(frozen=True)
class Summary:
    model: list[str]
    notes: list[str]
    table: list[tuple[str, ...]]
    """The header, then a row a mediator; nothing if none is shown."""
    effects: list[str]
    failures: list[str]
    verdict: list[str]

    @classmethod
    def of(cls, fit: PathFit, decisions: Decisions, notes: Sequence[str], top: int) -> "Summary":
        rows = np.flatnonzero(~decisions.result.missing).tolist()
        effects = []
        if len(rows) > check_count("top", top, least=0):
            effects += [f"These are the strongest {top:,} of {len(rows):,} mediators."] * (top > 0)
            rows = decisions.strongest(top).tolist()
        elif len(rows) <= _MOST_DESCRIBED:
            effects += _other_effects(fit, rows)
        if fit.structure == "serial" and 2 in rows:
            link = _with_error(fit.link[2], fit.se_link[2])
            effects.insert(0, f"The middle link, {fit.names[2]}, is {link}, with z = {fit.z_link[2]:.2f}.")
        result = decisions.result
        if isinstance(result, MultipleResult):  # the table has the names, and one test needs no correction
            result = replace(
                result, labels=None, correction=result.correction if result.tests > 1 else "none"
            )
        verdict = str(result).splitlines()
        last = len(verdict) - verdict[-1].startswith("Table")
        verdict[last:last] = (
            line for note in _beside_intervals(fit, decisions) for line in textwrap.wrap(note, 100)
        )
        model = [line for line in heading(fit) if not line.startswith("Note:")]
        table = _table(fit, decisions, rows) if rows else []
        return cls(model, list(notes), table, effects + combined_effect(fit), failures(fit), verdict)

    def reworded(self, reword: Callable[[str], str]) -> "Summary":
        """With this done to the sentences that may name an option."""
        return replace(self, notes=list(map(reword, self.notes)), verdict=list(map(reword, self.verdict)))

    def as_text(self) -> str:
        cells = [list(map(printable, row)) for row in self.table]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        table = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for name, *rest in cells
        ]
        notes = _wrapped([f"{'Note:':{len(_LABEL)}}{note}" for note in self.notes], _LABEL)
        parts = (self.model + notes, table, _wrapped(self.effects, "  "), self.failures, self.verdict)
        return "\n\n".join("\n".join(map(printable, part)) for part in parts if part)

    def as_html(self) -> str:
        def tagged(tag: str, texts: Sequence[str], between: str | None = None) -> str:
            inner = (between or f"</{tag}><{tag}>").join(html.escape(printable(text)) for text in texts)
            return f"<{tag}>{inner}</{tag}>" if texts else ""

        rows = "".join(
            f"<tr>{tagged('td' if index else 'th', row)}</tr>" for index, row in enumerate(self.table)
        )
        above = tagged("p", [*self.model, *(f"Note: {note}" for note in self.notes)], "<br>")
        below = tagged("p", self.effects + self.failures, "<br>") + tagged("p", self.verdict, " ")
        return f"<div>{above}{f'<table>{rows}</table>' if rows else ''}{below}</div>"


def _wrapped(sentences: Sequence[str], indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    return [line for sentence in sentences for line in wrapper.wrap(printable(sentence))]


def _table(fit: PathFit, decisions: Decisions, rows: list[int]) -> list[tuple[str, ...]]:
    result, standard = decisions.result, decisions.standard
    columns = {
        "mediator": [shortened(str(fit.names[j])) for j in rows],
        "n": [str(fit.n[j]) for j in rows],
        "a (se)": [_with_error(fit.a[j], fit.se_a[j]) for j in rows],
        "zx": [f"{fit.zx[j]:.2f}" for j in rows],
        "b (se)": [_with_error(fit.b[j], fit.se_b[j]) for j in rows],
        "zy": [f"{fit.zy[j]:.2f}" for j in rows],
        "indirect": [f"{fit.indirect[j]:.3g}" for j in rows],
        f"{100 * fit.confidence:g}% interval": [
            _span(fit.indirect_lower[j], fit.indirect_upper[j]) for j in rows
        ],
    }
    if standard.pvalue is not None and result is standard:
        columns["p"] = [standard.format_pvalue(standard.pvalue[j]) for j in rows]
    if result.adjusted is not None and (
        result is not standard or (standard.tests > 1 and standard.correction != "none")
    ):
        columns["adjusted"] = [format_pvalue(result.adjusted[j], result.alpha) for j in rows]
    columns["reject"] = ["yes" if result.reject[j] else "no" for j in rows]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _other_effects(fit: PathFit, rows: list[int]) -> Iterator[str]:
    """The direct and total effects, which mediators in one model share, and the sensitivity of each."""
    together = fit.structure != "separate"
    for j in rows[:1] if together else rows:
        effects = {
            "direct": (fit.direct, fit.direct_lower, fit.direct_upper),
            "total": (fit.total, fit.total_lower, fit.total_upper),
        }
        parts = [
            f"{name} effect {value[j]:.3g}" + f" ({_span(lower[j], upper[j])})" * bool(np.isfinite(lower[j]))
            for name, (value, lower, upper) in effects.items()
            if np.isfinite(value[j])
        ]
        if np.isfinite(share := fit.proportion_mediated[j]) and not together:
            parts.append(
                f"{share:.1%} mediated" + " (unstable: the total is near 0)" * bool(fit.total_near_zero[j])
            )
        if parts:
            yield f"{'With all mediators' if together else fit.names[j]}: {', '.join(parts)}."
    if undone := [f"{fit.rho_zero[j]:.2f} for {fit.names[j]}" for j in rows if np.isfinite(fit.rho_zero[j])]:
        yield (
            "Unmeasured confounding would undo the indirect effect if it correlated the two models' errors "
            f"by {', '.join(undone)}."
        )


def _beside_intervals(fit: PathFit, decisions: Decisions) -> Iterator[str]:
    reject, holds_zero = decisions.result.reject, (fit.indirect_lower <= 0) & (fit.indirect_upper >= 0)
    joint = f"joint significance at {1 - fit.confidence:.3g}"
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


def _with_error(estimate: float, error: float) -> str:
    return f"{estimate:.3g} ({error:.2g})"


def _span(lower: float, upper: float) -> str:
    return f"{lower:.3g} to {upper:.3g}"
