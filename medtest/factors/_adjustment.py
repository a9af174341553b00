"""Adjusting the outcome, and any block of mediators, for hidden factors.

The adjustment changes the data and not the models. An ordinary regression of a mediator adjusted for the
first path gives what it would with the factors as covariates. One of the adjusted outcome on a mediator
adjusted for the second path gives generalized least squares. So every kind of standard error still applies, a
missing cell stays missing, and the cost grows only linearly with the number of factors.

Dozens of factors are too many covariates for a likelihood, whose statistics would be too large. So the second
path is always fitted by least squares, to the working response if the outcome model is not linear.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from lookup.inputs import Bools, Floats
from lookup.laws import estimate_inflation, normal_quantile
from lookup.messages import Option
from medtest.factors._components import Components, find_components, read_spread
from medtest.factors._residuals import Indices, Span
from medtest.factors._selection import (
    ResidualSpace,
    most_candidates,
    normal_size,
    select_stepwise,
    working_outcome,
)
from medtest.models import (
    CaseControlWeights,
    Comparison,
    MediatorResponse,
    Plan,
    Route,
    Sample,
    Term,
    check_design,
)
from medtest.models.families import Linear
from medtest.progress import stage
from medtest.study import Mediators, StudyData, block_spans, each_block, read_at

_MOVED = 3.3  # the |z| on the first path beyond which the exposure is taken to move a mediator
_CHOICE_ERROR = 0.025


@dataclass(frozen=True)
class Adjustment:
    components: Components
    kept: Floats
    """The share of each factor that stays in the second path."""
    chosen: Indices
    """The positions of the mediators that every second path is conditional on."""
    chosen_values: Floats
    """Those mediators as covariates of the second path. They leave the exposure's coefficient alone."""
    before: Floats
    """2 × mediators: each path's |z| by least squares, without the factors."""
    alone: Floats
    """Where both paths are strong without the chosen mediators in the model, the second's |z|; else 0."""

    def apply(self, block: Floats) -> tuple[Floats, Floats]:
        """The block as adjusted for the first path and for the second. Both have the same adjusted `a`."""
        parts = self.components
        found = parts.residuals(block)
        loadings, widening = found.values @ parts.factors.T, parts.widening(found.observed)[:, None]
        shifted = np.outer(loadings @ parts.slopes, parts.design.rows[-1])
        np.subtract(block, shifted, out=shifted)
        first = found.values
        first *= widening - 1
        first -= (loadings * widening) @ parts.factors
        first += shifted
        shifted -= (loadings * (1 - self.kept)) @ parts.factors
        return first, shifted

    def outcome(self, values: Floats) -> Floats:
        """The outcome as adjusted for the second path, less the factors' part in its link to the exposure."""
        parts = self.components
        loadings = parts.factors @ values
        through = loadings * (1 - self.kept**2) @ parts.slopes
        return np.asarray(
            values - loadings * (1 - self.kept) @ parts.factors - through * parts.design.rows[-1]
        )

    def given_scores(self, block: Floats) -> Floats:
        """A block adjusted as for the second path, to go with a mediator model that has the scores in it."""
        parts = self.components
        removed = parts.residuals(block).values @ parts.factors.T * (1 - self.kept)
        return np.asarray(block - removed @ (parts.factors + np.outer(parts.slopes, parts.design.rows[-1])))


def _learn_adjustments(
    source: Mediators, rows: Bools, components: Sequence[Components], outcomes: Sequence[Floats]
) -> list[Adjustment]:
    """Learn what the outcome depends on, for each contrast of the exposure.

    That takes one pass over the mediators, and then the strongest are read again.
    """
    outcomes = [
        parts.design.residual(outcome[None])[0] for parts, outcome in zip(components, outcomes, strict=True)
    ]
    spaces = [ResidualSpace(parts.factors, parts.eigenvalues, parts.df) for parts in components]
    measures = []
    for parts, space, outcome in zip(components, spaces, outcomes, strict=True):
        precisions = space.precisions(space.of(outcome), np.empty((0, sum(parts.factors.shape))))
        measures.append(partial(_sizes, parts, outcome, 1 - precisions[: len(parts.factors)]))
    sizes, spans = np.empty((len(measures), 4, len(source))), block_spans(len(source), rows.size)
    with (
        stage("Weighing the factors") as report,
        each_block(partial(_apply_each, measures), source, rows, spans) as blocks,
    ):
        for (start, stop), block in zip(spans, blocks, strict=True):
            sizes[..., start:stop] = block
            report(stop / len(source))
    shortlists = [_shortlist(first, second, len(outcomes[0])) for first, second in sizes[:, 2:]]
    wanted = np.unique(np.concatenate([candidates for candidates, _, _ in shortlists]))
    read, adjustments = read_at(source, wanted, rows), []
    for k, (candidates, thresholds, alone) in enumerate(shortlists):
        parts = components[k]
        values = parts.residuals(
            read if len(shortlists) == 1 else read[np.searchsorted(wanted, candidates)]
        ).values
        chosen, kept = select_stepwise(spaces[k], outcomes[k], values, thresholds)
        values = values[sorted(chosen)]
        values -= (values @ parts.factors.T * (1 - kept)) @ parts.factors
        adjustments.append(
            Adjustment(parts, kept, candidates[sorted(chosen)], values, sizes[k, :2].copy(), alone)
        )
    return adjustments


def _shortlist(first: Floats, second: Floats, subjects: int) -> tuple[Indices, Floats, Floats]:
    """From both paths' |z|: the mediators that may be chosen, their thresholds, and `Adjustment.alone`."""
    widths = np.sqrt(np.fmax([estimate_inflation(z).estimate for z in (first, second)], 1))
    moved = first > _MOVED * widths[0]
    rivals = np.array([len(first), max(np.count_nonzero(moved), 10)])
    thresholds = (widths[1] * normal_quantile(_CHOICE_ERROR / rivals))[moved.astype(np.intp)]
    most = min(most_candidates(subjects), np.count_nonzero(np.isfinite(second)))
    candidates = np.sort(np.argsort(thresholds - second)[:most])
    return candidates, thresholds[candidates], np.where(moved & (second > thresholds), second / widths[1], 0)


def _apply_each(measures: Sequence[Callable[[Floats], Floats]], block: Floats, start: int) -> list[Floats]:
    return [measure(block) for measure in measures]


def _sizes(parts: Components, outcome: Floats, removed: Floats, block: Floats) -> Floats:
    """|z| of both paths without the factors and then with them, by least squares on the filled cells."""
    found = parts.residuals(block)
    loadings, own = found.values @ parts.factors.T, parts.factors @ outcome
    products, squares = found.values @ outcome, loadings**2
    df, fewer = parts.first_df(found.observed) + len(parts.factors), parts.first_df(found.observed)
    fewer[fewer < 1] = np.nan

    def second(products: Floats, squares: Floats, total: Floats) -> Floats:
        return normal_size(products * np.sqrt((df - 1) / (squares * total - products**2)), df - 1)

    noise = (found.squares - squares.sum(axis=1)) / df * parts.widening(found.observed) ** 2
    filled = parts.df / df
    return np.array(
        [
            normal_size(found.exposure / np.sqrt(found.squares / parts.df * filled), df),
            second(products, found.squares, outcome @ outcome),
            normal_size((found.exposure - loadings @ parts.slopes) / np.sqrt(noise * filled), fewer),
            second(
                products - loadings @ (removed * own),
                found.squares - squares @ removed,
                outcome @ outcome - removed @ own**2,
            ),
        ]
    )


def shared_span(plan: Plan, sample: Sample, exposure: Term) -> Span:
    """The span of the covariates that both models have, and of the exposure with this term of it last."""
    first, second = plan.mediator_model, plan.outcome_model
    terms = (*(term for term in first.terms if term in second.terms and term is not exposure), exposure)
    plain = replace(first, response=MediatorResponse(), terms=terms, weights=None, clusters=None)
    return Span.of(sample.model(plain).design)


def _versions(adjustments: Sequence[Adjustment], block: Floats) -> list[Floats]:
    return [version for adjustment in adjustments for version in adjustment.apply(block)]


class AdjustedPlans:
    """The plans that fit the mediators given their hidden factors. Each contrast has its own adjustment."""

    def __init__(
        self,
        plan: Plan,
        adjustments: Sequence[Adjustment],
        outcomes: Sequence[Linear],
        residuals: Sequence[Floats],
    ) -> None:
        """`outcomes` are the working responses, and `residuals` what the outcome model leaves of them."""
        self._plan, self.adjustments, self._outcomes = plan, adjustments, outcomes
        self._adjusted_outcomes = [
            replace(outcome, values=outcome.values - residual + adjustment.outcome(residual))
            for adjustment, outcome, residual in zip(adjustments, outcomes, residuals, strict=True)
        ]

    @classmethod
    def learn(cls, plan: Plan, study: StudyData) -> Self | None:
        """Learn the adjustments; None if the number of factors is "auto" and the mediators show none."""
        options, source = study.options, study.mediators
        assert options.factors is not None
        sample, components, outcomes = Sample(np.ones(len(plan.outcome.values), dtype=bool)), [], []
        check_design(plan, sample, options)
        block = read_spread(source, study.rows)
        for comparison in plan.comparisons:
            span = shared_span(plan, sample, comparison.exposure)
            if (parts := find_components(block, len(source), span, options.factors, plan.units)) is None:
                return None
            if (outcome := working_outcome(comparison, sample)) is None:
                raise ValueError(
                    f"{Option('factors')} needs the model of {options.outcome!r} without a mediator, which "
                    "cannot be fitted: the exposure and covariates may predict it perfectly"
                )
            components.append(parts)
            outcomes.append(outcome)
        del block
        span = Span.of(sample.model(plan.outcome_model).design)
        residuals = list(span.residual(np.array([outcome.values for outcome in outcomes])))
        return cls(plan, _learn_adjustments(source, study.rows, components, residuals), outcomes, residuals)

    def of_each(self) -> Plan:
        """The plan of each mediator alone. One that was chosen is not its own covariate."""
        chosen = {position for adjustment in self.adjustments for position in adjustment.chosen.tolist()}
        return replace(
            self._of_each([]), exceptions={position: self._of_each([position]) for position in chosen}
        )

    def _of_each(self, left_out: Sequence[int]) -> Plan:
        comparisons = tuple(self._comparison(index, left_out) for index in range(len(self.adjustments)))
        return replace(
            self._plan,
            comparisons=comparisons,
            transform=partial(_versions, self.adjustments),
            origin=self._plan,
        )

    def _comparison(self, index: int, left_out: Sequence[int]) -> Comparison:
        """A comparison in which each path is fitted to its own version of the mediators."""
        plan, parts = self._plan.only(index), self.adjustments[index].components
        first, second = plan.mediator_model, plan.outcome_model
        spent, case_control = (
            len(parts.design) + len(parts.factors),
            isinstance(first.weights, CaseControlWeights),
        )
        outcome = Linear(plan.outcome.values) if case_control else self._outcomes[index]
        for_first = plan.on(
            replace(first, version=2 * index, spent=spent),
            replace(second, response=outcome, version=2 * index),
        )
        adjusted = self.given_chosen(left_out, index)
        # The factors' variances were fitted to this outcome, so each costs a degree of freedom here too.
        spent += 1 + len(adjusted.outcome_model.terms) - len(second.terms)
        for_second = adjusted.on(
            replace(adjusted.mediator_model, version=2 * index + 1),
            replace(adjusted.outcome_model, version=2 * index + 1, spent=spent),
        )
        one, two = (version.comparisons[0].routes[0].paths for version in (for_first, for_second))
        return replace(for_second.comparisons[0], routes=(Route((0,), (one[0], two[1]), (one, two)),))

    def given_chosen(self, left_out: Sequence[int], index: int = 0) -> Plan:
        """The plan of one comparison's adjusted outcome, given the chosen mediators that are not left out."""
        plan, adjustment = self._plan.only(index), self.adjustments[index]
        chosen = zip(adjustment.chosen, adjustment.chosen_values, strict=True)
        terms = [
            Term(f"mediator {position}", values) for position, values in chosen if position not in left_out
        ]
        second = plan.outcome_model
        robust = second.robust or second.family.needs_sandwich
        return plan.on(
            replace(plan.mediator_model, weights=second.weights, robust=robust).adding(*terms),
            replace(second, response=self._adjusted_outcomes[index], robust=robust).adding(*terms),
        )

    def given_scores(self, left_out: Sequence[int]) -> Plan:
        """The same, for mediators from `Adjustment.given_scores`: their model has the factors' scores."""
        plan, scores = self.given_chosen(left_out), self.adjustments[0].components.scores
        terms = (*self._plan.mediator_model.terms, *(Term("factor", values) for values in scores))
        return plan.on(replace(plan.mediator_model, terms=terms), plan.outcome_model)
