"""The tables that a result gives on request: its effects on some scale, and its regressions."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lookup.inputs import Floats
from lookup.messages import Note, Option
from medtest.effects._bootstrap import formula_in_resamples, percentiles
from medtest.effects._formula import MEAN, PARTS, RISK, EffectScale, Formula, model_scale
from medtest.effects._intervals import (
    Effect,
    delta_effects,
    fitted_effects,
    proportion,
    wald,
    why_no_proportion,
)
from medtest.effects._refits import Refit, Retained
from medtest.models import Equation, Estimates, MediatorResponse

ScaleName: TypeAlias = Literal["model", "ratio", "difference"]

ALL = "all mediators"
_RATIOS = {
    "log odds": "odds ratios",
    "log odds of a higher level": "odds ratios of a higher level",
    "log rate ratios": "rate ratios",
    "log ratios of means": "ratios of means",
    "log hazard ratios": "hazard ratios",
    "log time ratios": "time ratios",
}
_COMMON = 0.15  # above this risk, an odds or hazard ratio is far from the risk ratio

REGRESSION_COLUMNS = (
    "response",
    "model",
    "term",
    "estimate",
    "se",
    "statistic",
    "df",
    "lower",
    "upper",
    "pvalue",
)


class EffectRow(NamedTuple):
    row: int
    mediator: Hashable
    name: str
    effect: Effect
    """The effect; for a ratio, its logarithm."""


class EffectsOnScale:
    """One scale of a fit. A scale that has no meaning for it is refused."""

    def __init__(
        self, fit: Estimates, retained: Retained | None, scale: ScaleName, controlled_at: float
    ) -> None:
        self._fit, self._retained, self._controlled_at = fit, retained, controlled_at
        self.ratio, self.notes = scale == "ratio", list[Note]()
        self.differences = scale == "difference" and bool(fit.scale)
        """Whether the effects are differences that the model's own scale does not give."""
        outcome = f"{change}({fit.outcome})" if (change := fit.options.outcome_transform) else fit.outcome
        self.words = fit.scale or f"units of {outcome}"
        if retained and retained.units and retained.units.outcome != 1:
            self.words = f"standard deviations of {outcome}"
        if why := why_not(fit, retained, scale):
            raise ValueError(f"there are no effects as {scale}s: {why}")
        if self.differences:
            per = fit.options.person_time
            counts = "differences in mean count" if per is None else f"differences in rate per unit of {per}"
            self.words = "risk differences" if fit.outcome_model == "logistic" else counts
        self.words_of_proportion = self.words
        if self.ratio:
            self.words = _RATIOS[fit.scale]

    def entries(self, rows: list[int], pvalues: Floats | None) -> Iterator[EffectRow]:
        """The effects of these rows.

        Mediators in one model share a direct and a total effect, which come last.
        """
        fit, shared = self._fit, {}
        if self.differences and (indices := fit.keys.is_index[rows]).any():
            rows = np.array(rows)[~indices].tolist()
            said = "the index of moderated mediation is constant only on the model's scale, and is left out"
            self.notes.append(Note("no-index", said))
        afresh = [row for row in rows if self._needs_formula(row)]
        retained = self._retained and self._retained.having(fit, afresh)
        for row in rows:
            found = fitted_effects(fit, row)
            if retained and self._needs_formula(row):
                found = self._by_formula(retained, row, found)
            found["indirect"] = found["indirect"]._replace(pvalue=np.nan if pvalues is None else pvalues[row])
            if fit.keys.together:
                shared[fit.keys.contrast[row]] = row
            if fit.keys.together or fit.keys.is_index[row]:
                found = {"indirect": found["indirect"]}
            yield from self._listed(row, fit.names[row], found)
        for row in shared.values():
            found = fitted_effects(fit, row, summed=True)
            yield from self._listed(
                row, ALL, {"indirect": found["indirect"]} if fit.keys.is_index[row] else found
            )

    def _listed(self, row: int, mediator: Hashable, found: dict[str, Effect]) -> Iterator[EffectRow]:
        if "proportion" in found and np.isnan(found["proportion"].estimate):
            why = why_no_proportion(found["indirect"], found["total"]) or "it has no meaning on this scale"
            self.notes.append(Note("no-proportion", f"no proportion mediated is given where {why}"))
        return (EffectRow(row, mediator, name, effect) for name, effect in found.items())

    def _needs_formula(self, row: int) -> bool:
        fit, retained = self._fit, self._retained
        if retained is None or retained.refusal or fit.keys.together or fit.keys.is_index[row]:
            return False
        return (
            self.differences
            or bool(retained.plan.comparisons[0].interaction)
            or bool(np.isnan(fit.indirect[row]))
        )

    def _by_formula(self, retained: Retained, row: int, fitted: dict[str, Effect]) -> dict[str, Effect]:
        """The effects by the mediation formula.

        Those that the fit already has stay, so that the two agree.
        """
        fit = self._fit
        refit = retained.refit(fit, row)
        scale: EffectScale = RISK if fit.outcome_model == "logistic" else MEAN
        scale = scale if self.differences else model_scale(refit.plan, binary=bool(fit.two_valued[row]))
        formula = Formula(refit, scale, self._controlled_at)
        own = delta_effects(formula, fit.confidence)
        whole = {name: own.pop(name) for name in ("indirect", "direct", "total")}
        own = (
            whole
            | {"proportion": proportion(**whole) if refit.plan.outcome.has_proportion else Effect()}
            | own
        )
        if retained.resampling:
            ends = percentiles(
                formula_in_resamples(formula, retained.resampling), retained.resampling, fit.confidence
            )
            own = {
                name: effect
                if np.isnan(effect.estimate)
                else Effect(effect.estimate, *ends[name], *effect[3:])
                for name, effect in own.items()
            }
        if start := refit.comparison.start:
            step = f"{fit.exposure} rises from {start:.4g} to {start + 1:.4g}"
            self.notes.append(
                Note(
                    "exposure-step",
                    f"these effects are those when {step}",
                    f"{Option('contrast')} gives others",
                )
            )
        if refit.comparison.interaction:
            held = f"the controlled direct effect holds the mediator at {self._controlled_at:g}"
            self.notes.append(Note("four-way", f"{held}; the last four effects make up the total"))
        return own if self.differences or np.isnan(fit.indirect[row]) else own | fitted

    def evalues(self, entry: EffectRow) -> tuple[float, float]:
        """The E-values (VanderWeele and Ding 2017) of the estimate and of its interval's end nearer to 1."""
        estimate, lower, upper = entry.effect[:3]
        risk = self.risk
        if entry.name in ("proportion", *PARTS[1:3]) or risk is None:
            return np.nan, np.nan
        ratios = np.exp([abs(estimate), np.max([lower, -upper, 0])])
        if risk > _COMMON and self._fit.scale == "log hazard ratios":
            ratios = (1 - 0.5 ** np.sqrt(ratios)) / (1 - 0.5 ** np.sqrt(1 / ratios))
        elif risk > _COMMON:
            ratios = np.sqrt(ratios)
        found = ratios + np.sqrt(ratios * (ratios - 1))
        return float(found[0]), float(found[1])

    @property
    def risk(self) -> float | None:
        """How common the outcome is, as far as that parts these ratios from risk ratios. None if unknown."""
        fit = self._fit
        if fit.scale in ("log rate ratios", "log ratios of means") or fit.options.controls_only:
            return 0.0
        if self._retained is None:
            return None
        outcome, weights = self._retained.plan.outcome, self._retained.plan.outcome_model.weights
        events = np.asarray(getattr(outcome, "happened", outcome.values > 0), dtype=np.float64)
        shares = None if weights is None else weights.among()
        return fit.prevalence or float(np.average(events, weights=shares))

    def cautions(self) -> Iterator[Note]:
        """The notes on effects that are given as ratios."""
        if (risk := self.risk) is None:
            yield Note("no-evalues", "E-values need the risk of the outcome, which these models do not tell")
        elif risk > _COMMON:
            said = f"the outcome is common ({risk:.0%}), so the E-values rest on approximate risk ratios"
            remedy = ""
            if not why_not(self._fit, self._retained, "difference"):
                remedy = "effects as differences need no rare outcome"
            yield Note("common-outcome", said, remedy)


def why_not(fit: Estimates, retained: Retained | None, scale: ScaleName) -> str:
    """Why the fit has no effects on this scale, or ""."""
    if scale == "ratio" and fit.scale not in _RATIOS:
        return f"those of a {fit.outcome_model} model are not logarithms of ratios"
    if scale != "difference" or not fit.scale:
        return ""
    if retained is None:
        return "they need the subjects' data, which mediate has and from_models has not"
    if retained.refusal:
        return retained.refusal
    if fit.outcome_model == "cox":
        return "a Cox model has no baseline hazard, and so no risks; use ratios"
    if fit.outcome_model == "ordinal":
        return "ranked levels have no mean; use ratios, or make the outcome binary"
    if fit.options.controls_only:
        return f"a case-control sample does not tell the risk; give {Option('prevalence')}"
    if fit.keys.together:
        return (
            f"in a {fit.outcome_model} model the differences through single mediators do not add up; use "
            f"ratios, or {Option('structure', 'separate')}"
        )
    return ""


def coefficients(fit: Estimates, retained: Retained, row: int) -> Iterator[tuple[Hashable, ...]]:
    """A row of `REGRESSION_COLUMNS` for each term that the others do not determine."""
    retained = retained.having(fit, [row])
    refit, tested = (retained.refit(fit, row, as_tested=flag, comparison=0) for flag in (False, True))
    names = fit.keys.mediators if fit.keys.together else [fit.names[row]]
    if tested.plan.mediator_model.family is not refit.plan.mediator_model.family:
        yield from _rows_of(tested, tested.coefficients.equations[0], names, fit)
    for equation in refit.coefficients.equations:
        yield from _rows_of(refit, equation, names, fit)


def _rows_of(
    refit: Refit, equation: Equation, mediators: Sequence[Hashable], fit: Estimates
) -> Iterator[tuple[Hashable, ...]]:
    parameters, regression, own = refit.coefficients, equation.regression, equation.of_terms
    values, errors = (
        parameters.values[own].copy(),
        np.where(np.isnan(parameters.df), np.nan, parameters.errors)[own],
    )
    if isinstance(regression.response, MediatorResponse):
        response = mediators[regression.response.position]
    else:
        response = fit.outcome
        values[0] += regression.response.centre * equation.has_intercept
    labels = ["intercept"] * equation.has_intercept + [term.label(mediators) for term in equation.terms]
    for k in np.flatnonzero(equation.used(refit.samples[0])):
        estimate, lower, upper, pvalue, se, df = wald(
            values[k], errors[k], parameters.df[own][k], fit.confidence
        )
        yield (
            response,
            regression.family.name,
            labels[k],
            estimate,
            se,
            estimate / se,
            df,
            lower,
            upper,
            pvalue,
        )
