"""The natural effects through mediators with two values, and when the effects of other mediators are natural.

Unless both models are linear, a·b is not the indirect effect of such a mediator. The fit leaves those effects
blank, and the mediation formula fills them in.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lookup.messages import Note, Option, listing
from medtest.effects._formula import LOG_ODDS, Formula, model_scale
from medtest.effects._intervals import Effect, delta_effects, proportion
from medtest.effects._refits import MOST_LISTED, Retained
from medtest.models import Estimates, Plan


class NaturalEffects(NamedTuple):
    by_row: Mapping[int, Mapping[str, Effect]]
    """The indirect, direct and total effects, and the proportion mediated where the model has one."""
    notes: list[Note]

    def columns(self, fit: Estimates) -> dict[str, object]:
        """The fit's fields that had blanks for these rows, filled in."""
        if not fit.two_valued.any():
            return {}
        names = ["indirect", "proportion_mediated"]
        names += [prefix + effect for effect in ("direct", "total") for prefix in ("", "se_", "df_")]
        columns = {name: np.array(getattr(fit, name)) for name in names}
        near_zero = fit.total_near_zero.copy()
        limits: dict[str, dict[int, tuple[float, float]]] = {"indirect": {}, "proportion": {}}
        for row, effects in self.by_row.items():
            indirect, total = effects["indirect"], effects["total"]
            columns["indirect"][row], limits["indirect"][row] = indirect.estimate, indirect[1:3]
            for name in ("direct", "total"):
                columns[name][row], columns[f"se_{name}"][row] = effects[name].estimate, effects[name].se
                columns[f"df_{name}"][row] = effects[name].df
            near_zero[row] = abs(total.estimate) <= 2 * total.se
            if "proportion" in effects:
                columns["proportion_mediated"][row] = indirect.estimate / total.estimate
                limits["proportion"][row] = effects["proportion"][1:3]
        return {**columns, "total_near_zero": near_zero, "limits": limits}


def natural_effects(fit: Estimates, retained: Retained, rows: Sequence[int]) -> NaturalEffects:
    """The effects of the two-valued mediators among these rows, of which the strongest come first.

    An index of moderated mediation has none, and neither have mediators that share an outcome model.
    """
    strongest, by_row = set(list(retained.values)[:MOST_LISTED]), {}
    wanted = [
        row
        for row in rows
        if fit.two_valued[row] and fit.keys.last[row] in strongest and not fit.keys.is_index[row]
    ]
    wanted = [] if fit.keys.together or retained.refusal else wanted
    for row in wanted:
        try:
            refit = retained.refit(fit, row)
            effects = delta_effects(Formula(refit, model_scale(refit.plan, binary=True)), fit.confidence)
        except (ValueError, np.linalg.LinAlgError):  # too few subjects have it; its test stands
            continue
        by_row[row] = whole = {name: effects[name] for name in ("indirect", "direct", "total")}
        if refit.plan.outcome.has_proportion and whole["total"].estimate:
            whole["proportion"] = proportion(**whole)
    given = sum(not np.isnan(effects["indirect"].estimate) for effects in by_row.values())
    return NaturalEffects(by_row, notes_on_two_values(fit, given if wanted else None))


def notes_on_two_values(fit: Estimates, given: int | None = None) -> list[Note]:
    """The note on such mediators. If the formula was tried, `given` rows got their effects from it."""
    if not fit.two_valued.any():
        return []
    names, together = listing(list(dict.fromkeys(fit.names[fit.two_valued].tolist())), 3), fit.keys.together
    finding = f"for a mediator with two values a·b is not the indirect effect, so the effects of {names}"
    if given is None:
        finding += " are not given" + ", nor is the total" * together
        return [Note("binary-mediator", finding, f"{Option('structure', 'separate')} gives them" * together)]
    finding += " come from the mediation formula, with a logistic model of the mediator"
    if left := np.count_nonzero(fit.two_valued) - given:
        finding += f"; {left:,} rows have none, being indices, too sparse, or not among the strongest"
    return [Note("binary-mediator", finding)]


def caveats(fit: Estimates, plan: Plan, natural: NaturalEffects) -> list[Note]:
    """A note on when the effects are the natural ones, unless the mediation formula makes them exact."""
    exact = natural.by_row and fit.two_valued.all() and model_scale(plan, binary=True) is LOG_ODDS
    if exact or not plan.outcome.caveat:
        return []
    return [Note("effect-scale", f"the effects are in {plan.outcome.scale}; {plan.outcome.caveat}")]
